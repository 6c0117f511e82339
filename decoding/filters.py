"""A bank of causal Butterworth band-pass filters.

SciPy is not used: importing it would double the daemon's start-up, and `sosfilt` spends more on checking its
arguments than the whole bank takes here. The tests hold the two to the same output.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from decoding.arrays import Floats


class Band(NamedTuple):
    """Edges in Hz. `order` is that of each edge; `derivative` says how often the output is differentiated."""

    low: Annotated[float, Field(ge=0.1, le=1000)]
    high: Annotated[float, Field(ge=0.1, le=1000)]
    order: Annotated[int, Field(ge=1, le=8)] = 4
    derivative: Annotated[int, Field(ge=0, le=8)] = 0


def _sections(band: Band, rate: float) -> list[tuple[float, float, float, float, float]]:
    """Second-order sections (b0, b1, b2, a1, a2), each with a gain of 1 at the band's centre."""
    low, high = np.tan(np.pi * np.array([band.low, band.high]) / rate)
    prototype = 0.5 * (high - low) * np.exp(1j * np.pi * (0.5 + (np.arange(band.order) + 0.5) / band.order))
    pairs = []
    for pole in prototype[: (band.order + 1) // 2]:
        root = np.sqrt(pole**2 - low * high)
        first, second = ((1 + analog) / (1 - analog) for analog in (pole + root, pole - root))
        pairs += [(first, second)] if abs(pole.imag) < 1e-12 else [(first, first.conj()), (second, second.conj())]
    delay = np.exp(-2j * np.arctan(np.sqrt(low * high)))
    sections = []
    for first, second in pairs:
        gain = abs((1 - first * delay) * (1 - second * delay) / (1 - delay**2))
        sections.append((gain, 0.0, -gain, -(first + second).real, (first * second).real))
    gain = 1 / abs(1 - delay)
    return sections + [(gain, -gain, 0.0, 0.0, 0.0)] * band.derivative


@lru_cache(maxsize=64)
def _block_matrix(bands: tuple[Band, ...], rate: float, length: int) -> Floats:
    """The matrix that takes [state; `length` samples] to [next state; each band's `length` outputs]."""
    designs = [_sections(band, rate) for band in bands]
    states = 2 * sum(map(len, designs))
    basis = np.eye(states + length)
    state, outputs, slot = list(basis[:states]), [], 0
    for sections in designs:
        signal = list(basis[states:])
        for b0, b1, b2, a1, a2 in sections:
            for index, x in enumerate(signal):
                signal[index] = y = b0 * x + state[slot]
                state[slot], state[slot + 1] = b1 * x - a1 * y + state[slot + 1], b2 * x - a2 * y
            slot += 2
        outputs += signal
    return np.array(state + outputs)


class FilterBank:
    """Starts in steady state on the first sample, so an electrode's offset causes no transient."""

    def __init__(self, bands: Sequence[Band], rate: float) -> None:
        self._bands, self._rate = tuple(bands), rate
        self._matrices: dict[int, Floats] = {}
        self._offset: Floats | None = None
        self._state = np.empty(0)

    def reset(self) -> None:
        self._offset = None

    def step(self, samples: Floats) -> Floats:
        """Filter a short block: (n, channels) to (bands, n, channels)."""
        length, channels = samples.shape
        if (matrix := self._matrices.get(length)) is None:
            matrix = self._matrices[length] = _block_matrix(self._bands, self._rate, length)
        states = matrix.shape[1] - length
        if self._offset is None:
            self._offset, self._state = samples[0].copy(), np.zeros((states, channels))
        result = matrix.dot(np.concatenate((self._state, samples - self._offset)))
        self._state = result[:states]
        filtered: Floats = result[states:].reshape(-1, length, channels)
        return filtered
