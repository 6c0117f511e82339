"""How late a message is, without trusting that the daemon's clock agrees with ours.

Each decision shows the difference between the two clocks plus its own delay. The least such difference of the last few
seconds stands for a delay of nothing. Those seconds count only while decisions flow, so a backlog that arrives in one
burst is measured against the time before it, while a clock that was set back is followed after a moment.
"""

import math
import time
from collections import deque

MEMORY_SECONDS = 3.0
LONGEST_COUNTED_GAP = 0.25
FIRST_BURST_SECONDS = 0.5


class Freshness:
    """`sent` is a payload's `time`, on the daemon's clock. `now` is `time.monotonic()` here."""

    def __init__(self) -> None:
        self._least: deque[tuple[float, float]] = deque()  # (seconds of flow, difference), both rising
        self._first = (0.0, 0.0)  # when the first decision of this clock was sent, and heard
        self._flowed = 0.0
        self._heard_at = -math.inf
        self._newest_sent = -math.inf
        self._may_be_another_clock = False

    def expect_another_daemon(self) -> None:
        self._may_be_another_clock = True

    def note_decision(self, sent: float, now: float) -> None:
        if self._may_be_another_clock and sent < self._newest_sent:
            self._least.clear()  # a backlog never runs backward, so this is a clock behind the last one
        self._may_be_another_clock = False
        if not self._least:
            self._first = (sent, now)
        self._flowed += min(now - self._heard_at, LONGEST_COUNTED_GAP)
        self._heard_at, self._newest_sent = now, sent
        while self._least and self._least[-1][1] >= now - sent:
            self._least.pop()
        self._least.append((self._flowed, now - sent))
        while self._least[0][0] < self._flowed - MEMORY_SECONDS:
            self._least.popleft()

    def lateness(self, sent: float, now: float) -> float:
        """In seconds. Until decisions have come, or if they begin with a backlog, only our own clock can tell."""
        first_sent, first_heard = self._first
        began_with_backlog = now - first_heard < FIRST_BURST_SECONDS and sent - first_sent > 2 * FIRST_BURST_SECONDS
        if not self._least or began_with_backlog:
            return time.time() - sent
        return now - sent - self._least[0][1]
