"""Measures how many samples a stream really sends each second."""

from collections import deque
from statistics import median

BURST_SECONDS = 0.002  # samples this close together were sent in one go
_INTERVAL_SECONDS = 0.45
_INTERVALS_KEPT = 64
_INTERVALS_JUDGED = 7
_FEWEST_TO_REFUSE = 3
_SETTLED_SECONDS = 3.0
# Headsets run within 1% of their nominal rate, and the next rate that one can be set to is twice as fast.
_TOLERANCE = 0.15


class RateMeter:
    """Counts samples over intervals of about half a second, so that a gap spoils one interval and not the result."""

    def __init__(self, nominal: float) -> None:
        self.rate: float | None = None
        self.period = 1 / nominal  # seconds between samples: the measured value once that is the better one
        self.agrees: bool | None = None  # with the nominal rate; None until that is known
        self._nominal = nominal
        self._intervals: deque[tuple[int, float]] = deque(maxlen=_INTERVALS_KEPT)
        self._since: float | None = None
        self._count = 0

    def add(self, count: int, newest: float) -> None:
        """Note `count` more samples, the last of them taken at the time `newest`."""
        if self._since is None:
            self._since = newest
        elif newest - self._since < BURST_SECONDS:
            # The rest of the burst that ended the last interval.
            if self._intervals:
                counted, seconds = self._intervals.pop()
                self._end_interval(counted + count, seconds)
        elif newest - self._since < _INTERVAL_SECONDS:
            self._count += count
        else:
            self._end_interval(self._count + count, newest - self._since)
            self._since, self._count = newest, 0

    def _end_interval(self, count: int, seconds: float) -> None:
        self._intervals.append((count, seconds))
        recent = list(self._intervals)[-_INTERVALS_JUDGED:]
        overall, span = _rate_and_span(recent)
        typical = median(count / seconds for count, seconds in recent)
        # Gaps lower the overall rate and jitter scatters the typical one: only a wrong rate moves both.
        if not (_is_near(typical, self._nominal) or _is_near(overall, self._nominal)):
            self.agrees, self.rate = (False, typical) if len(recent) >= _FEWEST_TO_REFUSE else (None, None)
        elif span > 2 * _INTERVAL_SECONDS:
            self.agrees = True
            self._measure()

    def _measure(self) -> None:
        whole = [(count, seconds) for count, seconds in self._intervals if _is_near(count / seconds, self._nominal)]
        if whole:
            self.rate, span = _rate_and_span(whole)
            if span > _SETTLED_SECONDS:
                self.period = 1 / self.rate


def _is_near(rate: float, nominal: float) -> bool:
    return abs(rate / nominal - 1) < _TOLERANCE


def _rate_and_span(intervals: list[tuple[int, float]]) -> tuple[float, float]:
    counts, seconds = zip(*intervals, strict=True)
    return sum(counts) / sum(seconds), sum(seconds)
