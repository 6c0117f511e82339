"""The markers in the columns of a file: pulses, held values, EmotivPRO's indices and OpenViBE's dates."""

import json
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from drivers.files.cells import is_missing, to_label, to_number
from drivers.files.columns import Role
from drivers.files.contents import Changes
from drivers.files.timing import Timeline
from drivers.recording import Marker

# A value held for less is a trigger pulse, whose length means nothing.
_SHORTEST_HOLD_SECONDS = 0.5
_MOST_CUES_A_SECOND = 4
_MOST_CODES = 32


def is_restless(changes: Changes, samples: int) -> bool:
    """Whether a column changes too often for cues, as a signal does."""
    return len(changes) > 50 + samples / 4


def looks_like_cues(changes: Changes, timeline: Timeline) -> bool:
    """Whether a column of unknown name has a few codes or words now and then, and is empty or 0 between them."""
    runs = [run for run in _runs(changes, timeline.samples) if run[2] != "0"]
    labels = {label for _, _, label in runs}
    return (
        2 <= len(runs) <= _MOST_CUES_A_SECOND * timeline.samples / timeline.rate
        and sum(stop - start for start, stop, _ in runs) < 0.9 * timeline.samples
        and len(labels) <= _MOST_CODES
        and all(label.isdigit() or math.isnan(to_number(label)) for label in labels)
    )


def _labels(cell: str) -> list[str]:
    """The markers in a cell. Cortex's loggers write a list of markers, each with a label and a value."""
    cell = cell.strip()
    if is_missing(cell) or cell == "[]":
        return []
    if cell.startswith("[{"):
        with suppress(ValueError, LookupError, RecursionError, AttributeError):
            entries = json.loads(cell.replace("'", '"').replace(": False", ": false").replace(": True", ": true"))
            begun = [entry for entry in entries if not entry.get("isStop")]
            return [to_label(str(entry.get("label") or entry["value"])) for entry in begun]
    return [to_label(cell)]


def _label(cell: str) -> str:
    return "".join(_labels(cell)[:1])


def _runs(changes: Changes, samples: int) -> list[tuple[float, float, str]]:
    """The start, stop and label of each run of equal cells."""
    labelled = [(row, _label(cell)) for row, cell in changes if row < samples]
    starts = [now for before, now in pairwise([(0, None), *labelled]) if now[1] != before[1]]
    return [(start, stop, label) for (start, label), (stop, _) in pairwise([*starts, (samples, "")]) if label]


def held(changes: Changes, timeline: Timeline, zero_counts: bool = False) -> Iterator[Marker]:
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
    for row, cell in changes:
        if "[{" in cell and row < timeline.samples:
            yield from (Marker(row / rate, 0.0, label) for label in _labels(cell)[1:] if label)


def _cell_at(changes: Changes, row: float) -> str:
    position = bisect_right(changes, row, key=lambda change: change[0])
    return changes[position - 1][1] if position else ""


def index_runs(columns: dict[Role, Changes], timeline: Timeline) -> list[tuple[float, float, str]]:
    return [run for run in _runs(columns.get(Role.MARKER_INDEX, []), timeline.samples) if run[2] != "0"]


def indexed(columns: dict[Role, Changes], timeline: Timeline) -> dict[str, Marker]:
    """EmotivPRO's markers by their index. An index that comes again, negated or with another type, ends an interval."""
    markers: dict[str, Marker] = {}
    types: dict[str, str] = {}
    for row, _, text in index_runs(columns, timeline):
        index, t = text.removeprefix("-"), row / timeline.rate
        kind, value = (_label(_cell_at(columns.get(role, []), row)) for role in (Role.MARKER_TYPE, Role.MARKER))
        if index in markers and (text != index or kind != types[index]):
            markers[index] = replace(markers[index], duration=t - markers[index].t)
            continue
        if index in markers:  # in joined recordings the indices start again
            markers[f"{index} before row {row}"] = markers[index]
        markers[index], types[index] = Marker(t, 0.0, value if value not in ("", "0") else f"marker {index}"), kind
    return markers


def dated(columns: dict[Role, Changes], timeline: Timeline) -> list[Marker]:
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
                date = row / timeline.rate if timeline.times is None else float(timeline.times[int(row)])
            if label := _label(code):
                markers.append(Marker(date, duration if duration > 0 else 0.0, label))
    return markers
