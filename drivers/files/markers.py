"""One list of markers, from a file's annotations, its marker columns and its sidecar."""

import json
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import is_missing, to_label, to_number
from drivers.files.columns import Role
from drivers.files.contents import Changes, Contents
from drivers.files.sidecars import SidecarMarker, find_sidecar, read_sidecar
from drivers.files.timing import Timeline
from drivers.recording import Marker

# A value held for less is a trigger pulse, whose length means nothing.
_SHORTEST_HOLD_SECONDS = 0.5
_SAME_EVENT_SECONDS = 0.05


def collect_markers(path: Path, contents: Contents, timeline: Timeline) -> tuple[list[Marker], list[str]]:
    """The markers in time order on the sample axis, and warnings about them."""
    warnings: list[str] = []
    columns = {role: cells for role, cells in contents.marker_columns.items() if len(cells) <= limits.MOST_MARKERS}
    if len(columns) < len(contents.marker_columns):
        warnings.append(f"A marker column with more than {limits.MOST_MARKERS:,} markers was left out.")
    stretch = (contents.rate or timeline.rate) / timeline.rate
    annotations = [Marker(marker.t * stretch, marker.duration * stretch, marker.label) for marker in contents.markers]
    annotations += _place(contents.stamped_markers + _dated(columns, timeline), timeline, warnings)

    # One event is often in several places. It is kept from the one that says most about it.
    markers = _merge(_emotiv_markers(path, columns, timeline, warnings), annotations)
    if Role.EVENT_DATE not in columns:
        indexed = {row / timeline.rate for row, _, _ in _index_runs(columns, timeline)}
        values = _held(columns.get(Role.MARKER, []), timeline)
        markers = _merge(markers, [marker for marker in values if marker.t not in indexed])
    pulses = _held(columns.get(Role.HARDWARE_MARKER, []), timeline)
    markers = _merge(markers, [replace(marker, label="hardware") for marker in pulses])
    markers += _held(columns.get(Role.CLASS, []), timeline, zero_counts=True)
    return sorted(markers, key=lambda marker: marker.t), warnings


def _emotiv_markers(path: Path, columns: dict[Role, Changes], timeline: Timeline, warnings: list[str]) -> list[Marker]:
    """The markers of the sidecar, and any that only the index column has."""
    indexed = _indexed(columns, timeline)
    described = []
    if sidecar := find_sidecar(path):
        try:
            described = _join(read_sidecar(sidecar), indexed, timeline, warnings)
        except DriverError as error:
            warnings.append(f"The marker file {sidecar.name} was not used: {error}")
    elif any(marker.label.startswith("marker ") for marker in indexed.values()):
        warnings.append("The labels of some markers are in EmotivPRO's marker file, which is not beside this one.")
    return _merge(described, list(indexed.values()))


def _merge(preferred: list[Marker], others: list[Marker]) -> list[Marker]:
    """All of `preferred`, and those of `others` that do not repeat one of them."""
    times = sorted(marker.t for marker in preferred)
    return preferred + [
        marker
        for marker in others
        if bisect_left(times, marker.t - _SAME_EVENT_SECONDS) == bisect_right(times, marker.t + _SAME_EVENT_SECONDS)
    ]


def _label(cell: str) -> str:
    """The marker in a cell, or "". Cortex's loggers write a list of markers, each with a label and a value."""
    cell = cell.strip()
    if is_missing(cell) or cell == "[]":
        return ""
    if cell.startswith("[{"):
        with suppress(ValueError, LookupError, RecursionError):
            first = json.loads(cell.replace("'", '"'))[0]
            return to_label(str(first.get("label") or first["value"]))
    return to_label(cell)


def _runs(changes: Changes, samples: int) -> list[tuple[int, int, str]]:
    """The start, stop and label of each run of equal cells."""
    labelled = [(row, _label(cell)) for row, cell in changes if row < samples]
    starts = [now for before, now in pairwise([(0, None), *labelled]) if now[1] != before[1]]
    return [(start, stop, label) for (start, label), (stop, _) in pairwise([*starts, (samples, "")]) if label]


def _held(changes: Changes, timeline: Timeline, zero_counts: bool = False) -> Iterator[Marker]:
    """A marker for each run of one value. Zero is no marker, except in a column that labels every row with a class."""
    rate, shortest = timeline.rate, _SHORTEST_HOLD_SECONDS * timeline.rate
    runs = _runs(changes, timeline.samples)
    zero_counts = zero_counts and any(stop - start >= shortest for start, stop, label in runs if label != "0")
    for start, stop, label in runs:
        if label == "0" and not zero_counts:
            continue
        inside = timeline.breaks[bisect_right(timeline.breaks, start) : bisect_left(timeline.breaks, stop)]
        for first, last in pairwise([start, *inside, stop]):
            yield Marker(first / rate, (last - first) / rate if stop - start >= shortest else 0.0, label)


