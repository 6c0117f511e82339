"""What every rebias offers."""

from typing import Any

import numpy as np

from decoding.arrays import Floats
from decoding.geometry import whitener
from decoding.model import Model

# An offset of this many within-class deviations shows as a drift of 1.
_FULL_DRIFT = 4.0


class Rebias:
    """Adapts nothing, which is `--rebias off`.

    The decoder filters with `spatial`, which recentres on `reference`, and adds `correction` (classes,) to the scores.
    Offsets are reckoned in the cluster space: scores less their centre, in within-class deviations, with one
    dimension fewer than there are classes, since only differences between scores matter.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        classes = len(model.classes)
        contrasts = np.linalg.eigh(np.eye(classes) - 1 / classes)[1][:, 1:]
        variances, axes = np.linalg.eigh(contrasts.T @ model.clusters.scatter @ contrasts)
        self._to_space = contrasts @ axes / np.sqrt(variances)
        self._from_space = np.linalg.pinv(self._to_space)
        self._centroids = self._place(model.clusters.centroids)
        self.reset()

    def reset(self) -> None:
        """Go back to the calibration."""
        self._recentre(self._model.reference)
        self._correct(np.zeros(self._centroids.shape[1]), np.zeros(self._centroids.shape[1]))

    def observe(self, covariances: Floats, scores: Floats, relaxing: bool) -> None:
        """Learn from a clean window that does not overlap the last one, and from its uncorrected scores."""

    def anchor(self) -> None:
        """The wearer is about to relax: let go of what has been learned."""
        self.reset()

    def state(self) -> dict[str, Any]:
        """What has been learned, ready for JSON."""
        return {}

    def restore(self, state: dict[str, Any]) -> None:
        """Take up a `state`. Raises ValueError, and changes nothing, if it is damaged."""

    def _place(self, scores: Floats) -> Floats:
        return np.asarray((scores - self._model.clusters.centre) @ self._to_space)

    def _recentre(self, reference: Floats) -> None:
        self.reference = reference
        self._whitener = whitener(reference)
        self.spatial = self._model.classifier.spatial.after(self._whitener)

    def _correct(self, offset: Floats, recentred: Floats) -> None:
        """Undo a drift of `offset`, of which recentring has already undone `recentred`."""
        self.correction: Floats = (recentred - offset) @ self._from_space
        self.drift = min(1.0, float(np.linalg.norm(offset)) / _FULL_DRIFT)
