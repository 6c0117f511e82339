"""Thresholds from a calibration's rest, and a plain gate that keeps to them."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import Field

from decoding.arrays import Part
from decoding.timing import DECISIONS_PER_SECOND

_DWELL_SECONDS = 0.5
# How often a minute the margin of a 2 s window rises through its mean and stays there for the dwell.
_CROSSINGS_PER_MINUTE = 12.0


class IdleMargin(Part):
    """A class's lead in score, out of fold, while it is not meant: its centre, and the spread of its upper tail."""

    centre: float
    spread: Annotated[float, Field(ge=0)]

    def threshold(self, false_per_minute: float) -> float:
        return max(0.0, self.centre + deviations_for(false_per_minute) * self.spread)


def deviations_for(false_per_minute: float) -> float:
    """The spreads above its centre that a margin passes this often, by Rice's formula: rest is too short to count."""
    return math.sqrt(2 * math.log(max(_CROSSINGS_PER_MINUTE / false_per_minute, 1)))


class Gate:
    """A command begins once its class has led by the threshold for the dwell, and ends at a lower margin.

    It is for programs that bring their own scores. The decoder uses `EvidenceGate`, which follows the wearer's rest.
    """

    def __init__(
        self, idle: Mapping[str, IdleMargin], false_per_minute: float, steps_per_second: int = DECISIONS_PER_SECOND
    ) -> None:
        self._idle = idle
        self._dwell = _DWELL_SECONDS * steps_per_second
        self.set_false_per_minute(false_per_minute)
        self.reset()

    def set_false_per_minute(self, rate: float) -> None:
        self.false_per_minute = rate
        self._thresholds = {name: idle.threshold(rate / len(self._idle)) for name, idle in self._idle.items()}

    def reset(self) -> None:
        self.command: str | None = None
        self._candidate: str | None = None
        self._held = 0

    def step(self, leader: str, margin: float) -> str | None:
        """Take the best class and its lead over the runner-up; return the command."""
        threshold = self._thresholds.get(leader, math.inf)
        if leader == self.command and margin >= threshold - self._idle[leader].spread:
            return leader
        if margin <= threshold:
            self.reset()
            return None
        self._held = self._held + 1 if leader == self._candidate else 1
        self._candidate = leader
        self.command = leader if self._held > self._dwell else None
        return self.command


def leader_and_margin(scores: Sequence[float]) -> tuple[int, float]:
    *_, second, best = sorted(scores)
    return scores.index(best), best - second
