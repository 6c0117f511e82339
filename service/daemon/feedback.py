"""From a request that speaks of "the last command" or of seconds, to a label on samples."""

from collections import deque
from dataclasses import dataclass

from pydantic import Field

from decoding.learning.label import HISTORY_SECONDS, FeedbackError, Label
from decoding.model import Model
from decoding.names import REST
from service.messages import FeedbackRequest, Fraction, Request

MISSED_SECONDS = 4.0  # in which the wearer tries, gives up, and says so
_AHEAD_SECONDS = 0.25  # an application that counts the time on by itself may be this far ahead of the samples
# How long before a command the wearer began it, and how long after its start they surely still meant it.
_BRAIN_REACH, _GESTURE_REACH = (2.0, 1.5), (0.75, 0.5)
_MOST_GAPS = 1000


class PinnedLabel(Request):
    """A label as the journal keeps it. It counts samples back from the request: a recording's `t` has no gaps."""

    classes: list[str] = Field(min_length=1)
    start_ago: int = Field(ge=0)
    end_ago: int = Field(ge=0)
    magnitude: Fraction | None = None
    command: str | None = None
    missed: bool = False

    def at(self, samples: int) -> Label:
        """For a decoder that has been given so many samples."""
        start, end = samples - self.start_ago, samples - self.end_ago
        return Label(tuple(self.classes), start, end, self.magnitude, self.command, self.missed)


@dataclass
class _Command:
    name: str
    start: float
    end: float


class Recollection:
    """What a run must remember to know which samples a request means. Times are the decisions' `t`."""

    def __init__(self, model: Model, rate: float, start: float) -> None:
        self._model, self._rate = model, rate
        self._stretches = deque([(0, start)], maxlen=_MOST_GAPS)  # the first sample and `t` of each unbroken one
        self._command: _Command | None = None
        self._is_commanding = False

    def note_gap(self, sample: int, t: float) -> None:
        self._stretches.append((sample, t))

    def note_decision(self, t: float, command: str | None) -> None:
        if command and self._is_commanding and self._command and self._command.name == command:
            self._command.end = t
        elif command:
            self._command = _Command(command, t, t)
        self._is_commanding = command is not None

    def pin(self, request: FeedbackRequest, samples: int, now: float) -> PinnedLabel:
        """`samples` have been decoded by `now`. Raises FeedbackError."""
        known = self._model.classes
        if request.label is not None and request.label not in {*known, REST}:
            raise FeedbackError(f"the model has no class {request.label!r}; choose from {', '.join(known)}")
        classes, name = [request.label] if request.label else [], None
        if request.missed:
            if request.label == REST:
                raise FeedbackError("rest is no command, so it cannot be missed; name the command that was meant")
            start, end = now - MISSED_SECONDS, now
        elif request.seconds is not None:
            start, end = now - request.seconds, now
        elif request.start is not None:
            start, end = request.start, now if request.end is None else request.end
        else:
            name, start, end = self._last_command(now)
            classes = classes or ([name] if request.correct else [other for other in known if other != name])
        if start < now - HISTORY_SECONDS:
            raise FeedbackError(f"that time is too old: a label reaches back {HISTORY_SECONDS} s, and t is {now:.1f}")
        if start >= now or end > now + _AHEAD_SECONDS:
            raise FeedbackError(f"that time has not come yet: t is {now:.1f}. Give start and end as the decisions' t")
        if request.magnitude and classes == [REST]:
            raise FeedbackError("rest has no magnitude")
        return PinnedLabel(
            classes=classes,
            start_ago=samples - self._sample_at(start, samples),
            end_ago=samples - self._sample_at(end, samples),
            magnitude=request.magnitude,
            command=name,
            missed=request.missed,
        )

    def _last_command(self, now: float) -> tuple[str, float, float]:
        command = self._command
        if command is None:
            raise FeedbackError("there has been no command yet; to label another time, give missed, seconds or start")
        before, after = _GESTURE_REACH if command.name in self._model.gestures else _BRAIN_REACH
        if command.start - before < now - HISTORY_SECONDS:
            raise FeedbackError(f"the last command is too old: a label reaches back {HISTORY_SECONDS} s")
        return command.name, command.start - before, min(command.start + after, command.end + 1 / self._rate)

    def _sample_at(self, t: float, samples: int) -> int:
        """A time within a gap gives the first sample after it."""
        for first, began in reversed(self._stretches):
            if t >= began:
                return min(first + round((t - began) * self._rate), samples)
            samples = first
        return samples
