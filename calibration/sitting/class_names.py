"""Which names the classes of a calibration may have, given that they are written into its recording."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from calibration.errors import CalibrationError
from decoding.names import REST, class_name_problem
from drivers.errors import DriverError
from drivers.recording import Marker, Recording
from drivers.trials import LabelRules, Trial, find_trials

MAX_CLASSES = 8


def trial_marked(label: str, rules: LabelRules) -> Trial | None:
    """The trial that a marker with this label would be in a recording, if any."""
    probe = Recording(Path(), (), 1.0, np.empty((1, 0)), markers=(Marker(0, 1, label),))
    try:
        return find_trials(probe, rules)[0]
    except DriverError:
        return None


def check_classes(classes: Sequence[str]) -> None:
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
