"""The streams of an XDF: which is the EEG, and how the parts of one that reconnected make a whole."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drivers.cues.trigger_names import names_trigger
from drivers.electrodes import electrode_name
from drivers.errors import DriverError
from drivers.files import limits

# Ids that a program makes up anew each time that it starts.
_MADE_UP_ID = re.compile(r"-?\d{14,}|[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|", re.IGNORECASE)
_MOST_OVERLAP_SECONDS = 0.5
_SAME_STAMP_SECONDS = 0.1
_ROWS_COMPARED = 8


@dataclass(frozen=True, eq=False)
class Stream:
    """`number` is the stream's own in the file. `parts` are the numbers of those that were joined to it."""

    number: int
    name: str
    source_id: str
    host: str
    kind: str
    rate: float
    labels: list[str]
    units: list[str]
    values: Any  # (n, channels) array, or a list of lists of text
    times: Any
    simulated: bool
    parts: tuple[int, ...] = ()
    breaks: tuple[int, ...] = ()

    @property
    def holds_markers(self) -> bool:
        if isinstance(self.values, list):
            return True
        says_so = "marker" in self.kind.lower() or names_trigger(self.kind) or names_trigger(self.name)
        is_trigger = says_so or all(map(names_trigger, self.labels))
        has_eeg = any(map(electrode_name, self.labels)) or (self.kind.lower() == "eeg" and len(self.labels) > 3)
        return not has_eeg and (is_trigger or (not self.rate and len(self.labels) == 1))

    @property
    def rank(self) -> tuple[bool, bool]:
        """How surely this is the EEG. Quality streams name their channels after the electrodes too."""
        named = any(map(electrode_name, self.labels)) and "quality" not in (self.name + self.kind).lower()
        return named, self.kind.lower() in ("eeg", "signal")

    @property
    def device(self) -> tuple[object, ...]:
        """What stays the same when a headset reconnects."""
        origin = self.host if _MADE_UP_ID.fullmatch(self.source_id) else self.source_id
        return self.name, origin, self.rate, tuple(sorted(zip(self.labels, self.units, strict=True)))

    def __str__(self) -> str:
        return repr(self.name) + (f" ({self.source_id!r})" if self.source_id else "")


def eeg_streams(streams: list[Stream], wanted: str | None) -> list[Stream]:
    """The streams that are likeliest to be the EEG, longest first, each with its later parts joined to it."""
    signals = [stream for stream in streams if not stream.holds_markers]
    if wanted:
        named = [stream for stream in signals if wanted in (stream.name, stream.source_id)]
        signals = named or [stream for stream in signals if wanted == str(stream.number)]
    else:
        signals = [stream for stream in signals if any(stream.rank)]
    fast = [stream for stream in signals if not 0 < stream.rate < limits.LEAST_RATE]
    if not fast:
        found = ", ".join(f"#{stream.number} {stream}" for stream in streams) or "none"
        slow = "".join(f" {stream} has {stream.rate:g} Hz, which is too slow for EEG." for stream in signals)
        raise DriverError(
            f"it has no EEG stream{f' called {wanted!r}' if wanted else ''}.{slow} Its streams with samples: {found}. "
            "To choose one, add #NAME to the file's name."
        )
    best = max(stream.rank for stream in fast)
    wholes: list[Stream] = []
    for stream in sorted((stream for stream in fast if stream.rank == best), key=lambda stream: stream.times[0]):
        for place, earlier in enumerate(wholes):
            if earlier.device == stream.device and (joined := _join(earlier, stream)):
                wholes[place] = joined
                break
        else:
            wholes.append(stream)
    return sorted(wholes, key=lambda stream: (-len(stream.times), stream.number))


def _join(earlier: Stream, later: Stream) -> Stream | None:
    """One stream of two, unless they were sent at the same time with different samples, as two headsets are."""
    values = later.values
    if later.labels != earlier.labels:
        values = values[:, [later.labels.index(label) for label in earlier.labels]]
    shared = _shared_rows(earlier, values, later.times[0])
    if not shared and earlier.times[-1] - later.times[0] > _MOST_OVERLAP_SECONDS:
        return None
    return replace(
        earlier,
        values=np.concatenate([earlier.values, values[shared:]]),
        times=np.concatenate([earlier.times, later.times[shared:]]),
        parts=(*earlier.parts, later.number),
        breaks=earlier.breaks if shared else (*earlier.breaks, len(earlier.times)),
    )


def _shared_rows(earlier: Stream, values: Any, start: float) -> int:
    """How many rows from the first of `values` on are in the `earlier` stream too, which was then recorded twice."""
    for row in np.flatnonzero(np.abs(earlier.times - start) < _SAME_STAMP_SECONDS).tolist():
        count = min(_ROWS_COMPARED, len(values), len(earlier.times) - row)
        if np.array_equal(earlier.values[row : row + count], values[:count], equal_nan=True):
            return int(len(earlier.times) - row)
    return 0
