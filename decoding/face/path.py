"""From each hop to the gesture that is being made, if any."""

import math

import numpy as np

from decoding.arrays import Floats
from decoding.face.gate import GestureGate
from decoding.face.model import Appearance, FaceModel
from decoding.face.window import FaceWindow
from decoding.names import REST
from decoding.opinion import Opinion
from decoding.signal_check import SignalCheck
from decoding.timing import DECISIONS_PER_SECOND, HOPS_PER_WINDOW
from decoding.window import fill_in

# The start of a gesture can look like bad contact, and can make an electrode look loose, but not for this long.
_MOST_BAD_CONTACT_HOPS = 3 * DECISIONS_PER_SECOND // 4
_LOOSE_AFTER_HOPS = 3 * DECISIONS_PER_SECOND


class FacePath:
    """`appearance` is the newest window's, or None if the face was too still to be worth a look.

    `is_watching` is False while the signal is too bad for a gesture to be seen.
    """

    def __init__(self, model: FaceModel, check: SignalCheck, false_per_minute: float) -> None:
        self.model = model
        self.window = FaceWindow(model.reference.shape[-1])
        self.gate = GestureGate(len(model.gestures), false_per_minute)
        self._check = check
        self._no_correction = np.zeros(len(model.gestures) + 1)
        self.restart()

    def restart(self) -> None:
        self.window.restart()
        self.gate.reset()
        self.is_watching = False
        self.appearance: Appearance | None = None
        self._bad_contact_hops = self._lingering_hops = 0
        self._left_out_hops: dict[int, int] = {}

    def step(self, products: Floats) -> bool:
        """Take a hop as `FaceWindow.add` does. Returns whether a gesture lies in the long window."""
        has_signal = self._check.has_signal
        self.window.add(products, has_signal)
        self.is_watching = has_signal and self._is_worn()
        if not self.is_watching:
            self.gate.reset()
            self.appearance, self._lingering_hops = None, 0
            return False
        if self.window.activity > self.model.least_activity(self.gate.is_spent):
            self._look()
        else:
            self.appearance = None
            self.gate.step()
        self._lingering_hops = HOPS_PER_WINDOW if self.gate.command is not None else max(0, self._lingering_hops - 1)
        return self._lingering_hops > 0 or self.gate.leader is not None

    def _is_worn(self) -> bool:
        check = self._check
        self._bad_contact_hops = self._bad_contact_hops + 1 if check.signal == "bad_contact" else 0
        if check.signal == "ok" and not check.excused and (check.left_out or self._left_out_hops):
            self._left_out_hops = {index: self._left_out_hops.get(index, 0) + 1 for index in check.left_out}
        return check.signal != "warming_up" and self._bad_contact_hops <= _MOST_BAD_CONTACT_HOPS

    def covariances(self) -> Floats:
        """Those of the newest window, with any loose electrode filled in."""
        covariances = self.window.covariances
        if loose := [index for index, hops in self._left_out_hops.items() if hops > _LOOSE_AFTER_HOPS]:
            covariances = fill_in(covariances, loose, self.model.reference)
        return covariances

    def _look(self) -> None:
        self.appearance = self.model.appearance(self.covariances())
        is_noise = not self.gate.is_spent and self.window.coherence < self.model.least_coherence
        self.gate.step(self.appearance.scores.tolist(), self.appearance.resembles.tolist(), is_noise)

    def opinion(self) -> Opinion:
        """What the latest hop says, when `step` has returned True."""
        model, leader = self.model, self.gate.leader
        if leader is None:
            return Opinion(REST, 0.0, {REST: 1.0}, None)
        name, command = model.gestures[leader], None if self.gate.command is None else model.gestures[leader]
        if self.appearance is None:
            return Opinion(name, 0.0, {name: 0.5, REST: 0.5}, command)
        scores = self.appearance.scores.tolist()
        best = max(scores)
        odds = [math.exp(score - best) for score in scores]
        probabilities = {own: share / sum(odds) for own, share in zip((*model.gestures, REST), odds, strict=True)}
        if command:
            resting = min(0.5, probabilities[REST])
            probabilities = {name: 1 - resting, REST: resting}
        lead = scores[leader] - scores[-1]
        magnitude = model.magnitudes[name].magnitude(self.appearance.projected, lead, self._no_correction)
        return Opinion(name, magnitude, probabilities, command)

    @property
    def evidence(self) -> dict[str, float]:
        return dict(zip(self.model.gestures, self.gate.evidence, strict=True))
