"""What a calibration tab may send along with an action."""

from pydantic import BaseModel, ConfigDict

from calibration.sitting.plan import Grading, Plan


class Details(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class PlanForm(Details):
    classes: list[str]
    tasks: list[str]
    trials: int | None
    seconds: float
    grading: Grading
    graded: list[str] = []

    def plan(self) -> Plan:
        return Plan.of(self.classes, self.tasks, self.trials, self.seconds, self.grading, self.graded)


class CommandForm(Details):
    """One command of a model, to add or to retrain."""

    name: str
    task: str
    graded: bool
    is_new: bool


class Change(Details):
    """The command to retrain, or None to add one."""

    name: str | None


class Press(Details):
    """`time` is on the stream clock."""

    time: float


class Drawn(Press):
    step: int


class Intent(Details):
    name: str
