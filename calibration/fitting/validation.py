"""Out-of-fold scores, and picking among methods and settings without flattering the pick."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.fitting.dataset import Dataset
from calibration.fitting.examples import Flags, Indices, per_trial
from calibration.fitting.methods import METHODS
from calibration.fitting.settings import MethodSettings
from decoding.arrays import Floats

# One of a dozen methods beats the default by one standard error by luck alone.
CLEARLY_BETTER = 2.0


@dataclass(frozen=True)
class Candidate:
    """`scores` (windows, classes) come from classifiers that did not see the window's trial.

    `accuracies` has the share of right windows for every trial, NaN where it was left out; `folds` its fold.
    """

    method: str
    settings: MethodSettings
    scores: Floats
    accuracies: Floats
    folds: Indices


def validate(data: Dataset, method: str, settings: MethodSettings) -> Candidate:
    scores = np.zeros((len(data.windows), len(data.labelled.classes)))
    for fold in np.unique(data.folds):
        classifier = METHODS[method].fit(data.examples.only(data.folds != fold), settings)
        unseen = data.window_folds == fold
        scores[unseen] = classifier.scores(data.windows[unseen])
    scores -= scores.mean(axis=1, keepdims=True)
    right = scores[data.example_rows].argmax(axis=1) == data.examples.labels
    accuracies, folds = np.full(len(data.used), np.nan), np.full(len(data.used), -1)
    accuracies[data.used], folds[data.used] = per_trial(right.astype(float), data.examples.trial_of), data.folds
    return Candidate(method, settings, scores, accuracies, folds)


def pick(candidates: Sequence[Candidate], labels: Indices, trials: Flags) -> Candidate:
    """The best on these trials. Another method than the first candidate's must be clearly better."""
    first = candidates[0]

    def merit(candidate: Candidate) -> float:
        gains = candidate.accuracies - first.accuracies
        by_class = [gains[trials & (labels == label) & np.isfinite(gains)] for label in np.unique(labels)]
        if min(map(len, by_class)) < 2:
            return 0.0
        gain = sum(float(own.mean()) for own in by_class)
        error = float(np.sqrt(sum(own.var(ddof=1) / len(own) for own in by_class)))
        return gain if candidate.method == first.method or gain > CLEARLY_BETTER * error else 0.0

    return max(candidates, key=merit)


def scores_allowing_for_the_pick(candidates: Sequence[Candidate], chosen: Candidate, data: Dataset) -> Floats:
    """Each window's scores from the candidate that the *other* folds would have picked."""
    scores = np.zeros_like(chosen.scores)
    for fold in np.unique(data.folds):
        own = data.window_folds == fold
        scores[own] = pick(candidates, data.labelled.labels, chosen.folds != fold).scores[own]
    return scores
