"""The rebiasing methods of Haanstra (2008), chapter 5: each finds the centre of a window of recent points."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from decoding.arrays import Array, Floats, Part, require_shape
from decoding.model import Model
from decoding.rebias.base import Rebias

WINDOW_POINTS = 150
_PADDED_POINTS = 20


class Calibration(NamedTuple):
    """The calibration's last (n, d) points, with their mean near zero, and its (classes, d) class means."""

    points: Floats
    centroids: Floats


# From the (n, d) recent points to the (d,) offset between them and the calibration.
Estimator = Callable[[Floats, Calibration], Floats]


def mean(points: Floats, calibration: Calibration) -> Floats:
    return np.asarray(points.mean(axis=0))


def padded_mean(points: Floats, calibration: Calibration) -> Floats:
    return mean(np.concatenate((calibration.points, points))[-max(len(points), _PADDED_POINTS) :], calibration)


def median(points: Floats, calibration: Calibration) -> Floats:
    return np.asarray(np.median(points, axis=0) - np.median(calibration.points, axis=0))


def box(points: Floats, calibration: Calibration) -> Floats:
    now, then = ((own.min(axis=0) + own.max(axis=0)) / 2 for own in (points, calibration.points))
    return np.asarray(now - then)


def cluster_shifts(points: Floats, calibration: Calibration) -> tuple[Floats, Floats]:
    """Lloyd's k-means from the class means, moved to the window's mean: how far each moved, and its size."""
    centroids = calibration.centroids + points.mean(axis=0) - calibration.centroids.mean(axis=0)
    for _ in range(50):
        members = np.eye(len(centroids))[((points[:, None] - centroids) ** 2).sum(axis=2).argmin(axis=1)]
        sizes = members.sum(axis=0)
        moved = np.where(sizes[:, None] > 0, members.T @ points / np.maximum(sizes, 1)[:, None], centroids)
        if np.array_equal(moved, centroids):
            break
        centroids = moved
    return centroids - calibration.centroids, sizes


def kmeans(points: Floats, calibration: Calibration) -> Floats:
    return mean(cluster_shifts(points, calibration)[0], calibration)


def weighted_kmeans(points: Floats, calibration: Calibration) -> Floats:
    """The one shift of all class means with the least summed distance to the clusters, each weighted by √size."""
    shifts, sizes = cluster_shifts(points, calibration)
    offset: Floats = np.average(shifts, axis=0, weights=np.sqrt(sizes))
    for _ in range(30):  # Weiszfeld's iteration
        weights = np.sqrt(sizes) / (np.linalg.norm(shifts - offset, axis=1) + 1e-9)
        offset = weights @ shifts / weights.sum()
    return offset


ESTIMATORS: dict[str, Estimator] = {
    "mean": mean,
    "padded-mean": padded_mean,
    "median": median,
    "box": box,
    "kmeans": kmeans,
    "weighted-kmeans": weighted_kmeans,
}


class _State(Part):
    points: Array


class WindowRebias(Rebias):
    def __init__(self, model: Model, estimator: Estimator) -> None:
        super().__init__(model)
        self._estimator = estimator
        self._calibration = Calibration(self._place(model.clusters.latest), self._centroids)

    def reset(self) -> None:
        super().reset()
        self._points = np.empty((0, self._centroids.shape[1]))

    def observe(self, covariances: Floats, scores: Floats, relaxing: bool) -> None:
        # These methods take every class to be present, so a window of rest alone would mislead them.
        if not relaxing:
            self._follow(np.vstack((self._points, self._place(scores))))

    def _follow(self, points: Floats) -> None:
        self._points = points[-WINDOW_POINTS:]
        offset = self._estimator(self._points, self._calibration)
        self._correct(offset, np.zeros_like(offset))

    def state(self) -> dict[str, Any]:
        return _State(points=self._points).model_dump()

    def restore(self, state: dict[str, Any]) -> None:
        points = _State.model_validate(state).points
        if points.size:
            require_shape("the points", points, len(points), self._centroids.shape[1])
            self._follow(points)
