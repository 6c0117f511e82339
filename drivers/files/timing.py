"""The rate and the gaps of a recording, from what it states, its timestamps and its packet counter."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import Role, label_key
from drivers.files.contents import Contents

Series = NDArray[np.float64]

# A shorter loss leaves a step no larger than the signal's own, which is not worth a whole window.
GAP_SECONDS = 0.1
# The longest that samples are held back and then delivered in a burst: EmotivPRO's chunks last up to 2 s.
_BURST_SECONDS = 2.5
_HEAPED_SECONDS = 2.5e-4
_EPOC_RATES = (128, 256)
_NOMINAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
_RATE_OF_CYCLE = {128: 128.0, 129: 128.0, 256: 256.0}
_TIME_UNITS = {"ms": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "ns": 1e-9}


@dataclass
class Timeline:
    """`times` are the (n,) timestamps in seconds, where the file has usable ones."""

    rate: float
    samples: int
    times: Series | None
    breaks: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def on_sample_axis(self, stamps: Series) -> Series:
        """Seconds on the sample axis for times on the file's clock; a time within a gap falls on the gap's edge."""
        if self.times is None:
            return stamps
        rising = np.maximum.accumulate(self.times)
        rows = np.flatnonzero(np.diff(rising, prepend=-np.inf))
        beyond = stamps - np.clip(stamps, rising[0], rising[-1])
        return np.asarray(np.interp(stamps, rising[rows], rows) / self.rate + beyond)


def find_timeline(contents: Contents, chosen_rate: float | None) -> Timeline:
    times = _timestamps(contents)
    measured = None if times is None else _measure_rate(times)
    steps, cycle = _counter_steps(contents.series.get(Role.COUNTER))
    rate, warning = _choose_rate(contents, chosen_rate, measured, cycle)
    limits.check_rate(rate)
    timeline = Timeline(rate, len(contents.samples), times if measured else None, warnings=[warning] if warning else [])

    jumps = _time_jumps(times, rate if _differ(rate, measured) else measured) if times is not None and measured else []
    if _is_clock_stuck(timeline, jumps, steps):
        timeline.times, jumps = None, []
        timeline.warnings.append("The timestamps keep jumping back where the counter runs on, so they were not used.")
    breaks = {*contents.breaks, *jumps, *_epoch_joins(contents.series.get(Role.EPOCH), timeline)}
    if steps is not None:
        is_gap = steps - 1 >= GAP_SECONDS * rate
        breaks.update((np.flatnonzero(is_gap) + 1).tolist())
        if lost := int((steps[(steps > 1) & ~is_gap] - 1).sum()):
            timeline.warnings.append(f"The counter shows {lost} samples lost in gaps shorter than {GAP_SECONDS} s.")
    timeline.breaks = sorted(row for row in breaks if 0 < row < timeline.samples)
    if timeline.breaks:
        timeline.warnings.append(
            f"The signal has gaps or joined epochs: {len(timeline.breaks)}, the first at "
            f"{timeline.breaks[0] / rate:.2f} s. The window restarts at each."
        )
    return timeline


def _choose_rate(
    contents: Contents, chosen: float | None, measured: float | None, cycle: int | None
) -> tuple[float, str | None]:
    """The user's rate; else the stated one, unless the timestamps show another; else theirs; else the counter's."""
    is_epoc = set(contents.columns.eeg) <= set(EPOC_CHANNELS)
    stated = contents.rate
    nominal = _nominal(measured, is_epoc) if measured else None
    counted = _RATE_OF_CYCLE.get(cycle or 0) if is_epoc else None
    if chosen:
        own = stated or nominal or measured
        return chosen, f"--rate {chosen:g} replaces the file's {own:g} Hz." if own and _differ(own, chosen) else None
    # The times of epochs are worked out from the stated rate, so they are no evidence against it.
    if stated and measured and _differ(stated, measured) and Role.EPOCH not in contents.series:
        rate = nominal if nominal and counted != stated else stated
        return rate, (
            f"The file states a rate of {stated:g} Hz, but its timestamps give {measured:.1f} Hz. "
            f"It was read at {rate:g} Hz; --rate sets another."
        )
    if found := stated or nominal:
        return found, None
    if measured and (not counted or _differ(counted, measured)):
        return round(measured, 2), f"The file states no rate, and its timestamps give an unusual {measured:.2f} Hz."
    if counted:
        return counted, None
    raise DriverError(
        "it states no rate, and no timestamps or counter give one. Give it with --rate, as in --rate 128."
    )


def _differ(rate: float, other: float) -> bool:
    return abs(other - rate) > 0.1 * rate


def _nominal(measured: float, is_epoc: bool) -> float | None:
    """The rate that a headset is sold with, if the measured one is within 2% of it."""
    for rates in (_EPOC_RATES if is_epoc else _NOMINAL_RATES, _NOMINAL_RATES):
        nearest = min(rates, key=lambda rate: abs(measured / rate - 1))
        if abs(measured / nearest - 1) <= 0.02:
            return float(nearest)
    return None


def _timestamps(contents: Contents) -> Series | None:
    """The time column in seconds, its holes filled; None if there is none that advances."""
    times = contents.series.get(Role.TIME)
    if times is None:
        return None
    known = np.flatnonzero(np.abs(times) < 1e20)
    if len(known) < 2:
        return None
    if Role.MILLISECONDS in contents.series:
        times = np.rint(times) + np.nan_to_num(contents.series[Role.MILLISECONDS], posinf=0, neginf=0) / 1000
    if len(known) < len(times):
        times = np.interp(np.arange(len(times)), known, times[known])
    column = contents.columns.roles.get(Role.TIME)
    is_composed = column is None or Role.MILLISECONDS in contents.series
    unit = 1.0 if is_composed else _time_unit(times, contents.columns.labels[column or 0])
    return times * unit if unit else None


def _time_unit(times: Series, label: str) -> float | None:
    """Seconds per unit of a time column: from its label, from being Unix time, or from the rate that it implies."""
    if named := re.fullmatch(rf"(?:unix)?time(?:stamp)?({'|'.join(_TIME_UNITS)})", label_key(label)):
        return _TIME_UNITS[named[1]]
    steps = np.diff(times)
    units = (1.0, 1e-3, 1e-6, 1e-9)
    if unix := [unit for unit in units if 1e9 < times[0] * unit < 4e9]:
        return unix[0]
    if np.mean(steps == 1) > 0.9:
        return None  # it numbers the rows
    typical = float(np.median(steps))
    return next((unit for unit in units if typical * unit < 0.9), None)


def _measure_rate(times: Series) -> float | None:
    """Rows per second, over those spans between trusty timestamps that hold no gap."""
    rows = _trusty_rows(np.diff(times))
    counts, seconds = np.diff(rows), np.diff(times[rows])
    if not (seconds > 0).any():
        return None
    typical = np.quantile(seconds[seconds > 0] / counts[seconds > 0], 0.5, method="lower")
    unbroken = np.abs(seconds - counts * typical) <= GAP_SECONDS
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


def _time_jumps(times: Series, rate: float) -> list[int]:
    """Rows at which the clock jumps for good. After a mere delay, the following rows catch up."""
    steps = np.diff(times)
    moving = steps[steps != 0]
    resolution = float(np.median(np.abs(moving))) if len(moving) < len(steps) / 2 else 1 / rate
    least = GAP_SECONDS + resolution
    lag = times - np.arange(len(times)) / rate
    reach = int(_BURST_SECONDS * rate) + 1
    jumps = [0]
    for row in (np.flatnonzero(np.abs(steps) > least) + 1).tolist():
        before, after = lag[max(jumps[-1], row - reach) : row], lag[row : row + reach]
        jump = after.min() - before.min() if steps[row - 1] > 0 else before.min() - lag[row]
        if jump > least:
            jumps.append(row)
    return jumps[1:]


def _is_clock_stuck(timeline: Timeline, jumps: list[int], steps: Series | None) -> bool:
    """Whether time falls back every second while the counter runs on, as when an EDF's whole seconds overflow."""
    if timeline.times is None or steps is None or len(jumps) <= max(5, timeline.samples / timeline.rate / 2):
        return False
    before = np.subtract(jumps, 1)
    return bool(((steps[before] == 1) & (timeline.times[jumps] < timeline.times[before])).all())


