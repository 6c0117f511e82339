"""Recordings as recentred windows, through the same filters and signal check as live decoding."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calibration.errors import CalibrationError
from calibration.fitting.examples import Examples, Flags, Indices, folds_in_time_order, per_class, riemannian_means
from calibration.fitting.labelled import FEWEST_TRIALS, Labelled
from calibration.fitting.recentring import means_to_recentre_on
from decoding.arrays import Floats
from decoding.filters import Band
from decoding.geometry import congruence, logm, whitener
from decoding.names import REST
from decoding.timing import DECISIONS_PER_SECOND
from decoding.window import SlidingWindow, fill_in
from drivers.trials import Trial

WINDOWS_PER_SECOND = 4
INDEPENDENT = slice(None, None, 2 * WINDOWS_PER_SECOND)
# By now most of a window lies in the trial, and the rhythms have had time to react.
_LEARN_FROM_SECONDS = 1.5
_OUTLYING_DEVIATIONS = 5.0
_MOST_OUTLYING_SHARE = 0.15
_LEAST_LOG_DIFFERENCE = 1e-3


class _Sweep(NamedTuple):
    """One recording. `clean` marks those of the `times` that have one of the `windows`."""

    times: Floats
    clean: Flags
    windows: Floats
    left_out: list[list[int]]
    dead_share: dict[str, float]
    noise_share: float
    problem: str


@dataclass(frozen=True)
class Dataset:
    """`times` (s), `source` (the recording) and `clean` have an entry for each quarter second of signal.

    `windows` (n, bands, channels, channels) are the clean ones, each recording recentred on its own mean. `examples`
    are the windows of the trials marked `used`. `folds` gives each of those trials its fold, and `window_folds` each
    window that of the used trial that it belongs to or follows.
    """

    labelled: Labelled
    channels: tuple[str, ...]
    times: Floats
    source: Indices
    clean: Flags
    windows: Floats
    reference: Floats
    levels: Floats
    rejects_noise: bool
    examples: Examples
    example_rows: Indices
    used: Flags
    outlying: int
    folds: Indices
    window_folds: Indices
    shaky_channels: tuple[str, ...]


def build_dataset(labelled: Labelled, bands: Sequence[Band], shares_filters: bool) -> Dataset:
    channels = labelled.channels
    sweeps = [_sweep(labelled, source, channels, bands) for source in range(len(labelled.recordings))]
    # An electrode that was dead for most of a recording has nothing to teach.
    dead = {name for sweep in sweeps for name, share in sweep.dead_share.items() if share > 0.5}
    if dead and 2 * len(dead) < len(channels):
        channels = tuple(name for name in channels if name not in dead)
        sweeps = [_sweep(labelled, source, channels, bands) for source in range(len(labelled.recordings))]
    for recording, sweep in zip(labelled.recordings, sweeps, strict=True):
        if not sweep.clean.any():
            raise CalibrationError(f"{recording.path.name} has no usable signal: {sweep.problem}.")

    times, clean = np.concatenate([s.times for s in sweeps]), np.concatenate([s.clean for s in sweeps])
    source = np.repeat(np.arange(len(sweeps)), [len(sweep.times) for sweep in sweeps])
    windows, reference, levels = _recentre(sweeps, labelled, shares_filters)
    rows = _trial_rows(labelled, times[clean], source[clean])
    used = np.array([len(own) > 0 for own in rows])
    _require_trials(labelled, used, sweeps)
    trial_of = np.repeat(np.arange(used.sum()), [len(own) for own in rows if len(own)])
    examples = Examples.of(windows[np.concatenate(rows)], trial_of, labelled.labels[used])
    _require_variety(examples)
    typical = ~_outlying(examples)
    if labelled.has_everyday_rest and REST in labelled.classes:
        typical |= examples.trial_labels == labelled.classes.index(REST)
    used[used] = typical
    folds = folds_in_time_order(labelled.labels[used])
    return Dataset(
        labelled=labelled,
        channels=channels,
        times=times,
        source=source,
        clean=clean,
        windows=windows,
        reference=reference,
        levels=levels,
        rejects_noise=max(sweep.noise_share for sweep in sweeps) < 0.01,
        examples=examples.only(typical),
        example_rows=np.concatenate(rows)[typical[trial_of]],
        used=used,
        outlying=int((~typical).sum()),
        folds=folds,
        window_folds=folds[_latest_trial(labelled, used, times[clean], source[clean])],
        shaky_channels=tuple(name for name in channels if any(s.dead_share.get(name, 0) > 0.1 for s in sweeps)),
    )


def _sweep(labelled: Labelled, source: int, channels: Sequence[str], bands: Sequence[Band]) -> _Sweep:
    recording, spoilt = labelled.recordings[source], labelled.spoilt_samples(source)
    window = SlidingWindow(bands, channels, recording.rate, rejects_noise=False)
    window.holds_gesture = lambda _: bool(spoilt[window.samples_used])
    check, columns = window.check, [recording.channels.index(name) for name in channels]
    times, clean, windows, left_out, noise = [], [], [], [], 0
    dead, problems = Counter[str](), Counter[str]()
    for start, stop in recording.stretches():
        window.restart()
        for sample in window.slide(recording.samples[start:stop].take(columns, axis=1)):
            if (
                window.hops % (DECISIONS_PER_SECOND // WINDOWS_PER_SECOND)
                or check.signal == "warming_up"
                or check.excused
            ):
                continue
            times.append(sample / recording.rate)
            clean.append(check.signal == "ok")
            dead.update(check.dead_channels)
            if check.problem:
                problems[check.problem] += 1
            else:
                windows.append(window.covariances.copy())
                left_out.append(check.left_out)
                noise += check.looks_like_noise
    return _Sweep(
        np.array(times),
        np.array(clean, dtype=bool),
        np.array(windows),
        left_out,
        {name: count / len(times) for name, count in dead.items()},
        noise / max(len(windows), 1),
        max(problems, key=problems.__getitem__, default="it is shorter than one window"),
    )


def _recentre(sweeps: list[_Sweep], labelled: Labelled, shares_filters: bool) -> tuple[Floats, Floats, Floats]:
    """All windows recentred, the reference for new signal, and each window's (channels,) log power over its mean's."""

    def pooled(windows: Floats) -> Floats:
        return windows.sum(axis=1, keepdims=True) if shares_filters else windows

    for sweep in sweeps:
        whole = sweep.windows[[not missing for missing in sweep.left_out]]
        usual = riemannian_means((whole if len(whole) else sweep.windows)[:: 4 * INDEPENDENT.step])
        for window, missing in zip(sweep.windows, sweep.left_out, strict=True):
            if missing:
                window[:] = fill_in(window, missing, usual)
    own_means = np.array([riemannian_means(pooled(sweep.windows[INDEPENDENT])) for sweep in sweeps])
    resting = [
        pooled(sweep.windows[_resting(sweep, own)])
        for sweep, own in zip(sweeps, labelled.trials_by_recording, strict=True)
    ]
    whole_set = [
        len({trial.name for trial in trials}) == len(labelled.classes) for trials in labelled.trials_by_recording
    ]
    lengths = np.array([len(sweep.windows) for sweep in sweeps], dtype=np.float64)
    reference, means = means_to_recentre_on(own_means, resting, np.array(whole_set), lengths)
    pairs = list(zip(means, sweeps, strict=True))
    windows = [congruence(whitener(mean), sweep.windows) for mean, sweep in pairs]
    levels = [np.log(pooled(s.windows).diagonal(0, 2, 3) / mean.diagonal(0, 1, 2)).mean(axis=1) for mean, s in pairs]
    return np.concatenate(windows), reference, np.concatenate(levels)


def _resting(sweep: _Sweep, trials: Sequence[Trial]) -> Indices:
    """Some of the windows that lie in rest trials."""
    times, inside = sweep.times[sweep.clean], np.zeros(len(sweep.windows), dtype=bool)
    for trial in (own for own in trials if own.name == REST):
        inside |= (times >= trial.onset + _LEARN_FROM_SECONDS) & (times <= trial.onset + trial.duration)
    return np.flatnonzero(inside)[::WINDOWS_PER_SECOND]


def _trial_rows(labelled: Labelled, times: Floats, source: Indices) -> list[Indices]:
    """Each trial's windows to learn from, two a second; none if bad signal took more than half of them."""
    rows = []
    for own_source, trial in zip(labelled.source, labelled.trials, strict=True):
        first, end = trial.onset + min(_LEARN_FROM_SECONDS, trial.duration - 0.3), trial.onset + trial.duration
        inside = np.flatnonzero((source == own_source) & (times > first - 0.02) & (times <= end))
        rows.append(inside[::2] if 2 * len(inside) >= (end - first) * WINDOWS_PER_SECOND else inside[:0])
    return rows


