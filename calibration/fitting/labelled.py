"""Recordings with their trials, checked to be enough for a model."""

import hashlib
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from calibration.errors import CalibrationError
from decoding.model import MOST_CHANNELS, MOST_CLASSES, Origin
from decoding.names import REST, class_name_problem
from drivers.recording import Recording
from drivers.trials import Trial, trial_label

log = logging.getLogger(__name__)

FEWEST_TRIALS = 5
_SHORTEST_TRIAL_SECONDS = 1.0
_DIGEST_STRIDE = 16


@dataclass(frozen=True)
class Labelled:
    """`channels` are those that every recording has; `classes` are sorted, with rest last.

    `spoilt` has for each recording the (start, stop) seconds in which a window that ends there holds a gesture. With
    `has_everyday_rest`, the rest trials hold talking and knocks on purpose.
    """

    recordings: tuple[Recording, ...]
    trials_by_recording: tuple[list[Trial], ...]
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    spoilt: tuple[list[tuple[float, float]], ...] = ()
    has_everyday_rest: bool = False

    def spoilt_samples(self, source: int) -> NDArray[np.bool_]:
        """For each sample of a recording, whether a window that ends with it holds a gesture."""
        recording = self.recordings[source]
        flags = np.zeros(len(recording.samples) + 1, dtype=bool)
        for start, stop in self.spoilt[source] if self.spoilt else ():
            flags[int(start * recording.rate) : int(stop * recording.rate)] = True
        return flags

    @cached_property
    def trials(self) -> list[Trial]:
        return [trial for trials in self.trials_by_recording for trial in trials]

    @cached_property
    def source(self) -> NDArray[np.intp]:
        """Each trial's recording."""
        return np.repeat(np.arange(len(self.recordings)), [len(trials) for trials in self.trials_by_recording])

    @cached_property
    def labels(self) -> NDArray[np.intp]:
        """Each trial's index into `classes`."""
        return np.array([self.classes.index(trial.name) for trial in self.trials], dtype=np.intp)


def gather(recordings: Sequence[Recording], trials_by_recording: Sequence[list[Trial]]) -> Labelled:
    """Raises CalibrationError if these cannot give a model."""
    if not recordings:
        raise CalibrationError("there is no recording with trials to train on.")
    long_enough = tuple(map(_long, trials_by_recording))
    if short := sum(map(len, trials_by_recording)) - sum(map(len, long_enough)):
        log.warning("warning: leaving out %d trials shorter than 1 s. --duration sets their length.", short)
    counts = Counter(trial.name for trials in long_enough for trial in trials)
    _check_classes(counts)
    _check_distinct(recordings)
    classes = tuple(sorted(counts, key=lambda name: (name == REST, name)))
    return Labelled(tuple(recordings), long_enough, _common_channels(recordings), classes)


def _check_classes(counts: Counter[str]) -> None:
    for name in counts:
        if problem := class_name_problem(name):
            raise CalibrationError(f"{name!r} cannot be a class: {problem}. Rename it with --label MARKER=CLASS.")
    found = ", ".join(f"{count} of {name!r}" for name, count in counts.most_common(MOST_CLASSES)) or "none"
    if not 2 <= len(counts) <= MOST_CLASSES:
        raise CalibrationError(
            f"a model needs 2 to {MOST_CLASSES} classes, and the trials have {len(counts)} ({found}). "
            "--label MARKER=CLASS says which markers are trials."
        )
    if scarce := [name for name, count in counts.items() if count < FEWEST_TRIALS]:
        raise CalibrationError(
            f"each class needs at least {FEWEST_TRIALS} trials, and there are {found}. "
            f'Record more, or leave a class out with --label "{scarce[0]}=".'
        )


def _check_distinct(recordings: Sequence[Recording]) -> None:
    for index, later in enumerate(recordings):
        for earlier in recordings[:index]:
            if same_signal(earlier, later):
                raise CalibrationError(
                    f"{earlier.path.name} and {later.path.name} hold the same signal, which would flatter the "
                    "validation. Give each recording once."
                )


def same_signal(first: Recording, second: Recording) -> bool:
    return np.array_equal(first.samples, second.samples, equal_nan=True)


def origin_of(recording: Recording, trials: Sequence[Trial]) -> Origin:
    """Models keep these digests, so the way they are made must not change."""
    signal = hashlib.sha256(" ".join([*recording.channels, f"{recording.rate:.2f}"]).encode())
    signal.update(np.nan_to_num(recording.samples[::_DIGEST_STRIDE]).astype("<f4").tobytes())
    listing = [f"{t.onset:.3f} {t.duration:.3f} {trial_label(t.name, t.magnitude, t.unit)}" for t in _long(trials)]
    return Origin(
        name=recording.path.name,
        signal=signal.hexdigest()[:16],
        trials=hashlib.sha256("\n".join(listing).encode(errors="replace")).hexdigest()[:16],
        simulated=recording.simulated,
    )


def _long(trials: Sequence[Trial]) -> list[Trial]:
    return [trial for trial in trials if trial.duration >= _SHORTEST_TRIAL_SECONDS]


def _common_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    every = dict.fromkeys(name for recording in recordings for name in recording.channels)
    common = tuple(name for name in every if all(name in recording.channels for recording in recordings))
    if len(common) < 2 or 2 * len(common) < min(len(recording.channels) for recording in recordings):
        listing = "; ".join(f"{recording.path.name} has {', '.join(recording.channels)}" for recording in recordings)
        raise CalibrationError(f"a model needs two or more channels, the same in all its recordings: {listing}.")
    if len(common) > MOST_CHANNELS:
        raise CalibrationError(f"a model takes at most {MOST_CHANNELS} channels, and the signal has {len(common)}.")
    if lacking := [name for name in every if name not in common]:
        log.warning("warning: leaving out %s, which not every recording has.", ", ".join(lacking))
    return common
