"""What a calibration asks of the wearer, and in which order."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from random import Random
from typing import Literal

from calibration.errors import CalibrationError
from calibration.fitting.labelled import FEWEST_TRIALS
from calibration.sitting.class_names import MAX_CLASSES as MAX_CLASSES
from calibration.sitting.class_names import check_classes
from calibration.sitting.class_names import trial_marked as trial_marked
from calibration.sitting.tasks import EVERYDAY, OWN_GESTURE, TASKS, Kind, kind_of, task_for
from decoding.names import REST
from drivers.trials import Trial

Grading = Literal["effort", "timed", "none"]

DEFAULT_CLASSES = ("left", "right", REST)
MAX_TRIALS = 200
MIN_SECONDS, DEFAULT_SECONDS, MAX_SECONDS = 3.0, 5.0, 20.0
EFFORTS = {0.4: "gentle", 0.7: "medium", 1.0: "strong"}
MOVEMENT_SECONDS = (0.5, 1.0, 1.5, 2.0)
RUN_TRIALS = 21
FULL_RUNS = 3
GESTURE_SECONDS = 2.0
EVERYDAY_SECONDS = 5.0
QUICK_TRIALS = 7
GRADED_GESTURE_TRIALS = 12


@dataclass(frozen=True)
class Pace:
    """Seconds for each part of a run. The pause after a trial varies, so that the next cannot be foreseen."""

    ready: float = 3.0
    fixation: float = 1.5
    relax: tuple[float, float] = (1.0, 2.0)
    between_runs: float = 20.0

    def fixation_in(self, plan: "Plan") -> float:
        """Only a mental task needs time to gather oneself."""
        return self.fixation if plan.has_mental_task else self.fixation / 2


@dataclass(frozen=True)
class Cue:
    """One trial to do: a class, and at most one of an effort from 0 to 1, a time to move in, and a key of EVERYDAY."""

    name: str
    effort: float | None = None
    movement_seconds: float | None = None
    activity: str = ""

    def __str__(self) -> str:
        detail = EFFORTS[self.effort] if self.effort else self.activity
        return f"{self.name}, {detail}" if detail else self.name


@dataclass(frozen=True)
class Plan:
    """`trials` of each class, each lasting `seconds` unless it is a gesture.

    `tasks` has, for each class, a key of TASKS, or "" for a mental task of the wearer's own. `grading` labels the
    magnitude of mental tasks, and the gestures in `graded` are cued with efforts. `only`, if not empty, names the
    classes to record: the others have their trials already.
    """

    classes: tuple[str, ...]
    tasks: tuple[str, ...]
    trials: int
    seconds: float
    grading: Grading
    graded: tuple[str, ...] = ()
    only: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        classes: Sequence[str] | None = None,
        tasks: Sequence[str] | None = None,
        trials: int | None = None,
        seconds: float | None = None,
        grading: Grading | None = None,
        graded: Collection[str] = (),
        only: Sequence[str] = (),
    ) -> "Plan":
        """A plan with the default for whatever is not given. A class named after a task has that task."""
        classes = DEFAULT_CLASSES if classes is None else classes
        tasks = tuple(tasks or map(task_for, classes))
        recorded = {name: task for name, task in zip(classes, tasks, strict=False) if not only or name in only}
        if trials is None and any(name != REST and _is_mental(task) for name, task in recorded.items()):
            trials = default_trials(len(classes))
        elif trials is None:
            trials = GRADED_GESTURE_TRIALS if set(graded) & set(recorded) else QUICK_TRIALS
        seconds = DEFAULT_SECONDS if seconds is None else seconds
        return cls(tuple(classes), tasks, trials, seconds, grading or "effort", tuple(graded), tuple(only))

    def __post_init__(self) -> None:
        check_classes(self.classes)
        if len(self.tasks) != len(self.classes) or not set(self.tasks) <= {"", *TASKS}:
            raise CalibrationError(f"each class takes one of the tasks {', '.join(TASKS)}, or none")
        if not FEWEST_TRIALS <= self.trials <= MAX_TRIALS:
            raise CalibrationError(f"a class takes from {FEWEST_TRIALS} to {MAX_TRIALS} trials, not {self.trials}")
        if not MIN_SECONDS <= self.seconds <= MAX_SECONDS:
            raise CalibrationError(f"a trial lasts from {MIN_SECONDS:g} to {MAX_SECONDS:g} s, not {self.seconds:g}")
        if not (set(self.only) <= set(self.classes) and set(self.graded) <= set(self.gestures)):
            raise CalibrationError("only a class of the plan can be recorded, and only a gesture graded on its own")
        if self.graded and self.grading == "timed" and self.has_mental_task:
            raise CalibrationError("a model has one scale of magnitude: choose timed movements or graded gestures")
        self._check_tasks()

    def _check_tasks(self) -> None:
        seen: dict[str, str] = {}
        for name, task in zip(self.classes, self.tasks, strict=True):
            if _is_mental(task):
                continue
            if name == REST or REST not in self.classes:
                raise CalibrationError(f"gestures and closed eyes need a class named {REST} in which you do nothing")
            if task != OWN_GESTURE and seen.setdefault(task, name) != name:
                raise CalibrationError(f"{seen[task]!r} and {name!r} have the same task: give each its own")

    @property
    def recorded(self) -> tuple[str, ...]:
        return self.only or self.classes

    @property
    def gestures(self) -> tuple[str, ...]:
        return tuple(name for name in self.classes if self.kind(name) == "gesture")

    @property
    def has_mental_task(self) -> bool:
        return any(self.kind(name) == "mental" for name in self.recorded)

    @property
    def everyday(self) -> tuple[str, ...]:
        """The activities that could pass for a recorded command, each of which gets one more trial of rest."""
        kinds = set(map(self.kind, self.recorded))
        return tuple(EVERYDAY) if "gesture" in kinds else ("blinking", "tapping") if "eyes" in kinds else ()

    @property
    def total(self) -> int:
        return sum(map(self.trials_of, self.recorded))

    @property
    def runs(self) -> int:
        weight = sum(0.5 if name in self.gestures else 1 for name in self.recorded)
        return math.ceil(self.trials * weight / RUN_TRIALS)

    def task(self, name: str) -> str:
        return self.tasks[self.classes.index(name)]

    def kind(self, name: str) -> Kind:
        return "rest" if name == REST else "mental" if _is_mental(self.task(name)) else kind_of(self.task(name))

    def trials_of(self, name: str) -> int:
        return self.trials + len(self.everyday) * (name == REST)

    def seconds_of(self, cue: Cue) -> float:
        return EVERYDAY_SECONDS if cue.activity else GESTURE_SECONDS if cue.name in self.gestures else self.seconds

    def instruction(self, name: str, activity: str = "") -> str:
        """What to do for a class; empty if it is a mental task of the wearer's own."""
        if self.grading == "timed" and self.kind(name) == "mental":
            return "Make this class's movement, the same one each time."
        task = EVERYDAY.get(activity) or TASKS.get(self.task(name))
        return task.instruction if task else ""

    def run_of(self, done: int) -> int:
        """The run, from 1, that the next trial belongs to after `done` trials. Runs are whole rounds of the classes."""
        return min(done * self.trials // self.total * self.runs // self.trials + 1, self.runs)

    def seconds_left(self, done: int, pace: Pace) -> float:
        cued = self.trials * sum(self.seconds_of(Cue(name)) for name in self.recorded)
        mean = (cued + len(self.everyday) * EVERYDAY_SECONDS) / self.total
        trial = pace.fixation_in(self) + mean + sum(pace.relax) / 2
        breaks = self.runs - self.run_of(done)
        return max(self.total - done, 0) * trial + breaks * (pace.between_runs + pace.ready)


def default_trials(class_count: int, top_up: bool = False) -> int:
    """Trials a class that fill three runs, about ten minutes, or one run for a top-up."""
    return max(RUN_TRIALS * (1 if top_up else FULL_RUNS) // max(class_count, 1), FEWEST_TRIALS)


def schedule(plan: Plan, done: Iterable[Trial], random: Random) -> list[Cue]:
    """The cues still to do. Each pair of rounds is shuffled on its own, so that stopping early leaves a balance."""
    blocks = _pairs_of_rounds(plan)
    # Everyday activities follow set blocks, so the number of rests that are done tells which of them are.
    after = {activity: index * len(blocks) // len(plan.everyday) for index, activity in enumerate(plan.everyday)}
    rests: list[Cue] = []
    for index, rounds in enumerate(blocks):
        rests += [Cue(REST)] * len(rounds) + [Cue(REST, activity=each) for each in after if after[each] == index]
    cues = {name: rests if name == REST else _cues_of(name, plan, random) for name in plan.recorded}
    for trial in done:
        if left := cues.get(trial.name):
            left.remove(_nearest(left, trial))
    everyday = [cue for cue in rests if cue.activity]
    rests[:] = [cue for cue in rests if not cue.activity]
    order: list[Cue] = []
    for index, rounds in enumerate(blocks):
        # Counted from the end, so that a class that is behind after a resume catches up first.
        back = [plan.trials - number for number in rounds]
        block = [left[-count] for left in cues.values() for count in back if count <= len(left)]
        order += random.sample(block, len(block)) + [cue for cue in everyday if after[cue.activity] == index]
    return order


def shortfall(classes: Iterable[str], names: Iterable[str]) -> dict[str, int]:
    """How many more trials each class needs before a model can be trained, given the names of those recorded."""
    counts = Counter(names)
    return {name: FEWEST_TRIALS - counts[name] for name in classes if counts[name] < FEWEST_TRIALS}


def _is_mental(task: str) -> bool:
    return kind_of(task) in ("mental", "rest")


def _pairs_of_rounds(plan: Plan) -> list[list[int]]:
    """The numbers of the rounds, in twos that do not straddle a break."""
    runs = [list(rounds) for _, rounds in groupby(range(plan.trials), lambda n: n * plan.runs // plan.trials)]
    return [rounds[first : first + 2] for rounds in runs for first in range(0, len(rounds), 2)]


def _cues_of(name: str, plan: Plan, random: Random) -> list[Cue]:
    grading = plan.grading if plan.kind(name) == "mental" else "effort" if name in plan.graded else "none"
    if grading == "none":
        return [Cue(name)] * plan.trials
    if grading == "effort":
        kinds = [Cue(name, effort=effort) for effort in EFFORTS]
    else:
        kinds = [Cue(name, movement_seconds=seconds) for seconds in MOVEMENT_SECONDS]
    sets = math.ceil(plan.trials / len(kinds))
    return [cue for _ in range(sets) for cue in random.sample(kinds, len(kinds))][: plan.trials]


def _nearest(cues: Sequence[Cue], trial: Trial) -> Cue:
    """The first of the cues that could have led to this trial."""
    return min(cues, key=lambda cue: abs((cue.effort or 1000 * (cue.movement_seconds or 0)) - (trial.magnitude or 0)))
