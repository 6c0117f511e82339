"""Lets samples that are already there come out at the pace of a headset."""

import math
import time

import numpy as np
from numpy.typing import NDArray

from drivers.source import clock


class Pacer:
    """Releases samples `step` at a time, `speed` times faster than real; at infinite speed, on a virtual clock."""

    def __init__(self, rate: float, speed: float, step: int) -> None:
        self._waits = math.isfinite(speed)
        self._period = 1 / (rate * speed if self._waits else rate)
        self._step = step
        self._next = clock()

    @property
    def backlog(self) -> float:
        """Seconds for which the next sample has been due."""
        return clock() - self._next if self._waits else 0.0

    def skip_to_now(self) -> None:
        self._next = clock()

    def release(self, timeout: float, most: int) -> NDArray[np.float64] | None:
        """Wait for the next samples, no more than `most`, and give their times; None if they take too long."""
        count = min(self._step, most)
        if self._waits:
            wait = (count - 1) * self._period - self.backlog
            time.sleep(max(min(wait, timeout), 0.0))
            if wait > timeout:
                return None
            count = min(count * max(int(self.backlog / self._period) // count, 1), most)
        times = self._next + np.arange(count, dtype=float) * self._period
        self._next += count * self._period
        return times
