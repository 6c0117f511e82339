"""What every live source offers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

# The stream clock, in seconds: every source maps its timestamps to it, and cues are timed on it.
clock = time.perf_counter


@dataclass(frozen=True)
class StreamInfo:
    """An open stream: a name for people, its electrodes in column order, and its nominal rate in Hz."""

    name: str
    channels: tuple[str, ...]
    rate: float
    simulated: bool = False


@dataclass(frozen=True)
class ChunkMarker:
    """An event that came with the samples, at the sample `index` of its chunk; `duration` is in seconds."""

    index: int
    label: str
    duration: float = 0.0


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples: (n, channels) in microvolts, and (n,) times on `clock`.

    `after_break` says that the first sample does not follow on from the last one delivered.
    """

    samples: NDArray[np.float64]
    times: NDArray[np.float64]
    after_break: bool = False
    markers: tuple[ChunkMarker, ...] = ()

    def part(self, start: int, stop: int) -> "Chunk":
        markers = tuple(replace(m, index=m.index - start) for m in self.markers if start <= m.index < stop)
        return Chunk(self.samples[start:stop], self.times[start:stop], self.after_break and start == 0, markers)


def join_chunks(chunks: Sequence[Chunk]) -> Chunk:
    """One chunk of several that follow on from each other."""
    if len(chunks) == 1:
        return chunks[0]
    markers, start = [], 0
    for chunk in chunks:
        markers += [replace(marker, index=marker.index + start) for marker in chunk.markers]
        start += len(chunk.times)
    samples, times = np.vstack([c.samples for c in chunks]), np.concatenate([c.times for c in chunks])
    return Chunk(samples, times, chunks[0].after_break, tuple(markers))


@dataclass(frozen=True)
class DeviceStatus:
    """What the headset says of itself: contact per electrode from 0 (none) to 1 (good), and battery in percent."""

    contact: dict[str, float] | None = None
    battery: float | None = None
    heard: float = field(default_factory=clock, compare=False, repr=False)


class Source(ABC):
    """A stream of EEG. One thread opens, reads and closes it; it may be opened again after closing."""

    status = DeviceStatus()
    # A source that makes up its own times has no jitter to remove, no gap to find and no true rate to check.
    has_exact_times = False

    @abstractmethod
    def open(self) -> StreamInfo:
        """Connect. Raises SourceUnavailable when a later try may work, and DriverError when none will."""

    @abstractmethod
    def read(self, timeout: float) -> Chunk | None:
        """Return as soon as there are samples, or None after `timeout` seconds without any.

        Raises SourceUnavailable when the connection is gone, and EOFError when a finite source has ended.
        """

    @abstractmethod
    def close(self) -> None:
        """Release the connection; harmless when there is none."""
