"""The make-up of a delimited text file, from its first lines: delimiter, header, stated rate, decimal mark."""

import csv
import math
import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low, mode

from drivers.electrodes import electrode_name
from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import DELIMITERS, clock_seconds, is_missing, to_number
from drivers.files.events.sidecars import is_marker_header
from drivers.text import mend_legacy
from drivers.units import stated_factor

_NUMBER = r"(\d+(?:[.,]\d+(?=\s*hz)|\.\d+)?)"
_RATE_NAME = r"sampl(?:ing|e[ _]?rate|ing[ _]?(?:rate|freq\w*))\s*(?:\(hz\))?"
_STATED_RATES = (
    re.compile(rf"\b{_RATE_NAME}[:=,;\t]\s*(?:[\w.;]*?eeg_)?{_NUMBER}", re.I),
    re.compile(rf"\b(?:rate|srate|sfreq|fs|time)\s*[:=]\s*{_NUMBER}\s*(?:hz|$)", re.I | re.M),
)
_STATED_SAMPLES = re.compile(r"\bsamples:\s*(\d{1,12})\b")
_STATED_UNIT = re.compile(r"\bunits?\s*[:=]\s*(\w+)", re.I)
_LISTED_LABELS = re.compile(r"\blabels:\s*([^,;\t|\"\n]+)", re.I)
_ROWS_JUDGED = 20
_BINARY_FORMATS = "EDF, BDF, GDF, FIF, XDF, BrainVision, EEGLAB"


@dataclass(frozen=True)
class TableHead:
    """`delimiter` is None for runs of spaces. `rows` are the first rows of data, from `first_line` (0-based)."""

    delimiter: str | None
    labels: list[str]
    units: list[str]
    first_line: int
    rows: list[list[str]]
    rate: float | None
    samples: int | None


