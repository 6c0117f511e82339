"""From lessons to a correction of the calibration's scores.

It is a logistic regression that starts from those scores, so with few lessons it stays near them. A few dozen trials
cannot fix hundreds of weights, so the penalty is lighter in the bands and the spatial directions in which the
labelled classes differ: a soft form of fitting the common spatial patterns again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decoding.arrays import Floats
from decoding.geometry import congruence, flatten_symmetric, unflatten_symmetric
from decoding.lessons import Lessons

_FADE_LESSONS = 200  # a lesson that has so many newer ones counts 1/e
_WRONG_LABELS = 0.1  # the share that is taken for granted
# Classes weigh alike, but none more than twice the rarest with a head start: one class alone can teach only a little.
_HEAD_START, _MOST_IMBALANCE = 2.0, 2.0
# Prior variances, in log odds: of a weight at 14 electrodes, and of a class's offset.
_WEIGHT_VARIANCE, _OFFSET_VARIANCE = 0.15, 0.04
_USUAL_FEATURES, _WIDTH_EXPONENT = 420, 0.3
_FOCUS_EXPONENT, _FOCUS_FLOOR, _BAND_EXPONENT = 0.6, 0.02, 0.5
# The calibration's part falls toward this, halfway after so many cued lessons; further only if they speak against it.
_LEAST_TRUST, _TRUST_LESSONS, _TRUST_DEVIATION = 0.7, 40, 0.3
_STEPS = 15


class Correction(NamedTuple):
    """Log odds become `trust` times the calibration's, plus `features @ weights + offsets`.

    `unseen` (n, classes) are the log odds that each lesson's probe would get had that lesson been left out.
    """

    trust: float
    weights: Floats
    offsets: Floats
    unseen: Floats

    def apply(self, features: Floats, scores: Floats) -> Floats:
        corrected: Floats = self.trust * scores + features.dot(self.weights) + self.offsets
        return corrected


def freshness(lessons: Lessons) -> Floats:
    """(n,), 1 for the newest."""
    return np.exp(-np.arange(len(lessons))[::-1] / _FADE_LESSONS)


def fit_correction(lessons: Lessons, electrodes: int, newest: Sequence[float] = ()) -> Correction:
    """`electrodes` is the size of the covariances whose tangent vectors are the lessons' features.

    `newest` are the shares for which the last lessons count, if they are cued, from the very last backward.
    """
    importance = freshness(lessons)
    for row, share in zip(reversed(range(len(lessons))), newest, strict=False):
        importance[row] *= share if lessons.cued[row] else 1.0
    importance = _balanced(lessons, importance)
    likelihoods = (1 - _WRONG_LABELS) * lessons.meant + _WRONG_LABELS / lessons.meant.shape[1]
    trust = _trust(lessons, likelihoods)
    focus = _focus(lessons, importance, electrodes)
    variance = _WEIGHT_VARIANCE * (_USUAL_FEATURES / lessons.features.shape[1]) ** _WIDTH_EXPONENT
    # A prior covariance times the features: all that the dual form needs of it.
    spread = variance * flatten_symmetric(congruence(focus, unflatten_symmetric(lessons.features, electrodes)))
    kernel = spread @ lessons.features.T + _OFFSET_VARIANCE
    duals, leverage = _solve(kernel, trust * lessons.scores, likelihoods, importance)
    correction = Correction(trust, spread.T @ duals, _OFFSET_VARIANCE * duals.sum(axis=0), duals)
    unseen = correction.apply(lessons.probes, lessons.probe_scores) - leverage[:, None] * duals
    return correction._replace(unseen=unseen)


def _balanced(lessons: Lessons, importance: Floats) -> Floats:
    totals = importance @ lessons.shares + _HEAD_START
    return np.asarray(importance * (lessons.shares @ (min(totals.mean(), _MOST_IMBALANCE * totals.min()) / totals)))


def _softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def _trust(lessons: Lessons, likelihoods: Floats) -> float:
    """Only cued lessons count: among the corrected commands even the best model is always wrong."""
    importance = freshness(lessons) * lessons.cued
    by_class = importance @ lessons.shares
    trusts = np.linspace(0, 1, 21)
    fits = np.log((_softmax(trusts[:, None, None] * lessons.scores) * likelihoods).sum(axis=2))
    earned = trusts[(fits @ _balanced(lessons, importance) - ((1 - trusts) / _TRUST_DEVIATION) ** 2 / 2).argmax()]
    kept = _TRUST_LESSONS / (_TRUST_LESSONS + len(by_class) * by_class.min())
    return float(earned * (_LEAST_TRUST + (1 - _LEAST_TRUST) * kept))


def _focus(lessons: Lessons, importance: Floats, electrodes: int) -> Floats:
    """(bands, electrodes, electrodes): how much each direction is expected to matter, 1 on average."""
    shares = lessons.shares
    contrasts = importance[:, None] * (shares - importance @ shares / importance.sum())
    differences = unflatten_symmetric(contrasts.T @ lessons.features, electrodes)
    energies = (differences @ differences).sum(axis=0) + 1e-9 * np.eye(electrodes)
    values, vectors = np.linalg.eigh(energies)
    totals = values.sum(axis=1, keepdims=True)
    within = (np.maximum(values, 0) / totals + _FOCUS_FLOOR) ** _FOCUS_EXPONENT
    noise = lessons.features.var(axis=0).reshape(len(totals), -1).sum(axis=1, keepdims=True)
    bands = (totals / (noise + 1e-9)) ** _BAND_EXPONENT
    scales = within / within.mean(axis=1, keepdims=True) * bands / np.sqrt(np.mean(bands**2))
    return np.asarray((vectors * scales[:, None, :]) @ vectors.mT)


def _solve(kernel: Floats, scores: Floats, likelihoods: Floats, importance: Floats) -> tuple[Floats, Floats]:
    """The dual weights (n, classes), and how far (n,) each lesson's own weights move its scores.

    Newton's steps with the largest curvature that the loss can have (Böhning 1992) never overshoot, and share one
    inverse.
    """
    inverse = np.asarray(np.linalg.inv(np.eye(len(kernel)) + importance[:, None] * kernel / 2), dtype=np.float64)
    duals = np.zeros_like(scores)
    for _ in range(_STEPS):
        believed = _softmax(scores + kernel @ duals)
        told = believed * likelihoods
        duals += inverse @ (importance[:, None] * (told / told.sum(axis=1, keepdims=True) - believed) - duals)
    return duals, (kernel * inverse.T).sum(axis=1) / inverse.diagonal()
