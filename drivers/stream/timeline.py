"""Works out when each sample was taken, and where the gaps are, from the timestamps that a stream came with."""

import logging
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drivers.source import Chunk
from drivers.stream.rate_meter import BURST_SECONDS, RateMeter

log = logging.getLogger(__name__)

GAP_SECONDS = 0.2  # a shorter loss does less harm to a window than starting it again would
_SETTLE_SECONDS = 0.03  # for the rest of a burst on a busy computer, before its samples count as lost
_CREEP = 0.004  # how fast the times may move towards stamps that stay late, in seconds a second
_JITTER_HALF_LIFE_SECONDS = 20.0
_MOST_AHEAD_SECONDS = 0.15
_MOST_BEHIND_SECONDS = 0.5
_BACKLOG_SECONDS = 1.5  # stamps that stay behind for longer are not a backlog of ours
_NEVER_BEHIND_SECONDS = 60.0


class Timeline:
    """Many outlets stamp a sample when they send it, so a stamp can be late but never early.

    The times therefore follow the earliest stamps at the measured rate. A step that the stream's jitter cannot
    explain is lost samples, and the times take it at once. Stamps on some other clock give way to arrival times.
    """

    def __init__(self, rate: float) -> None:
        self.meter = RateMeter(rate)
        self._nominal = rate
        self._trusts_stamps = True
        self._behind_since: float | None = None
        self._newest: float | None = None  # the best estimate for the last sample
        self._given = -np.inf  # the time that it was given, which later ones must not precede
        self._delay = 0.0  # of its stamp, against that estimate
        self._jitter = 0.0

    def stamp(self, chunk: Chunk, now: float) -> Chunk:
        """The chunk that has just arrived, stamped with `now` if the stream's own stamps have proved wrong."""
        if self._trusts_stamps:
            age = now - chunk.times.item(-1)
            if -_MOST_AHEAD_SECONDS < age < _MOST_BEHIND_SECONDS:
                self._behind_since = None
                return chunk
            self._behind_since = self._behind_since or now
            is_first = self._newest is None
            if now - self._behind_since < _BACKLOG_SECONDS and 0 < age < (
                _NEVER_BEHIND_SECONDS if is_first else np.inf
            ):
                return chunk
            log.warning("The stream's timestamps are %.1f s off this computer's clock: using arrival times.", abs(age))
            self._trusts_stamps, self.meter = False, RateMeter(self._nominal)
        return replace(chunk, times=np.full(len(chunk.times), now))

    def wait_for_more(self, count: int, newest: float) -> float:
        """Seconds to wait for the rest of a burst, if `count` new samples leave some unaccounted for; else 0."""
        if self._newest is None:
            return BURST_SECONDS
        period = self.meter.period
        late = newest - self._newest - count * period
        if late < 0.5 * period:
            return 0.0
        return BURST_SECONDS if late < max(1.5 * period, self._tolerance()) else _SETTLE_SECONDS

    def place(self, chunk: Chunk) -> list[Chunk]:
        """The chunk with its times made good, split where they step."""
        stamps = chunk.times
        self.meter.add(len(stamps), stamps.item(-1))
        if len(stamps) == 1 or self._are_even(stamps):
            return [self._place_unbroken(chunk)]
        steps = np.arange(len(stamps)) * self.meter.period
        earliest = np.minimum.accumulate((stamps - steps)[::-1])[::-1]
        chunk = Chunk(chunk.samples, earliest + steps, chunk.after_break, chunk.markers)
        least_step = 0.5 * self.meter.period
        if earliest[-1] - earliest[0] < least_step:
            return [self._place_unbroken(chunk)]
        edges = [0, *(np.flatnonzero(np.diff(earliest) > least_step) + 1).tolist(), len(stamps)]
        return [self._place_unbroken(chunk.part(start, stop)) for start, stop in pairwise(edges)]

    def _are_even(self, stamps: NDArray[np.float64]) -> bool:
        """A quick look at the first step and the whole span, which spares the usual chunk all array work."""
        first, period = stamps.item(0), self.meter.period
        off = abs(stamps.item(1) - first - period) + abs(stamps.item(-1) - first - (len(stamps) - 1) * period)
        return off < 0.1 * period

    def _tolerance(self) -> float:
        return min(max(0.5 * self.meter.period, 1.5 * self._jitter), GAP_SECONDS)

    def _place_unbroken(self, chunk: Chunk) -> Chunk:
        times, period = chunk.times, self.meter.period
        first, seconds = times.item(0), len(times) * period
        late = 0.0 if self._newest is None else first - self._newest - period
        self._jitter = max(self._jitter * 0.5 ** (seconds / _JITTER_HALF_LIFE_SECONDS), self._delay - late)
        self._jitter = min(self._jitter, GAP_SECONDS)
        self._delay = max(late - _CREEP * seconds, 0.0) if late < self._tolerance() else 0.0
        if self._delay:
            times = times - self._delay
        self._newest = times.item(-1)
        if first - self._delay <= self._given:
            times = np.maximum(times, self._given + 1e-6 * np.arange(1, len(times) + 1))
        self._given = times.item(-1)
        if times is chunk.times and late <= GAP_SECONDS:
            return chunk
        return Chunk(chunk.samples, times, chunk.after_break or late > GAP_SECONDS, chunk.markers)
