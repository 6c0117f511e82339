"""When a command is too old to act on.

A broker that stalls with a message in its hands delivers it on waking, and no sender can take it back. So whoever
acts on a start, or on a decision, checks its `time`. An end is never too old.
"""

import time

LATE_SECONDS = 1.0


def is_late(moment: float) -> bool:
    """`moment` is a payload's `time`, in Unix time."""
    return time.time() - moment > LATE_SECONDS
