"""From lessons to where a brain command's threshold lies."""

import math

import numpy as np

from decoding.arrays import Floats
from decoding.evidence import Bar
from decoding.learning.correction import Correction, freshness
from decoding.lessons import Lessons

_PRUDENCE = 1.05  # what the correction does at rest is known from few trials, and a false command costs the most
_DOUBT_LESSONS = 2  # a mean change is shrunk as if so many more lessons had shown none
# Each wrong command raises the threshold by this share and each missed one lowers it, within these counts.
_NUDGE, _MOST_MISSED, _MOST_WRONG = 0.04, 5, 8
_CUED_FAULTS = 2  # what a false command in cued rest counts for: there, none goes unreported


def learnt_bar(
    bar: Bar, label: int, rest: int | None, lessons: Lessons, correction: Correction, sharpness: float
) -> Bar:
    """The calibration's `bar` for scores that are corrected. `sharpness` takes scores to log odds.

    The gate follows the drift of rest by itself, so this reckons only with what the correction changes.
    """
    trust = correction.trust
    old = trust * _contrast(lessons.probe_scores - lessons.scores, label)
    new = old + _contrast((lessons.probes - lessons.features) @ correction.weights, label)
    # Windows differ about as much between trials as within one.
    added = 2 * max(float(np.mean(new**2 - old**2)), 0.0) / sharpness**2
    changes = (margins(correction.unseen, label) - trust * margins(lessons.probe_scores, label)) / sharpness
    counts = freshness(lessons) * lessons.cued
    idle = counts * (lessons.meant.all(axis=1) if rest is None else lessons.shares[:, rest] == 1)
    own = counts * (lessons.shares[:, label] == 1)
    return Bar(
        centre=trust * bar.centre + idle @ changes / (_DOUBT_LESSONS + idle.sum()),
        spread=math.sqrt((trust * bar.spread) ** 2 + added),
        lead=trust * bar.lead + own @ changes / (_DOUBT_LESSONS + own.sum()),
        strictness=_PRUDENCE * math.exp(_NUDGE * net_faults(lessons)[label]),
    )


def _contrast(scores: Floats, label: int) -> Floats:
    return np.asarray(scores[:, label] - np.delete(scores, label, axis=1).mean(axis=1))


def net_faults(lessons: Lessons) -> Floats:
    """(classes,): the commands that were called wrong, less those that were missed."""
    in_cued_rest = np.maximum(freshness(lessons) * lessons.cued @ lessons.faults, 0)
    reported = freshness(lessons) * (1 - lessons.cued) @ lessons.faults
    return np.asarray(np.clip(_CUED_FAULTS * in_cued_rest + reported, -_MOST_MISSED, _MOST_WRONG))


def margins(scores: Floats, label: int) -> Floats:
    """(n, classes) to (n,): one class's lead over the best of the others."""
    return np.asarray(scores[:, label] - np.delete(scores, label, axis=1).max(axis=1))
