"""Samples in, decisions out. Live use, replay and evaluation all come through here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from decoding.arrays import Floats
from decoding.brain_path import BrainPath
from decoding.errors import ModelError
from decoding.face.path import FacePath
from decoding.learning.learner import Learner
from decoding.model import Model
from decoding.names import DEFAULT_FALSE_PER_MINUTE, DEFAULT_REBIAS, REST
from decoding.opinion import Opinion
from decoding.signal_check import Signal
from decoding.timing import DECISIONS_PER_SECOND, WINDOW_SECONDS
from decoding.window import SlidingWindow

__all__ = ["DECISIONS_PER_SECOND", "WINDOW_SECONDS", "Decision", "Decoder"]

_MAGNITUDE_SMOOTHING = 0.25  # the newest value's share: a time constant of about 0.2 s
_RESTING = Opinion(REST, 0.0, {REST: 1.0}, None)


class Decision(NamedTuple):
    """`sample` is the index of the window's newest sample among all that the decoder was given."""

    sample: int
    label: str | None
    magnitude: float
    confidence: float
    probabilities: dict[str, float]
    command: str | None
    signal: Signal


class Decoder:
    """Causal: a decision depends on the samples up to its own, and not on how they were chunked.

    While a gesture lies in the long window the face path decides, and otherwise the brain path does.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        rate: float,
        rebias: str = DEFAULT_REBIAS,
        false_per_minute: float | None = None,
    ) -> None:
        self.model = model
        self.frozen = False
        self._columns = None if tuple(channels) == model.channels else _columns(model, channels)
        self._window = SlidingWindow(model.bands, model.channels, rate, model.rejects_noise)
        self._rebias_name = rebias
        self._false_per_minute = limit = false_per_minute or DEFAULT_FALSE_PER_MINUTE
        self._brain = BrainPath(model.brain, rebias, limit) if model.reads_brain else None
        self._face = FacePath(model.face, self._window.check, limit) if model.face else None
        if self._face:
            self._window.holds_gesture = self._face.step
        self.learner = Learner(model, rate, self._brain, self._face)
        self._no_probabilities = dict.fromkeys(model.classes, 0.0)
        self._anchor_hops = 0
        self._label: str | None = None
        self._magnitude = 0.0

    def push(self, samples: Floats) -> list[Decision]:
        """Take (n, channels) µV, and return the decisions that they complete."""
        samples = np.asarray(samples, dtype=np.float64)
        if self._columns is not None:
            samples = samples.take(self._columns, axis=1)
        return [self._decide(sample) for sample in self._window.slide(samples)]

    def _decide(self, sample: int) -> Decision:
        check = self._window.check
        self.learner.step(sample)
        if self._brain and (check.excused or check.signal != "ok"):
            self._brain.skip(check.signal in ("artifact", "bad_contact"))
        if check.signal != "ok":
            self._label = None
            return Decision(sample, None, 0.0, 0.0, self._no_probabilities.copy(), None, check.signal)
        label, magnitude, probabilities, command = self._opinion()
        magnitude = self.learner.effort(label, magnitude)
        if self._anchor_hops:
            self._anchor_hops -= not check.excused
            self.end_command()
            command = None
        share = _MAGNITUDE_SMOOTHING if label == self._label else 1.0
        self._label, self._magnitude = label, share * min(1.0, max(0.0, magnitude)) + (1 - share) * self._magnitude
        if self._face:
            probabilities = self._no_probabilities | probabilities
        return Decision(sample, label, self._magnitude, probabilities[label], probabilities, command, "ok")

    def _opinion(self) -> Opinion:
        window = self._window
        if self._face and window.check.excused:
            return self._face.opinion()
        if self._brain:
            return self._brain.opinion(window.covariances, window.check.left_out, self.frozen, self.anchoring)
        return _RESTING

    @property
    def samples_missing(self) -> int:
        """How many more samples give the next decision."""
        return self._window.samples_missing

    def restart(self) -> None:
        """The next sample does not follow on from the last. What has been adapted is kept."""
        self._window.restart()
        self.end_command()
        if self._face:
            self._face.restart()

    def end_command(self) -> None:
        """The next command needs all its evidence again."""
        for path in self._paths:
            path.gate.end_command()

    @property
    def _paths(self) -> list[BrainPath | FacePath]:
        return [path for path in (self._brain, self._face) if path]

    @property
    def false_per_minute(self) -> float:
        return self._false_per_minute

    def set_false_per_minute(self, rate: float) -> None:
        self._false_per_minute = rate
        for path in self._paths:
            path.gate.set_false_per_minute(rate)

    @property
    def evidence(self) -> dict[str, float]:
        """For each command, how far the latest window has come from rest (0) toward its threshold (1), or beyond."""
        shares = (self._brain.gate.evidence if self._brain else {}) | (self._face.evidence if self._face else {})
        return {name: shares[name] for name in self.model.classes if name != REST}

    def reset_rebias(self) -> None:
        if self._brain:
            self._brain.rebias.reset()
            self._brain.gate.forget_rest()
        self._anchor_hops = 0

    def anchor(self, seconds: float = 10.0) -> None:
        """The wearer relaxes from now on: take the next `seconds` of clean signal for rest, and give no command."""
        if self._brain:
            self._brain.anchor()
        self.end_command()
        self._anchor_hops = round(seconds * DECISIONS_PER_SECOND)

    @property
    def anchoring(self) -> bool:
        return self._anchor_hops > 0

    @property
    def bias(self) -> dict[str, float]:
        """What the rebias adds to each class's log probability."""
        if not self._brain:
            return self._no_probabilities.copy()
        added = (self.model.sharpness * self._brain.rebias.correction).tolist()
        return self._no_probabilities | dict(zip(self._brain.model.classes, added, strict=True))

    @property
    def drift(self) -> float:
        """How far the classes have moved since calibration, from 0 to 1."""
        return self._brain.rebias.drift if self._brain else 0.0

    @property
    def dead_channels(self) -> tuple[str, ...]:
        return self._window.check.dead_channels

    @property
    def contact(self) -> dict[str, float]:
        return self._window.check.contact

    @property
    def problem(self) -> str | None:
        """Why the latest decision has no class."""
        return self._window.check.problem

    def state(self) -> dict[str, Any]:
        """What the rebias has learned and the rest that the gate has seen, ready for JSON."""
        learned, rest = (self._brain.rebias.state(), self._brain.gate.state()) if self._brain else ({}, None)
        state = {"model": self.model.calibration.fingerprint, "rebias": self._rebias_name, "learned": learned}
        return state | ({"rest": rest} if rest else {})

    def restore(self, state: Any) -> None:
        """Take up a `state`. Raises ModelError, and changes nothing, if it does not belong here."""
        try:
            if state["model"] != self.model.calibration.fingerprint:
                raise ModelError("it belongs to another model")
            if state["rebias"] != self._rebias_name:
                raise ModelError("it belongs to another rebias")
            if self._brain:
                self._brain.restore(state["learned"], state.get("rest"))
        except (KeyError, TypeError, ValueError) as error:
            raise ModelError("it is damaged") from error


def _columns(model: Model, channels: Sequence[str]) -> list[int]:
    places = {name.casefold(): index for index, name in enumerate(channels)}
    if missing := [name for name in model.channels if name.casefold() not in places]:
        raise ModelError(
            f"the model was made for other channels: it needs {', '.join(missing)}, and the signal has "
            f"{', '.join(channels)}. Calibrate with this headset, or name its electrodes with --channels."
        )
    return [places[name.casefold()] for name in model.channels]
