"""What a column of timestamps means: its unit, whether the rows came in bursts, and the rate that it shows."""

import re
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drivers.files import limits
from drivers.files.columns import label_key

Series = NDArray[np.float64]

# A shorter loss leaves a step no larger than the signal's own, which is not worth a whole window.
GAP_SECONDS = 0.1
# The longest that samples are held back and then delivered in a burst: EmotivPRO's chunks last up to 2 s.
BURST_SECONDS = 2.5
NOMINAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
EPOC_RATES = (128, 256)
_HEAPED_SECONDS = 2.5e-4
_SLOWEST_BURST = 300  # rows a second, within it
_LONGEST_DELIVERY_SECONDS = 0.3
_MOST_SCATTER_SECONDS = 0.5
_NAMED_UNITS = {"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "ns": 1e-9}
_NAMED_UNITS |= dict.fromkeys(("us", "usec", "μs", "micros"), 1e-6)
_UNITS = (1.0, 1e-3, 1e-6, 1e-9)
_RARE_UNITS = (86400.0, 1e-7)  # the days of spreadsheets and MATLAB, and the ticks of Windows


def is_near(rate: float, rates: tuple[float, ...], share: float = 0.02) -> bool:
    return any(abs(rate / usual - 1) <= share for usual in rates)


def time_unit(times: Series, label: str, stated: float | None, is_epoc: bool) -> float | None:
    """Seconds per unit of a time column: from its label, from being Unix time, or from the rate that it implies.

    None if it only numbers the rows. `is_epoc` says that the rows are a whole EPOC's.
    """
    key = label_key(label)
    if named := re.fullmatch(rf"(?:(?:unix)?time(?:stamp)?|t|ts|elapsed)?({'|'.join(_NAMED_UNITS)})", key):
        return _NAMED_UNITS[named[1]]
    steps = np.diff(times)
    typical, span = float(np.median(steps)), min(max(len(steps) // 8, 1), 512)
    average = float(np.quantile(times[span:] - times[:-span], 0.25)) / span
    # A computer's own clock passes through the same numbers in a finer unit.
    unix = next((unit for unit in _UNITS if 1e9 < times[0] * unit < 4e9), None)
    if unix and (average * unix < 1.5 or is_near(average * unix, (2, 5, 10, 30, 60))):
        return unix
    usual = (stated,) if stated else NOMINAL_RATES
    # Within a burst the steps are the writer's, so only a span of many rows shows the unit.
    fitting = [
        unit for unit in (*_UNITS, *_RARE_UNITS) if 1 / limits.MOST_RATE < average * unit < 1 / limits.LEAST_RATE
    ]
    for unit in fitting if average > 2 * typical else ():
        if burst_ends(times * unit, stated) is not None and is_near(measure_rate(times * unit, stated) or 1, usual):
            return unit
    if np.mean(steps == 1) > 0.9:
        return None
    says_seconds = bool(re.fullmatch(r"(time|elapsed)?(s|secs?|seconds)", key))
    if 0.9 <= typical < 1.5 and not stated and (says_seconds or is_epoc):
        return 1.0  # as milliseconds, that would be four times an EPOC's fastest rate
    found = next((unit for unit in _UNITS if typical * unit < 0.9), None)
    if fitting and found not in fitting:
        own = measure_rate(times * found, stated) if found else None
        for unit in fitting if not (own and limits.LEAST_RATE <= own <= limits.MOST_RATE) else ():
            if is_near(measure_rate(times * unit, stated) or 1, usual if stated else (*EPOC_RATES, 200, 250, 500)):
                return unit
    return found


def burst_ends(times: Series, stated: float | None) -> NDArray[np.intp] | None:
    """The last row of each burst, if rows were stamped as they arrived, many at a time. `times` are in seconds."""
    steps = np.diff(times)
    flowing = np.sort(steps[(steps >= 0) & (steps <= BURST_SECONDS + GAP_SECONDS)])
    if len(flowing) <= len(steps) / 2 or not np.median(flowing) < flowing.mean() / 2:
        return None
    # Most of the time passes between bursts, so the step in which its middle falls is such a pause.
    pause = flowing[np.searchsorted(np.cumsum(flowing), flowing.sum() / 2)]
    least = max(2 * flowing.mean(), pause / 4)
    ends, inner = np.flatnonzero(np.abs(steps) > least), flowing[flowing <= least]
    if len(ends) < 3:
        return None
    # The other reading is a faster signal with many gaps.
    inner_rate = 1 / max(float(inner.mean()), 1e-9)
    is_long = bool(inner.sum() / len(ends) > _LONGEST_DELIVERY_SECONDS) and is_near(inner_rate, NOMINAL_RATES)
    overall = (ends[-1] - ends[0]) / max(times[ends[-1]] - times[ends[0]], 1e-9)
    usual = (stated, *EPOC_RATES) if stated else NOMINAL_RATES
    is_usual = is_near(overall, usual) or is_near(_rate_between(times, ends) or 1, usual)
    is_long &= not is_near(_rate_between(times, ends) or 1, (stated,) if stated else EPOC_RATES)
    if inner_rate < _SLOWEST_BURST or (stated and is_near(inner_rate, (stated,), 0.1)) or is_long:
        return None
    return ends if is_usual or inner_rate > 1.05 * max(NOMINAL_RATES) else None


def measure_rate(times: Series, stated: float | None) -> float | None:
    """Rows per second, over those spans between trusty timestamps that hold no gap."""
    ends = burst_ends(times, stated)
    if ends is None:
        return _rate_between(times, _trusty_rows(np.diff(times)))
    rough = _rate_between(times, ends)
    return rough and _rate_between(times, ends, max(GAP_SECONDS, arrival_scatter(times, ends, rough)))


def arrival_scatter(times: Series, ends: NDArray[np.intp], rate: float) -> float:
    """Seconds by which a burst may come later or sooner than the one before it would have it, with nothing lost."""
    late = np.diff(times[ends]) - np.diff(ends) / rate
    deviations = np.abs(late - np.quantile(late, 0.5, method="lower"))
    return min(4 * float(np.quantile(deviations, 0.5, method="lower")), _MOST_SCATTER_SECONDS)


def _rate_between(times: Series, rows: NDArray[np.intp], tolerance: float = GAP_SECONDS) -> float | None:
    counts, seconds = np.diff(rows), np.diff(times[rows])
    if not (seconds > 0).any():
        return None
    typical = np.quantile(seconds[seconds > 0] / counts[seconds > 0], 0.5, method="lower")
    unbroken = np.abs(seconds - counts * typical) <= tolerance
    total = float(seconds[unbroken].sum())
    return float(counts[unbroken].sum()) / total if total > 1e-6 else None


def _trusty_rows(steps: Series) -> NDArray[np.intp]:
    """Where timestamps are rounded or come in bursts, the last row of each; else rows at regular intervals."""
    if np.mean(steps == 0) > 0.5:
        return np.flatnonzero(steps)
    is_long = np.abs(steps) > GAP_SECONDS
    # Gaps are rare and part stretches of even steps. Long steps that come often, or part heaps of rows, are bursts.
    if is_long.sum() > 2 and (is_long.mean() > 0.02 or np.median(steps) < _HEAPED_SECONDS):
        return np.flatnonzero(is_long)
    return np.arange(0, len(steps) + 1, np.clip(len(steps) // (4 * (is_long.sum() + 1)), 1, 128))


def as_taken(times: Series, rate: float, breaks: list[int]) -> Series:
    """When rows that were stamped on arrival were taken: none later than its stamp, or than its successors allow."""
    # A burst had arrived when its first row was stamped. The rest is the time that the writer took.
    begins = np.abs(np.diff(times, prepend=-np.inf)) > 0.5 / rate
    times = times[begins][np.cumsum(begins) - 1]
    steps = np.arange(len(times)) / rate
    taken = np.empty(len(times))
    reach = int(BURST_SECONDS * rate) + 1
    for start, stop in pairwise([0, *breaks, len(times)]):
        # Only so far ahead, or a headset that runs a little fast would have all its rows moved.
        for first in range(start, stop, reach):
            rows = slice(first, min(first + 2 * reach, stop))
            earliest = np.minimum.accumulate((times[rows] - steps[rows])[::-1])[::-1]
            taken[rows] = earliest + steps[rows]
    return taken


def unwrap_clock(times: Series) -> Series:
    """Let a time of day run on past the hour, noon or midnight at which it starts again."""
    known = np.flatnonzero(np.isfinite(times))
    steps = np.diff(times[known])
    turns = np.zeros(len(steps))
    for period in (3600, 12 * 3600, 24 * 3600):
        turns[np.abs(steps + period) < 60] = period
    times = times.copy()
    times[known[1:]] += np.cumsum(turns)
    return times
