"""What a model's earlier recordings hold, and the plans that add to them."""

from collections.abc import Sequence
from dataclasses import replace

from calibration.errors import CalibrationError
from calibration.sitting.plan import GRADED_GESTURE_TRIALS, QUICK_TRIALS, Grading, Plan, default_trials
from calibration.sitting.tasks import kind_of, task_for
from decoding.model import Model
from decoding.names import REST
from decoding.recipe import Reading
from drivers.errors import DriverError
from drivers.recording import Recording, SignalHints
from drivers.trials import LabelRules, Trial, find_trials


def hints_of(reading: Reading) -> SignalHints:
    return SignalHints(reading.rate, reading.unit, reading.channels)


def trials_in(recording: Recording, reading: Reading) -> list[Trial]:
    try:
        found = find_trials(recording, LabelRules(reading.labels, reading.duration))
    except DriverError:
        return []
    return [trial for trial in found if trial.name not in reading.left_out]


def task_of(model: Model, name: str, noted: Plan | None = None) -> str:
    """What the wearer does for a class. `noted` is the plan beside a model too old to remember that itself."""
    task = model.recipe.tasks.get(name, noted.task(name) if noted else None)
    is_gesture = name in model.gestures
    if task is None or task_for(task, is_gesture) != task:
        task = task_for(name, is_gesture)
    return "" if kind_of(task) == "eyes" and REST not in model.classes else task


def top_up_plan(model: Model, noted: Plan | None, earlier: Sequence[Trial]) -> Plan:
    """One more run of the model's classes, with their tasks, graded as the `earlier` trials are."""
    noted = noted if noted and set(noted.classes) == set(model.classes) else None
    classes = noted.classes if noted else model.classes
    units = {trial.name: trial.unit for trial in earlier if trial.magnitude is not None}
    of_mind = {unit for name, unit in units.items() if name not in model.gestures}
    grading: Grading = "effort" if of_mind == {""} else "timed" if of_mind == {"ms"} else "none"
    return Plan.of(
        classes,
        [task_of(model, name, noted) for name in classes],
        default_trials(len(classes), top_up=True),
        noted.seconds if noted else None,
        grading,
        [name for name in model.gestures if units.get(name) == "" and grading != "timed"],
    )


def command_plan(plan: Plan, name: str, task: str, graded: bool, trials: int | None) -> Plan:
    """`plan` with the command `name` added or given this task, and only that to record.

    Rest is recorded beside it, or the model would learn to tell the days apart and not the tasks.
    """
    if name == REST:
        raise CalibrationError("rest is no command. A top-up records more of it.")
    tasks = dict(zip(plan.classes, plan.tasks, strict=True)) | {name: task}
    if kind_of(task) in ("eyes", "gesture"):
        tasks.setdefault(REST, REST)
    classes = sorted(tasks, key=lambda each: each == REST)
    others = [each for each in plan.graded if each != name]
    if trials is None and kind_of(task) == "mental":
        trials = default_trials(3)
    return replace(
        plan,
        classes=tuple(classes),
        tasks=tuple(tasks[each] for each in classes),
        trials=(GRADED_GESTURE_TRIALS if graded else QUICK_TRIALS) if trials is None else trials,
        graded=(*others, name) if graded else tuple(others),
        only=tuple(each for each in classes if each in (name, REST)),
    )