def _cell_at(changes: Changes, row: int) -> str:
    position = bisect_right(changes, row, key=lambda change: change[0])
    return changes[position - 1][1] if position else ""


def _index_runs(columns: dict[Role, Changes], timeline: Timeline) -> list[tuple[int, int, str]]:
    return [run for run in _runs(columns.get(Role.MARKER_INDEX, []), timeline.samples) if run[2] != "0"]


def _indexed(columns: dict[Role, Changes], timeline: Timeline) -> dict[str, Marker]:
    """EmotivPRO's markers by their index. An index that comes again, negated or with another type, ends an interval."""
    markers: dict[str, Marker] = {}
    types: dict[str, str] = {}
    for row, _, text in _index_runs(columns, timeline):
        index, t = text.removeprefix("-"), row / timeline.rate
        kind, value = (_label(_cell_at(columns.get(role, []), row)) for role in (Role.MARKER_TYPE, Role.MARKER))
        if index in markers and (text != index or kind != types[index]):
            markers[index] = replace(markers[index], duration=t - markers[index].t)
            continue
        if index in markers:  # in joined recordings the indices start again
            markers[f"{index} before row {row}"] = markers[index]
        markers[index], types[index] = Marker(t, 0.0, value if value not in ("", "0") else f"marker {index}"), kind
    return markers


def _dated(columns: dict[Role, Changes], timeline: Timeline) -> list[Marker]:
    """OpenViBE's events, on the file's clock. A row may have several: codes, dates and durations joined by `:`."""
    markers = []
    for row, dates in columns.get(Role.EVENT_DATE, []):
        if row >= timeline.samples:
            break
        codes = _cell_at(columns.get(Role.MARKER, []), row).split(":")
        durations = _cell_at(columns.get(Role.EVENT_DURATION, []), row).split(":")
        for position, code in enumerate(codes):
            date, duration = (
                to_number("".join(parts[position : position + 1])) for parts in (dates.split(":"), durations)
            )
            if timeline.times is None or math.isnan(date):
                date = row / timeline.rate if timeline.times is None else float(timeline.times[row])
            if label := _label(code):
                markers.append(Marker(date, duration if duration > 0 else 0.0, label))
    return markers


def _join(
    sidecar: list[SidecarMarker], indexed: dict[str, Marker], timeline: Timeline, warnings: list[str]
) -> list[Marker]:
    """Place a sidecar's markers: on the row that bears their index, else by their time."""
    start = 0.0 if timeline.times is None else float(timeline.times[0])
    is_unix_time = start > 1e9
    joined, stamped = [], []
    for marker in sidecar:
        if own := indexed.pop(marker.marker_id, None):
            joined.append(Marker(own.t, marker.duration or own.duration, marker.label))
        elif is_unix_time and not math.isnan(marker.unix_time):
            stamped.append(Marker(marker.unix_time, marker.duration, marker.label))
        elif not math.isnan(marker.latency):
            stamped.append(Marker(start + marker.latency, marker.duration, marker.label))
    if unplaced := len(sidecar) - len(joined) - len(stamped):
        warnings.append(f"{unplaced} markers of the marker file have no index or time that this file shares.")
    return joined + _place(stamped, timeline, warnings)


def _place(stamped: list[Marker], timeline: Timeline, warnings: list[str]) -> list[Marker]:
    """Move markers from the file's clock to the sample axis, and leave out those beyond the signal."""
    if not stamped:
        return []
    stamps = np.array([[marker.t, marker.t + marker.duration] for marker in stamped])
    placed = []
    for marker, (start, stop) in zip(stamped, timeline.on_sample_axis(stamps).tolist(), strict=True):
        if stop >= -_SAME_EVENT_SECONDS and start <= timeline.samples / timeline.rate:
            length = max(stop - max(start, 0.0), 0.0)
            # A true rate a little off the nominal one changes no duration; a gap does.
            is_whole = abs(length - marker.duration) <= _SAME_EVENT_SECONDS + 0.02 * marker.duration
            placed.append(Marker(max(start, 0.0), marker.duration if is_whole else length, marker.label))
    if not placed:
        own = (0, timeline.samples / timeline.rate) if timeline.times is None else timeline.times[[0, -1]]
        warnings.append(
            f"The markers and the EEG are on clocks that never overlap: the markers run from {stamps.min():.1f} to "
            f"{stamps.max():.1f} s, the EEG from {own[0]:.1f} to {own[1]:.1f} s. They must be of one recording, and "
            "stamped on one clock."
        )
    elif len(placed) < len(stamped):
        warnings.append(f"{len(stamped) - len(placed)} markers lie before or after the EEG and were left out.")
    return placed
