"""From samples to the checked covariances of a sliding window: the part that training and decoding share."""

from collections.abc import Iterator, Sequence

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
    """Cuts the stream into hops of 1/16 s at fixed sample counts, so that chunking changes nothing."""

    def __init__(self, bands: Sequence[Band], channels: Sequence[str], rate: float, rejects_noise: bool) -> None:
        needed = max(_LOWEST_RATE, 2.2 * max(band.high for band in bands))
        if rate < needed:
            raise ModelError(f"the signal has {rate:g} samples a second, and the decoder needs at least {needed:g}.")
        size = len(channels)
        self.check = SignalCheck(channels, rate, rejects_noise)
        self._rate, self._own_bands = rate, len(bands)
        self._filters = FilterBank([*bands, *watched_bands(rate)], rate)
        self._products = np.zeros((HOPS_PER_WINDOW, len(bands) + len(watched_bands(rate)), size, size))
        self._flat_products = self._products.reshape(HOPS_PER_WINDOW, -1)
        self._mean = np.zeros(self._products.shape[1:])
        self._flat_mean = self._mean.reshape(-1)
        self._weights = np.full(HOPS_PER_WINDOW, DECISIONS_PER_SECOND / (HOPS_PER_WINDOW * rate))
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

    def slide(self, samples: Floats) -> Iterator[int]:
        """Take (n, channels) µV. After each hop that they complete, yield the index of its last sample."""
        if len(self._pending):
            samples = np.concatenate((self._pending, samples))
        start = 0
        while True:
            hop_end = self._origin + int((self.hops + 1) * self._rate / DECISIONS_PER_SECOND)
            stop = start + hop_end - self.samples_used
            if stop > len(samples):
                break
            self._advance(samples[start:stop])
            start, self.samples_used = stop, hop_end
            yield hop_end - 1
        self._pending = samples[start:].copy()

    def _advance(self, hop: Floats) -> None:
        filtered = self._filters.step(self.check.screen(hop))
        np.matmul(filtered.mT.copy(), filtered, out=self._products[self.hops % HOPS_PER_WINDOW])
        self.hops += 1
        if self.hops < HOPS_PER_WINDOW:
            return
        self._weights.dot(self._flat_products, out=self._flat_mean)
        self.check.judge(self._mean[self._own_bands :])
        if self.check.left_out:
            self._diagonals[:, self.check.left_out] = 0  # or a wild electrode would swamp the others' loading
        self._diagonals[:] = self._diagonals.dot(self._loading) + _LEAST_POWER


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
