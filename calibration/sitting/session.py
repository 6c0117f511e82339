"""Leads the wearer through a plan. It reads no clock and never waits: it is told the time, on the stream clock."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Literal

from calibration.sitting.plan import Cue, Pace, Plan, schedule
from calibration.sitting.signal_watch import SignalWatch
from calibration.sitting.trial_recorder import Attempt, TrialRecorder
from decoding.timing import WINDOW_SECONDS
from drivers.source import Chunk, DeviceStatus, StreamInfo
from drivers.trials import Trial, trial_label

Phase = Literal[
    "paused", "ready", "fixation", "task", "await_movement", "moving", "hold", "relax", "saving", "break", "done"
]
Announce = Callable[[str, float], None]

# No class can have these names.
ENDED, ABANDONED, REDONE = "trial/end", "trial/abandoned", "trial/redo"
EVERYDAY_MARK = "everyday/"  # and the activity, after the `rest` that begins its trial

DRAW_SECONDS = 2.0  # for the display to report a cue
REACT_SECONDS = 15.0
MOVEMENT_LIMITS = (0.15, 5.0)  # anything quicker is a key's bounce
HOLD_SECONDS = 0.5
SAVE_SECONDS = 5.0  # for the samples of a trial to arrive; EmotivPRO sends chunks of up to 2 s
MAX_SPOILED = 3


@dataclass(frozen=True)
class Step:
    """What to show now. `seconds` is how long it is meant to last, and `note` says why, when it is a surprise."""

    number: int
    phase: Phase
    cue: Cue | None = None
    seconds: float = 0.0
    note: str = ""


class Session:
    """Show `step`, report each cue with `drawn`, `feed` the samples, and call `advance` at `deadline`.

    `announce(label, time)` hears of each trial's start and end as they happen.
    """

    def __init__(
        self,
        plan: Plan,
        recorder: TrialRecorder,
        announce: Announce,
        done_before: Sequence[Trial],
        pace: Pace,
        random: Random,
    ) -> None:
        self.plan = plan
        self.pace = pace
        self.deadline = math.inf
        self._recorder = recorder
        self._announce = announce
        self._done_before = [trial.name for trial in done_before]
        self._random = random
        self._todo = deque(schedule(plan, done_before, self._random))
        self.step = Step(0, "paused" if self._todo else "done")
        self._run = self.run
        self._movement_ms = 0
        self._onset: float | None = None
        self._spoiled = 0
        self._watch = SignalWatch()

    @property
    def fault(self) -> str:
        """Why no trial can be recorded at this moment, in words; empty if the signal will do."""
        return self._watch.fault.reason if self._watch.fault else ""

    @property
    def saved(self) -> list[str]:
        """The class of each trial that is on the disk."""
        return self._done_before + [attempt.cue.name for attempt in self._recorder.saved]

    @property
    def finished(self) -> int:
        """Trials that the wearer has done, some of whose samples may be still to come."""
        return len(self.saved) + len(self._recorder.waiting)

    @property
    def run(self) -> int:
        return self.plan.run_of(self.finished)

    @property
    def running(self) -> bool:
        return self.step.phase not in ("paused", "break", "done")

    @property
    def can_redo(self) -> bool:
        return self._recorder.can_withdraw and self.step.phase != "done"

    def proceed(self, now: float) -> None:
        """Start, or go on after a pause or a break."""
        if self.step.phase in ("paused", "break"):
            self._run, self._spoiled = self.run, 0
            self._go("ready", now, self.pace.ready)

    def pause(self, now: float, note: str = "") -> None:
        """Stop cueing. A trial under way is dropped and comes again."""
        if self.running:
            self._abandon(now)
            self._go("paused", now, note=note)

    def redo(self, now: float) -> None:
        """Take back the last finished trial, and cue it again next."""
        if not self.can_redo:
            return
        attempt = self._recorder.withdraw()
        self._abandon(now)
        self._announce(REDONE, now)
        self._todo.appendleft(attempt.cue)
        self._run = self.run
        self._go("ready", now, self.pace.ready, note=f"Once more: {attempt.cue}")

    def drawn(self, number: int, time: float) -> None:
        """Step `number` reached the screen at `time`. A cued trial begins there."""
        if number == self.step.number and self.step.phase == "task" and self._onset is None:
            self._begin(time)
            self.deadline = time + self.step.seconds

    def press(self, time: float) -> None:
        """The key that begins a timed movement, and then ends it."""
        cue = self.step.cue
        if self.step.phase == "await_movement" and cue:
            self._begin(time)
            self._go("moving", time, cue.movement_seconds or 0.0, cue, limit=MOVEMENT_LIMITS[1])
        elif self.step.phase == "moving" and cue and self._onset is not None:
            took = time - self._onset
            if took >= MOVEMENT_LIMITS[0]:
                # A quick movement is shorter than the decoder's window, so its trial goes on after it.
                end = self._onset + max(took, WINDOW_SECONDS) + HOLD_SECONDS
                self._movement_ms = round(1000 * took)
                self._go("hold", time, end - time, cue, note=f"{took:.2f} s")

    def feed(self, info: StreamInfo, chunk: Chunk, now: float, status: DeviceStatus | None = None) -> None:
        """Record samples, unless the wearer is taking a break. After an error, pause; the session can then go on."""
        if (fault := self._watch.feed(info, chunk, status)) and (self.running or self._recorder.waiting):
            self.pause(now, fault.reason)
            self._take_back(fault.since, now)
        if not (self.running or self._recorder.waiting):
            self._recorder.skip()
            return
        try:
            self._repeat(self._recorder.write(info, chunk), now)
        except Exception:
            self._repeat(self._recorder.give_up(), now)  # or every chunk would try to begin another file for them
            raise
        if self.step.phase == "saving" and not self._recorder.waiting:
            self._next_trial(now)

    def advance(self, now: float) -> None:
        """Move on if the step's time is up."""
        if now < self.deadline:
            return
        match self.step.phase:
            case "ready" | "relax":
                self._next_trial(now)
            case "fixation":
                self._cue(self._todo.popleft(), now)
            case "task" if self._onset is None:
                self.pause(now, "The cue could not be drawn. Keep this page in view.")
            case "task" | "hold":
                self._finish_trial(now)
            case "await_movement" | "moving":
                self.pause(now, "No key was pressed. Press Space as the movement begins, and again as it ends.")
            case "saving":
                self._repeat(self._recorder.give_up(), now)
                if self.running:
                    self._next_trial(now)

    def close(self, now: float) -> None:
        self.pause(now)
        self._recorder.close()

    def _go(
        self,
        phase: Phase,
        now: float,
        seconds: float = 0.0,
        cue: Cue | None = None,
        note: str = "",
        limit: float | None = None,
    ) -> None:
        self.step = Step(self.step.number + 1, phase, cue, seconds, note)
        self.deadline = now + (limit or seconds) if self.running else math.inf

    def _next_trial(self, now: float) -> None:
        if self._todo and self.run <= self._run:
            self._go("fixation", now, self.pace.fixation_in(self.plan))
        elif self._recorder.waiting:
            self._go("saving", now, SAVE_SECONDS)
        else:
            self._go("break" if self._todo else "done", now, self.pace.between_runs)

    def _cue(self, cue: Cue, now: float) -> None:
        if cue.movement_seconds:
            self._go("await_movement", now, cue.movement_seconds, cue, limit=REACT_SECONDS)
        else:
            self._go("task", now, self.plan.seconds_of(cue), cue, limit=DRAW_SECONDS)

    def _begin(self, time: float) -> None:
        cue = self.step.cue
        assert cue
        self._onset = time
        self._announce(trial_label(cue.name, cue.effort), time)
        if cue.activity:
            self._announce(EVERYDAY_MARK + cue.activity, time)
        if cue.activity or cue.movement_seconds or cue.name in self.plan.gestures:
            self._watch.expect_movement(time, time + self.step.seconds)

    def _finish_trial(self, now: float) -> None:
        cue = self.step.cue
        assert cue and self._onset is not None
        label = (
            trial_label(cue.name, self._movement_ms, "ms")
            if cue.movement_seconds
            else trial_label(cue.name, cue.effort)
        )
        self._recorder.add(Attempt(cue, label, self._onset, self.deadline))
        self._announce(ENDED, self.deadline)
        self._onset = None
        self._go("relax", now, self._random.uniform(*self.pace.relax))

    def _abandon(self, now: float) -> None:
        if self.step.cue:
            self._todo.appendleft(self.step.cue)
        if self._onset is not None:
            self._announce(ABANDONED, now)
        self._onset = None

    def _take_back(self, since: float, now: float) -> None:
        """Cue again each trial that reached into a fault of the signal."""
        for attempt in self._recorder.withdraw_since(since):
            self._announce(REDONE, now)
            self._todo.appendleft(attempt.cue)

    def _repeat(self, outcomes: Sequence[tuple[Attempt, bool]], now: float) -> None:
        """Cue again each trial that a gap in the signal spoiled."""
        for attempt, saved in outcomes:
            self._spoiled = 0 if saved else self._spoiled + 1
            if not saved:
                self._todo.appendleft(attempt.cue)
        if self._spoiled >= MAX_SPOILED:
            self.pause(now, "The signal has gaps in every trial. Move the headset nearer to its receiver.")
