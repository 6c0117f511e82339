"""A recording's trials as feedback, for `replay --learn`."""

import logging
import math
from collections import Counter

import numpy as np

from decoding.learning.label import HISTORY_SECONDS
from decoding.model import Model
from decoding.names import REST
from drivers.errors import DriverError
from drivers.recording import Recording
from drivers.trials import LabelRules, Trial, find_trials
from service.daemon.feedback import PinnedLabel

log = logging.getLogger(__name__)


def trial_labels(recording: Recording, model: Model, rules: LabelRules) -> list[tuple[int, PinnedLabel]]:
    """Each label with the number of samples after which it is given, in that order."""
    try:
        trials = find_trials(recording, rules)
    except DriverError as error:
        log.warning("warning: there is nothing to learn from. %s", error)
        return []
    if unknown := Counter(trial.name for trial in trials if trial.name not in model.classes):
        listing = ", ".join(f"{name!r} x{count}" for name, count in unknown.most_common(10))
        log.warning(
            "warning: the model has no class for these trials, so they teach nothing: %s. See --label.", listing
        )
    labels = []
    for trial in trials:
        if trial.name in model.classes:
            # Rounded up, but not for the last bit of a sum of two times.
            end = min(math.ceil((trial.onset + trial.duration) * recording.rate - 1e-6), len(recording.samples))
            length = min(round(min(trial.duration, HISTORY_SECONDS) * recording.rate), end)
            label = PinnedLabel(classes=[trial.name], start_ago=length, end_ago=0, magnitude=_magnitude(trial, model))
            labels.append((end, label))
    return sorted(labels, key=lambda pair: pair[0])


def _magnitude(trial: Trial, model: Model) -> float | None:
    if trial.magnitude is None or trial.name == REST or trial.unit != model.magnitude_scale.unit:
        return None
    return float(model.magnitude_scale.to_magnitude(np.array(trial.magnitude)))