def _epoch_joins(epochs: Series | None, timeline: Timeline) -> list[int]:
    """Rows that begin an epoch. OpenViBE numbers the chunks of an unbroken signal too, but there time runs on."""
    if epochs is None:
        return []
    begins = np.abs(np.diff(np.nan_to_num(epochs, posinf=0, neginf=0))) > 0
    if begins.sum() > len(epochs) / 2:
        return []  # it is the Unix epoch
    if timeline.times is not None:
        begins &= np.abs(np.diff(timeline.times) * timeline.rate - 1) > 0.9
    return [int(row) + 1 for row in np.flatnonzero(begins)]


def _counter_steps(counter: Series | None) -> tuple[Series | None, int | None]:
    """How many samples each row is on from the one before, and the length of the counter's cycle if it wraps."""
    if counter is None or len(counter) < 2:
        return None, None
    counter = np.rint(np.where(np.abs(counter) < 2**53, counter, np.nan))
    steps = np.diff(counter)
    if np.mean(steps == 1) < 0.8:
        return None, None
    wraps = (steps < 0) & (counter[1:] == 0)
    cycle = int(np.quantile(counter[:-1][wraps], 0.9, method="higher")) + 1 if wraps.any() else None
    # A jump that nearly always follows one value is part of the count, as where it restarts at 1.
    _, value, seen = np.unique(counter[:-1], return_inverse=True, return_counts=True)
    is_habit = (seen >= 3) & (np.bincount(value, steps != 1) > 0.8 * seen)
    steps[is_habit[value]] = 1
    back = steps < 0
    steps[back] = steps[back] + cycle if cycle else np.inf
    steps[steps < 0] = np.inf
    return np.nan_to_num(steps, nan=1, posinf=np.inf), cycle
