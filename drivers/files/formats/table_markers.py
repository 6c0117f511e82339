"""Gathers the columns of a table that may hold markers, as its rows go by."""

from itertools import groupby
from operator import itemgetter

from drivers.files import limits
from drivers.files.cells import is_missing, to_number
from drivers.files.columns import Columns, Role
from drivers.files.contents import Changes, Contents
from drivers.files.events.marker_columns import is_restless
from drivers.text import legacy_warning, mend_legacy


class TableMarkers:
    """`waiting` are the markers of rows that have no EEG, each with its column. They go to the next samples."""

    def __init__(self, columns: Columns) -> None:
        self.waiting: list[tuple[int, str]] = []
        self._roles = {role: column for role, column in columns.roles.items() if role.marks_events}
        self._certain = {*self._roles.values(), *columns.triggers}
        self._changes: dict[int, Changes] = {column: [] for column in (*self._certain, *columns.possible_triggers)}

    def add(self, rows: list[list[str]], first: int) -> None:
        """`first` is the number of samples before these."""
        for column, changes in list(self._changes.items()):
            row = first
            for cell, run in groupby(map(itemgetter(column), rows)):
                if len(changes) <= limits.MOST_MARKERS and (not changes or changes[-1][1] != cell):
                    changes.append((row, cell))
                row += len(list(run))
            if column not in self._roles.values() and is_restless(changes, row):
                del self._changes[column]

    def keep(self, cells: list[str]) -> None:
        """Keep the markers of a row that has no EEG."""
        for column in self._certain:
            is_class = column == self._roles.get(Role.CLASS) and cells[column].strip()
            if (is_class or not _is_unmarked(cells[column])) and (column, cells[column]) not in self.waiting:
                self.waiting.append((column, cells[column]))

    def hand_on(self, cells: list[str]) -> None:
        """Put waiting markers into a sample's row. One whose cell is taken goes on waiting, unless it is a class."""
        waiting, self.waiting = self.waiting, []
        for column, marker in waiting:
            if _is_unmarked(cells[column]):
                cells[column] = marker
            elif cells[column].strip() != marker.strip() and column != self._roles.get(Role.CLASS):
                self.waiting.append((column, marker))

    def finish(self, contents: Contents) -> None:
        mended = {n: [(row, mend_legacy(cell)) for row, cell in changes] for n, changes in self._changes.items()}
        if any(mended[column] != self._changes[column] for column in self._certain & mended.keys()):
            contents.warnings.append(legacy_warning())
        if self.waiting:
            contents.warnings.append(f"{len(self.waiting)} markers follow the last sample, and were left out.")
        contents.marker_columns = {role: mended.pop(column) for role, column in self._roles.items()}
        contents.other_columns = mended


def _is_unmarked(cell: str) -> bool:
    return is_missing(cell) or cell.strip() == "[]" or to_number(cell) == 0
