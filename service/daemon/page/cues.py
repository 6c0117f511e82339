"""What the wearer does for each class of a model, and the order in which a warm-up asks for it."""

import re
from dataclasses import dataclass
from random import Random

from calibration.sitting.tasks import EYES, OWN_GESTURE, TASKS, Kind, kind_of, task_for
from decoding.model import Model
from decoding.names import REST
from drivers.sources.simulator import Act

READY_SECONDS, RELAX_SECONDS = 3.0, 1.5
ROUND_SECONDS = 30.0
_TRIAL_SECONDS: dict[Kind, float] = {"gesture": 2.0, "eyes": 4.0, "mental": 5.0, "rest": 4.0}
_AS_CALIBRATED = "Do what you did for it in the calibration."
_NAMES_CLOSED_EYES = re.compile(r"(eyes?[ _-]?)?(closed|shut)([ _-]?eyes?)?|eyes", re.IGNORECASE)


@dataclass(frozen=True)
class Cue:
    """The class `name`, and its `task`: a key of TASKS, or "" if the model does not know it."""

    name: str
    task: str

    @property
    def kind(self) -> Kind:
        return kind_of(self.task)

    @property
    def seconds(self) -> float:
        return _TRIAL_SECONDS[self.kind]

    def act(self) -> Act:
        """For the simulated wearer."""
        return Act.of(self.name, self.task, self.kind == "gesture")

    def view(self) -> dict[str, str]:
        task = TASKS.get(self.task)
        return {
            "name": self.name,
            "kind": self.kind,
            "title": task.title if task and self.task != OWN_GESTURE else "",
            "instruction": task.instruction if task else _AS_CALIBRATED,
        }


def command_cues(model: Model) -> list[Cue]:
    return [Cue(name, _task(model, name)) for name in model.classes if name != REST]


def _task(model: Model, name: str) -> str:
    """A model from recordings names no tasks. A name gives away closed eyes or a gesture, but not a thought."""
    is_gesture, task = name in model.gestures, model.recipe.tasks.get(name)
    if task is not None and is_gesture == (kind_of(task) == "gesture"):
        return task
    if is_gesture:
        return task_for(name, is_gesture=True)
    return EYES if _NAMES_CLOSED_EYES.fullmatch(name) else ""


def round_seconds(cues: list[Cue]) -> float:
    return sum(cue.seconds + RELAX_SECONDS for cue in cues)


def draw_round(model: Model, random: Random) -> list[Cue]:
    """Every command equally often, and rest half as often, in about ROUND_SECONDS."""
    commands, rest = command_cues(model), [Cue(REST, REST)] * (REST in model.classes)

    def sets(count: int) -> list[list[Cue]]:
        return [commands + rest * (number % 2 == 0) for number in range(count)]

    chosen = min(map(sets, range(1, 9)), key=lambda own: abs(sum(map(round_seconds, own)) - ROUND_SECONDS))
    return [cue for own in chosen for cue in random.sample(own, len(own))]
