"""The one reader of delimited text. It goes by what the columns are called, not by which program wrote them."""

import math
from array import array
from collections.abc import Iterator, Sequence
from functools import partial
from io import TextIOWrapper
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import clock_seconds, decimal_mark, is_missing, to_number
from drivers.files.columns import Columns, Role, assign_columns
from drivers.files.contents import Contents, Progress
from drivers.files.formats.table_head import TableHead, read_head, split_line, usual_width
from drivers.files.formats.table_markers import TableMarkers
from drivers.files.stamps import unwrap_clock
from drivers.text import as_text, mend_legacy

_HEAD_LINES = 300
_BLOCK_CHARACTERS = 1_000_000
_MOST_DAMAGED_SHARE = 0.05


def read_table(path: Path, names: tuple[str, ...] | None, progress: Progress) -> Contents:
    """Read in blocks and keep only the columns of use, so that memory follows the EEG and not the file."""
    size = path.stat().st_size
    with path.open("rb") as file, as_text(file) as stream:
        lines = _lines(stream)
        first_lines = [line.lstrip("\ufeff") for line in islice(lines, _HEAD_LINES)]
        head = read_head(first_lines)
        body = _Body(head, assign_columns(head.labels, names, _without_numbers(head), expected=_blank(head)))
        for block in _blocks(enumerate(chain(first_lines[head.first_line :], lines), head.first_line + 1)):
            body.add(block)
            progress(min(file.tell() / size, 1.0))
    return body.finish()


def _lines(stream: TextIOWrapper) -> Iterator[str]:
    for line in iter(partial(stream.readline, limits.LONGEST_LINE), ""):
        # A crash can leave a long tail of zero bytes.
        if len(line) == limits.LONGEST_LINE and not line.endswith("\0"):
            raise DriverError(
                f"it has a line longer than the limit of {limits.LONGEST_LINE:,} characters. "
                "A sample must be a row, and a channel a column."
            )
        yield line


def _blocks(lines: Iterator[tuple[int, str]]) -> Iterator[list[tuple[int, str]]]:
    block, characters = [], 0
    for numbered in lines:
        block.append(numbered)
        characters += len(numbered[1]) + 20
        if characters > _BLOCK_CHARACTERS:
            yield block
            block, characters = [], 0
    yield block


def _without_numbers(head: TableHead) -> set[int]:
    return {
        column
        for column in range(len(head.labels))
        if all(column >= len(cells) or math.isnan(to_number(cells[column])) for cells in head.rows)
    }


def _blank(head: TableHead) -> set[int]:
    """Columns with neither a name nor a value, as a delimiter at the end of each line makes."""
    unnamed = (column for column, label in enumerate(head.labels) if not label)
    return {column for column in unnamed if not any("".join(row[column : column + 1]).strip() for row in head.rows)}


