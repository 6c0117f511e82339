"""What every file reader returns."""

from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Marker:
    """An event. `t` is seconds on the sample axis (index / rate); `duration` is 0 for an instant.

    `source` says where in the file it was found. `aliases` are the other names that the file has for it, which
    `--label` takes too. `missed` is the seconds from the event to `t`, if it came during a gap in the signal.
    """

    t: float
    duration: float
    label: str
    source: str = field(default="", compare=False)
    aliases: tuple[str, ...] = field(default=(), compare=False)
    missed: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class SignalHints:
    """What the user says of a file or a stream that does not say it itself."""

    rate: float | None = None
    unit: str | None = None
    channels: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Recording:
    """EEG from a file.

    `samples` is (n, channels) in microvolts. `breaks` holds, in order, the index of each sample that does not
    follow on from the one before it: nothing is filtered across a break. `notes` tell what was merged or left out
    as a matter of course; what may be a fault is among the `warnings`.
    """

    path: Path
    channels: tuple[str, ...]
    rate: float
    samples: NDArray[np.float64]
    breaks: tuple[int, ...] = ()
    markers: tuple[Marker, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def stretches(self) -> list[tuple[int, int]]:
        """The start and stop index of each unbroken run of samples."""
        edges = [0, *self.breaks, len(self.samples)]
        return [(start, stop) for start, stop in pairwise(edges) if stop > start]
