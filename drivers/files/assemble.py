"""From the contents of a file in any format to a Recording."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import electrode_name
from drivers.errors import DriverError
from drivers.files.checks import signal_warnings
from drivers.files.contents import Contents
from drivers.files.events.event_files import add_events_beside, has_events_beside
from drivers.files.events.markers import collect_markers
from drivers.files.timing import find_timeline
from drivers.recording import Recording, SignalHints
from drivers.units import Scale, stated_factor, to_microvolts
from drivers.writing import edf_layout

# Where recordings were joined, as we, MNE, EEGLAB and BrainVision mark it.
_BREAK_LABELS = (edf_layout.BREAK_LABEL, "BAD boundary", "boundary", "New Segment/")
# MNE's mark on samples that were never taken: a pause, or the padding of an EDF's last record.
_SKIPPED_LABEL = "BAD_ACQ_SKIP"
# Beyond this, in any unit, a value is a writer's sign for a missing one.
_LARGEST_VALUE = 1e12


def assemble(path: Path, contents: Contents, hints: SignalHints) -> Recording:
    rate = contents.rate
    if not rate and len(contents.samples) and has_events_beside(path):
        rate = find_timeline(replace(contents, notes=[]), hints.rate).rate
    add_events_beside(path, contents, rate)
    _apply_structure(contents, rate or 0)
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
    simulated, notes = contents.simulated, tuple(contents.notes)
    return Recording(path, channels, timeline.rate, samples, breaks, tuple(markers), warnings, simulated, notes)


def _apply_structure(contents: Contents, rate: float) -> None:
    """Turn the annotations that mark breaks and padding into breaks and a shorter signal."""
    events, end = [], len(contents.samples)
    for marker in contents.markers:
        start, stop = max(0, round(marker.t * rate)), round((marker.t + marker.duration) * rate)
        if marker.label in _BREAK_LABELS:
            # EEGLAB puts a boundary halfway between two samples.
            start = max(0, math.floor(marker.t * rate + 0.501))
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
        scale = _scale(contents, stated, chosen)
        if scale.factor != 1:
            samples *= scale.factor
    return [scale.note] if scale.note else []


def _scale(contents: Contents, stated: str, chosen: str | None) -> Scale:
    try:
        return to_microvolts(contents.samples, stated, chosen)
    except DriverError as error:
        if chosen or any(map(electrode_name, contents.columns.eeg)):
            raise
        # Unnamed columns need not all be EEG, and an accelerometer says nothing of the unit.
        for column in contents.samples.T:
            with suppress(DriverError):
                if (np.abs(np.diff(column)) > 0).any() and not to_microvolts(column[:, None], stated).note:
                    return Scale(stated_factor(stated) or 1.0)
        raise DriverError(f"{error} Its channels have no electrode names: choose them with --channels.") from error
