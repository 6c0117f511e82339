"""The simulated wearer's movements as they unfold in time."""

import math
from dataclasses import dataclass

import numpy as np

from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.movements import Habit, Movement
from drivers.simulator.scalp import Blocks, Floats, Noise, frequencies, passband

_ELECTRODES = len(EPOC_CHANNELS)
_REACTION_SECONDS, _REACTION_SPREAD = 0.25, 0.2  # a log-normal's median, and the SD of its log
_SIZE_SPREAD = 0.12
_HIGH_PASS_SECONDS = 0.8  # the headset lets a held deflection die away
_ALPHA_RISE_SECONDS = 0.2
_TREMOR = 0.05  # of the swing, since nobody holds a face quite still
_FADED_SECONDS = 8.0


@dataclass
class _Making:
    """One movement, from `start` to `end` in the wearer's seconds."""

    movement: Movement
    start: float
    end: float

    def held(self, seconds: Floats, rise: float) -> Floats:
        """(n, 1), from 0 to 1."""
        return _risen(seconds - self.start, rise) - _risen(seconds - self.end, rise)

    def deflection(self, seconds: Floats) -> Floats:
        rise = self.movement.rise_seconds
        there, back = (np.maximum(seconds - moment, 0) for moment in (self.start, self.end))
        return _risen(there, rise) * _left(there) - _risen(back, rise) * _left(back)


def _risen(seconds: Floats, rise: float) -> Floats:
    steps = np.maximum(seconds, 0)[:, None] / rise
    return 1 - (1 + steps) * np.exp(-steps)


def _left(seconds: Floats) -> Floats:
    return np.exp(-seconds[:, None] / _HIGH_PASS_SECONDS)


class Face:
    """Adds movements to the EEG. It has random numbers of its own, so that the brain's stay as they are."""

    def __init__(self, seed: int, rate: float) -> None:
        self._rate = rate
        self._random, noise = np.random.default_rng([seed, 1]).spawn(2)
        hz = frequencies(rate)
        muscle = Noise(noise, passband(hz) * hz / np.hypot(hz, 25), _ELECTRODES + 1)
        tremor = Noise(noise, np.exp(-0.5 * ((hz - 2) / 2) ** 2), 1)
        alpha = Noise(noise, np.exp(-0.5 * ((hz - 9.8) / 0.7) ** 2), 3)
        self._noise = Blocks(lambda: np.hstack([each.next_block() for each in (muscle, tremor, alpha)]))
        self._made = 0
        self._makings: list[_Making] = []
        self._habit: Habit | None = None
        self._next_time, self._sign = math.inf, 1

    def relax(self) -> float:
        """End whatever is under way, after a reaction time. Returns that moment."""
        moment = self._made / self._rate + _REACTION_SECONDS * self._random.lognormal(0, _REACTION_SPREAD)
        for making in self._makings:
            making.end = max(min(making.end, moment), making.start)
        self._habit = None
        return moment

    def make(self, movement: Movement, effort: float) -> None:
        self._begin(movement, self.relax(), effort)

    def keep_up(self, habit: Habit) -> None:
        self._next_time, self._habit = self.relax(), habit

    def generate(self, count: int) -> tuple[Floats, Floats]:
        """The next samples, (count, electrodes) in microvolts, and how far the eyes are closed, (count, 1)."""
        seconds = (self._made + np.arange(count)) / self._rate
        self._made += count
        while self._habit and self._next_time < self._made / self._rate:
            self._begin(self._habit.movement, self._next_time, self._random.uniform(0.6, 1.3), self._sign)
            self._next_time += self._random.uniform(*self._habit.every)
            self._sign = -self._sign if self._habit.alternates else 1
        own, common, tremor, alphas = np.split(self._noise.take(count), _ELECTRODES + np.arange(3), axis=1)
        samples, closed = np.zeros((count, _ELECTRODES)), np.zeros((count, 1))
        for making in self._makings:
            movement, lasts = making.movement, (seconds < making.end + _FADED_SECONDS)[:, None]
            held = making.held(seconds, movement.rise_seconds / 2)
            part = making.deflection(seconds) * movement.swing + held * (0.8 * own + 0.6 * common) * movement.muscle
            if movement.alpha is None:
                part += _TREMOR * held * tremor * movement.swing
            else:
                by_side = 0.8 * alphas[:, :1] + 0.6 * np.repeat(alphas[:, 1:], _ELECTRODES // 2, axis=1)
                part += making.held(seconds, _ALPHA_RISE_SECONDS) * by_side * movement.alpha
                closed += lasts * held
            samples += lasts * part
        self._makings = [each for each in self._makings if self._made / self._rate < each.end + _FADED_SECONDS]
        return samples, closed

    def _begin(self, movement: Movement, start: float, effort: float, sign: int = 1) -> None:
        size = effort * self._random.lognormal(0, _SIZE_SPREAD)
        swing, muscle = size * self._random.lognormal(0, movement.variety, (2, _ELECTRODES))
        end = start + movement.seconds * self._random.uniform(0.8, 1.2)
        self._makings.append(_Making(movement.altered(sign * swing, muscle), start, end))