class _Body:
    """Gathers the rows of a table."""

    def __init__(self, head: TableHead, columns: Columns) -> None:
        self._head, self._columns = head, columns
        self._eeg = list(columns.eeg.values())
        self._needed = 1 + max(*self._eeg, *columns.roles.values(), *columns.possible_triggers, 0)
        self._width = min(usual_width(head.rows), len(head.labels))  # of a whole row
        self._decimal = decimal_mark(
            [cells[column] for cells in head.rows for column in self._eeg if column < len(cells)]
        )
        # An array grows in place, where joining blocks would need twice the memory.
        self._samples = array("d")
        self._series = {role: array("d") for role in columns.roles if not role.marks_events}
        self._markers = TableMarkers(columns)
        self._rows = 0
        self._has_clock_text = False
        self._breaks: list[int] = []
        self._damaged_lines = 0
        self._first_damage = ""
        self._warnings: list[str] = []

    def add(self, block: list[tuple[int, str]]) -> None:
        numbers, rows = self._split(block)
        if not rows:
            return
        for cells in rows if self._markers.waiting else ():
            if any(cells[column].strip() for column in self._eeg):
                self._markers.hand_on(cells)
        try:
            samples = np.stack([self._plain_numbers(rows, column) for column in self._eeg], axis=1)
        except ValueError:
            rows, samples = self._mend(numbers, rows)
        self._samples.frombytes(samples.tobytes())
        for role, values in self._series.items():
            values.frombytes(self._numbers(rows, role).tobytes())
        self._markers.add(rows, self._rows)
        self._rows += len(rows)
        limits.check_shape(self._rows, len(self._eeg))
        if self._rows > 1000:
            self._refuse_if_mostly_damaged(share=0.5)

    def finish(self) -> Contents:
        self._refuse_if_mostly_damaged(_MOST_DAMAGED_SHARE)
        if self._damaged_lines:
            self._warnings.append(
                f"Damaged lines, whose bad values count as missing: {self._damaged_lines}. First, {self._first_damage}."
            )
        if self._head.samples and self._head.samples > self._rows + 1:
            self._warnings.append(
                f"The file is cut short: it has {self._rows} samples of a stated {self._head.samples}."
            )
        series = {role: np.frombuffer(values) for role, values in self._series.items()}
        if self._has_clock_text:
            series[Role.TIME] = unwrap_clock(series[Role.TIME])
        rate = self._head.rate
        if (stated := series.pop(Role.RATE, np.empty(0))[:1]).sum() > 0:
            rate = float(stated[0])
        samples = np.frombuffer(self._samples).reshape(self._rows, len(self._eeg))
        units = [self._head.units[column] for column in self._eeg]
        contents = Contents(self._columns, samples, units, rate, series, breaks=self._breaks)
        contents.warnings, contents.times_are_seconds = self._warnings, self._has_clock_text
        self._markers.finish(contents)
        return contents

    def _split(self, block: list[tuple[int, str]]) -> tuple[list[int], list[list[str]]]:
        """The line numbers and the cells of a block's rows, each row at least as long as is needed."""
        delimiter, needed = self._head.delimiter, self._needed
        delimiters = max(self._width, needed) - 1
        numbers: list[int] = []
        rows: list[list[str]] = []
        for number, line in block:
            if delimiter and line.count(delimiter) == delimiters and '"' not in line and line[-1] == "\n":
                cells = line.split(delimiter, needed)  # the rest of a wide row is not worth splitting
            elif not (cells := self._odd_row(number, line, rows)):
                continue
            numbers.append(number)
            rows.append(cells)
        while rows and self._is_summary(rows[-1]):
            rows.pop()
            self._warnings.append(f"Line {numbers.pop()} has a word for its time, as totals do, and was left out.")
        return numbers, rows

    def _is_summary(self, cells: list[str]) -> bool:
        timing = [self._columns.roles[role] for role in (Role.TIME, Role.COUNTER) if role in self._columns.roles]
        is_word = (cells[column].strip().rstrip(":").isalpha() and not is_missing(cells[column]) for column in timing)
        return any(is_word) and not math.isnan(to_number(cells[self._eeg[-1]]))

    def _odd_row(self, number: int, line: str, before: list[list[str]]) -> list[str]:
        """The cells of a row that is quoted, or longer or shorter than the header; none if it is to be left out."""
        cells = split_line(line.strip("\0\x1a\ufeff"), self._head.delimiter)
        width = len(self._head.labels)
        if not "".join(cells).strip():
            return []
        if not line.endswith("\n") and (len(cells) < self._width or _is_cut(cells, before, self._eeg)):
            cells.pop()
            if len(cells) <= max(self._eeg):
                self._warnings.append(f"The last row, on line {number}, is cut short and was left out.")
                return []
        if any(not is_missing(cell) for cell in cells[width:]):
            if self._columns.roles.get(Role.MARKER) == width - 1 and cells[width - 1].strip().startswith("["):
                return [*cells[: width - 1], ",".join(cells[width - 1 :])]  # Cortex's list of markers, unquoted
            hint = "; decimal commas need another delimiter, such as ;" if self._head.delimiter == "," else ""
            return self._spoilt(cells, f"line {number} has {len(cells)} cells, but the header {width}{hint}")
        if len(cells) <= max(self._eeg):
            return self._spoilt(cells, f"line {number} has only {len(cells)} of {width} cells")
        return cells + [""] * (self._needed - len(cells))

    def _spoilt(self, cells: list[str], damage: str) -> list[str]:
        """A row whose cells cannot be matched to their columns is a missing sample, unless it is a line of text."""
        filled = [cell for cell in cells if not is_missing(cell)]
        if sum(not math.isnan(to_number(cell)) for cell in filled) <= len(filled) / 2:
            return []
        self._note_damage(damage)
        return ["nan"] * self._needed

    def _plain_numbers(self, rows: list[list[str]], column: int) -> NDArray[np.float64]:
        """A column at speed. Raises ValueError unless every cell is a plain number."""
        cells: Sequence[str] = list(map(itemgetter(column), rows))
        if self._decimal == ",":
            joined = "\t".join(cells)
            if "." in joined:
                raise ValueError
            cells = joined.replace(",", ".").split("\t")
        return np.fromiter(map(float, cells), np.float64, len(rows))

    def _mend(self, numbers: list[int], rows: list[list[str]]) -> tuple[list[list[str]], NDArray[np.float64]]:
        """The rows that are samples, and their EEG, cell by cell."""
        kept: list[list[str]] = []
        samples = []
        for number, cells in zip(numbers, rows, strict=True):
            values = [to_number(cells[column], self._decimal) for column in self._eeg]
            bad = [
                column
                for column, value in zip(self._eeg, values, strict=True)
                if math.isnan(value) and not is_missing(cells[column])
            ]
            if all(cells[column].strip(" \n") == self._head.labels[column] for column in self._eeg):
                self._breaks.append(self._rows + len(kept))  # the header again: two files joined
                continue
            if bad:
                cell, label = mend_legacy(cells[bad[0]].strip()[:30]), self._head.labels[bad[0]]
                self._note_damage(f"line {number} has {cell!r} under {label!r}, which is not a number")
            elif not any(cells[column].strip() for column in self._eeg):
                # A row of another stream, such as motion, or of a marker alone.
                self._markers.keep(cells)
                continue
            self._markers.hand_on(cells)
            kept.append(cells)
            samples.append(values)
        return kept, np.array(samples, dtype=np.float64)

    def _numbers(self, rows: list[list[str]], role: Role) -> NDArray[np.float64]:
        column = self._columns.roles[role]
        try:
            return self._plain_numbers(rows, column)
        except ValueError:
            cells = [row[column] for row in rows]
        if role is Role.TIME and sum(":" in cell for cell in cells) > len(cells) / 2:
            self._has_clock_text = True
            return np.array([clock_seconds(cell) for cell in cells], dtype=np.float64)
        return np.array([to_number(cell, self._decimal) for cell in cells], dtype=np.float64)

    def _note_damage(self, damage: str) -> None:
        self._damaged_lines += 1
        self._first_damage = self._first_damage or damage

    def _refuse_if_mostly_damaged(self, share: float) -> None:
        if self._damaged_lines > max(1, share * self._rows):
            raise DriverError(
                f"{self._damaged_lines} of {self._rows} rows cannot be read; first, {self._first_damage}. "
                "Export it again, and do not save it from a spreadsheet."
            )


def _is_cut(cells: list[str], before: list[list[str]], eeg: list[int]) -> bool:
    """Whether a last line ends within an EEG value: it has fewer digits than any above it has before its fraction."""
    column = len(cells) - 1
    if column not in eeg or not before:
        return False
    whole_parts = (row[column].strip().replace(",", ".").partition(".")[0] for row in before[-100:])
    return len(cells[column].strip()) < min(map(len, whole_parts))
