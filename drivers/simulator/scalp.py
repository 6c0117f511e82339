"""What the simulated signals are made of: patterns over the electrodes, and noise of a chosen spectrum."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BLOCK_SECONDS = 2.0

# The scalp from above, nose up, with the ears at x = -1 and 1. EPOC_CHANNELS runs down the left and up the right.
_LEFT_SIDE = [(-0.33, 0.8), (-0.81, 0.59), (-0.42, 0.52), (-0.73, 0.28), (-1.0, 0.0), (-0.81, -0.59), (-0.31, -0.95)]
_ELECTRODES = np.array(_LEFT_SIDE + [(-x, y) for x, y in reversed(_LEFT_SIDE)])


def spread(sites: Sequence[tuple[float, float]] | NDArray[np.float64], width: float) -> NDArray[np.float64]:
    """(sites, electrodes): how strongly each electrode picks up a source at each site, the nearest being 1."""
    distances = np.linalg.norm(np.asarray(sites)[:, None] - _ELECTRODES, axis=2)
    weights: NDArray[np.float64] = np.exp(-0.5 * (distances / width) ** 2)
    weights /= weights.max(axis=1, keepdims=True)
    return weights


def random_for(name: str) -> np.random.Generator:
    """Numbers that depend on the name alone, so that every wearer agrees."""
    return np.random.default_rng(zlib.crc32(name.encode(errors="replace")))


def frequencies(rate: float) -> Floats:
    """In Hz, those at which `Noise` takes its amplitudes."""
    return np.asarray(np.fft.rfftfreq(2 * round(BLOCK_SECONDS * rate), 1 / rate))


def passband(hz: Floats) -> Floats:
    """The headset's own."""
    return (hz > 0) / np.sqrt(1 + (hz / 43) ** 16)


class Noise:
    """Endless Gaussian noise of unit variance and a given spectrum, in blocks that fade into one another."""

    def __init__(self, random: np.random.Generator, amplitudes: NDArray[np.float64], columns: int) -> None:
        self._random = random
        self._block = len(amplitudes) - 1
        self._amplitudes = (amplitudes / np.sqrt(np.mean(amplitudes**2)))[:, None]
        self._fade = np.sin(np.pi * (np.arange(2 * self._block) + 0.5) / (2 * self._block))[:, None]
        self._tail = np.zeros((self._block, columns))
        self.next_block()

    def next_block(self) -> NDArray[np.float64]:
        white = self._random.standard_normal((2 * self._block, self._tail.shape[1]))
        shaped = np.fft.irfft(np.fft.rfft(white, axis=0) * self._amplitudes, axis=0) * self._fade
        block, self._tail = self._tail + shaped[: self._block], shaped[self._block :]
        return block


class Blocks:
    """Hands out any number of rows from what is made in fixed blocks, so that chunking cannot change it."""

    def __init__(self, next_block: Callable[[], Floats]) -> None:
        self._next_block = next_block
        self._ready = next_block()

    def take(self, count: int) -> Floats:
        blocks, held = [self._ready], len(self._ready)
        while held < count:
            blocks.append(self._next_block())
            held += len(blocks[-1])
        ready = np.vstack(blocks) if len(blocks) > 1 else self._ready
        self._ready = ready[count:]
        return ready[:count]


def onto_electrodes(sources: Floats, patterns: Floats) -> Floats:
    """(n, sources) through (sources, electrodes). Not a matrix product: BLAS rounds differently for different n."""
    mixed: Floats = np.einsum("ns,se->ne", sources, patterns)
    return mixed
