"""The default rebias of a model without a rest class: keep to the calibration until drift is proven.

Without rest, the scores' mean lies between the classes. One class meant most of the time then moves it just as drift
does, and the effort, which is unknown, can account for any remainder. No estimate from the mean can tell the two
apart, so `TrackingRebias` runs aside, and is heeded only after something that no share of the classes can cause.
"""

from typing import Any

import numpy as np

from decoding.arrays import Array, Floats, Part, require_shape
from decoding.model import Model
from decoding.rebias.base import Rebias
from decoding.rebias.haanstra import Calibration, cluster_shifts
from decoding.rebias.tracking import TrackingRebias

# Points come every 2 s, and their distances are in within-class deviations.
_MOST_POINTS, _FEWEST_POINTS, _FEWEST_TO_CLUSTER = 60, 5, 30
# With feedback, wearers move their rhythms twice as far as the calibration's validation saw, and at times more.
_STRONGEST_EFFORT = 3.0
_SCORE_MARGIN = 1.0
# In log power: of one electrode against the others, and of all together.
_UNEVEN_MARGIN, _COMMON_MARGIN = 0.3, 0.8
# k-means cuts even one cloud in two, with halves 1.6 deviations apart. Two classes must lie well beyond that.
_APART = 2.5
_LEAST_OF_FAIR_SHARE = 0.8  # or k-means would split the larger class, and give half to the smaller
# One class at the strongest effort, and the other at the usual, move their middle by a quarter of their gap.
_SHIFT_OF_GAP = 1 / 3
_NEGLIGIBLE_DRIFT = 0.06


class _State(Part):
    following: bool
    points: Array


class CautiousRebias(Rebias):
    def __init__(self, model: Model) -> None:
        self._tracking, self._calibrated = TrackingRebias(model), Rebias(model)
        super().__init__(model)

    def reset(self) -> None:
        self._tracking.reset()
        self._points = np.empty((0, self._centroids.shape[1]))
        self._follow(False)

    def anchor(self) -> None:
        self._tracking.anchor()
        self._points = self._points[:0]
        self._follow(True)

    def observe(self, covariances: Floats, scores: Floats, relaxing: bool) -> None:
        aside = self._calibrated if self._following else self._tracking
        others = self._model.classifier.rule.scores(aside.spatial.apply(covariances))
        tracked, calibrated = (scores, others) if self._following else (others, scores)
        self._tracking.observe(covariances, tracked, relaxing)
        self._points = np.vstack((self._points, self._place(calibrated)))[-_MOST_POINTS:]
        if len(self._points) < _FEWEST_POINTS or relaxing:
            self._follow(self._following)
        else:
            # A hold hides the proof of a drift, but does not undo the drift.
            lasting = self._following and self._tracking.drift > _NEGLIGIBLE_DRIFT
            self._follow(lasting or self._power_has_moved() or self._out_of_reach() or self._clusters_have_moved())

    def _follow(self, following: bool) -> None:
        self._following = following
        own = self._tracking if following else self._calibrated
        self.reference, self.spatial, self.correction = own.reference, own.spatial, own.correction
        self.drift = own.drift

    @property
    def _doubt(self) -> float:
        """Widens a margin while the means rest on few windows."""
        return 1 + _FEWEST_POINTS / len(self._points) / 2

    def _power_has_moved(self) -> bool:
        """Whether the electrodes' power is farther from the calibration's than any class takes it."""
        now, then = (own.reference.diagonal(0, 1, 2) for own in (self._tracking, self._calibrated))
        levels = np.log(now / then).mean(axis=0)
        classes = len(self._centroids)
        by_class = _STRONGEST_EFFORT * self._model.class_swing * (classes - 1) / classes
        uneven = np.abs(levels - np.median(levels)) > by_class + _UNEVEN_MARGIN * self._doubt
        common = np.abs(levels) > by_class + _COMMON_MARGIN * self._doubt
        return bool(uneven.any() or common.all())

    def _out_of_reach(self) -> bool:
        """Whether the scores lie farther out than any class takes them."""
        reach = _STRONGEST_EFFORT * np.linalg.norm(self._centroids, axis=1).max() + _SCORE_MARGIN * self._doubt
        return bool(np.linalg.norm(np.median(self._points, axis=0)) > reach)

    def _clusters_have_moved(self) -> bool:
        """Whether k-means finds every class, each distinct from the others, and all of them shifted."""
        if len(self._points) < _FEWEST_TO_CLUSTER:
            return False
        shifts, sizes = cluster_shifts(self._points, Calibration(self._points, self._centroids))
        found = self._centroids + shifts
        gaps = np.linalg.norm(found[:, None] - found, axis=2)[np.triu_indices(len(found), 1)]
        distinct = sizes.min() >= _LEAST_OF_FAIR_SHARE * sizes.mean() and gaps.min() >= _APART
        return bool(distinct and np.linalg.norm(shifts.mean(axis=0)) > _SHIFT_OF_GAP * gaps.min() * self._doubt)

    def state(self) -> dict[str, Any]:
        own = _State(following=self._following, points=self._points)
        return self._tracking.state() | {"caution": own.model_dump()}

    def restore(self, state: dict[str, Any]) -> None:
        tracked = dict(state)
        # A state of version 1 has no such part: it always followed.
        saved = _State.model_validate(tracked.pop("caution", {"following": True, "points": []}))
        size = self._centroids.shape[1]
        if saved.points.size:
            require_shape("the points", saved.points, min(len(saved.points), _MOST_POINTS), size)
        self._tracking.restore(tracked)
        self._points = saved.points.reshape(-1, size)
        self._follow(saved.following)
