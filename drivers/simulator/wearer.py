"""A simulated EPOC wearer, for the demo and the tests. Its figures say nothing of accuracy on people."""

import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import EPOC_CHANNELS
from drivers.recording import Marker, Recording
from drivers.trials import trial_label

REST = "rest"
EFFORTS = (0.4, 0.7, 1.0)

# The scalp from above, nose up, with the ears at x = -1 and 1. EPOC_CHANNELS runs down the left and up the right.
_LEFT_SIDE = [(-0.33, 0.8), (-0.81, 0.59), (-0.42, 0.52), (-0.73, 0.28), (-1.0, 0.0), (-0.81, -0.59), (-0.31, -0.95)]
_ELECTRODES = np.array(_LEFT_SIDE + [(-x, y) for x, y in reversed(_LEFT_SIDE)])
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
_STEP_UV = 1 / 7.8
_BACKGROUND_UV = 5.0
_SENSOR_NOISE_UV = 1.15
_RHYTHM_UV = 14.0
_BLINK_UV = 70.0
_DRIFT_UV = 25.0
_GAIN_DRIFT = 0.03
_WAXING = 0.1  # SD of a rhythm's log amplitude as it waxes and wanes of itself
_FULL_EFFORT_GAIN = 0.4  # what is left of a rhythm's amplitude at an effort of 1
_REACTION_SECONDS = 0.2
_BLINK_SECONDS = 0.4
_BLINKS_PER_SECOND = 0.2
_BLOCK_SECONDS = 2.0


def _spread(sites: Sequence[tuple[float, float]] | NDArray[np.float64], width: float) -> NDArray[np.float64]:
    """(sites, electrodes): how strongly each electrode picks up a source at each site, the nearest being 1."""
    distances = np.linalg.norm(np.asarray(sites)[:, None] - _ELECTRODES, axis=2)
    weights: NDArray[np.float64] = np.exp(-0.5 * (distances / width) ** 2)
    weights /= weights.max(axis=1, keepdims=True)
    return weights


_HEAD = np.random.default_rng(2009)
_BACKGROUND_PATTERNS = _spread(_HEAD.uniform(-0.95, 0.95, (_BACKGROUND_SOURCES, 2)), 0.45)
_OFFSETS = _OFFSET_UV + _HEAD.uniform(-90, 90, len(EPOC_CHANNELS))
_RHYTHM_PATTERNS = _spread(_RHYTHM_SITES, 0.35)
_BLINK_PATTERN = _spread([(0.0, 1.1)], 0.55)[0]


def _rhythm_of(name: str) -> NDArray[np.float64]:
    """The unit mixture of the sites that a task weakens. It depends on the name alone, so every wearer agrees."""
    mixture = np.zeros(len(_RHYTHM_SITES))
    if name in _HANDS:
        mixture[_HANDS.index(name)] = 1
    else:
        others = mixture[len(_HANDS) :]
        others[:] = np.random.default_rng(zlib.crc32(name.encode(errors="replace"))).standard_normal(len(others))
    return mixture / float(np.linalg.norm(mixture))


class _Noise:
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


class _RestingBrain:
    """All that does not depend on the wearer's intent, made in fixed blocks so that chunking cannot change it."""

    def __init__(self, seed: int, rate: float) -> None:
        self._random = random = np.random.default_rng(seed)
        self._rate = rate
        self._block = round(_BLOCK_SECONDS * rate)
        self._made = 0
        hz = np.fft.rfftfreq(2 * self._block, 1 / rate)
        passband = (hz > 0) / np.sqrt(1 + (hz / 43) ** 16)  # the headset's own
        mu_and_beta = np.exp(-0.5 * ((hz - 10.5) / 1.3) ** 2) + 0.45 * np.exp(-0.5 * ((hz - 21) / 3.5) ** 2)
        self._background = _Noise(random, passband / np.sqrt(hz + 0.5), _BACKGROUND_SOURCES)
        self._sensors = _Noise(random, passband, len(EPOC_CHANNELS))
        self._rhythms = _Noise(random, mu_and_beta, len(_RHYTHM_SITES))
        self._waxing = _Noise(random, np.exp(-0.5 * (hz / 0.3) ** 2), len(_RHYTHM_SITES))
        self._drift_hz = 1 / random.uniform(60, 400, (2, len(EPOC_CHANNELS)))
        self._drift_phase = random.uniform(0, 2 * np.pi, self._drift_hz.shape)

    def next_block(self) -> NDArray[np.float64]:
        """(block, electrodes + sites): microvolts at each electrode without the rhythms, then the rhythms."""
        seconds = (self._made + np.arange(self._block)) / self._rate
        self._made += self._block
        level, gain = np.sin(2 * np.pi * self._drift_hz[:, None] * seconds[:, None] + self._drift_phase[:, None])
        scalp = _BACKGROUND_UV * self._background.next_block() @ _BACKGROUND_PATTERNS
        scalp += _SENSOR_NOISE_UV * self._sensors.next_block() + self._blinks()[:, None] * _BLINK_PATTERN
        rhythms = _RHYTHM_UV * self._rhythms.next_block() * np.exp(_WAXING * self._waxing.next_block())
        return np.hstack([_OFFSETS + _DRIFT_UV * level + scalp * (1 + _GAIN_DRIFT * gain), rhythms])

    def _blinks(self) -> NDArray[np.float64]:
        trace = np.zeros(self._block)
        if self._random.random() < _BLINKS_PER_SECOND * _BLOCK_SECONDS:
            length = round(_BLINK_SECONDS * self._rate)
            start = self._random.integers(self._block - length)
            trace[start : start + length] = _BLINK_UV * self._random.uniform(0.6, 1.3) * np.hanning(length)
        return trace


