"""Is this window EEG that can be decoded, and from which electrodes?"""

from collections import deque
from collections.abc import Sequence
from itertools import compress
from operator import eq
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from decoding.arrays import Floats
from decoding.filters import Band
from decoding.timing import DECISIONS_PER_SECOND, HOPS_PER_WINDOW

Signal = Literal["ok", "warming_up", "artifact", "bad_contact"]

_SLOW, _RHYTHMS, _MUSCLE = range(3)
# A window's power, as a multiple of the electrode's own recent median, that no ordinary EEG reaches.
_SURGE = np.array([[60.0], [16.0], [6.0]])
# Muscle tilts the spectrum, which a change of gain does not.
_MUSCLE_TILT = 2.0
_BASELINE_SECONDS = 60
_LOUDEST_UV = 400.0
_FAINT_UV = 1.0
_ODD_POWER_RATIO = 100.0
_LARGEST_UV = 1e9
_STUCK_HOPS = 3
_MOST_REPEATED_SHARE = 0.2
_DEAD_AFTER_HOPS = 2 * HOPS_PER_WINDOW
# White noise has as much power a hertz in the muscle band as in the rhythms'; EEG has several times less.
_NOISE_TILT = 1.4
_LONGEST_CLENCH_HOPS = 3 * DECISIONS_PER_SECOND  # until then, muscle and noise look alike
_INDEPENDENT = 0.035  # mean squared correlation between electrodes; chance gives about 0.01


def watched_bands(rate: float) -> tuple[Band, ...]:
    return Band(1, 8, 2), Band(8, 30, 2), Band(32, min(44, 0.47 * rate), 3)


