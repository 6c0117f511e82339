"""The last half second in the signal check's wide bands, each electrode scaled by its own usual power."""

import math

import numpy as np

from decoding.arrays import Floats
from decoding.timing import DECISIONS_PER_SECOND, HOPS_PER_WINDOW

FACE_BANDS = 3
FACE_HOPS = DECISIONS_PER_SECOND // 2
_BASELINE_WINDOWS = 120
# Below the median, so that a wearer may gesture for most of a minute before it passes for rest.
_BASELINE_QUANTILE = 0.3
_LEAST_POWER = 1e-6
_SAMPLES_A_HOP = 3.0  # independent ones, in 8 to 30 Hz


class FaceWindow:
    """`activity` is the log of the power's rise, in the band where it rose most.

    It is taken at the third most active electrode, so that one or two loose ones are no activity at all.
    """

    def __init__(self, channels: int) -> None:
        self._hops = np.zeros((FACE_HOPS, FACE_BANDS, channels, channels))
        self._sum = np.zeros(self._hops.shape[1:])
        self._powers = self._sum.diagonal(0, 1, 2)
        self._history = np.empty((_BASELINE_WINDOWS, FACE_BANDS, channels))
        self._learned = 0
        self._rank = channels - 1 - min(2, channels // 4)
        self.baseline = np.full((FACE_BANDS, channels), np.inf)
        self.restart()

    def restart(self) -> None:
        """Begin a new window. The usual power is kept."""
        self._hops[:] = 0
        self._count = 0
        self.activity = 0.0

    def add(self, products: Floats, has_signal: bool) -> None:
        """Take one hop's (bands, channels, channels) share of the long window's covariances."""
        self._hops[self._count % FACE_HOPS] = products
        self._count += 1
        np.add.reduce(self._hops, out=self._sum)
        if has_signal and self._count % FACE_HOPS == 0:
            self._learn()
        rises = self._powers / self.baseline
        rises.sort()
        self.activity = math.log(max(1.0, *rises[:, self._rank].tolist()))

    def _learn(self) -> None:
        self._history[self._learned % _BASELINE_WINDOWS] = self._powers
        self._learned += 1
        known = np.sort(self._history[: self._learned], axis=0)
        self.baseline = known[int(_BASELINE_QUANTILE * len(known))] + _LEAST_POWER * FACE_HOPS / HOPS_PER_WINDOW

    @property
    def covariances(self) -> Floats:
        """(bands, channels, channels), in which an electrode at its usual power has a variance of about 1."""
        scale = self.baseline**-0.5
        scaled: Floats = self._sum * scale[:, :, None] * scale[:, None, :]
        return scaled

    @property
    def coherence(self) -> float:
        """The mean squared correlation between electrodes in the middle band, less what chance gives."""
        band, size = self._sum[1], self._sum.shape[-1]
        weights = 1 / (self._powers[1] + 1e-30)
        mean = (weights.dot((band * band).dot(weights)) - size) / (size * (size - 1))
        # Chance is higher when a few loud hops make up the window.
        hops = self._hops[:, 1].diagonal(0, 1, 2).dot(weights)
        return float(mean - hops.dot(hops) / (_SAMPLES_A_HOP * size * size))
