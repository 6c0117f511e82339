"""How labels correct the brain path."""

from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from decoding.arrays import Floats
from decoding.brain_path import BrainPath
from decoding.geometry import congruence, from_tangent_vectors, tangent_vectors, whitener
from decoding.learning.correction import Correction, fit_correction
from decoding.learning.effort import fit_efforts
from decoding.learning.label import HISTORY_SECONDS, FeedbackError, Label
from decoding.learning.student import Review, Student
from decoding.learning.thresholds import learnt_bar, margins
from decoding.lessons import Lessons
from decoding.names import REST
from decoding.timing import DECISIONS_PER_SECOND

_WINDOWS_PER_SECOND = 4
# As in training: by now most of a window lies in the stretch, and the rhythms have had time to react.
_SETTLING_SECONDS, _LEAST_SECONDS = 1.5, 0.3
# The last trials share their slow noise with the next one, which would be taken for the same class.
_NEWEST_SHARES = (0.2, 0.7)


class _Window(NamedTuple):
    """`scores` are the calibration's, rebias included, and `decided` what the labels made of them; both log odds."""

    sample: int
    features: Floats
    scores: Floats
    decided: Floats
    rebias: Floats
    command: str | None


class BrainStudent(Student):
    """Its features are those of every electrode, since the calibration's spatial filters may be what is wrong."""

    def __init__(self, path: BrainPath, rate: float) -> None:
        super().__init__(path.model.classes, rate)
        self.sample = 0  # of the decision that is being made
        self._path = path
        self._sharpness = max(path.model.sharpness, 1e-9)
        self._history: deque[_Window] = deque(maxlen=HISTORY_SECONDS * _WINDOWS_PER_SECOND)
        self._hops = 0
        self._correction: Correction | None = None
        self._features: Floats | None = None
        self._reference = self._whitener = np.empty(0)
        path.correct = self._correct

    @property
    def features(self) -> Floats | None:
        return self._features

    def _correct(self, covariances: Floats, scores: Floats) -> Floats:
        self._hops += 1
        is_kept = self.is_listening and self._hops % (DECISIONS_PER_SECOND // _WINDOWS_PER_SECOND) == 0
        if not (is_kept or self._correction):
            return scores
        rebias = self._path.rebias
        if rebias.reference is not self._reference:
            self._reference, self._whitener = rebias.reference, whitener(rebias.reference)
        self._features = features = tangent_vectors(congruence(self._whitener, covariances))
        decided = odds = self._sharpness * scores
        if self._correction:
            decided = self._correction.apply(features, odds)
            scores = decided / self._sharpness
        if is_kept:
            self._history.append(
                _Window(self.sample, features, odds, decided, rebias.correction, self._path.gate.command)
            )
        return scores

    def review(self, label: Label, serial: int) -> Review:
        seconds = (label.end - label.start) / self._rate
        span = max(seconds - _SETTLING_SECONDS, _LEAST_SECONDS)
        first = max(label.start, label.end - span * self._rate)
        windows = [own for own in self._history if first <= own.sample < label.end]
        if not windows or 2 * len(windows) < int(span * _WINDOWS_PER_SECOND):
            raise FeedbackError("the signal was bad or missing for most of that time")
        features, scores, decided, rebias = map(np.array, zip(*(window[1:-1] for window in windows), strict=True))
        meant = [name in label.classes for name in self.classes]
        was_right = meant[decided.mean(axis=0).argmax()]
        if not any(meant):  # rest, to a model that has none
            meant = [True] * len(meant)
        more = {}
        # A magnitude is only ever given while its class leads, so only those windows show how far off it is.
        led = np.array(self.classes)[decided.argmax(axis=1)] == label.classes[0]
        if label.magnitude is not None and label.classes[0] != REST and led.any():
            more["magnitude"] = self._magnitude(label.classes[0], features[led], decided[led], rebias[led])
        scores -= scores.mean(axis=1, keepdims=True)
        lesson = self._lesson(label, serial, meant, features, scores, **more)
        if label.is_cued and label.classes == (REST,):
            lesson.faults[0] = self._false_commands(windows)
        return Review(was_right, lesson)

    def _false_commands(self, resting: list[_Window]) -> list[float]:
        """For each class, how many more began than the sensitivity allows."""
        began = [now.command for before, now in pairwise(resting) if now.command != before.command]
        allowed = self._path.gate.false_per_command * len(resting) / _WINDOWS_PER_SECOND / 60
        return [began.count(name) - allowed for name in self.classes]

    def _magnitude(self, name: str, features: Floats, decided: Floats, rebias: Floats) -> float:
        model = self._path.model
        projected = model.classifier.spatial.apply(from_tangent_vectors(features.mean(axis=0), len(model.channels)))
        lead = float(margins(decided, self.classes.index(name)).mean()) / self._sharpness
        return model.magnitudes[name].magnitude(projected, lead, rebias.mean(axis=0))

    def fit(self, lessons: Lessons | None) -> Callable[[], None]:
        gate = self._path.gate
        correction, efforts, bars = None, {}, gate.calibrated_bars
        if lessons:
            correction = fit_correction(lessons, len(self._path.model.channels), _NEWEST_SHARES)
            efforts = fit_efforts(lessons, self.classes)
            rest = self.classes.index(REST) if REST in self.classes else None
            commands = [index for index in range(len(self.classes)) if index != rest]
            bars = [
                learnt_bar(bar, index, rest, lessons, correction, self._sharpness)
                for index, bar in zip(commands, bars, strict=True)
            ]

        def adopt() -> None:
            self._correction, self._efforts = correction, efforts
            gate.move_bars(bars)

        return adopt
