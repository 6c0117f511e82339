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
from drivers.files.cells import is_missing, to_number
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
    columns = {
        role: changes for role, changes in contents.marker_columns.items() if len(changes) <= limits.MOST_MARKERS
    }
    if len(columns) < len(contents.marker_columns):
        warnings.append(f"A marker column with more than {limits.MOST_MARKERS:,} markers was left out.")
    indexed = _indexed(columns, timeline)
    stretch = (contents.rate or timeline.rate) / timeline.rate
    described = [Marker(marker.t * stretch, marker.duration * stretch, marker.label) for marker in contents.markers]
    described += _place(contents.stamped_markers + _dated(columns, timeline), timeline, warnings)
    if sidecar := find_sidecar(path):
        try:
            described = _merge(_join(read_sidecar(sidecar), indexed, timeline, warnings), described)
        except DriverError as error:
            warnings.append(f"The marker file {sidecar.name} was not used: {error}")
    elif any(marker.label.startswith("marker ") for marker in indexed.values()):
        warnings.append("The labels of some markers are in EmotivPRO's marker file, which is not beside this one.")
    markers = _merge(described, list(indexed.values()))
    if Role.EVENT_DATE not in columns:
        markers = _merge(markers, list(_held(columns.get(Role.MARKER, []), timeline)))
    markers = _merge(
        markers, [replace(m, label="hardware") for m in _held(columns.get(Role.HARDWARE_MARKER, []), timeline)]
    )
    markers += _held(columns.get(Role.CLASS, []), timeline, zero_counts=True)
    return sorted(markers, key=lambda marker: marker.t), warnings


def _merge(preferred: list[Marker], others: list[Marker]) -> list[Marker]:
    """All of `preferred`, and those of `others` that do not repeat one of them."""
    times = sorted(marker.t for marker in preferred)
    return preferred + [
        marker
        for marker in others
        if bisect_left(times, marker.t - _SAME_EVENT_SECONDS) == bisect_right(times, marker.t + _SAME_EVENT_SECONDS)
    ]


def _label(cell: str) -> str:
    """A cell's text as a label: `769.000000` is `769`, and a Cortex marker list is its label."""
    cell = cell.strip()
    if is_missing(cell) or cell == "[]":
        return ""
    if cell.startswith("[{"):
        with suppress(ValueError, LookupError, RecursionError):
            first = json.loads(cell.replace("'", '"'))[0]
            return str(first.get("label") or first["value"])
    number = to_number(cell)
    return cell if math.isnan(number) else f"{number + 0:.15g}"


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


def _indexed(columns: dict[Role, Changes], timeline: Timeline) -> dict[str, Marker]:
    """EmotivPRO's markers by their index. An index that comes again, or negated, ends an interval."""
    markers: dict[str, Marker] = {}
    for row, _, text in _runs(columns.get(Role.MARKER_INDEX, []), timeline.samples):
        index, t = text.removeprefix("-"), row / timeline.rate
        if index in markers:
            markers[index] = replace(markers[index], duration=t - markers[index].t)
        elif index != "0":
            value = _label(_cell_at(columns.get(Role.MARKER, []), row))
            markers[index] = Marker(t, 0.0, value if value not in ("", "0") else f"marker {index}")
        # The value on this row is spoken for; `_held` must not make a second marker of an interval's end.
        _blank(columns.get(Role.MARKER, []), row if index != "0" else -1)
    return markers


def _blank(changes: Changes, row: int) -> None:
    position = bisect_left(changes, row, key=lambda change: change[0])
    if position < len(changes) and changes[position][0] == row:
        changes[position] = (row, "")


def _dated(columns: dict[Role, Changes], timeline: Timeline) -> list[Marker]:
    """OpenViBE's events, on the file's clock. A row may have several, their codes, dates and durations joined by `:`."""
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
        if own := indexed.pop(marker.index, None):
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
            first, last = (bisect_right(timeline.breaks, t * timeline.rate) for t in (start, stop))
            is_whole = first == last and start >= 0
            placed.append(
                Marker(max(start, 0.0), marker.duration if is_whole else max(stop - max(start, 0), 0.0), marker.label)
            )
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
