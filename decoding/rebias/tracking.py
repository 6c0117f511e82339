"""The default rebias: recentre on the recent signal, then let k-means give back the part that was intent.

Recentring on a running mean removes drift in every direction, but a long hold or a long rest moves that mean too.
The scores are therefore also followed in a frame that stands still, where `OffsetTracker` estimates the true drift.
Whatever recentring removed beyond that is added to the scores again.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from decoding.arrays import Array, Floats, Part, require_covariances, require_shape
from decoding.geometry import congruence, powm
from decoding.names import REST
from decoding.rebias.base import Rebias
from decoding.rebias.hypotheses import Hypotheses, OffsetTracker

# The running mean spans this many windows of 2 s. At the start, and after a step, the past counts for a few only.
_MEMORY, _HEAD_START = 60, 2
# An electrode has stepped when its log power, smoothed, is this far from the mean, beyond what the classes explain.
_STEP, _STEP_SMOOTHING, _SWING_MARGIN = 0.8, 0.3, 1.5
_SETTLING = 10
_STEP_JUMP = 0.9
# A hold moves the mean no farther than its class lies; the margin allows for a stronger effort than in calibration.
_REACH = 1.5


class _State(Part):
    reference: Array
    windows: Annotated[int, Field(ge=0, le=_MEMORY)]
    level: Array
    recentred: Array
    hypotheses: Hypotheses


class TrackingRebias(Rebias):
    def reset(self) -> None:
        super().reset()
        classes = self._model.classes
        self._tracker = OffsetTracker(self._centroids, classes.index(REST) if REST in classes else None)
        self._radius = _REACH * float(np.linalg.norm(self._centroids, axis=1).max()) + 1e-9
        self._windows = _HEAD_START
        self._level = np.zeros(len(self._model.channels))
        self._recentred = np.zeros(self._centroids.shape[1])

    def anchor(self) -> None:
        self._windows = 0
        self._tracker.allow_jump(1.0, variance=100.0)

    def observe(self, covariances: Floats, scores: Floats, relaxing: bool) -> None:
        if len(self.reference) == 1:
            covariances = covariances.sum(axis=0, keepdims=True)
        if self._has_stepped(covariances):
            self._windows = _HEAD_START
            self._tracker.allow_jump(_STEP_JUMP)
        point = self._place(scores)
        self._tracker.update(point + self._recentred, relaxing)
        self._windows = min(self._windows + 1, _MEMORY)
        self._recentred = self._recentred + point / self._windows
        step = powm(congruence(self._whitener, covariances), 1 / self._windows)
        moved = congruence(np.asarray(np.linalg.inv(self._whitener), dtype=np.float64), step)
        self._recentre((moved + moved.mT) / 2)
        self._tracker.confine(self._recentred, self._radius)
        self._correct(self._tracker.offset, self._recentred)

    def _has_stepped(self, covariances: Floats) -> bool:
        level = np.log(covariances.diagonal(0, 1, 2) / self.reference.diagonal(0, 1, 2)).mean(axis=0)
        self._level = self._level + _STEP_SMOOTHING * (level - self._model.usual_level - self._level)
        beyond = np.abs(self._level) > _STEP + _SWING_MARGIN * self._model.class_swing
        return self._windows >= _SETTLING and bool(beyond.any())

    def state(self) -> dict[str, Any]:
        return _State(
            reference=self.reference,
            windows=self._windows,
            level=self._level,
            recentred=self._recentred,
            hypotheses=self._tracker.state(),
        ).model_dump()

    def restore(self, state: dict[str, Any]) -> None:
        saved = _State.model_validate(state)
        require_covariances("the reference", saved.reference, *self.reference.shape)
        require_shape("the levels", saved.level, *self._level.shape)
        require_shape("the offset", saved.recentred, *self._recentred.shape)
        self._tracker.restore(saved.hypotheses)
        self._windows, self._level, self._recentred = saved.windows, saved.level, saved.recentred
        self._recentre(saved.reference)
        self._correct(self._tracker.offset, self._recentred)
