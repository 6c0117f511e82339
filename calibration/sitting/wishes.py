"""What the user's flags ask of a calibration."""

import logging
from dataclasses import dataclass

from calibration.errors import CalibrationError
from calibration.sitting.folder import Folder, Sitting
from calibration.sitting.plan import DEFAULT_CLASSES, Grading, Plan
from calibration.sitting.proposals import QUICK_GESTURES
from calibration.sitting.tasks import EYES, kind_of, task_for
from decoding.names import REST

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Wishes:
    """None leaves the choice open.

    `gestures` are classes too, whether or not `classes` lists them. `retrain` and `add` name one command of the model
    to record; `add=True` leaves its name to the page.
    """

    classes: tuple[str, ...] | None = None
    trials: int | None = None
    seconds: float | None = None
    grading: Grading | None = None
    top_up: bool = False
    restart: bool = False
    quick: bool = False
    gestures: tuple[str, ...] = ()
    retrain: str | None = None
    add: str | bool = False

    def __post_init__(self) -> None:
        if self.top_up and (self.classes or self.grading):
            raise CalibrationError("a top-up keeps the model's classes and magnitude: drop --classes and --magnitude.")
        ways = {"--classes": self.classes, "--quick": self.quick, "--top-up": self.top_up}
        ways |= {"--retrain": self.retrain is not None, "--add": self.add is not False}
        if len(given := [flag for flag, wish in ways.items() if wish]) > 1:
            raise CalibrationError(f"{' and '.join(given)} each say what to record: give one of them.")
        if self.builds_on_model and (others := [name for name in self.gestures if name != self.command]):
            raise CalibrationError(f"--gesture {others[0]} is not being added or retrained. Use --add {others[0]}.")

    @property
    def command(self) -> str | None:
        """The one command to record, "" if it has no name yet, or None if more than one is."""
        return self.retrain if self.add is False else "" if self.add is True else self.add

    @property
    def builds_on_model(self) -> bool:
        return self.top_up or self.command is not None

    @property
    def leaves_plan_open(self) -> bool:
        return self == Wishes(restart=self.restart)

    def plan(self) -> Plan:
        """Of a new model."""
        classes = self._classes() or DEFAULT_CLASSES
        tasks = [task_for(name, True if name in self.gestures else None) for name in classes]
        graded = [name for name, task in zip(classes, tasks, strict=True) if self._grades(task)]
        return Plan.of(classes, tasks, self.trials, self.seconds, self.grading, graded)

    def new_sitting(self, folder: Folder) -> Sitting:
        if not self.builds_on_model:
            return folder.begin(self.plan())
        if self.top_up:
            return folder.top_up(self.trials, self.seconds)
        top_up = folder.top_up(seconds=self.seconds)
        name, task, graded = self.command_in(top_up.plan)
        return top_up.for_command(name, task, graded, self.trials)

    def command_in(self, plan: Plan) -> tuple[str, str, bool]:
        """The name and task of the one command, and whether it is a graded gesture, for a model with this plan."""
        name, commands = self.command or "", [each for each in plan.classes if each != REST]
        if self.retrain is None and name in plan.classes:
            raise CalibrationError(f"the model has {name!r} already. Retrain it, or choose another name.")
        if self.retrain is not None and name not in commands:
            raise CalibrationError(f"the model has no command {name!r} to retrain: it has {', '.join(commands)}.")
        task = plan.task(name) if name in commands else task_for(name)
        if name in self.gestures and kind_of(task) != "gesture":
            task = task_for(name, is_gesture=True)
        if self.grading not in (None, plan.grading) and kind_of(task) != "gesture":
            raise CalibrationError("only a gesture's magnitude can differ from the model's: drop --magnitude.")
        return name, task, self._grades(task) if self.grading else name in plan.graded

    def unfinished_sitting(self, folder: Folder) -> Sitting | None:
        return None if self.restart else folder.unfinished()

    def sitting(self, folder: Folder) -> Sitting:
        """With nobody to ask: go on with an unfinished calibration, else start the one wished for."""
        unfinished = self.unfinished_sitting(folder)
        if unfinished is None:
            return self.new_sitting(folder)
        plan = unfinished.plan
        progress = f"{len(unfinished.done)} of {plan.total} trials of {', '.join(plan.recorded)}"
        is_top_up = bool(unfinished.earlier) and not plan.only
        pairs = zip(
            (self._classes(), self.trials, self.seconds, self.top_up or None, self.command),
            (plan.classes, plan.trials, plan.seconds, is_top_up, plan.only[0] if plan.only else ""),
            strict=True,
        )
        differs = any(wish is not None and wish != planned for wish, planned in pairs)
        grading = ("effort" if set(plan.graded) & set(plan.only) else "none") if plan.only else plan.grading
        if differs or self.grading not in (None, plan.grading, grading) or not set(self.gestures) <= set(plan.gestures):
            raise CalibrationError(
                f"{folder.model_path} has an unfinished calibration with another plan: {progress}. "
                "Drop the flags that differ to resume it, or add --restart; its recordings stay either way."
            )
        log.info("Resuming with %s saved.", progress)
        return unfinished

    def _classes(self) -> tuple[str, ...] | None:
        if self.builds_on_model or not (self.quick or self.gestures):
            return self.classes
        named = (EYES, *(self.gestures or QUICK_GESTURES)) if self.quick else self.classes or ()
        return (*named, *(name for name in dict.fromkeys((*self.gestures, REST)) if name not in named))

    def _grades(self, task: str) -> bool:
        """A gesture is graded only on request."""
        return self.grading == "effort" and kind_of(task) == "gesture"
