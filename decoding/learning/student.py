"""What the learning of either path must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from decoding.arrays import Floats
from decoding.learning.effort import EffortCorrection
from decoding.learning.label import Label
from decoding.lessons import NO_EFFORT, Lessons
from decoding.names import REST


class Review(NamedTuple):
    """What a path made of a labelled stretch. `lesson` is None if there was nothing worth remembering."""

    was_right: bool
    lesson: Lessons | None


class Student(ABC):
    """`classes` are the path's own, in the order of its scores. It keeps recent windows only while `is_listening`."""

    def __init__(self, classes: Sequence[str], rate: float) -> None:
        self.classes = tuple(classes)
        self.is_listening = False
        self._rate = rate
        self._efforts: dict[str, EffortCorrection] = {}

    @abstractmethod
    def review(self, label: Label, serial: int) -> Review:
        """Changes nothing. Raises FeedbackError if the stretch has no signal that this path can use."""

    @abstractmethod
    def fit(self, lessons: Lessons | None) -> Callable[[], None]:
        """The slow part, which changes nothing. Returns the quick part, which puts the result to use."""

    @property
    @abstractmethod
    def features(self) -> Floats | None:
        """Of the newest window."""

    def effort(self, name: str, magnitude: float) -> float:
        """The newest window's magnitude, as the labels have corrected it."""
        if name in self._efforts and (features := self.features) is not None:
            return self._efforts[name].apply(features, magnitude)
        return magnitude

    def _lesson(
        self, label: Label, serial: int, meant: Sequence[bool], features: Floats, scores: Floats, **more: float
    ) -> Lessons:
        """`features` and `scores` have a row for each window. `more` may hold the `magnitude` given, and a `peak`."""
        is_graded = label.magnitude is not None and "magnitude" in more and label.classes != (REST,)
        efforts = (label.magnitude, np.clip(more["magnitude"], 0, 1)) if is_graded else (NO_EFFORT, 0.0)
        row = {
            "serials": serial,
            "meant": meant,
            "cued": label.is_cued,
            "faults": [label.fault(name) for name in self.classes],
            "features": features.mean(axis=0),
            "scores": scores.mean(axis=0),
            "probes": features[-1],
            "probe_scores": scores[-1],
            "efforts": efforts,
            "peaks": more.get("peak", 0.0),
        }
        return Lessons(**{name: np.array([value], dtype=np.float64) for name, value in row.items()})
