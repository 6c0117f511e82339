"""What a training gives: the model, and all that the verdict and the report say of it."""

from dataclasses import dataclass

from calibration.assessment.verdict import Verdict
from calibration.fitting.dataset import Dataset
from calibration.fitting.regression import MagnitudeCheck
from decoding.model import Model


@dataclass(frozen=True)
class Training:
    """`data` is what the brain path learned from: None if every command is a gesture."""

    model: Model
    verdict: Verdict
    data: Dataset | None
    magnitude_checks: dict[str, MagnitudeCheck]
