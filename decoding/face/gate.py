"""One command for one gesture, lasting while it is held."""

import math
from collections.abc import Sequence

from decoding.names import DEFAULT_FALSE_PER_MINUTE

# A hop counts for at most 1, which it does at this lead in log odds. So a command takes four hops or more.
_FULL_LEAD, _EVIDENCE_NEEDED = 2.0, 3.0
_LIKENESS_SLACK = 0.1
_ENDS_AFTER_HOPS = 3
# Letting go of a gesture looks much like making it, so the face must have been calm before the next one counts.
_CALM_HOPS = 6


class GestureGate:
    """`command` and `leader` are indices of gestures. `leader` is the gesture in this window, command or not."""

    def __init__(self, gestures: int, false_per_minute: float) -> None:
        self._count = gestures
        self.set_false_per_minute(false_per_minute)
        self.reset()

    def set_false_per_minute(self, rate: float) -> None:
        self._handicap = math.log(DEFAULT_FALSE_PER_MINUTE / rate)

    def reset(self) -> None:
        self.command: int | None = None
        self.leader: int | None = None
        self._sums = [0.0] * self._count
        self._calm = _CALM_HOPS

    def end_command(self) -> None:
        """A gesture that is still held gives no second command."""
        if self.command is not None:
            self.command, self._calm = None, 0
        self._sums = [0.0] * self._count

    @property
    def is_spent(self) -> bool:
        """Whether a gesture has given its command, and the face has not been calm since."""
        return self.command is not None or self._calm < _CALM_HOPS

    @property
    def evidence(self) -> list[float]:
        """Each gesture's share of what a command needs."""
        return [
            1.0 if index == self.command else min(1.0, own / _EVIDENCE_NEEDED) for index, own in enumerate(self._sums)
        ]

    def step(self, scores: Sequence[float] = (), resembles: Sequence[float] = (), is_noise: bool = False) -> None:
        """Take a window's `Appearance`, or nothing if it has too little activity to be a gesture. Noise begins none."""
        if self.is_spent:
            self._hold(scores, resembles)
            return
        self.leader = None
        if not scores:
            if any(self._sums):
                self._sums = [max(0.0, own - 1) for own in self._sums]
            return
        *_, second, best = sorted(scores)
        for index, own in enumerate(self._sums):
            lead = scores[index] - (second if scores[index] == best else best)
            is_like = resembles[index] > 0 and not is_noise
            gain = min(1.0, (lead - self._handicap) / _FULL_LEAD) if is_like else -0.5
            self._sums[index] = max(0.0, own + gain)
            if lead > 0 and is_like:
                self.leader = index
        if self.leader is not None and self._sums[self.leader] > _EVIDENCE_NEEDED:
            self.command, self._calm, self._sums = self.leader, 0, [0.0] * self._count

    def _hold(self, scores: Sequence[float], resembles: Sequence[float]) -> None:
        """A held gesture changes its looks, so any gesture's will do."""
        is_held = bool(scores) and (
            max(resembles) > 0 or (max(scores) > scores[-1] and max(resembles) > -_LIKENESS_SLACK)
        )
        self._calm = 0 if is_held else self._calm + 1
        if self._calm >= _ENDS_AFTER_HOPS:
            self.command = None
        self.leader = self.command
