"""What a format's reader finds in a file, before the rate, the unit, the gaps and the markers are worked out."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from drivers.files import limits
from drivers.files.columns import Columns, Role
from drivers.recording import Marker

_CODE_ERROR = 0.3

Progress = Callable[[float], None]
# A column of markers, as the rows at which its text changes, each with the new text. In a column
# with a rate of its own, a change may lie between two rows.
Changes = list[tuple[float, str]]


@dataclass
class Contents:
    """`samples` is (n, channels) in the file's own `units`, one for each channel and empty where it states none.

    `series` holds the (n,) columns that time the samples, and `marker_columns` those that mark events. `markers` are
    timed in seconds at the stated `rate`, and `stamped_markers` on the clock of the timestamps.
    `other_columns` are the `possible_triggers` of `columns`. `first_sample` is the number that MNE gives to row 0.
    """

    columns: Columns
    samples: NDArray[np.float64]
    units: list[str]
    rate: float | None
    series: dict[Role, NDArray[np.float64]] = field(default_factory=dict)
    marker_columns: dict[Role, Changes] = field(default_factory=dict)
    markers: list[Marker] = field(default_factory=list)
    stamped_markers: list[Marker] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    other_columns: dict[int, Changes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    first_sample: int = 0
    times_are_seconds: bool = False
    close_pauses: Callable[[Marker], Marker] = lambda marker: marker  # for a file whose own time runs on in its breaks

    def add_column(self, role: Role, values: NDArray[np.float64]) -> None:
        """Keep a numeric column of a binary format that is not EEG. It spans the samples, at any rate."""
        if role.marks_events:
            self.marker_columns[role] = self._changes(values)
        elif len(values) == len(self.samples):
            self.series[role] = values

    def add_columns(self, values_of: Callable[[int], NDArray[np.float64]]) -> None:
        """Keep all the `wanted_columns`."""
        for role, column in self.columns.roles.items():
            self.add_column(role, values_of(column))
        for column in self.columns.possible_triggers:
            values = np.nan_to_num(values_of(column), posinf=0, neginf=0)
            if column in self.columns.triggers or (np.abs(values - np.rint(values)) < _CODE_ERROR).all():
                self.other_columns[column] = self._changes(values)

    @property
    def wanted_columns(self) -> list[int]:
        """The columns beside the EEG that a reader should decode."""
        return [*self.columns.roles.values(), *self.columns.possible_triggers]

    def _changes(self, values: NDArray[np.float64]) -> Changes:
        # Codes are whole numbers, which a format's scaling leaves slightly off.
        codes = np.rint(np.nan_to_num(values, posinf=0, neginf=0))
        places = np.flatnonzero(np.diff(codes, prepend=np.nan))[: limits.MOST_MARKERS + 1]
        return [(place * len(self.samples) / len(codes), str(int(codes[place]))) for place in places.tolist()]
