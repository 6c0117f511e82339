"""What every live source offers."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples: (n, channels) in microvolts, and (n,) times on `clock`.

    `after_break` says that the first sample does not follow on from the last one delivered.
    """

    samples: NDArray[np.float64]
    times: NDArray[np.float64]
    after_break: bool = False


@dataclass(frozen=True)
class DeviceStatus:
    """What the headset says of itself: contact per electrode from 0 (none) to 1 (good), and battery in percent."""

    contact: dict[str, float] | None = None
    battery: float | None = None


class Source(ABC):
    """A stream of EEG. One thread opens, reads and closes it; it may be opened again after closing."""

    status = DeviceStatus()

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
