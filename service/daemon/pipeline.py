"""Samples in, decision payloads out: the one path that live use and replay share."""

import logging
import time
from typing import Any

from pydantic import BaseModel

from decoding.decoder import Decoder
from decoding.errors import ModelError
from decoding.model import Model
from drivers.source import Chunk, StreamInfo, clock
from service.messages import AnchorRequest, DecisionMessage, PauseRequest, Request, SensitivityRequest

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


class Pipeline:
    def __init__(self, model: Model, rebias: str, false_per_minute: float | None = None) -> None:
        self.model = model
        self.rebias = rebias
        self.paused = False
        self.frozen = False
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

    def open(self, stream: StreamInfo) -> None:
        """Raises ModelError if the stream lacks electrodes that the model needs."""
        if (stream.channels, stream.rate) != (self.stream.channels, self.stream.rate):
            self._replace_decoder(self.model, stream)
        is_new, self.stream = stream != self.stream, stream
        if is_new:
            self._warn_if_simulated()

    def use_model(self, model: Model) -> None:
        """Raises ModelError, and changes nothing, if the model does not fit the stream."""
        if model.fingerprint != self.model.fingerprint:
            stream = self.stream if self.stream.name else StreamInfo("", model.channels, model.rate)
            self._replace_decoder(model, stream)
            self._warn_if_simulated()

    def push(self, chunk: Chunk) -> list[DecisionMessage]:
        if chunk.after_break:
            self.decoder.restart()
        first, times, rate, to_unix = self._decoder_samples, chunk.times, self.stream.rate, time.time() - clock()
        messages = [
            DecisionMessage(
                seq=seq,
                t=self._decoder_start + decision.sample / rate,
                time=round((times.item(decision.sample - first) + to_unix) * _PRECISION) / _PRECISION,
                label=decision.label,
                magnitude=round(decision.magnitude * _PRECISION) / _PRECISION,
                confidence=round(decision.confidence * _PRECISION) / _PRECISION,
                probabilities={name: round(p * _PRECISION) / _PRECISION for name, p in decision.probabilities.items()},
                command=None if self.paused else decision.command,
                signal=decision.signal,
            )
            for seq, decision in enumerate(self.decoder.push(chunk.samples), self._seq)
        ]
        self._seq += len(messages)
        self._decoder_samples += len(times)
        self.samples_pushed += len(times)
        self._newest_time = times.item(-1)
        return messages

    def skip_to(self, moment: float) -> None:
        """Count the gap before a sample taken at `moment`, on the stream clock, into `t`."""
        self._decoder_start += self._gap_before(moment)

    def lost(self) -> DecisionMessage:
        """The decision of this moment, when there are no samples to make one from."""
        self._seq += 1
        return DecisionMessage(
            seq=self._seq - 1,
            t=round(self._next_t() + self._gap_before(clock()), 4),
            time=round(time.time(), 4),
            label=None,
            magnitude=0.0,
            confidence=0.0,
            probabilities=dict.fromkeys(self.model.classes, 0.0),
            command=None,
            signal="lost",
        )

    def apply(self, name: str, request: Request) -> None:
        """Carry out any request but `reload`, which is `use_model`."""
        match name, request:
            case _, PauseRequest(paused=paused):
                self._pause(paused)
            case "resume", _:
                self._pause(False)
            case "freeze" | "unfreeze", _:
                self.frozen = name == "freeze"
            case "feedback" | "undo", _:
                raise ModelError("this daemon does not learn; start it with --learn")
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
        )

    def restore(self, snapshot: Snapshot) -> None:
        """Raises ModelError if the snapshot is of another model or rebias. A sensitivity that was chosen stays."""
        self.decoder.restore(snapshot.adapted)
        self.paused, self.frozen = snapshot.paused, snapshot.frozen
        sensitivity = self._chosen_sensitivity or snapshot.false_per_minute
        self.apply("sensitivity", SensitivityRequest(false_per_minute=sensitivity))
        if snapshot.anchor:
            self.apply("anchor", AnchorRequest(seconds=snapshot.anchor))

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
        if self.decoder.anchoring and self._anchor_seconds:
            decoder.anchor(self._anchor_seconds)
        decoder.frozen = self.decoder.frozen
        self._decoder_start, self._decoder_samples = self._next_t(), 0
        self.model, self.stream, self.decoder = model, stream, decoder

    def _next_t(self) -> float:
        return self._decoder_start + self._decoder_samples / self.stream.rate

    def _gap_before(self, moment: float) -> float:
        return 0.0 if self._newest_time is None else max(moment - self._newest_time - 1 / self.stream.rate, 0.0)
