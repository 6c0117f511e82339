"""What a calibration asks of the wearer, and in which order."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Literal

import numpy as np

from calibration.errors import CalibrationError
from calibration.fitting.labelled import FEWEST_TRIALS
from calibration.sitting.tasks import TASKS
from decoding.names import REST, class_name_problem
from drivers.errors import DriverError
from drivers.recording import Marker, Recording
from drivers.trials import LabelRules, Trial, find_trials

Grading = Literal["effort", "timed", "none"]

DEFAULT_CLASSES = ("left", "right", REST)
MAX_CLASSES = 8
MAX_TRIALS = 200
MIN_SECONDS, DEFAULT_SECONDS, MAX_SECONDS = 3.0, 5.0, 20.0
EFFORTS = {0.4: "gentle", 0.7: "medium", 1.0: "strong"}
MOVEMENT_SECONDS = (0.5, 1.0, 1.5, 2.0)
RUN_TRIALS = 21
FULL_RUNS = 3


@dataclass(frozen=True)
class Pace:
    """Seconds for each part of a run. The pause after a trial varies, so that the next cannot be foreseen."""

    ready: float = 3.0
    fixation: float = 1.5
    relax: tuple[float, float] = (1.0, 2.0)
    between_runs: float = 20.0


@dataclass(frozen=True)
class Cue:
    """One trial to do: a class, and either an effort from 0 to 1, a time to move in, or neither."""

    name: str
    effort: float | None = None
    movement_seconds: float | None = None

    def __str__(self) -> str:
        return f"{self.name}, {EFFORTS[self.effort]}" if self.effort else self.name


@dataclass(frozen=True)
class Plan:
    """`trials` of each class, each lasting `seconds`, with magnitude labelled as `grading` says.

    `tasks` has, for each class, a key of TASKS, or "" for a task of the wearer's own.
    """

    classes: tuple[str, ...]
    tasks: tuple[str, ...]
    trials: int
    seconds: float
    grading: Grading

    @classmethod
    def of(
        cls,
        classes: Sequence[str] | None = None,
        tasks: Sequence[str] | None = None,
        trials: int | None = None,
        seconds: float | None = None,
        grading: Grading | None = None,
    ) -> "Plan":
        """A plan with the default for whatever is not given. A class named after a task has that task."""
        classes = DEFAULT_CLASSES if classes is None else classes
        return cls(
            tuple(classes),
            tuple(tasks or (name if name in TASKS else "" for name in classes)),
            default_trials(len(classes)) if trials is None else trials,
            DEFAULT_SECONDS if seconds is None else seconds,
            grading or "effort",
        )

    def __post_init__(self) -> None:
        _check_classes(self.classes)
        if len(self.tasks) != len(self.classes) or not set(self.tasks) <= {"", *TASKS}:
            raise CalibrationError(f"each class takes one of the tasks {', '.join(TASKS)}, or none")
        if not FEWEST_TRIALS <= self.trials <= MAX_TRIALS:
            raise CalibrationError(f"a class takes from {FEWEST_TRIALS} to {MAX_TRIALS} trials, not {self.trials}")
        if not MIN_SECONDS <= self.seconds <= MAX_SECONDS:
            raise CalibrationError(f"a trial lasts from {MIN_SECONDS:g} to {MAX_SECONDS:g} s, not {self.seconds:g}")

    @property
    def total(self) -> int:
        return self.trials * len(self.classes)

    @property
    def runs(self) -> int:
        return math.ceil(self.total / RUN_TRIALS)

    def instruction(self, name: str) -> str:
        """What to do for a class; empty if the task is the wearer's own."""
        if self.grading == "timed" and name != REST:
            return "Make this class's movement, the same one each time."
        task = TASKS.get(self.tasks[self.classes.index(name)])
        return task.instruction if task else ""

    def run_of(self, done: int) -> int:
        """The run, from 1, that the next trial belongs to after `done` trials. Runs are whole rounds of the classes."""
        return min(done // len(self.classes) * self.runs // self.trials + 1, self.runs)

    def seconds_left(self, done: int, pace: Pace) -> float:
        trial = pace.fixation + self.seconds + sum(pace.relax) / 2
        breaks = self.runs - self.run_of(done)
        return max(self.total - done, 0) * trial + breaks * (pace.between_runs + pace.ready)


def default_trials(class_count: int, top_up: bool = False) -> int:
    """Trials a class that fill three runs, about ten minutes, or one run for a top-up."""
    return max(RUN_TRIALS * (1 if top_up else FULL_RUNS) // max(class_count, 1), FEWEST_TRIALS)


def schedule(plan: Plan, done: Iterable[Trial], random: Random) -> list[Cue]:
    """The cues still to do. Each pair of rounds is shuffled on its own, so that stopping early leaves a balance."""
    cues = {name: _cues_of(name, plan, random) for name in plan.classes}
    for trial in done:
        if left := cues.get(trial.name):
            left.remove(_nearest(left, trial))
    order: list[Cue] = []
    for run in range(1, plan.runs + 1):
        rounds = [index for index in range(plan.trials) if plan.run_of(index * len(plan.classes)) == run]
        for first in range(0, len(rounds), 2):
            # Counted from the end, so that a class that is behind after a resume catches up first.
            back = [plan.trials - index for index in rounds[first : first + 2]]
            block = [left[-count] for left in cues.values() for count in back if count <= len(left)]
            order += random.sample(block, len(block))
    return order


def shortfall(classes: Iterable[str], names: Iterable[str]) -> dict[str, int]:
    """How many more trials each class needs before a model can be trained, given the names of those recorded."""
    counts = Counter(names)
    return {name: FEWEST_TRIALS - counts[name] for name in classes if counts[name] < FEWEST_TRIALS}


def trial_marked(label: str, rules: LabelRules) -> Trial | None:
    """The trial that a marker with this label would be in a recording, if any."""
    probe = Recording(Path(), (), 1.0, np.empty((1, 0)), markers=(Marker(0, 1, label),))
    try:
        return find_trials(probe, rules)[0]
    except DriverError:
        return None


def _cues_of(name: str, plan: Plan, random: Random) -> list[Cue]:
    if name == REST or plan.grading == "none":
        return [Cue(name)] * plan.trials
    if plan.grading == "effort":
        kinds = [Cue(name, effort=effort) for effort in EFFORTS]
    else:
        kinds = [Cue(name, movement_seconds=seconds) for seconds in MOVEMENT_SECONDS]
    sets = math.ceil(plan.trials / len(kinds))
    return [cue for _ in range(sets) for cue in random.sample(kinds, len(kinds))][: plan.trials]


def _nearest(cues: Sequence[Cue], trial: Trial) -> Cue:
    """The first of the cues that could have led to this trial."""
    return min(cues, key=lambda cue: abs((cue.effort or 1000 * (cue.movement_seconds or 0)) - (trial.magnitude or 0)))


def _check_classes(classes: Sequence[str]) -> None:
    if not 2 <= len(classes) <= MAX_CLASSES:
        raise CalibrationError(f"a calibration needs from 2 to {MAX_CLASSES} classes, such as left, right and rest")
    folded = [name.casefold() for name in classes]
    for name in classes:
        if problem := class_name_problem(name):
            raise CalibrationError(f"{name!r} cannot name a class: {problem}")
        if name.casefold() == REST and name != REST:
            raise CalibrationError(f"write {name!r} as {REST!r}: that is the class that means no command")
        if trial_marked(name, LabelRules()) is None:
            raise CalibrationError(f"{name!r} cannot name a class: in a recording it would pass for an event code")
        if folded.count(name.casefold()) > 1:
            raise CalibrationError(f"two classes are named {name!r}: give each its own name")