def split_line(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line. A stray quote spoils this line only, since no cell of ours spans two."""
    line = line.rstrip("\n")
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def usual_width(rows: list[list[str]]) -> int:
    return mode(map(len, rows)) if rows else 0


def read_head(lines: list[str]) -> TableHead:
    """Work out a table from its first few hundred lines."""
    if "".join(lines[:50])[:200].count("\0") > 3:
        raise DriverError(f"this is not a recording in a known format: {_BINARY_FORMATS}, or text such as CSV.")
    delimiter, numbers = _find_delimiter(lines)
    table = [split_line(line, delimiter) for line in lines]
    limits.check_columns(max(map(len, table), default=0))
    if any(map(is_marker_header, table[:10])) or any('"startDatetime"' in line for line in lines[:20]):
        raise DriverError(
            "this is EmotivPRO's marker file, and holds no EEG. Name the recording beside it (NAME.md.pm.bp.csv or "
            "NAME.edf): its markers are read from here."
        )
    first = _first_row(table, numbers)
    if first is None:
        raise DriverError(
            f"it has no rows of numbers. A recording is {_BINARY_FORMATS}, or a table with a row for each sample."
        )
    rows = [cells for cells in table[first:] if _has_number(cells)]
    above = mend_legacy("".join(lines[:first]))
    labels, units = _find_labels(
        [[mend_legacy(cell) for cell in cells] for cells in table[:first]], above, rows, numbers
    )
    rate = next((to_number(match[1]) for pattern in _STATED_RATES if (match := pattern.search(above))), None)
    samples = _STATED_SAMPLES.search(above)
    return TableHead(delimiter, labels, units, first, rows, rate or None, int(samples[1]) if samples else None)


def _count_numbers(cells: list[str]) -> int:
    return sum(not math.isnan(to_number(cell)) for cell in cells[: limits.MOST_COLUMNS] if cell)


def _find_delimiter(lines: list[str]) -> tuple[str | None, int]:
    """The delimiter that yields the most numbers, and how many a row has at the least, as a rule."""
    last = [line for line in lines if re.search(r"\d", line)][-_ROWS_JUDGED:]
    counts: dict[str | None, list[int]] = {}
    for delimiter in (*DELIMITERS, None):
        counts[delimiter] = [count for line in last if (count := _count_numbers(split_line(line, delimiter)))]
    # Where tabs or semicolons part the numbers, spaces are within them or within dates.
    if any(count > 1 for delimiter in "\t;" for count in counts[delimiter]):
        del counts[None]
    best = max(counts, key=lambda delimiter: sum(counts[delimiter]))
    return best, sorted(counts[best])[len(counts[best]) // 4] if counts[best] else 0


def _has_number(cells: list[str]) -> bool:
    return any(not math.isnan(to_number(cell)) for cell in cells)


def _first_row(table: list[list[str]], numbers: int) -> int | None:
    """The line at which the data begin: after the one that names the electrodes, or else by their look."""
    electrodes = [0 if _has_number(cells) else _count_electrodes(cells) for cells in table]
    if max(electrodes, default=0) > 1:
        after_header = range(electrodes.index(max(electrodes)) + 1, len(table))
        return next((line for line in after_header if re.search(r"\d[.,]\d", ",".join(table[line]))), None)
    lines = (line for line, cells in enumerate(table) if _is_data(cells, numbers) and not _numbers_columns(cells))
    return next(lines, None)


def _is_data(cells: list[str], numbers: int) -> bool:
    count = _count_numbers(cells)
    words = sum(not is_missing(cell) for cell in cells) - count
    return (
        count > 0 and count >= words - 1 and count + sum(map(is_missing, cells)) > numbers / 2 and count > numbers / 8
    )


def _numbers_columns(cells: list[str]) -> bool:
    """Whether a row is `0,1,2,...`, the header that pandas gives to unnamed columns."""
    texts = [cell.strip() for cell in cells if cell.strip()]
    return len(texts) > 2 and any(texts == [str(start + n) for n in range(len(texts))] for start in (0, 1))


def _find_labels(
    above_rows: list[list[str]], above: str, rows: list[list[str]], numbers: int
) -> tuple[list[str], list[str]]:
    """The label and the stated unit of each column."""
    stated = _STATED_UNIT.search(above)
    unit_rows = [
        cells for cells in above_rows if sum(bool(stated_factor(cell.strip(" []()"))) for cell in cells) > numbers / 2
    ]
    headers = [
        [cell.strip(" \t#%'\ufeff") for cell in cells]
        for cells in above_rows
        if cells not in unit_rows
        and not _numbers_columns(cells)
        and sum(bool(cell.strip()) for cell in cells) > numbers / 2
    ]
    if listed := _LISTED_LABELS.search(above):
        headers = [listed[1].split(), *(cells for cells in headers if not any("labels:" in cell for cell in cells))]
    headers = [cells for cells in headers if sum(":" in cell for cell in cells) < 4 or _count_electrodes(cells)]
    labels = max(reversed(headers), key=_header_rank) if headers else _guess_labels(rows)
    beneath = unit_rows[-1] if unit_rows else []
    units = []
    for column, label in enumerate(labels):
        words = [*re.findall(r"[^\W_]+", " ".join([label, *beneath[column : column + 1]])), stated[1] if stated else ""]
        units.append(next((word for word in words if stated_factor(word)), ""))
    return labels, units


def _count_electrodes(cells: list[str]) -> int:
    return sum(bool(electrode_name(cell)) for cell in cells)


def _header_rank(cells: list[str]) -> tuple[int, int]:
    return _count_electrodes(cells), len(set(cells))


def _guess_labels(rows: list[list[str]]) -> list[str]:
    """Labels for a table with no header, in which a counter and a clock can be told by their values."""
    if not rows:
        return []
    usual = usual_width(rows)
    columns = list(zip(*(cells for cells in rows if len(cells) == usual), strict=True))
    while not "".join(columns[-1]).strip():
        columns.pop()
    width = len(columns)
    kinds = [_kind(cells) for cells in columns]
    # BrainFlow's layout: a package counter, the EEG, the board's other channels, Unix time, and the marker.
    if width > 3 and kinds[-2] == "Timestamp" and kinds[0] != "Timestamp":
        return ["Counter", *(f"Channel {number}" for number in range(1, width - 2)), "Timestamp", "Marker"]
    return [kind or f"Column {number + 1}" for number, kind in enumerate(kinds)]


def _kind(cells: tuple[str, ...]) -> str | None:
    values = [to_number(cell) for cell in cells]
    if len(values) < 3:
        return None
    steps = [after - before for before, after in pairwise(values)]
    if not math.isnan(clock_seconds(cells[0])) or all(value > 1e9 for value in values):
        return "Timestamp"
    if sum(step == 1 for step in steps) > 0.8 * len(steps):
        return "Counter"
    usual = median_low(steps)
    if 0 < usual <= 1 / limits.LEAST_RATE and all(abs(step - usual) < usual / 2 for step in steps):
        return "Timestamp"
    return None
