"""The labelled covariances that every method learns from."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pyriemann.geometry.mean import mean_riemann

from decoding.arrays import Floats
from decoding.geometry import logm

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

FOLDS = 5


@dataclass(frozen=True)
class Examples:
    """`windows` is (n, bands, channels, channels), and `trial_of` (n,) numbers their trials from 0, in time order.

    One entry a trial: its class index in `trial_labels`, and the mean and the mean logarithm of its windows.
    """

    windows: Floats
    trial_of: Indices
    trial_labels: Indices
    trial_means: Floats
    trial_logs: Floats

    @classmethod
    def of(cls, windows: Floats, trial_of: Indices, trial_labels: Indices) -> Self:
        return cls(windows, trial_of, trial_labels, per_trial(windows, trial_of), per_trial(logm(windows), trial_of))

    def only(self, trials: Flags) -> "Examples":
        kept = trials[self.trial_of]
        numbers = (np.cumsum(trials) - 1)[self.trial_of[kept]]
        return Examples(
            self.windows[kept], numbers, self.trial_labels[trials], self.trial_means[trials], self.trial_logs[trials]
        )

    @property
    def labels(self) -> Indices:
        return self.trial_labels[self.trial_of]

    @property
    def weights(self) -> Floats:
        """(n,), summing to the number of trials: overlapping windows are no new evidence, and classes weigh alike."""
        weights = 1 / (np.bincount(self.trial_of)[self.trial_of] * np.bincount(self.trial_labels)[self.labels])
        return np.asarray(weights * len(self.trial_labels) / weights.sum())


def per_trial(values: Floats, trial_of: Indices) -> Floats:
    """The mean over each trial's rows; the rows of a trial are adjacent."""
    starts = np.flatnonzero(np.diff(trial_of, prepend=-1))
    return np.array([rows.mean(axis=0) for rows in np.split(values, starts[1:])])


def per_class(values: Floats, labels: Indices) -> Floats:
    return np.array([values[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def folds_in_time_order(trial_labels: Indices, count: int = FOLDS) -> Indices:
    """Each class's trials, cut into `count` consecutive runs."""
    folds = np.zeros(len(trial_labels), dtype=np.intp)
    for label in np.unique(trial_labels):
        own = np.flatnonzero(trial_labels == label)
        folds[own] = np.arange(len(own)) * count // len(own)
    return folds


def riemannian_means(covariances: Floats, weights: Floats | None = None) -> Floats:
    """(n, bands, k, k) to (bands, k, k), with (n,) `weights`."""
    bands = covariances.swapaxes(0, 1)
    means = np.array([mean_riemann(band, tol=1e-2, maxiter=200, sample_weight=weights) for band in bands])
    return np.asarray((means + means.mT) / 2)
