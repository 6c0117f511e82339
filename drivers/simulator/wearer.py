"""A simulated EPOC wearer, for the demo and the tests. Its figures say nothing of accuracy on people."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.recording import Marker, Recording
from drivers.simulator.brain import BLINK_PATTERN, RHYTHM_PATTERNS, RestingBrain, rhythm_of
from drivers.simulator.face import Face
from drivers.simulator.movements import CLOSED_EYES, EVERYDAY, EYES, GESTURES, Movement, gesture_named
from drivers.simulator.scalp import Blocks, Floats, onto_electrodes, random_for
from drivers.trials import trial_label

REST = "rest"
EFFORTS = (0.4, 0.7, 1.0)
GESTURE_SECONDS = 2.0

_STEP_UV = 1 / 7.8
_FULL_EFFORT_GAIN = 0.4  # what is left of a rhythm's amplitude at an effort of 1
_REACTION_SECONDS = 0.2


class Wearer:
    """EEG on the EPOC's 14 electrodes, in which each mental task weakens a mu and beta rhythm of its own with effort.

    Closed eyes raise the alpha rhythm at the back, and gestures add deflections and the noise of muscles.
    The seed changes the noise and not the head, so a model made from one seed works on another.
    """

    def __init__(self, seed: int = 0, rate: float = 128.0) -> None:
        self.rate = rate
        self.intent = (REST, 0.0)
        self._seed = seed
        self._brain = Blocks(RestingBrain(seed, rate).next_block)
        self._face: Face | None = None  # until the first movement, it would only cost time
        self._change = 0.0
        # Each maps the rhythms to the electrodes: (sites, electrodes), as it was at the last change and as intended.
        self._former = self._intended = RHYTHM_PATTERNS
        self._since_change = 0

    def intend(self, name: str, effort: float = 1.0, gesture: bool = False) -> None:
        """From the next sample on, do the task `name` with an effort from 0 to 1.

        `eyes` closes the eyes, and brows, blink, smile and clench are gestures; both follow after a reaction time.
        Any other name is a mental task, unless `gesture` makes it a gesture with a pattern of its own.
        """
        effort = 0.0 if name == REST else min(max(effort, 0.0), 1.0)
        self.intent = (name, effort)
        moves = name != REST and (gesture or name == EYES or name in GESTURES)
        self._think(name, 0.0 if moves else effort)
        if moves:
            movement = CLOSED_EYES if name == EYES and not gesture else gesture_named(name)
            self._moving_face().make(self._as_changed(name, movement), effort)
        elif self._face:
            self._face.relax()

    def go_about(self, activity: str) -> None:
        """Until the next `intend`, do something that is no command: talking, blinking, turning or tapping."""
        if activity not in EVERYDAY:
            raise DriverError(f"the simulated wearer knows {', '.join(EVERYDAY)}, but not {activity!r}.")
        self.intend(REST)
        self._moving_face().keep_up(EVERYDAY[activity])

    def change(self, amount: float = 1.0) -> None:
        """From the next `intend` on, do every task differently, as on a later day: 0 is as at first, 1 very unlike."""
        self._change = min(max(amount, 0.0), 1.0)

    def generate(self, count: int) -> NDArray[np.float64]:
        """The next samples: (count, 14) in microvolts."""
        taken, electrodes = self._brain.take(count), len(EPOC_CHANNELS)
        scalp, rhythms, blinks = taken[:, :electrodes], taken[:, electrodes:-1], taken[:, -1:]
        intended, former = onto_electrodes(rhythms, self._intended), onto_electrodes(rhythms, self._former)
        samples = scalp + intended + (former - intended) * self._lingering(count)[:, None]
        self._since_change += count
        if self._face:
            movements, closed = self._face.generate(count)
            samples += movements - closed * blinks * BLINK_PATTERN
        return np.rint(samples / _STEP_UV) * _STEP_UV

    def _think(self, name: str, effort: float) -> None:
        self._former = self._intended + (self._former - self._intended) * self._lingering(1)[0]
        rhythm = rhythm_of(name)
        if self._change:
            rhythm = _turned(rhythm, rhythm_of(f"{name}, later"), self._change)
        weakening = (1 - _FULL_EFFORT_GAIN**effort) * np.outer(rhythm, rhythm)
        self._intended = RHYTHM_PATTERNS - weakening @ RHYTHM_PATTERNS
        self._since_change = 0

    def _as_changed(self, name: str, movement: Movement) -> Movement:
        if not self._change:
            return movement
        if movement.alpha is not None:
            gains = random_for(name).lognormal(-0.5 * self._change, 0.5 * self._change, len(EPOC_CHANNELS))
            return movement.altered(gains, gains)
        swing = _turned(movement.swing, gesture_named(f"{name}, later").swing, self._change)
        share = 0.7 * self._change  # of the muscles' power, which moves to other electrodes
        muscle = np.sqrt((1 - share) * movement.muscle**2 + share * np.roll(movement.muscle, 3) ** 2)
        return replace(movement, swing=swing, muscle=muscle)

    def _moving_face(self) -> Face:
        self._face = self._face or Face(self._seed, self.rate)
        return self._face

    def _lingering(self, count: int) -> NDArray[np.float64]:
        """The share of the former intent in each of the next samples."""
        return np.exp(-(self._since_change + np.arange(count)) / (_REACTION_SECONDS * self.rate))


def _turned(pattern: Floats, towards: Floats, amount: float) -> Floats:
    """A pattern of the same size, turned by up to 70 degrees."""
    across = towards - pattern * (towards @ pattern) / (pattern @ pattern)
    angle = np.radians(70) * amount
    turned: Floats = np.cos(angle) * pattern + np.sin(angle) * across * np.linalg.norm(pattern) / np.linalg.norm(across)
    return turned


def simulated_recording(
    trials_per_class: int = 12,
    seed: int = 0,
    rate: float = 128.0,
    classes: Sequence[str] = ("left", "right", REST),
    graded: bool = True,
    gestures: Collection[str] = (),
    change: float = 0.0,
) -> Recording:
    """A calibration of the simulated wearer: shuffled rounds of 5 s trials, with 2 s of rest around each.

    A gesture's trial lasts 2 s; `gestures` names those of the classes that are gestures of the user's own. With any
    gesture, each round ends with an everyday activity, marked as rest. `change` is as for `Wearer.change`.
    """
    wearer, order = Wearer(seed, rate), np.random.default_rng(seed)
    wearer.change(change)
    moved = {name for name in classes if name in gestures or name in GESTURES}
    parts: list[Floats] = [wearer.generate(round(2 * rate))]
    markers = []

    def record(label: str, seconds: float) -> None:
        markers.append(Marker(sum(map(len, parts)) / rate, round(seconds * rate) / rate, label))
        parts.append(wearer.generate(round(seconds * rate)))
        wearer.intend(REST)
        parts.append(wearer.generate(round(2 * rate)))

    for round_number, activity in zip(range(trials_per_class), cycle(EVERYDAY)):
        for index in order.permutation(len(classes)):
            name = classes[index]
            is_graded = graded and name not in (REST, EYES)
            effort = EFFORTS[(round_number + index) % len(EFFORTS)] if is_graded else None
            wearer.intend(name, effort or (1.0 if name == EYES or name in moved else EFFORTS[1]), name in moved)
            record(trial_label(name, effort), GESTURE_SECONDS if name in moved else 5.0)
        if moved:
            wearer.go_about(activity)
            record(REST, 5.0)
    return Recording(Path("simulated"), EPOC_CHANNELS, rate, np.vstack(parts), markers=tuple(markers), simulated=True)
