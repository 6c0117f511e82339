"""From lessons that have a magnitude to a correction of one class's regression."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoding.arrays import Floats
from decoding.learning.correction import freshness
from decoding.lessons import NO_EFFORT, Lessons

# Variances, in squared magnitudes: the least of a trial about the line; and, as priors, of its offset, its slope, and
# all that the features may add.
_NOISE, _OFFSET, _SLOPE, _FEATURES = 0.04, 0.04, 0.1, 0.04
# A regression that still fits is only made noisier by a correction. This is the chance, beforehand, that it does not.
_CHANCE_OF_CHANGE = 0.01


class EffortCorrection(NamedTuple):
    offset: float
    slope: float
    weights: Floats

    def apply(self, features: Floats, magnitude: float) -> float:
        magnitude = min(1.0, max(0.0, magnitude))  # as it would have been given
        return magnitude + self.offset + self.slope * (magnitude - 0.5) + float(features.dot(self.weights))


def fit_efforts(lessons: Lessons, classes: Sequence[str]) -> dict[str, EffortCorrection]:
    """For each class that has a lesson with a magnitude."""
    graded = (lessons.efforts[:, 0] != NO_EFFORT) & (lessons.shares.T == 1)
    return {name: _fit(lessons, rows) for name, rows in zip(classes, graded, strict=True) if rows.any()}


def _fit(lessons: Lessons, rows: NDArray[np.bool_]) -> EffortCorrection:
    """Ridge regression of the calibration's errors, times the probability that they are more than noise."""
    (meant, given), features = lessons.efforts[rows].T, lessons.features[rows]
    scale = _FEATURES / ((features**2).sum(axis=1).mean() + 1e-9)
    kernel = _OFFSET + _SLOPE * np.outer(given - 0.5, given - 0.5) + scale * features @ features.T
    errors = meant - given
    noise = max(_NOISE, float(errors.var())) / freshness(lessons)[rows]
    duals = np.linalg.solve(kernel + np.diag(noise), errors)
    misfit = errors @ duals + np.linalg.slogdet(kernel + np.diag(noise))[1]
    misfit_unchanged = (errors**2 / noise + np.log(noise)).sum()
    log_odds = (misfit_unchanged - misfit) / 2 + np.log(_CHANCE_OF_CHANGE / (1 - _CHANCE_OF_CHANGE))
    duals *= (1 + np.tanh(log_odds / 2)) / 2
    return EffortCorrection(
        float(_OFFSET * duals.sum()), float(_SLOPE * (given - 0.5) @ duals), scale * duals @ features
    )
