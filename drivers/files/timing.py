"""The rate and the gaps of a recording, from what it states, its timestamps and its packet counter."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import Role
from drivers.files.contents import Contents
from drivers.files.stamps import (
    BURST_SECONDS,
    EPOC_RATES,
    GAP_SECONDS,
    NOMINAL_RATES,
    Series,
    arrival_scatter,
    as_taken,
    burst_ends,
    is_near,
    measure_rate,
    time_unit,
)

__all__ = ["GAP_SECONDS", "Series", "Timeline", "find_timeline"]

_RATE_OF_CYCLE = {128: 128.0, 129: 128.0, 256: 256.0}
_NOTICEABLE_BURST_SECONDS = 0.05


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

    def until_signal(self, stamps: Series) -> Series:
        """Seconds from each time on the file's clock to the end of the gap that it lies in, or 0."""
        waits = np.zeros(len(stamps))
        if self.times is not None and self.breaks:
            rising, rows = np.maximum.accumulate(self.times), np.array(self.breaks)
            following = rows[np.minimum(np.searchsorted(rising[rows], stamps), len(rows) - 1)]
            inside = (rising[following - 1] < stamps) & (stamps < rising[following])
            waits[inside] = (rising[following] - stamps)[inside]
        return waits


def find_timeline(contents: Contents, chosen_rate: float | None) -> Timeline:
    times = _timestamps(contents)
    measured = None if times is None else measure_rate(times, contents.rate)
    steps, cycle = _counter_steps(contents.series.get(Role.COUNTER))
    if not chosen_rate:
        _check_not_slow(contents, measured, steps)
    rate, warning = _choose_rate(contents, chosen_rate, measured, cycle)
    limits.check_rate(rate)
    timeline = Timeline(rate, len(contents.samples), times if measured else None, warnings=[warning] if warning else [])

    true_rate = measured if measured and not _differ(rate, measured) else rate
    ends = burst_ends(times, contents.rate) if times is not None and measured else None
    jumps = _time_jumps(times, true_rate, ends) if times is not None and measured else []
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
    if ends is not None and timeline.times is not None:
        seconds = float(np.median(np.diff(ends))) / true_rate
        if seconds > _NOTICEABLE_BURST_SECONDS and not (
            Role.TIME in contents.columns.roles and _is_rounded(timeline.times)
        ):
            timeline.times = as_taken(timeline.times, true_rate, timeline.breaks)
            contents.notes.append(f"The rows were stamped in bursts of about {seconds:.2f} s, which are not gaps.")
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
    if (times := contents.series.get(Role.TIME)) is not None and (times[1:] == times[:-1] + 1).sum() > len(times) * 0.9:
        raise DriverError(
            "its time goes up by 1 in each row. As seconds, that is one row a second (1 Hz), which is too slow for "
            "EEG. If it only numbers the rows, give the rate with --rate, as in --rate 128."
        )
    raise DriverError(
        "it states no rate, and no timestamps or counter give one. Give it with --rate, as in --rate 128."
    )


def _differ(rate: float, other: float) -> bool:
    return abs(other - rate) > 0.1 * rate


def _nominal(measured: float, is_epoc: bool) -> float | None:
    """The rate that a headset is sold with, if the measured one is within 2% of it."""
    for rates in (EPOC_RATES if is_epoc else NOMINAL_RATES, NOMINAL_RATES):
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
    is_composed = column is None or Role.MILLISECONDS in contents.series or contents.times_are_seconds
    is_epoc = len(contents.columns.eeg.keys() & set(EPOC_CHANNELS)) >= len(contents.columns.eeg) > 10
    unit = 1.0 if is_composed else time_unit(times, contents.columns.labels[column or 0], contents.rate, is_epoc)
    return times * unit if unit else None


def _check_not_slow(contents: Contents, measured: float | None, steps: Series | None) -> None:
    """Some loggers save one row a second, under the header of the whole signal."""
    times = contents.series.get(Role.TIME)
    if times is None or steps is not None or Role.EPOCH in contents.series:
        return
    is_clock = contents.times_are_seconds or np.nanmax(times, initial=0) > 1e9
    if measured and measured < limits.LEAST_RATE and (is_clock or not contents.rate):
        rows = "one row a second (1 Hz)" if is_near(measured, (1,), 0.1) else f"{measured:.3g} rows a second"
        raise DriverError(
            f"its timestamps give {rows}, which is too slow for EEG: that takes {limits.LEAST_RATE} or more. "
            "Record every sample of the raw signal. If the timestamps are wrong, give the true rate with --rate."
        )


def _time_jumps(times: Series, rate: float, ends: NDArray[np.intp] | None) -> list[int]:
    """Rows at which the clock jumps for good. After a mere delay, the following rows catch up."""
    steps = np.diff(times)
    moving = steps[steps != 0]
    resolution = float(np.median(np.abs(moving))) if len(moving) < len(steps) / 2 else 1 / rate
    least = GAP_SECONDS + resolution
    lag = times - np.arange(len(times)) / rate
    if ends is not None:
        if resolution > GAP_SECONDS and not _is_rounded(times):
            least = 2 * GAP_SECONDS  # equal stamps are then exact, and a gap may be shorter than a burst
        least = max(least, GAP_SECONDS + arrival_scatter(times, ends, rate))
        # The recording may have stopped within its last burst.
        lag[ends[-1] + 1 :] -= max(np.diff(ends).max() - (len(times) - 1 - ends[-1]), 0) / rate
    reach = int(BURST_SECONDS * rate) + 1
    jumps = [0]
    for row in (np.flatnonzero(np.abs(steps) > least) + 1).tolist():
        before, after = lag[max(jumps[-1], row - reach) : row], lag[row : row + reach]
        jump = after.min() - before.min() if steps[row - 1] > 0 else before.min() - lag[row]
        if jump > least:
            jumps.append(row)
    return jumps[1:]


def _is_rounded(times: Series) -> bool:
    """Whether equal stamps come of rounding to tenths or seconds, and not of arriving together."""
    return bool((np.abs(times * 10 - np.rint(times * 10)) < 1e-4).all())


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
