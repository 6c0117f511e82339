"""Recordings as the short, scaled windows that the face path sees."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calibration.errors import CalibrationError
from calibration.fitting.examples import Flags, Indices, folds_in_time_order
from calibration.fitting.face.trials import LETTING_GO_SECONDS, spoilt_by
from calibration.fitting.labelled import FEWEST_TRIALS, Labelled
from decoding.arrays import Floats
from decoding.face.window import FACE_HOPS, FaceWindow
from decoding.signal_check import watched_bands
from decoding.timing import DECISIONS_PER_SECOND
from decoding.window import SlidingWindow

# No gesture is looked for below this activity, a rise in power of about three times.
LEAST_ACTIVITY = 1.1
_SHORT_WINDOW_SECONDS = FACE_HOPS / DECISIONS_PER_SECOND


class _Hop(NamedTuple):
    time: float
    source: int
    activity: float
    usable: bool
    kept: bool
    coherence: float
    looks_like_noise: bool


@dataclass(frozen=True)
class FaceDataset:
    """`times` (s), `source`, `activity`, `usable` and `kept` have an entry for each hop.

    `windows` (n, bands, channels, channels) and `coherence` (n,) are of the `kept` hops: every active one, and a
    sample of the rest.
    `trial_of` gives each hop the trial that it belongs to or follows, and `folds` each trial its fold. `during` marks
    the hops in a gesture trial, and `resting` those in any other trial that hold nothing of a gesture.
    """

    labelled: Labelled
    gestures: tuple[str, ...]
    times: Floats
    source: Indices
    activity: Floats
    usable: Flags
    kept: Flags
    windows: Floats
    coherence: Floats
    trial_of: Indices
    folds: Indices
    during: Flags
    resting: Flags
    rejects_noise: bool


def build_face_dataset(labelled: Labelled, gestures: tuple[str, ...], channels: Sequence[str]) -> FaceDataset:
    labelled = replace(labelled, spoilt=tuple(spoilt_by(trials, gestures) for trials in labelled.trials_by_recording))
    hops: list[_Hop] = []
    windows: list[Floats] = []
    for number in range(len(labelled.recordings)):
        _sweep(labelled, number, channels, hops, windows)
    if not windows:
        raise CalibrationError("the recordings have no usable signal: it is flat, repeated or shorter than 2 s.")
    times, source, activity, usable, kept, coherence, noisy = map(np.array, zip(*hops, strict=True))
    trial_of, during, resting = _place_in_trials(labelled, gestures, times, source)
    data = FaceDataset(
        labelled=labelled,
        gestures=gestures,
        times=times,
        source=source,
        activity=activity,
        usable=usable,
        kept=kept,
        windows=np.array(windows),
        coherence=coherence[kept],
        trial_of=trial_of,
        folds=folds_in_time_order(labelled.labels),
        during=during & usable,
        resting=resting & usable,
        rejects_noise=bool(noisy.mean() < 0.01),
    )
    _require_trials(data)
    return data


def _sweep(labelled: Labelled, source: int, channels: Sequence[str], hops: list[_Hop], windows: list[Floats]) -> None:
    """Add one recording's hops and windows."""
    recording, spoilt = labelled.recordings[source], labelled.spoilt_samples(source)
    long = SlidingWindow(watched_bands(recording.rate)[1:2], channels, recording.rate, rejects_noise=False)
    short, check = FaceWindow(len(channels)), long.check

    def holds_gesture(products: Floats) -> bool:
        short.add(products, check.has_signal)
        return bool(spoilt[long.samples_used]) and check.has_signal

    long.holds_gesture = holds_gesture
    columns = [recording.channels.index(name) for name in channels]
    for start, stop in recording.stretches():
        long.restart()
        short.restart()
        for sample in long.slide(recording.samples[start:stop].take(columns, axis=1)):
            usable = check.signal != "warming_up" and check.has_signal
            kept = usable and (short.activity > LEAST_ACTIVITY or long.hops % FACE_HOPS == 0)
            is_noise = check.looks_like_noise and check.signal == "ok" and not check.excused
            coherence = short.coherence if kept else 0.0
            hops.append(_Hop(sample / recording.rate, source, short.activity, usable, kept, coherence, is_noise))
            if kept:
                windows.append(short.covariances)


def _place_in_trials(
    labelled: Labelled, gestures: Sequence[str], times: Floats, source: Indices
) -> tuple[Indices, Flags, Flags]:
    trial_of = np.zeros(len(times), dtype=np.intp)
    during, resting, near_gesture = np.zeros((3, len(times)), dtype=bool)
    edges = np.searchsorted(source, np.arange(len(labelled.recordings) + 1))
    for index, (own, trial) in enumerate(zip(labelled.source, labelled.trials, strict=True)):
        end = trial.onset + trial.duration
        moments = [trial.onset, end, end + LETTING_GO_SECONDS + _SHORT_WINDOW_SECONDS]
        first, last, clear = edges[own] + np.searchsorted(times[edges[own] : edges[own + 1]], moments)
        trial_of[first:] = index
        if trial.name in gestures:
            during[first:last] = near_gesture[first:clear] = True
        else:
            # What follows a brain task, such as opening the eyes, is no gesture either.
            resting[first:clear] = True
    return trial_of, during, resting & ~near_gesture


def _require_trials(data: FaceDataset) -> None:
    labelled = data.labelled
    seen = np.unique(data.trial_of[data.during & (data.activity > LEAST_ACTIVITY)])
    for name in data.gestures:
        own = labelled.labels == labelled.classes.index(name)
        if (count := int(own[seen].sum())) < FEWEST_TRIALS - 1:
            raise CalibrationError(
                f"only {count} of the {own.sum()} trials of {name!r} show any movement of the face. Make the gesture "
                "more strongly, or leave out --gesture if it is a mental task."
            )
    if len(np.unique(data.folds[data.trial_of[data.resting & data.kept]])) < 2:
        raise CalibrationError("too little rest lies clear of the gestures. Record rest trials of 3 s or more.")
