"""Takes labels, hands them to the paths, and puts what they teach to use at a fixed decision."""

from collections.abc import Callable

from decoding.brain_path import BrainPath
from decoding.errors import ModelError
from decoding.face.path import FacePath
from decoding.learning.brain import BrainStudent
from decoding.learning.face import FaceStudent
from decoding.learning.label import FeedbackError, Label
from decoding.learning.student import Review, Student
from decoding.lessons import RECENT_LABELS, Learnt, Lessons
from decoding.model import Model
from decoding.names import REST

# A label counts from this decision after it on. Whoever has a clock can `prepare` in the gaps before that.
_DELAY_HOPS = 4
# Beyond this, as with 128 electrodes, a fit takes longer than the gap between two decisions.
MOST_FEATURES = 9000


class Learner:
    """All that it has learnt follows from `learnt`, so two that were given the same labels decide the same."""

    def __init__(self, model: Model, rate: float, brain: BrainPath | None, face: FacePath | None) -> None:
        self.learnt: Learnt | None = None
        self._model = model
        self._brain = BrainStudent(brain, rate) if brain else None
        self._face = FaceStudent(face, rate) if face else None
        self._students: dict[str, Student] = {
            name: student for name, student in (("brain", self._brain), ("face", self._face)) if student
        }
        self._in_use: dict[str, Lessons | None] = dict.fromkeys(self._students)
        self._prepared: dict[str, tuple[Lessons | None, Callable[[], None]]] = {}
        self._hops_to_wait = 0
        self.take_up(model.learnt)

    def listen(self) -> None:
        """Keep the recent windows from now on, for labels to refer to. Raises ModelError if the model cannot learn."""
        model = self._model
        if self._brain and model.full_features > MOST_FEATURES:
            raise ModelError(
                f"this model cannot learn while it is used: {model.method} has {len(model.bands)} bands, which is too "
                f"many for {len(model.channels)} electrodes. Train with fewer --channels or another --method, or "
                "leave out --learn."
            )
        for student in self._students.values():
            student.is_listening = True

    def step(self, sample: int) -> None:
        """Call after each hop, before its decision."""
        if self._brain:
            self._brain.sample = sample
        if self._face and self._face.is_listening:
            self._face.note(sample)
        if self._hops_to_wait:
            self._hops_to_wait -= 1
            if not self._hops_to_wait:
                self._adopt()

    def effort(self, name: str, magnitude: float) -> float:
        if self.learnt:
            for student in self._students.values():
                magnitude = student.effort(name, magnitude)
        return magnitude

    def teach(self, label: Label) -> None:
        """Raises FeedbackError, and changes nothing, if the label is of no use."""
        if unknown := set(label.classes) - {*self._model.classes, REST}:
            raise FeedbackError(f"the model has no class {unknown.pop()!r}")
        before = self.learnt
        serial = before.labels + 1 if before else 1
        reviews = self._reviews(label, serial)
        lessons = dict(before.lessons) if before else {}
        for name, (_, lesson) in reviews.items():
            if lesson:
                lessons[name] = lessons[name].followed_by(lesson) if name in lessons else lesson
        was_right = all(review.was_right for review in reviews.values())
        if not label.is_cued:
            was_right = label.command in label.classes
        outcomes = (*(before.outcomes if before else ()), was_right)[-RECENT_LABELS:]
        self._change_to(Learnt(labels=serial, outcomes=outcomes, lessons=lessons))

    def _reviews(self, label: Label, serial: int) -> dict[str, Review]:
        """A gesture spoils the brain path's window, and to the face path any brain task is rest."""
        gestures = set(self._model.gestures)
        is_gesture = set(label.classes) <= gestures
        needs_brain = not is_gesture and label.command not in gestures and label.classes != (REST,)
        reviews, refusal = {}, FeedbackError()
        for name, student in self._students.items():
            if student is self._brain and is_gesture:
                continue
            try:
                reviews[name] = student.review(label, serial)
            except FeedbackError as error:
                if student is self._brain and needs_brain:
                    raise
                refusal = error
        if not reviews:
            raise refusal
        return reviews

    def undo(self, labels: int | None = None) -> None:
        """Take back so many of the newest labels, or all."""
        before = self.learnt
        if before is None or labels is None or labels >= before.labels:
            self.take_up(None)
            return
        left = before.labels - labels
        kept = {name: own.only(own.serials <= left) for name, own in before.lessons.items()}
        lessons = {name: own for name, own in kept.items() if own}
        self._change_to(Learnt(labels=left, outcomes=before.outcomes[:-labels], lessons=lessons))

    def take_up(self, learnt: Learnt | None) -> None:
        """Use this, and nothing else, at once. Raises ValueError, and changes nothing, if it is not of this model."""
        self._model.check_learnt(learnt)
        self.learnt, self._hops_to_wait = learnt, 0
        self._adopt()

    @property
    def is_behind(self) -> bool:
        """Whether `prepare` has work to do."""
        return self._hops_to_wait > 0 and bool(self._unfitted())

    def prepare(self) -> None:
        """Do now what a decision would otherwise have to wait for. No decision comes out otherwise for it."""
        for name in self._unfitted():
            lessons = self._lessons(name)
            self._prepared[name] = lessons, self._students[name].fit(lessons)

    def _lessons(self, name: str) -> Lessons | None:
        return self.learnt.lessons.get(name) if self.learnt else None

    def _unfitted(self) -> list[str]:
        fitted = self._in_use | {name: lessons for name, (lessons, _) in self._prepared.items()}
        return [name for name, lessons in fitted.items() if lessons is not self._lessons(name)]

    def _change_to(self, learnt: Learnt) -> None:
        self.learnt, self._hops_to_wait = learnt, self._hops_to_wait or _DELAY_HOPS

    def _adopt(self) -> None:
        self.prepare()
        for name, (lessons, adopt) in self._prepared.items():
            self._in_use[name] = lessons
            adopt()
        self._prepared.clear()