class Wearer:
    """EEG on the EPOC's 14 electrodes, in which each task weakens a mu and beta rhythm of its own with effort.

    The seed changes the noise and not the head, so a model made from one seed works on another.
    """

    def __init__(self, seed: int = 0, rate: float = 128.0) -> None:
        self.rate = rate
        self.intent = (REST, 0.0)
        self._brain = _RestingBrain(seed, rate)
        self._ready = self._brain.next_block()
        # Each maps the rhythms to the electrodes: (sites, electrodes), as it was at the last change and as intended.
        self._former = self._intended = _RHYTHM_PATTERNS
        self._since_change = 0

    def intend(self, name: str, effort: float = 1.0) -> None:
        """From the next sample on, do the task `name` with an effort from 0 to 1."""
        effort = 0.0 if name == REST else min(max(effort, 0.0), 1.0)
        self.intent = (name, effort)
        self._former = self._intended + (self._former - self._intended) * self._lingering(1)[0]
        rhythm = _rhythm_of(name)
        weakening = (1 - _FULL_EFFORT_GAIN**effort) * np.outer(rhythm, rhythm)
        self._intended = _RHYTHM_PATTERNS - weakening @ _RHYTHM_PATTERNS
        self._since_change = 0

    def generate(self, count: int) -> NDArray[np.float64]:
        """The next samples: (count, 14) in microvolts."""
        if (missing := count - len(self._ready)) > 0:
            blocks = range(-(-missing // round(_BLOCK_SECONDS * self.rate)))
            self._ready = np.vstack([self._ready, *(self._brain.next_block() for _ in blocks)])
        taken, self._ready = self._ready[:count], self._ready[count:]
        scalp, rhythms = taken[:, : len(EPOC_CHANNELS)], taken[:, len(EPOC_CHANNELS) :]
        # Not a matrix product: BLAS rounds differently for different numbers of rows.
        intended = np.einsum("ns,se->ne", rhythms, self._intended)
        former = np.einsum("ns,se->ne", rhythms, self._former)
        samples: NDArray[np.float64] = scalp + intended + (former - intended) * self._lingering(count)[:, None]
        self._since_change += count
        return np.rint(samples / _STEP_UV) * _STEP_UV

    def _lingering(self, count: int) -> NDArray[np.float64]:
        """The share of the former intent in each of the next samples."""
        return np.exp(-(self._since_change + np.arange(count)) / (_REACTION_SECONDS * self.rate))


def simulated_recording(
    trials_per_class: int = 12,
    seed: int = 0,
    rate: float = 128.0,
    classes: Sequence[str] = ("left", "right", REST),
    graded: bool = True,
) -> Recording:
    """A calibration of the simulated wearer: shuffled rounds of 5 s trials, with 2 s of rest around each."""
    wearer, order = Wearer(seed, rate), np.random.default_rng(seed)
    pause, trial = round(2 * rate), round(5 * rate)
    parts, markers = [wearer.generate(pause)], []
    for round_number in range(trials_per_class):
        for index in order.permutation(len(classes)):
            name = classes[index]
            effort = EFFORTS[(round_number + index) % len(EFFORTS)] if graded and name != REST else None
            markers.append(Marker(sum(map(len, parts)) / rate, trial / rate, trial_label(name, effort)))
            wearer.intend(name, effort or EFFORTS[1])
            parts.append(wearer.generate(trial))
            wearer.intend(REST)
            parts.append(wearer.generate(pause))
    return Recording(Path("simulated"), EPOC_CHANNELS, rate, np.vstack(parts), markers=tuple(markers), simulated=True)
