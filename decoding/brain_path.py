"""From the long window to the brain task that is meant: CSP, the classifier, the rebias, a regression and the gate."""

import math
from collections.abc import Callable
from typing import Any

from decoding.arrays import Floats
from decoding.evidence import EvidenceGate
from decoding.gate import leader_and_margin
from decoding.model import Model
from decoding.names import REST
from decoding.opinion import Opinion
from decoding.rebias import make_rebias
from decoding.timing import HOPS_PER_WINDOW
from decoding.window import fill_in

# The last of an artifact is too faint for the signal check, and can still be taken for a rhythm.
_SETTLING_HOPS = 6


class BrainPath:
    """`model` has no gestures; see `Model.brain`. `correct` may improve the scores of a window's covariances."""

    def __init__(self, model: Model, rebias: str, false_per_minute: float) -> None:
        self.model = model
        self.rebias = make_rebias(rebias, model)
        self.gate = EvidenceGate(model.classes, model.idle, model.clusters.centroids, false_per_minute)
        self.correct: Callable[[Floats, Floats], Floats] = lambda _, scores: scores
        self._hops_to_observation = self._settling_hops = 0

    def skip(self, is_artifact: bool) -> None:
        """This window is withheld, or holds a gesture: it neither commands nor teaches."""
        self._hops_to_observation -= 1
        self._settling_hops = _SETTLING_HOPS if is_artifact else 0
        self.gate.end_command()

    def anchor(self) -> None:
        self.rebias.anchor()
        self.gate.forget_rest()
        self._hops_to_observation = HOPS_PER_WINDOW

    def restore(self, learned: Any, rest: Any) -> None:
        """Take up the states of the rebias and of the gate. If either is damaged, neither changes."""
        before = self.gate.state()
        self.gate.restore(rest)
        try:
            self.rebias.restore(learned)
        except Exception:
            self.gate.restore(before)
            raise

    def opinion(self, covariances: Floats, left_out: list[int], frozen: bool, anchoring: bool) -> Opinion:
        """Decide on a clean window of (bands, channels, channels) µV², and adapt to it unless `frozen`."""
        model, rebias = self.model, self.rebias
        if left_out:
            covariances = fill_in(covariances, left_out, rebias.reference)
        projected = rebias.spatial.apply(covariances)
        uncorrected = model.classifier.rule.scores(projected)
        scores = self.correct(covariances, uncorrected + rebias.correction).tolist()

        best, margin = leader_and_margin(scores)
        label = model.classes[best]
        odds = [math.exp(model.sharpness * (score - scores[best])) for score in scores]
        total = sum(odds)
        probabilities = {name: own / total for name, own in zip(model.classes, odds, strict=True)}
        magnitude = 0.0 if label == REST else model.magnitudes[label].magnitude(projected, margin, rebias.correction)
        command = None if anchoring or self._settling_hops else self.gate.step(scores, follow=not frozen)
        self._settling_hops = max(0, self._settling_hops - 1)

        self._hops_to_observation -= 1
        if self._hops_to_observation <= 0 and (anchoring or not frozen):
            self._hops_to_observation = HOPS_PER_WINDOW
            rebias.observe(covariances, uncorrected, anchoring)
        return Opinion(label, magnitude, probabilities, command)
