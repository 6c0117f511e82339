"""What the calibration page offers before the trials, and the sitting that the wearer chooses there."""

from contextlib import suppress

from calibration.errors import CalibrationError
from calibration.sitting.folder import Folder, Sitting
from calibration.sitting.plan import Pace
from calibration.sitting.proposals import PROPOSALS
from calibration.sitting.wishes import Wishes
from decoding.errors import ModelError
from drivers.errors import DriverError
from service.web import views
from service.web.requests import CommandForm, PlanForm
from service.web.server import Request

USER_ERRORS = (CalibrationError, DriverError, ModelError, OSError)


class Planning:
    """Raises if the wishes cannot be met. A model that merely cannot be topped up is not offered."""

    def __init__(self, folder: Folder, wishes: Wishes, pace: Pace) -> None:
        self._folder, self._wishes, self._pace = folder, wishes, pace
        self.unfinished = wishes.unfinished_sitting(folder)
        self.top_up: Sitting | None = None
        if wishes.builds_on_model:
            self.top_up = folder.top_up(wishes.trials if wishes.top_up else None, wishes.seconds)
        else:
            with suppress(*USER_ERRORS):
                self.top_up = folder.top_up()

    def view(self) -> views.View:
        wishes = self._wishes
        is_open = wishes.leaves_plan_open or wishes.builds_on_model
        plan = PROPOSALS["quick"].plan if is_open else wishes.plan()
        command = None
        if wishes.command is not None and self.top_up:
            name, task, graded = wishes.command_in(self.top_up.plan)
            command = {"name": name, "task": task, "graded": graded, "is_new": wishes.retrain is None}
        return views.setup_view(plan, self.unfinished, self.top_up, self._pace) | {
            "trials_chosen": wishes.trials is not None and not wishes.builds_on_model,
            "only_top_up": wishes.top_up,
            "command": command,
        }

    def sitting(self, request: Request) -> Sitting:
        """The one that a form asks for: of a new model, or of one command."""
        if "command" not in request:
            return self._folder.begin(PlanForm(**request).plan())
        form = CommandForm.model_validate(request["command"])
        if self.top_up is None:
            raise CalibrationError("there is no model yet to add to. Start with a whole calibration.")
        one = Wishes(add=form.name) if form.is_new else Wishes(retrain=form.name)
        one.command_in(self.top_up.plan)  # refuses a name that is taken, or unknown
        trials = None if self._wishes.command is None else self._wishes.trials
        return self.top_up.for_command(form.name, form.task, form.graded, trials)
