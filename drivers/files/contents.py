"""What a format's reader finds in a file, before the rate, the unit, the gaps and the markers are worked out."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from drivers.files import limits
from drivers.files.columns import Columns, Role
from drivers.recording import Marker

Progress = Callable[[float], None]
# A column of markers, as the rows at which its text changes, each with the new text.
Changes = list[tuple[int, str]]


@dataclass
class Contents:
    """`samples` is (n, channels) in the file's own `units`, one for each channel and empty where it states none.

    `series` holds the (n,) columns that time the samples, and `marker_columns` those that mark events. `markers` are
    timed in seconds at the stated `rate`, and `stamped_markers` on the clock of the timestamps.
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

    def add_column(self, role: Role, values: NDArray[np.float64]) -> None:
        """Keep a numeric column of a binary format that is not EEG."""
        if not role.marks_events:
            self.series[role] = values
            return
        # Codes are whole numbers, which a format's scaling leaves slightly off.
        codes = np.rint(np.nan_to_num(values, posinf=0, neginf=0))
        rows = np.flatnonzero(np.diff(codes, prepend=np.nan))[: limits.MOST_MARKERS + 1]
        self.marker_columns[role] = [(int(row), str(int(codes[row]))) for row in rows]
