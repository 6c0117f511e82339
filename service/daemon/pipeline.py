"""Samples in, decision payloads out: the one path that live use and replay share."""

import logging
import time
from typing import Any

from pydantic import BaseModel

from decoding.decoder import Decoder
from decoding.errors import ModelError
from decoding.learning.label import FeedbackError
from decoding.lessons import Learnt
from decoding.model import Model
from drivers.source import Chunk, StreamInfo, clock
from service.daemon.feedback import PinnedLabel, Recollection
from service.messages import (
    AnchorRequest,
    DecisionMessage,
    FeedbackRequest,
    PauseRequest,
    Request,
    SensitivityRequest,
    UndoRequest,
)

log = logging.getLogger(__name__)

_PRECISION = 1e4  # scaling to round takes a fifth of the time of round(x, 4)


class Snapshot(BaseModel, defer_build=True):
    """All that the next decisions depend on, besides the samples."""

    model: str
    rebias: str
    adapted: dict[str, Any]
    false_per_minute: float
    paused: bool
    frozen: bool
    anchor: float | None
    learning: bool = False
    learnt: Learnt | None = None


class Withholding(Request):
    """A warm-up begins or ends. It is apart from a pause, which is the wearer's to lift, and ends with the run."""

    on: bool


class Pipeline:
    def __init__(self, model: Model, rebias: str, false_per_minute: float | None = None, learn: bool = False) -> None:
        """Raises ModelError if it is to `learn` and the model cannot."""
        self.model = model
        self.rebias = rebias
        self.paused = False
        self.frozen = False
        self.withholds = False
        self.withheld: dict[int, str | None] = {}  # the commands that the latest push kept back, by `seq`
        self.samples_pushed = 0
        # The model's own montage stands in until the stream is known, so that requests work from the start.
        self.stream = StreamInfo("", model.channels, model.rate)
        self.decoder = Decoder(model, model.channels, model.rate, rebias, false_per_minute)
        self._chosen_sensitivity = false_per_minute
        self._anchor_seconds: float | None = None
        self._seq = 0
        self._decoder_samples = 0
        self._decoder_start = 0.0  # the `t` that the decoder's first sample would have had with no gap since
        self._newest_time: float | None = None
        self._lost_t = 0.0
        self._recollection: Recollection | None = None
        if learn:
            self._begin_learning()

    def open(self, stream: StreamInfo) -> None:
        """Raises ModelError if the stream lacks electrodes that the model needs."""
        if (stream.channels, stream.rate) != (self.stream.channels, self.stream.rate):
            self._replace_decoder(self.model, stream)
        is_new, self.stream = stream != self.stream, stream
        if is_new:
            self._warn_if_simulated()

    def use_model(self, model: Model) -> None:
        """Raises ModelError, and changes nothing, if the model does not fit the stream."""
        # While learning, we know more of this calibration than any file does.
        old, new = (own.calibration if self.is_learning else own for own in (self.model, model))
        if new.fingerprint != old.fingerprint:
            stream = self.stream if self.stream.name else StreamInfo("", model.channels, model.rate)
            self._replace_decoder(model, stream)
            self._warn_if_simulated()

    def push(self, chunk: Chunk) -> list[DecisionMessage]:
        if chunk.after_break:
            self.decoder.restart()
        first, times, rate, to_unix = self._decoder_samples, chunk.times, self.stream.rate, time.time() - clock()
        decisions = list(enumerate(self.decoder.push(chunk.samples), self._seq))
        self.withheld = {seq: decision.command for seq, decision in decisions} if self.withholds else {}
        messages = [
            DecisionMessage(
                seq=seq,
                t=self._decoder_start + decision.sample / rate,
                time=round((times.item(decision.sample - first) + to_unix) * _PRECISION) / _PRECISION,
                label=decision.label,
                magnitude=round(decision.magnitude * _PRECISION) / _PRECISION,
                confidence=round(decision.confidence * _PRECISION) / _PRECISION,
                probabilities={name: round(p * _PRECISION) / _PRECISION for name, p in decision.probabilities.items()},
                command=None if self.paused or self.withholds else decision.command,
                signal=decision.signal,
            )
            for seq, decision in decisions
        ]
        if self._recollection:
            for message in messages:
                self._recollection.note_decision(message.t, message.command)
        self._seq += len(messages)
        self._decoder_samples += len(times)
        self.samples_pushed += len(times)
        self._newest_time = times.item(-1)
        return messages

    def skip_to(self, moment: float) -> None:
        """Count the gap before a sample taken at `moment`, on the stream clock, into `t`."""
        self._decoder_start += self._gap_before(moment)
        if self._recollection:
            self._recollection.note_gap(self._decoder_samples, self._next_t())

    def lost(self) -> DecisionMessage:
        """The decision of this moment, when there are no samples to make one from."""
        self._seq += 1
        self._lost_t = self._next_t() + self._gap_before(clock())
        return DecisionMessage(
            seq=self._seq - 1,
            t=round(self._lost_t, 4),
            time=round(time.time(), 4),
            label=None,
            magnitude=0.0,
            confidence=0.0,
            probabilities=dict.fromkeys(self.model.classes, 0.0),
            command=None,
            signal="lost",
        )

    @property
    def is_learning(self) -> bool:
        return self._recollection is not None

    @property
    def learnt(self) -> Learnt | None:
        return self.decoder.learner.learnt

    def learnt_model(self) -> Model:
        return self.model.having_learnt(self.learnt)

    def pin(self, request: FeedbackRequest) -> PinnedLabel:
        """Find the samples that the request means. Raises FeedbackError."""
        return self._require_learning().pin(request, self._decoder_samples, max(self._next_t(), self._lost_t))

    def apply(self, name: str, request: Request) -> None:
        """Carry out any request but `reload`, which is `use_model`. Raises FeedbackError for a label that is no use."""
        match name, request:
            case _, PauseRequest(paused=paused):
                self._pause(paused)
            case "resume", _:
                self._pause(False)
            case _, Withholding(on=on):
                self.withholds = on
                self.decoder.end_command()
            case "freeze" | "unfreeze", _:
                self.frozen = name == "freeze"
            case _, FeedbackRequest() as feedback:
                self.apply(name, self.pin(feedback))
            case _, PinnedLabel() as label:
                self._require_learning()
                self.decoder.learner.teach(label.at(self._decoder_samples))
            case _, UndoRequest(labels=labels):
                self._require_learning()
                self.decoder.learner.undo(labels)
            case "reset", _:
                self.decoder.reset_rebias()
            case _, AnchorRequest(seconds=seconds):
                self._anchor_seconds = seconds
                self.decoder.anchor(seconds)
            case _, SensitivityRequest(false_per_minute=limit):
                self.decoder.set_false_per_minute(limit)
                self._chosen_sensitivity = limit
        # A wearer who has paused talks, eats and walks about: nothing to learn drift from.
        self.decoder.frozen = self.frozen or self.paused

    def snapshot(self) -> Snapshot:
        return Snapshot(
            model=self.model.fingerprint,
            rebias=self.rebias,
            adapted=self.decoder.state(),
            false_per_minute=self.decoder.false_per_minute,
            paused=self.paused,
            frozen=self.frozen,
            anchor=self._anchor_seconds if self.decoder.anchoring else None,
            learning=self.is_learning,
            learnt=self.learnt,
        )

    def restore(self, snapshot: Snapshot) -> None:
        """Raises ModelError if the snapshot is of another model or rebias. A sensitivity that was chosen stays."""
        if not snapshot.learning and snapshot.model != self.model.fingerprint:
            raise ModelError("it belongs to another model")
        self.decoder.restore(snapshot.adapted)
        self.decoder.learner.take_up(snapshot.learnt)
        if snapshot.learning and not self.is_learning:
            self._begin_learning()
        self.paused, self.frozen = snapshot.paused, snapshot.frozen
        sensitivity = self._chosen_sensitivity or snapshot.false_per_minute
        self.apply("sensitivity", SensitivityRequest(false_per_minute=sensitivity))
        if snapshot.anchor:
            self.apply("anchor", AnchorRequest(seconds=snapshot.anchor))

    def _begin_learning(self) -> None:
        self.decoder.learner.listen()
        self._recollection = Recollection(self.model, self.stream.rate, self._decoder_start)

    def _require_learning(self) -> Recollection:
        if self._recollection is None:
            raise FeedbackError("this daemon does not learn; start it with --learn")
        return self._recollection

    def _warn_if_simulated(self) -> None:
        if self.model.simulated and self.stream.name and not self.stream.simulated:
            log.warning("warning: the model is of the simulated wearer. On a person's EEG its commands mean nothing.")

    def _pause(self, paused: bool) -> None:
        if paused != self.paused:
            self.paused = paused
            self.decoder.end_command()

    def _replace_decoder(self, model: Model, stream: StreamInfo) -> None:
        decoder = Decoder(model, stream.channels, stream.rate, self.rebias, self._chosen_sensitivity)
        if model is self.model:
            decoder.restore(self.decoder.state())
            decoder.learner.take_up(self.learnt)
        if self.is_learning:
            decoder.learner.listen()
        if self.decoder.anchoring and self._anchor_seconds:
            decoder.anchor(self._anchor_seconds)
        decoder.frozen = self.decoder.frozen
        self._decoder_start, self._decoder_samples = self._next_t(), 0
        self.model, self.stream, self.decoder = model, stream, decoder
        if self.is_learning:
            self._begin_learning()

    def _next_t(self) -> float:
        return self._decoder_start + self._decoder_samples / self.stream.rate

    def _gap_before(self, moment: float) -> float:
        return 0.0 if self._newest_time is None else max(moment - self._newest_time - 1 / self.stream.rate, 0.0)
