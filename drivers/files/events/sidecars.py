"""The marker files that EmotivPRO and Cortex export beside a recording."""

import csv
import io
import json
import math
import re
from collections import defaultdict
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


def read_sidecar(path: Path) -> list[SidecarMarker]:
    """Raises DriverError if the file is damaged."""
    if path.stat().st_size > limits.MOST_SIDECAR_BYTES:
        raise DriverError(f"it is over the limit of {limits.MOST_SIDECAR_BYTES // 10**6} MB.")
    text = read_text(path).replace("\0", "")
    return tell_apart(_from_json(text) if path.suffix.lower() == ".json" else _from_table(text))


def _from_table(text: str) -> list[SidecarMarker]:
    for delimiter in DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            header = next((cells for cells in reader if is_marker_header(cells)), None)
            rows = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
        except csv.Error as error:
            raise DriverError(f"line {reader.line_num} is damaged ({error}).") from error
        if header:
            return _from_rows([label_key(cell) for cell in header], rows)
    raise DriverError("it has no header with latency, duration and type.")


def _from_rows(keys: list[str], rows: list[tuple[int, list[str]]]) -> list[SidecarMarker]:
    markers = []
    for line, cells in rows:
        row = {key: cell.strip() for key, cell in zip(keys, cells, strict=False)}
        if line == rows[-1][0] and len(cells) < len(keys):
            # The last row was cut short, and its last cell may be too.
            del row[keys[len(cells) - 1]]
            if "type" not in row:
                break
        if not re.search(r"\d", "".join(cells)):
            continue  # the header again, a row of units, or a remark
        latency, duration = (to_number(row.get(key, "")) for key in ("latency", "duration"))
        is_duration = not math.isnan(duration) or is_missing(row.get("duration", ""))
        if math.isnan(latency) or not is_duration or "".join(cells[len(keys) :]).strip():
            raise DriverError(
                f"line {line} is not a latency, a duration and a type: {','.join(cells)[:60]!r}. Mend it."
            )
        # A spreadsheet may round a Unix time to whole seconds or worse; the latency survives that.
        stamp = to_number(row.get("timestamp", ""))
        stamp = math.nan if stamp.is_integer() else stamp
        markers.append(_marker(row.get("markerid"), row.get("type"), row.get("markervalue"), stamp, latency, duration))
    return markers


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
