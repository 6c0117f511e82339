"""The marker files that EmotivPRO and Cortex export beside a recording."""

import csv
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import DELIMITERS, is_missing, to_label, to_number
from drivers.files.columns import label_key
from drivers.text import read_text

_ENDINGS = (
    "_intervalMarker.csv",
    "_intervalMarker.json",
    ".json",
    "cortex.marker.json",
    ".marker.json",
    "_marker.json",
)
# The extra streams in an export: motion, mental commands, performance metrics, facial expressions, band power.
_STREAM_SUFFIXES = re.compile(r"(\.(md|mc|pm|fe|bp))+$")

Rows = list[tuple[int, list[str]]]  # each with the number of its line


class SidecarMarker(NamedTuple):
    """`marker_id` is the recording's MarkerIndex. `latency` is seconds from the start; a time not given is NaN."""

    marker_id: str
    label: str
    value: str
    unix_time: float
    latency: float
    duration: float


def files_beside(recording: Path) -> dict[str, Path]:
    """The other entries of a recording's folder, by their names in lower case."""
    try:
        return {path.name.lower(): path for path in recording.parent.iterdir() if path != recording}
    except OSError:
        return {}


def find_sidecars(recording: Path) -> list[Path]:
    """The files that may hold a recording's markers, the likeliest first."""
    beside = files_beside(recording)
    stems = (_STREAM_SUFFIXES.sub("", recording.stem), recording.stem)
    names = dict.fromkeys((stem + ending).lower() for ending in _ENDINGS for stem in stems)
    return [beside[name] for name in names if name in beside and beside[name].is_file()]


def find_sidecar(recording: Path) -> Path | None:
    return next(iter(find_sidecars(recording)), None)


def is_marker_header(cells: list[str]) -> bool:
    return {"latency", "duration", "type"} <= {label_key(cell) for cell in cells if len(cell) < 20}


def read_sidecar(path: Path, warnings: list[str] | None = None) -> list[SidecarMarker]:
    """Raises DriverError if the file is damaged. Given a list of `warnings`, a few damaged lines only add to that."""
    limits.check_sidecar_size(path.stat().st_size)
    text = read_text(path).replace("\0", "")
    if path.suffix.lower() == ".json":
        return tell_apart(_from_json(text))
    markers, faults, lines = _from_rows(*split_table(text, is_marker_header, "latency, duration and type"))
    if faults and (warnings is None or 2 * len(faults) > lines):
        raise DriverError(f"{faults[0]}. Mend it.")
    if faults and warnings is not None:
        warnings.append(
            f"Damaged lines in {path.name}: {len(faults)}, of which {lines - len(markers)} were left out. "
            f"First, {faults[0]}."
        )
    return tell_apart(markers)


def split_table(text: str, is_header: Callable[[list[str]], bool], needed: str) -> tuple[list[str], Rows]:
    """The keys of a small table's columns, and its rows. `needed` says in words what `is_header` looks for."""
    for delimiter in DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            header = next(filter(is_header, reader), None)
            rows = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
        except csv.Error as error:
            raise DriverError(f"line {reader.line_num} is damaged ({error}).") from error
        if header:
            return [label_key(cell) for cell in header], rows
    raise DriverError(f"it has no header with {needed}.")


def _from_rows(keys: list[str], rows: Rows) -> tuple[list[SidecarMarker], list[str], int]:
    """The markers, what is wrong with each damaged line, and how many lines were meant as markers."""
    markers, faults, lines = [], [], 0
    for line, cells in rows:
        row = {key: cell.strip() for key, cell in zip(keys, cells, strict=False)}
        if line == rows[-1][0] and len(cells) < len(keys):
            # The last row was cut short, and its last cell may be too.
            del row[keys[len(cells) - 1]]
            if "type" not in row:
                break
        if not re.search(r"\d", "".join(cells)):
            continue  # the header again, a row of units, or a remark
        lines += 1
        latency, duration = (to_number(row.get(key, "")) for key in ("latency", "duration"))
        is_duration = not math.isnan(duration) or is_missing(row.get("duration", ""))
        is_aligned = is_duration and not "".join(cells[len(keys) :]).strip()
        if math.isnan(latency) or not is_aligned:
            faults.append(f"line {line} is not a latency, a duration and a type: {','.join(cells)[:60]!r}")
            # A whole row that lacks only its latency can still be placed, by its index or its time.
            if not (is_aligned and len(cells) >= len(keys)):
                continue
        # A spreadsheet may round a Unix time to whole seconds or worse; the latency survives that.
        stamp = to_number(row.get("timestamp", ""))
        stamp = math.nan if stamp.is_integer() else stamp
        markers.append(_marker(row.get("markerid"), row.get("type"), row.get("markervalue"), stamp, latency, duration))
    return markers, faults, lines


def _from_json(text: str) -> list[SidecarMarker]:
    if '"markers"' not in text.lower():
        return []  # other programs keep other things in NAME.json
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DriverError(f"it is not valid JSON ({error}).") from error
    entries = document.get("Markers", document.get("markers")) if isinstance(document, dict) else None
    markers = []
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict) and ("label" in entry or "value" in entry):
            start, end = _unix_time(entry.get("startDatetime")), _unix_time(entry.get("endDatetime"))
            markers.append(
                _marker(entry.get("index"), entry.get("label"), entry.get("value"), start, math.nan, end - start)
            )
    return markers


def _unix_time(text: Any) -> float:
    try:
        return datetime.fromisoformat(text.strip()).timestamp()
    except (AttributeError, ValueError, OverflowError, OSError):
        return math.nan


def _marker(index: Any, label: Any, value: Any, unix_time: float, latency: float, duration: float) -> SidecarMarker:
    # JSON can spell half a character, which no file or terminal takes.
    texts = ("" if cell is None else str(cell).encode(errors="replace").decode() for cell in (index, label, value))
    index, label, value = map(to_label, texts)
    return SidecarMarker(index, label or value, value, unix_time, latency, round(duration, 6) if duration > 0 else 0.0)


def tell_apart(markers: list[SidecarMarker]) -> list[SidecarMarker]:
    """Where one label, such as a port's name, comes with several recurring codes, the code is the cue: `serial:2`."""
    codes = defaultdict(list)
    for marker in markers:
        if marker.value.isdigit():
            codes[marker.label].append(marker.value)
    shared = {label for label, values in codes.items() if 1 < len(set(values)) < len(values)}
    return [
        marker._replace(label=f"{marker.label}:{marker.value}") if marker.label in shared else marker
        for marker in markers
    ]
