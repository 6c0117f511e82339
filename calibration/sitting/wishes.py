"""What the user's flags ask of a calibration."""

import logging
from dataclasses import dataclass

from calibration.errors import CalibrationError
from calibration.sitting.folder import Folder, Sitting
from calibration.sitting.plan import Grading, Plan

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Wishes:
    """None leaves the choice open."""

    classes: tuple[str, ...] | None = None
    trials: int | None = None
    seconds: float | None = None
    grading: Grading | None = None
    top_up: bool = False
    restart: bool = False

    def __post_init__(self) -> None:
        if self.top_up and (self.classes or self.grading):
            raise CalibrationError("a top-up keeps the model's classes and magnitude: drop --classes and --magnitude.")

    def new_sitting(self, folder: Folder) -> Sitting:
        if self.top_up:
            return folder.top_up(self.trials, self.seconds)
        return folder.begin(Plan.of(self.classes, None, self.trials, self.seconds, self.grading))

    def unfinished_sitting(self, folder: Folder) -> Sitting | None:
        return None if self.restart else folder.unfinished()

    def sitting(self, folder: Folder) -> Sitting:
        """With nobody to ask: go on with an unfinished calibration, else start the one wished for."""
        unfinished = self.unfinished_sitting(folder)
        if unfinished is None:
            return self.new_sitting(folder)
        plan = unfinished.plan
        progress = f"{len(unfinished.done)} of {plan.total} trials of {', '.join(plan.classes)}"
        pairs = zip(
            (self.classes, self.trials, self.seconds, self.grading, self.top_up or None),
            (plan.classes, plan.trials, plan.seconds, plan.grading, bool(unfinished.earlier)),
            strict=True,
        )
        if any(wish is not None and wish != planned for wish, planned in pairs):
            raise CalibrationError(
                f"{folder.model_path} has an unfinished calibration with another plan: {progress}. "
                "Drop the flags that differ to resume it, or add --restart; its recordings stay either way."
            )
        log.info("Resuming with %s saved.", progress)
        return unfinished
