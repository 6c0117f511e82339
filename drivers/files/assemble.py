"""From the contents of a file in any format to a Recording."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.files.checks import signal_warnings
from drivers.files.contents import Contents
from drivers.files.markers import collect_markers
from drivers.files.timing import find_timeline
from drivers.recording import Recording, SignalHints
from drivers.units import stated_factor, to_microvolts
from drivers.writing import edf_layout

# Where recordings were joined, as we, MNE and EEGLAB mark it.
_BREAK_LABELS = (edf_layout.BREAK_LABEL, "BAD boundary", "boundary")
# MNE's mark on samples that were never taken: a pause, or the padding of an EDF's last record.
_SKIPPED_LABEL = "BAD_ACQ_SKIP"
# Beyond this, in any unit, a value is a writer's sign for a missing one.
_LARGEST_VALUE = 1e12


def assemble(path: Path, contents: Contents, hints: SignalHints) -> Recording:
    _apply_structure(contents)
    if not len(contents.samples):
        raise DriverError("it holds no samples.")
    timeline = find_timeline(contents, hints.rate)
    unit_warnings = _convert(contents, hints.unit)
    markers, marker_warnings = collect_markers(path, contents, timeline)
    channels = tuple(contents.columns.eeg)
    warnings = (
        *contents.columns.warnings,
        *signal_warnings(contents.samples, channels, timeline.rate),
        *contents.warnings,
        *unit_warnings,
        *timeline.warnings,
        *marker_warnings,
    )
    breaks, samples = tuple(timeline.breaks), contents.samples
    return Recording(path, channels, timeline.rate, samples, breaks, tuple(markers), warnings, contents.simulated)


def _apply_structure(contents: Contents) -> None:
    """Turn the annotations that mark breaks and padding into breaks and a shorter signal."""
    events, end = [], len(contents.samples)
    rate = contents.rate or 0
    for marker in contents.markers:
        start, stop = max(0, round(marker.t * rate)), round((marker.t + marker.duration) * rate)
        if marker.label in _BREAK_LABELS:
            contents.breaks.append(start)
        elif marker.label == edf_layout.END_LABEL and _is_padding(contents.samples[start:]):
            end = min(end, start)
        elif marker.label == _SKIPPED_LABEL and stop >= end > start:
            end = start
        elif marker.label == _SKIPPED_LABEL:
            contents.samples[start : max(start, stop)] = np.nan
            contents.breaks += [start, stop]
        else:
            events.append(marker)
    contents.markers = events
    contents.samples = contents.samples[:end]
    contents.series = {role: values[:end] for role, values in contents.series.items()}


def _is_padding(samples: NDArray[np.float64]) -> bool:
    return not (np.abs(np.diff(samples, axis=0)) > 0).any()


def _convert(contents: Contents, chosen: str | None) -> list[str]:
    """Scale the samples to microvolts, in place."""
    samples, stated = contents.samples, contents.units[0]
    factors = [stated_factor(unit) or stated_factor(stated) or 1.0 for unit in contents.units]
    with np.errstate(over="ignore"):
        if not chosen and len(set(factors)) > 1:
            samples *= factors
            stated = "uV"
        for start in range(0, len(samples), 2**16):
            block = samples[start : start + 2**16]
            block[np.abs(block) > _LARGEST_VALUE] = np.nan
        scale = to_microvolts(samples, stated, chosen)
        if scale.factor != 1:
            samples *= scale.factor
    return [scale.note] if scale.note else []
