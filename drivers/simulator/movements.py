"""What each movement of the simulated wearer looks like. Sizes are of the order that a real EPOC records."""

import math
from dataclasses import dataclass, replace

import numpy as np

from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.brain import BLINK_PATTERN
from drivers.simulator.scalp import Floats, random_for, spread

EYES = "eyes"

_NOWHERE = np.zeros(len(EPOC_CHANNELS))


@dataclass(frozen=True)
class Movement:
    """Microvolts at each electrode, at full effort.

    `swing` is the slow deflection as skin and eyes move, `muscle` the RMS of the muscles' broad noise, and `alpha`
    that of the rhythm of closed eyes. It ends by itself after `seconds`. `variety` is the SD of the log of each
    electrode's size from one time to the next.
    """

    swing: Floats
    muscle: Floats
    alpha: Floats | None = None
    seconds: float = math.inf
    rise_seconds: float = 0.08
    variety: float = 0.15

    def altered(self, swing: Floats, muscle: Floats) -> "Movement":
        """With each electrode's size multiplied by these."""
        alpha = None if self.alpha is None else self.alpha * muscle
        return replace(self, swing=self.swing * swing, muscle=self.muscle * muscle, alpha=alpha)


@dataclass(frozen=True)
class Habit:
    """An everyday activity: a short movement that comes again after a number of seconds within `every`."""

    movement: Movement
    every: tuple[float, float]
    alternates: bool = False


def _on_both_sides(x: float, y: float, width: float) -> Floats:
    pattern: Floats = spread([(-x, y), (x, y)], width).max(axis=0)
    return pattern


_FOREHEAD = _on_both_sides(0.3, 0.95, 0.35)
_EYE_CORNERS = _on_both_sides(0.85, 0.7, 0.25)
_CHEEKS = _on_both_sides(1.1, 0.35, 0.3)
_TEMPLES = _on_both_sides(0.95, 0.05, 0.45)
_BACK = _on_both_sides(0.35, -0.95, 0.5)
_LEFT_LESS_RIGHT = spread([(-1.0, 0.5)], 0.6)[0] - spread([(1.0, 0.5)], 0.6)[0]

GESTURES = {
    "brows": Movement(600 * _FOREHEAD - 90 * _EYE_CORNERS, 38 * _FOREHEAD + 8 * _TEMPLES, rise_seconds=0.12),
    "blink": Movement(900 * _EYE_CORNERS + 250 * _FOREHEAD, 24 * _EYE_CORNERS + 10 * _FOREHEAD, seconds=0.55),
    "smile": Movement(380 * _CHEEKS, 20 * _CHEEKS, rise_seconds=0.14),
    "clench": Movement(-60 * _TEMPLES, 60 * _TEMPLES + 8),
}
CLOSED_EYES = Movement(110 * BLINK_PATTERN, _NOWHERE, alpha=45 * _BACK, variety=0.08)
EVERYDAY = {
    "talking": Habit(Movement(25 * _CHEEKS, 5 * _TEMPLES + 3 * _CHEEKS, seconds=0.16, variety=0.3), (0.2, 0.5)),
    "blinking": Habit(Movement(150 * BLINK_PATTERN, _NOWHERE, seconds=0.16, rise_seconds=0.04), (0.6, 1.4)),
    "turning": Habit(Movement(110 * _LEFT_LESS_RIGHT, 7 * _BACK, seconds=0.8, variety=0.4), (1.2, 2.0), True),
    "tapping": Habit(
        Movement(_NOWHERE + 220, _NOWHERE + 12, seconds=0.06, rise_seconds=0.015, variety=0.6), (0.7, 1.6), True
    ),
}


def gesture_named(name: str) -> Movement:
    """One of GESTURES, or else a pattern that belongs to this name."""
    if name in GESTURES:
        return GESTURES[name]
    random = random_for(name)
    angles = random.uniform(-1.9, 1.9, 3)  # from the nose, round the rim of the scalp
    first, second, third = spread(np.column_stack([np.sin(angles), np.cos(angles)]), 0.3)
    return Movement(random.choice([-1, 1]) * (400 * first - 200 * third), 32 * first + 24 * second)
