"""The warm-up: two rounds of the same cued trials, the first with the model as it was. Times are the decisions' `t`."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any, Literal

from decoding.errors import ModelError
from decoding.learning.label import HISTORY_SECONDS
from decoding.model import Model
from decoding.names import REST
from service.daemon.page.cues import READY_SECONDS, RELAX_SECONDS, Cue, draw_round
from service.messages import FeedbackRequest, Signal

Phase = Literal["ready", "task", "relax", "waiting", "learning", "done", "stopped"]
Outcome = Literal["hit", "missed", "wrong", "spoilt"]

# The next cue waits for the last command to end, and for its traces to leave the window; but not for ever.
_CALM_SECONDS, _MOST_RELAX_SECONDS = 0.75, 5.0
_LATE_SECONDS = 0.5  # a command that begins this soon after its trial was decided on the trial's signal
_LEARNING_SECONDS = 2.0
_UNSEEN_SECONDS = 10.0  # for the page to say that it shows a cue
_MOST_WAIT_SECONDS = 30.0
_MOST_SPOILT = 3
_OLDEST_LABEL_SECONDS = HISTORY_SECONDS - 10
_NO_SIGNAL = ("lost", "bad_contact", "warming_up")
_POOR_SIGNAL = "The signal was too poor. Check the headset's contact, and try again."


@dataclass
class Trial:
    """`given` is the first command that began in it."""

    cue: Cue
    start: float | None = None
    given: str | None = None
    outcome: Outcome | None = None
    decisions: int = 0
    without_signal: int = 0
    was_lost: bool = False

    def judge(self) -> Outcome:
        # A gesture that is not recognised can look like bad contact, and is a miss all the same.
        was_blind = self.cue.kind != "gesture" and 2 * self.without_signal > self.decisions
        if self.given is None and (self.was_lost or was_blind):
            return "spoilt"
        if self.given is None:
            return "hit" if self.cue.name == REST else "missed"
        return "hit" if self.given == self.cue.name else "wrong"


class WarmUp:
    """Each trial is judged before `teach` hears of it, and `teach` hears of the first round only when that is over.

    `teach` raises ModelError for a label that is of no use. `step` counts the changes of phase.
    """

    def __init__(self, model: Model, now: float, teach: Callable[[FeedbackRequest], None], random: Random) -> None:
        self.rounds = [[Trial(cue) for cue in draw_round(model, random)] for _ in range(2)]
        self.phase: Phase = "ready"
        self.step = 0
        self.taught = 0
        self._teach = teach
        self._now = self._since = self._calm_since = now
        self._command: str | None = None
        self._has_signal = True
        self._round = 0
        self._trial: Trial | None = None
        self._labels: deque[FeedbackRequest] = deque()
        self._refusals: list[str] = []
        self._spoilt = 0
        self._reason = ""

    @property
    def is_over(self) -> bool:
        return self.phase in ("done", "stopped")

    @property
    def doing(self) -> Cue | None:
        """What the wearer is being asked to do, once the page shows it."""
        trial = self._trial
        return trial.cue if trial and self.phase == "task" and trial.start is not None else None

    def note(self, t: float, command: str | None, signal: Signal, anchoring: bool = False) -> None:
        """Take each decision, with the command that it would have carried."""
        began = command if command != self._command else None
        self._now, self._command, self._has_signal = t, command, signal not in _NO_SIGNAL and not anchoring
        if command:
            self._calm_since = t
        trial = self._trial
        if trial and trial.start is not None and not trial.outcome and t <= self._end(trial) + _LATE_SECONDS:
            trial.given = trial.given or began
            trial.decisions += 1
            trial.without_signal += not self._has_signal
            trial.was_lost |= signal == "lost" or anchoring

    def seen(self, step: object) -> None:
        """The page shows the cue of this step, so the trial begins. No trial is learnt that nobody was cued for."""
        if step == self.step and self.phase == "task" and self._trial and self._trial.start is None:
            self._trial.start = self._now

    def stop(self, reason: str = "") -> None:
        if not self.is_over:
            self._reason = reason
            self._enter("stopped")

    def advance(self) -> None:
        """Call between decisions."""
        elapsed, trial = self._now - self._since, self._trial
        if self.is_over:
            return
        self._teach_one()
        if self.phase == "task" and trial:
            if trial.start is not None and self._now >= self._end(trial):
                self._enter("relax")
            elif trial.start is None and elapsed > _UNSEEN_SECONDS:
                self.stop("The page stopped showing the cues.")
        elif self.phase == "relax" and trial:
            self._relax(trial, elapsed)
        elif self.phase == "waiting":
            if self._has_signal:
                self._enter("ready")
            elif elapsed > _MOST_WAIT_SECONDS:
                self.stop(_POOR_SIGNAL)
        elif self.phase == "learning":
            if elapsed >= _LEARNING_SECONDS and not self._labels:
                self._cue_next()
        elif elapsed >= READY_SECONDS:
            self._cue_next()

    def _relax(self, trial: Trial, elapsed: float) -> None:
        if not trial.outcome and elapsed >= _LATE_SECONDS:
            trial.outcome = trial.judge()
            if trial.outcome != "spoilt":
                self._labels.append(FeedbackRequest(label=trial.cue.name, start=trial.start, end=self._end(trial)))
        is_calm = self._now - self._calm_since >= _CALM_SECONDS
        if elapsed < RELAX_SECONDS or not (is_calm or elapsed >= _MOST_RELAX_SECONDS):
            return
        trials = self.rounds[self._round]
        if trial.outcome == "spoilt":
            self._spoilt += 1
            trials[:] = [Trial(trial.cue) if own is trial else own for own in trials]
        if self._spoilt > _MOST_SPOILT:
            self.stop(_POOR_SIGNAL)
        elif not all(own.outcome for own in trials):
            self._cue_next()
        elif self._round == 0:
            self._round = 1
            self._enter("learning")
        elif not self._labels:
            self._enter("done")

    def _cue_next(self) -> None:
        if self._has_signal:
            self._trial = next(trial for trial in self.rounds[self._round] if not trial.outcome)
        self._enter("task" if self._has_signal else "waiting")

    def _teach_one(self) -> None:
        """One at a time, so that no decision waits. A first round that drags on cannot keep its oldest labels back."""
        if self._labels and (self._round or self._now - (self._labels[0].start or 0) > _OLDEST_LABEL_SECONDS):
            try:
                self._teach(self._labels.popleft())
                self.taught += 1
            except ModelError as error:
                self._refusals.append(str(error))

    def _enter(self, phase: Phase) -> None:
        self.phase, self._since = phase, self._now
        self.step += 1

    @staticmethod
    def _end(trial: Trial) -> float:
        return (trial.start or 0.0) + trial.cue.seconds

    def view(self) -> dict[str, Any]:
        """For the page. It names no trial that is still to come."""
        trial = self._trial if self.phase in ("task", "relax") else None
        return {
            "step": self.step,
            "phase": self.phase,
            "round": self._round + 1,
            "trial": trial and _trial_view(trial) | trial.cue.view() | {"seconds": trial.cue.seconds},
            "rounds": [[_trial_view(own) if own.outcome else None for own in trials] for trials in self.rounds],
            "taught": self.taught,
            "refusals": self._refusals.copy(),
            "reason": self._reason,
        }


def _trial_view(trial: Trial) -> dict[str, Any]:
    return {"name": trial.cue.name, "given": trial.given, "outcome": trial.outcome}
