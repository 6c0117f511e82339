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

    def plan(self) -> Plan:
        return Plan.of(self.classes, self.tasks, self.trials, self.seconds, self.grading)


class Press(Details):
    """`time` is on the stream clock."""

    time: float


class Drawn(Press):
    step: int


class Intent(Details):
    name: str