def _latest_trial(labelled: Labelled, used: Flags, times: Floats, source: Indices) -> Indices:
    """For each window, the last used trial that had begun, counted among the used ones."""
    span = times.max() + max(trial.onset for trial in labelled.trials) + 1
    onsets = (labelled.source * span + [trial.onset for trial in labelled.trials])[used]
    return np.asarray(np.searchsorted(onsets[1:], source * span + times))


def _require_trials(labelled: Labelled, used: Flags, sweeps: list[_Sweep]) -> None:
    for label, name in enumerate(labelled.classes):
        own = used[labelled.labels == label]
        if own.sum() < FEWEST_TRIALS - 1:
            worst = min(sweeps, key=lambda sweep: float(sweep.clean.mean()))
            cause = worst.problem if not worst.clean.all() else "they are too near a gap or the start"
            raise CalibrationError(
                f"only {own.sum()} of the {len(own)} trials of {name!r} have usable signal: {cause}."
            )


def _require_variety(examples: Examples) -> None:
    differences = np.abs(examples.trial_logs - np.median(examples.trial_logs, axis=0)).max(axis=(1, 2, 3))
    if np.median(differences) < _LEAST_LOG_DIFFERENCE:
        raise CalibrationError("the signal is the same in every trial, as a test tone is. Record from a worn headset.")


def _outlying(examples: Examples) -> Flags:
    """The trials with far more power than their class in some direction. Less power is what a strong effort gives."""
    labels = examples.trial_labels
    logs = logm(examples.trial_means)
    rises = np.maximum(np.linalg.eigvalsh(logs - per_class(logs, labels)[labels]), 0)
    distances = np.sqrt((rises**2).sum(axis=(1, 2)))
    outlying = np.zeros(len(labels), dtype=bool)
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        excess = distances[own] - np.median(distances[own])
        farthest = np.argsort(-excess)[: int(_MOST_OUTLYING_SHARE * len(own))]
        outlying[own[farthest]] = excess[farthest] > _OUTLYING_DEVIATIONS * 1.4826 * np.median(np.abs(excess))
    return outlying
