"""Samples in, decisions out. Live use, replay and evaluation all come through here."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from decoding.arrays import Floats
from decoding.errors import ModelError
from decoding.gate import Gate, leader_and_margin
from decoding.model import Model
from decoding.names import DEFAULT_FALSE_PER_MINUTE, DEFAULT_REBIAS, REST
from decoding.rebias import make_rebias
from decoding.signal_check import Signal
from decoding.timing import DECISIONS_PER_SECOND, HOPS_PER_WINDOW, WINDOW_SECONDS
from decoding.window import SlidingWindow, fill_in

__all__ = ["DECISIONS_PER_SECOND", "WINDOW_SECONDS", "Decision", "Decoder"]

_MAGNITUDE_SMOOTHING = 0.25  # the newest value's share: a time constant of about 0.2 s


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
    """Causal: a decision depends on the samples up to its own, and not on how they were chunked."""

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
        self._rebias_name, self._rebias = rebias, make_rebias(rebias, model)
        self._gate = Gate(model.idle, false_per_minute or DEFAULT_FALSE_PER_MINUTE)
        self._hops_to_observation = self._anchor_hops = 0
        self._label: str | None = None
        self._magnitude = 0.0

    def push(self, samples: Floats) -> list[Decision]:
        """Take (n, channels) µV, and return the decisions that they complete."""
        samples = np.asarray(samples, dtype=np.float64)
        if self._columns is not None:
            samples = samples.take(self._columns, axis=1)
        return [self._decide(sample) for sample in self._window.slide(samples)]

    def _decide(self, sample: int) -> Decision:
        model, check, rebias = self.model, self._window.check, self._rebias
        self._hops_to_observation -= 1
        if check.signal != "ok":
            self._gate.reset()
            self._label = None
            return Decision(sample, None, 0.0, 0.0, dict.fromkeys(model.classes, 0.0), None, check.signal)

        covariances = self._window.covariances
        if check.left_out:
            covariances = fill_in(covariances, check.left_out, rebias.reference)
        projected = rebias.spatial.apply(covariances)
        uncorrected = model.classifier.rule.scores(projected)
        scores = (uncorrected + rebias.correction).tolist()

        best, margin = leader_and_margin(scores)
        label = model.classes[best]
        odds = [math.exp(model.sharpness * (score - scores[best])) for score in scores]
        total = sum(odds)
        probabilities = {name: own / total for name, own in zip(model.classes, odds, strict=True)}
        magnitude = self._steady_magnitude(label, projected, margin)
        command = None if self._anchor_hops else self._gate.step(label, margin)

        if self._hops_to_observation <= 0 and (self._anchor_hops or not self.frozen):
            self._hops_to_observation = HOPS_PER_WINDOW
            rebias.observe(covariances, uncorrected, self.anchoring)
        if self._anchor_hops:
            self._anchor_hops -= 1
        return Decision(sample, label, magnitude, 1 / total, probabilities, command, "ok")

    def _steady_magnitude(self, label: str, projected: Floats, margin: float) -> float:
        newest = 0.0
        if label != REST:
            newest = self.model.magnitudes[label].magnitude(projected, margin, self._rebias.correction)
            newest = min(1.0, max(0.0, newest))
        share = _MAGNITUDE_SMOOTHING if label == self._label else 1.0
        self._label, self._magnitude = label, share * newest + (1 - share) * self._magnitude
        return self._magnitude

    @property
    def samples_missing(self) -> int:
        """How many more samples give the next decision."""
        return self._window.samples_missing

    def restart(self) -> None:
        """The next sample does not follow on from the last. What has been adapted is kept."""
        self._window.restart()
        self._gate.reset()

    def end_command(self) -> None:
        """The next command needs its whole dwell again."""
        self._gate.reset()

    @property
    def false_per_minute(self) -> float:
        return self._gate.false_per_minute

    def set_false_per_minute(self, rate: float) -> None:
        self._gate.set_false_per_minute(rate)

    def reset_rebias(self) -> None:
        self._rebias.reset()
        self._anchor_hops = 0

    def anchor(self, seconds: float = 10.0) -> None:
        """The wearer relaxes from now on: take the next `seconds` of clean signal for rest, and give no command."""
        self._rebias.anchor()
        self._gate.reset()
        self._anchor_hops = round(seconds * DECISIONS_PER_SECOND)
        self._hops_to_observation = HOPS_PER_WINDOW

    @property
    def anchoring(self) -> bool:
        return self._anchor_hops > 0

    @property
    def bias(self) -> dict[str, float]:
        """What the rebias adds to each class's log probability."""
        return dict(zip(self.model.classes, (self.model.sharpness * self._rebias.correction).tolist(), strict=True))

    @property
    def drift(self) -> float:
        """How far the classes have moved since calibration, from 0 to 1."""
        return self._rebias.drift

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
        """What the rebias has learned, ready for JSON."""
        return {"model": self.model.fingerprint, "rebias": self._rebias_name, "learned": self._rebias.state()}

    def restore(self, state: Any) -> None:
        """Take up a `state`. Raises ModelError, and changes nothing, if it does not belong here."""
        try:
            if state["model"] != self.model.fingerprint:
                raise ModelError("it belongs to another model")
            if state["rebias"] != self._rebias_name:
                raise ModelError("it belongs to another rebias")
            self._rebias.restore(state["learned"])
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