class SignalCheck:
    """`screen` sees each raw hop and `judge` each window; the verdict is in `signal`, `left_out` and `problem`.

    Up to two electrodes may be left out, whether they are dead or only popped; with more the window is withheld.
    `rejects_noise` is for signals whose calibration never looked like white noise, which is nearly all of them.
    """

    def __init__(self, channels: Sequence[str], rate: float, rejects_noise: bool) -> None:
        self._channels = tuple(channels)
        self._rejects_noise = rejects_noise
        self._spare = min(2, len(channels) // 4)
        _, rhythms, muscle = watched_bands(rate)
        self._widths = (muscle.high - muscle.low) / (rhythms.high - rhythms.low)
        self._most_repeats = _MOST_REPEATED_SHARE * HOPS_PER_WINDOW * rate / DECISIONS_PER_SECOND
        self._history = np.empty((_BASELINE_SECONDS, 3, len(channels)))
        self._learned = 0
        self._baseline = self._limits = np.full((3, len(channels)), np.inf)
        self._last = [0.0] * len(channels)
        self.restart()

    def restart(self) -> None:
        self.signal: Signal = "warming_up"
        self.problem: str | None = "the first window is filling"
        self.left_out: list[int] = []
        self.excused = False
        self._hop = self._noise_hops = 0
        self._fault_ends: dict[int, int] = {}
        self._stuck_hops: dict[int, int] = {}
        self._bad_hops: dict[int, int] = {}
        self._odd: list[int] = []
        self.looks_like_noise = False
        self._recent_hops: deque[int] = deque(maxlen=2 * HOPS_PER_WINDOW)
        self._repeats: deque[int] = deque(maxlen=HOPS_PER_WINDOW)

    @property
    def dead_channels(self) -> tuple[str, ...]:
        return tuple(self._channels[i] for i, hops in sorted(self._bad_hops.items()) if hops >= _DEAD_AFTER_HOPS)

    @property
    def contact(self) -> dict[str, float]:
        """0 for an electrode that is out, else 1 less what its noise exceeds the others' by; empty before a window."""
        if not self._learned and not self._bad_hops:
            return {}
        power = self._baseline[_RHYTHMS] if self._learned else np.ones(len(self._channels))
        quality = np.clip(1 - np.log(power / (4 * np.median(power))) / np.log(_ODD_POWER_RATIO / 4), 0, 1)
        return {name: 0.0 if i in self._bad_hops else float(quality[i]) for i, name in enumerate(self._channels)}

    @property
    def has_signal(self) -> bool:
        """False as soon as most electrodes are stuck or the source repeats itself, which no gesture brings about."""
        faulty = sum(end > self._hop for end in self._fault_ends.values()) if self._fault_ends else 0
        return 2 * faulty <= len(self._channels) and sum(self._repeats) <= self._most_repeats

    def screen(self, hop: Floats) -> Floats:
        """Note stuck, repeated and non-finite samples in (n, channels) µV, and return samples safe to filter."""
        self._hop += 1
        if not np.vdot(hop, hop) < _LARGEST_UV**2:
            usable = np.abs(hop) < _LARGEST_UV
            self._fault(_indices(np.logical_or.reduce(~usable)))
            hop = np.where(usable, hop, self._last)
        # At this size, lists are quicker than NumPy's calls.
        rows = hop.tolist()
        before, self._last = self._last, rows[-1]
        unmoved = compress(range(len(before)), map(eq, before, self._last))
        stuck = [i for i in unmoved if all(row[i] == before[i] for row in rows)]
        if stuck or self._stuck_hops:
            self._stuck_hops = {i: self._stuck_hops.get(i, 0) + 1 for i in stuck}
            self._fault([i for i, hops in self._stuck_hops.items() if hops >= _STUCK_HOPS])
        content = hash(hop.tobytes())
        self._repeats.append(len(rows) if content in self._recent_hops else sum(map(eq, [before, *rows], rows)))
        self._recent_hops.append(content)
        return hop

    def _fault(self, channels: list[int]) -> None:
        self._fault_ends.update(dict.fromkeys(channels, self._hop + HOPS_PER_WINDOW))

    def excuse(self) -> None:
        """In place of `judge`: what is in this window is a gesture, and no fault."""
        self.signal, self.problem, self.excused = "ok", None, True
        self._noise_hops, self._odd = 0, []
        self._bad_hops = {i: hops for i, hops in self._bad_hops.items() if hops > HOPS_PER_WINDOW * _DEAD_AFTER_HOPS}

    def judge(self, covariances: Floats) -> None:
        """Give the verdict on a window from its (3, channels, channels) covariances in the watched bands."""
        powers, was_excused, self.excused = covariances.diagonal(0, 1, 2), self.excused, False
        if self._fault_ends:
            self._fault_ends = {i: end for i, end in self._fault_ends.items() if end > self._hop}
        if self._hop % 4 == 0 or was_excused:
            self._look_at_levels(powers[_RHYTHMS].tolist(), powers[_MUSCLE].tolist(), covariances[_RHYTHMS])
        broken = {*self._fault_ends, *self._odd}
        self._noise_hops = self._noise_hops + 1 if self._rejects_noise and self.looks_like_noise else 0
        self.problem, bad = self._not_eeg(broken), broken
        if self.problem:
            self.signal, self.left_out = "bad_contact", []
        else:
            if self._hop % DECISIONS_PER_SECOND == 0 and not self._noise_hops:
                self._learn(powers, sorted(broken))
            suspect = broken | self._surging(powers)
            if self._noise_hops or len(suspect) > self._spare:
                self.signal, self.left_out = "artifact", []
                self.problem = "movement or muscle swamps the EEG: sit still and relax the jaw"
            else:
                self.signal, self.left_out, bad = "ok", sorted(suspect), suspect
        if bad or self._bad_hops:
            self._bad_hops = {i: self._bad_hops.get(i, 0) + (_DEAD_AFTER_HOPS if i in broken else 1) for i in bad}

    def _look_at_levels(self, rhythms: list[float], muscle: list[float], covariance: Floats) -> None:
        middle = sorted(rhythms)[len(rhythms) // 2]
        floor, ceiling = min(_FAINT_UV**2, middle / _ODD_POWER_RATIO), min(_LOUDEST_UV**2, middle * _ODD_POWER_RATIO)
        self._odd = [i for i, power in enumerate(rhythms) if not floor < power < ceiling]
        tilts = sorted([own / (other + 1e-30) for own, other in zip(rhythms, muscle, strict=True)])
        self.looks_like_noise = self._widths * tilts[len(tilts) // 2] < _NOISE_TILT and _are_independent(covariance)

    def _not_eeg(self, broken: set[int]) -> str | None:
        if len(self._fault_ends) == len(self._channels):
            return "the signal is flat, saturated, repeated or not a number on every electrode"
        if sum(self._repeats) > self._most_repeats:
            return "the source repeats the same samples"
        if self._noise_hops > _LONGEST_CLENCH_HOPS or len(self._odd) == len(self._channels):
            return "this is not EEG, only noise: check the bridge and the headset's reference sensors"
        if len(broken) > self._spare:
            names = ", ".join(self._channels[i] for i in sorted(broken))
            return f"no usable signal from {names}: wet the pads and seat them on the scalp"
        return None

    def _learn(self, powers: Floats, broken: list[int]) -> None:
        entry = self._history[self._learned % _BASELINE_SECONDS]
        entry[:] = powers
        if broken:  # or an electrode that comes back to life would seem to surge
            entry[:, broken] = np.median(powers, axis=1, keepdims=True)
        self._learned += 1
        known = np.sort(self._history[: self._learned], axis=0)
        self._baseline = known[len(known) // 2] + 1e-30
        self._limits = _SURGE * self._baseline

    def _surging(self, powers: Floats) -> set[int]:
        over = powers > self._limits
        if not np.count_nonzero(over):
            return set()
        rise = powers / self._baseline
        surging = over[_RHYTHMS] | (over[_MUSCLE] & (rise[_MUSCLE] > _MUSCLE_TILT * rise[_RHYTHMS]))
        # A blink is slow and large too, but only at the forehead.
        if 2 * np.count_nonzero(over[_SLOW]) > len(surging):
            surging |= over[_SLOW]
        return set(_indices(surging))


def _indices(flags: NDArray[np.bool_]) -> list[int]:
    return [index for index, flag in enumerate(flags.tolist()) if flag]


def _are_independent(covariance: Floats) -> bool:
    size, scale = len(covariance), np.sqrt(covariance.diagonal() + 1e-30)
    return bool(((covariance / np.outer(scale, scale)) ** 2).sum() - size <= _INDEPENDENT * size * (size - 1))
