"""How labels correct the face path."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from decoding.arrays import Floats
from decoding.face.model import FaceModel
from decoding.face.path import FacePath
from decoding.geometry import from_tangent_vectors
from decoding.learning.correction import fit_correction, freshness
from decoding.learning.effort import fit_efforts
from decoding.learning.label import HISTORY_SECONDS, FeedbackError, Label
from decoding.learning.student import Review, Student
from decoding.learning.thresholds import net_faults
from decoding.lessons import Lessons
from decoding.names import REST
from decoding.timing import DECISIONS_PER_SECOND

_FAINTEST = 1.1  # as in training, no gesture is looked for below this activity
_ACTIVE_SHARE = 0.5  # the windows to learn from are past this share of the stretch's peak
_MOST_WINDOWS = DECISIONS_PER_SECOND  # a command is decided in a gesture's first second
_CALIBRATION_LESSONS = 3  # what the calibration's pattern of a gesture counts for
# The activity at which a gesture begins falls to this share of a weak one's peak, but to no less than this of before.
_BEGINS_SHARE, _LEAST_BEGINS = 0.55, 0.6
_NUDGE = 0.015  # in likeness, for each wrong or missed command


class _Hop(NamedTuple):
    """`covariances` are kept only of a window with some activity. `began` is when the latest command did."""

    sample: int
    activity: float
    covariances: Floats | None
    command: int | None
    began: int | None


class FaceStudent(Student):
    """What it learns is another `FaceModel`, so a decision costs the same as before."""

    def __init__(self, path: FacePath, rate: float) -> None:
        super().__init__((*path.model.gestures, REST), rate)
        self._path, self._calibration = path, path.model
        self._history: deque[_Hop] = deque(maxlen=HISTORY_SECONDS * DECISIONS_PER_SECOND)
        self._began: int | None = None

    @property
    def features(self) -> Floats | None:
        return self._path.appearance.features if self._path.appearance else None

    def note(self, sample: int) -> None:
        """Call after each hop."""
        path = self._path
        if not path.gate.is_spent:
            self._began = None
        elif self._began is None:
            self._began = sample
        if path.is_watching:
            covariances = path.covariances() if path.window.activity > _FAINTEST else None
            self._history.append(_Hop(sample, path.window.activity, covariances, path.gate.command, self._began))

    def review(self, label: Label, serial: int) -> Review:
        hops = [hop for hop in self._history if label.start <= hop.sample < label.end]
        if not hops or 2 * len(hops) < int((label.end - label.start) / self._rate * DECISIONS_PER_SECOND):
            raise FeedbackError("the signal was bad or missing for most of that time")
        gestures = self._calibration.gestures
        meant = [*(name in label.classes for name in gestures), not set(label.classes) <= set(gestures)]
        # The end of an earlier gesture is no part of this stretch. One that was begun a little early is.
        hops = [hop for hop in hops if hop.began is None or hop.began >= label.start or self._allows(meant, hop)]
        given = {hop.command for hop in hops if hop.command is not None}
        was_right = all(meant[command] for command in given) and (bool(given) or meant[-1])
        peak = max((hop.activity for hop in hops), default=0.0)
        least = self._path.model.holds_above if meant[-1] else _FAINTEST
        active = [
            hop.covariances
            for hop in hops
            if hop.covariances is not None and hop.activity > max(least, _ACTIVE_SHARE * peak)
        ]
        if not active and meant[-1]:
            return Review(was_right, None)
        if not active:
            raise FeedbackError("the face did not move in that time")
        _, features, scores, _ = self._calibration.appearance(np.array(active[:_MOST_WINDOWS]))
        more = {"peak": peak}
        if label.magnitude is not None and label.classes[0] in gestures:
            more["magnitude"] = self._magnitude(label.classes[0], features.mean(axis=0))
        lesson = self._lesson(label, serial, meant, features, scores, **more)
        if label.is_cued:
            lesson.faults[0] = [index in given and not own for index, own in enumerate(meant)]
        return Review(was_right, lesson)

    @staticmethod
    def _allows(meant: list[bool], hop: _Hop) -> bool:
        return hop.command is not None and meant[hop.command] and not meant[-1]

    def _magnitude(self, name: str, features: Floats) -> float:
        model = self._path.model
        projected = from_tangent_vectors(features, model.spatial.output_shape[1])
        scores = model.rule.scores(projected)
        lead = scores[self.classes.index(name)] - scores[-1]
        return model.magnitudes[name].magnitude(projected, lead, np.zeros(len(scores)))

    def fit(self, lessons: Lessons | None) -> Callable[[], None]:
        model = _corrected(self._calibration, lessons) if lessons else self._calibration
        efforts = fit_efforts(lessons, self.classes) if lessons else {}

        def adopt() -> None:
            self._path.model, self._efforts = model, efforts

        return adopt


def _anchored(model: FaceModel, lessons: Lessons) -> Lessons:
    """With a lesson for each gesture as it was calibrated.

    Gestures have so much in common that a label for one would otherwise speak for it wherever the face moves.
    """
    moved = lessons.features[lessons.meant[:, -1] == 0]
    if not len(moved):
        return lessons
    count = len(model.gestures)
    features = model.patterns * np.linalg.norm(moved, axis=1).mean()
    scores = features @ model.rule.weights.T + model.rule.intercepts
    rows = {name: np.zeros((count, *array.shape[1:])) for name, array in lessons}
    rows |= {"meant": np.eye(count, count + 1), "features": features, "scores": scores}
    return lessons.model_copy(update={name: np.concatenate((rows[name], array)) for name, array in lessons})


def _corrected(model: FaceModel, lessons: Lessons) -> FaceModel:
    correction = fit_correction(_anchored(model, lessons), model.spatial.output_shape[1])
    rule = {
        "weights": correction.trust * model.rule.weights + correction.weights.T,
        "intercepts": correction.trust * model.rule.intercepts + correction.offsets,
    }
    own = freshness(lessons)[:, None] * (lessons.shares[:, :-1] == 1)
    patterns = _unit(_CALIBRATION_LESSONS * model.patterns + own.T @ _unit(lessons.features))
    weakest = min((np.quantile(lessons.peaks[rows > 0], 0.25) for rows in own.T if rows.any()), default=np.inf)
    lowered = float(np.clip(_BEGINS_SHARE * weakest / model.begins_above, _LEAST_BEGINS, 1))
    # A gesture that is taken for another says nothing of how easily one should come.
    is_confusion = (lessons.meant[:, -1:] == 0) & (lessons.faults > 0)
    unconfused = lessons.model_copy(update={"faults": lessons.faults * ~is_confusion})
    changes = {
        "rule": model.rule.model_copy(update=rule),
        "patterns": patterns,
        "least_likeness": model.least_likeness + _NUDGE * net_faults(unconfused)[:-1],
        "begins_above": max(lowered * model.begins_above, _FAINTEST),
        "holds_above": max(lowered * model.holds_above, _FAINTEST),
    }
    return model.model_copy(update=changes)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-30))
