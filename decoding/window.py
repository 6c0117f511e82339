"""From samples to the checked covariances of a sliding window: the part that training and decoding share."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from decoding.arrays import Floats
from decoding.errors import ModelError
from decoding.filters import Band, FilterBank
from decoding.signal_check import SignalCheck, watched_bands
from decoding.timing import DECISIONS_PER_SECOND, HOPS_PER_WINDOW

_LOWEST_RATE = 80.0
# This share of the mean power is added to every electrode, so that re-referenced data keeps its full rank.
_LOADING = 1e-3
_LEAST_POWER = 1e-12


class SlidingWindow:
    """Cuts the stream into hops of 1/16 s at fixed sample counts, so that chunking changes nothing.

    `holds_gesture` is given each hop's (3, channels, channels) products in the watched bands. While it answers that a
    gesture lies in the window, the signal check neither judges it nor learns from it.
    """

    def __init__(self, bands: Sequence[Band], channels: Sequence[str], rate: float, rejects_noise: bool) -> None:
        needed = max(_LOWEST_RATE, 2.2 * max(band.high for band in bands))
        if rate < needed:
            raise ModelError(f"the signal has {rate:g} samples a second, and the decoder needs at least {needed:g}.")
        size = len(channels)
        self.check = SignalCheck(channels, rate, rejects_noise)
        self.holds_gesture: Callable[[Floats], bool] | None = None
        self._rate, self._own_bands = rate, len(bands)
        self._filters = FilterBank([*bands, *watched_bands(rate)], rate)
        self._weight = DECISIONS_PER_SECOND / (HOPS_PER_WINDOW * rate)
        self._products = np.zeros((HOPS_PER_WINDOW, len(bands) + len(watched_bands(rate)), size, size))
        self._lap = np.zeros(self._products.shape[1:])
        self._mean = np.zeros(self._products.shape[1:])
        self._diagonals = self._mean.reshape(-1, size * size)[: len(bands), :: size + 1]
        self._loading = np.eye(size) + _LOADING / size
        self._pending = np.empty((0, size))
        self.samples_used = 0
        self.restart()

    def restart(self) -> None:
        """Begin a new window at the next sample."""
        self.samples_used += len(self._pending)
        self._pending = self._pending[:0]
        self._origin, self.hops = self.samples_used, 0
        self._filters.reset()
        self.check.restart()

    @property
    def covariances(self) -> Floats:
        """(bands, channels, channels) in µV², valid until the next hop and while `check.signal` is "ok"."""
        return self._mean[: self._own_bands]

    @property
    def samples_missing(self) -> int:
        """How many more samples complete the next hop."""
        return self._hop_end() - self.samples_used - len(self._pending)

    def _hop_end(self) -> int:
        return self._origin + int((self.hops + 1) * self._rate / DECISIONS_PER_SECOND)

    def slide(self, samples: Floats) -> Iterator[int]:
        """Take (n, channels) µV. After each hop that they complete, yield the index of its last sample."""
        if len(self._pending):
            samples = np.concatenate((self._pending, samples))
        start = 0
        while (stop := start + self._hop_end() - self.samples_used) <= len(samples):
            self._advance(samples[start:stop])
            self.samples_used += stop - start
            start = stop
            yield self.samples_used - 1
        self._pending = samples[start:].copy()

    def _advance(self, hop: Floats) -> None:
        filtered = self._filters.step(self.check.screen(hop))
        newest = np.matmul(filtered.mT, filtered * self._weight, out=self._products[self.hops % HOPS_PER_WINDOW])
        is_gesture = self.holds_gesture is not None and self.holds_gesture(newest[self._own_bands :])
        self._add(newest)
        if self.hops < HOPS_PER_WINDOW:
            return
        if is_gesture:
            self.check.excuse()
            return
        self.check.judge(self._mean[self._own_bands :])
        if self.check.left_out:
            self._diagonals[:, self.check.left_out] = 0  # or a wild electrode would swamp the others' loading
        self._diagonals[:] = self._diagonals.dot(self._loading) + _LEAST_POWER

    def _add(self, newest: Floats) -> None:
        """Slide the sum of the hops' products without a subtraction, which would leave a trace of every artifact.

        A window is this lap of the ring so far, plus the rest of the last lap, whose slots hold their tail sums.
        """
        products, slot = self._products, self.hops % HOPS_PER_WINDOW
        self.hops += 1
        if slot:
            self._lap += newest
        else:
            self._lap[:] = newest
        if slot + 1 < HOPS_PER_WINDOW:
            np.add(self._lap, products[slot + 1], out=self._mean)
            return
        self._mean[:] = self._lap
        for earlier in range(slot - 1, 0, -1):
            products[earlier] += products[earlier + 1]


def fill_in(covariances: Floats, missing: Sequence[int], usual: Floats) -> Floats:
    """Replace the `missing` electrodes by what the others predict of them, given the `usual` covariances.

    `covariances` is (bands, channels, channels), and `usual` the same or (1, channels, channels).
    """
    present = np.array([index for index in range(covariances.shape[-1]) if index not in missing])
    seen, usually_seen = covariances[:, present[:, None], present], usual[:, present[:, None], present]
    predictor = np.linalg.solve(usually_seen, usual[:, present]).mT
    unexplained = usual - predictor @ usual[:, present]
    level = np.trace(seen, axis1=1, axis2=2) / np.trace(usually_seen, axis1=1, axis2=2)
    filled: Floats = predictor @ seen @ predictor.mT + level[:, None, None] * unexplained
    return filled
