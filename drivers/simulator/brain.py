"""The simulated wearer's brain at rest, and the rhythms that mental tasks weaken."""

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.scalp import BLOCK_SECONDS, Noise, frequencies, passband, random_for, spread

# A hand's rhythm lies over the opposite hemisphere: first the left hand's, then the right's, then the other tasks'.
_RHYTHM_SITES = [
    (0.6, 0.1),
    (-0.6, 0.1),
    (-0.4, 0.75),
    (0.4, 0.75),
    (-0.9, -0.4),
    (0.9, -0.4),
    (-0.3, -0.8),
    (0.3, -0.8),
]
_HANDS = ("left", "right")
_BACKGROUND_SOURCES = 24

_OFFSET_UV = 4200.0
_BACKGROUND_UV = 5.0
_SENSOR_NOISE_UV = 1.15
_RHYTHM_UV = 14.0
_BLINK_UV = 70.0
_DRIFT_UV = 25.0
_GAIN_DRIFT = 0.03
_WAXING = 0.1  # SD of a rhythm's log amplitude as it waxes and wanes of itself
_BLINK_SECONDS = 0.4
_BLINKS_PER_SECOND = 0.2


_HEAD = np.random.default_rng(2009)
_BACKGROUND_PATTERNS = spread(_HEAD.uniform(-0.95, 0.95, (_BACKGROUND_SOURCES, 2)), 0.45)
_OFFSETS = _OFFSET_UV + _HEAD.uniform(-90, 90, len(EPOC_CHANNELS))
RHYTHM_PATTERNS = spread(_RHYTHM_SITES, 0.35)
BLINK_PATTERN = spread([(0.0, 1.1)], 0.55)[0]


def rhythm_of(name: str) -> NDArray[np.float64]:
    """The unit mixture of the sites that a task weakens. It depends on the name alone, so every wearer agrees."""
    mixture = np.zeros(len(_RHYTHM_SITES))
    if name in _HANDS:
        mixture[_HANDS.index(name)] = 1
    else:
        others = mixture[len(_HANDS) :]
        others[:] = random_for(name).standard_normal(len(others))
    return mixture / float(np.linalg.norm(mixture))


class RestingBrain:
    """All that does not depend on the wearer's intent, made in fixed blocks so that chunking cannot change it."""

    def __init__(self, seed: int, rate: float) -> None:
        self._random = random = np.random.default_rng(seed)
        self._rate = rate
        self._block = round(BLOCK_SECONDS * rate)
        self._made = 0
        hz = frequencies(rate)
        mu_and_beta = np.exp(-0.5 * ((hz - 10.5) / 1.3) ** 2) + 0.45 * np.exp(-0.5 * ((hz - 21) / 3.5) ** 2)
        self._background = Noise(random, passband(hz) / np.sqrt(hz + 0.5), _BACKGROUND_SOURCES)
        self._sensors = Noise(random, passband(hz), len(EPOC_CHANNELS))
        self._rhythms = Noise(random, mu_and_beta, len(_RHYTHM_SITES))
        self._waxing = Noise(random, np.exp(-0.5 * (hz / 0.3) ** 2), len(_RHYTHM_SITES))
        self._drift_hz = 1 / random.uniform(60, 400, (2, len(EPOC_CHANNELS)))
        self._drift_phase = random.uniform(0, 2 * np.pi, self._drift_hz.shape)

    def next_block(self) -> NDArray[np.float64]:
        """(block, electrodes + sites + 1) in microvolts: each electrode less the rhythms, the rhythms, the blinks."""
        seconds = (self._made + np.arange(self._block)) / self._rate
        self._made += self._block
        level, gain = np.sin(2 * np.pi * self._drift_hz[:, None] * seconds[:, None] + self._drift_phase[:, None])
        scalp = _BACKGROUND_UV * self._background.next_block() @ _BACKGROUND_PATTERNS
        sensors, blinks = self._sensors.next_block(), self._blinks()[:, None]
        scalp += _SENSOR_NOISE_UV * sensors + blinks * BLINK_PATTERN
        rhythms = _RHYTHM_UV * self._rhythms.next_block() * np.exp(_WAXING * self._waxing.next_block())
        return np.hstack([_OFFSETS + _DRIFT_UV * level + scalp * (1 + _GAIN_DRIFT * gain), rhythms, blinks])

    def _blinks(self) -> NDArray[np.float64]:
        trace = np.zeros(self._block)
        if self._random.random() < _BLINKS_PER_SECOND * BLOCK_SECONDS:
            length = round(_BLINK_SECONDS * self._rate)
            start = self._random.integers(self._block - length)
            trace[start : start + length] = _BLINK_UV * self._random.uniform(0.6, 1.3) * np.hanning(length)
        return trace
