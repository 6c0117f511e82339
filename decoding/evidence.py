"""Which brain command is safe to act on: evidence adds up against a threshold that follows the wearer's rest."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from decoding.arrays import Floats, Part
from decoding.gate import IdleMargin, deviations_for
from decoding.names import REST
from decoding.timing import DECISIONS_PER_SECOND

# A command needs this many seconds at one spread above its threshold, or a quarter of that at four (Page 1954).
_EVIDENCE_NEEDED, _STRONGEST = 0.2, 4.0
_ENDS_SPREADS_BELOW = 1.5
# A calibration's short, alert rest is narrower than a long one, most of all where the class lies far from it.
_LEAST_SPREAD_OF_GAP = 0.25
# The calibration counts as 40 s of rest, and the last 2 minutes are followed. A spread takes longer to measure.
_HEAD_START_SECONDS, _MEMORY_SECONDS, _SPREAD_SLOWNESS = 40.0, 120.0, 3.0
# An attempt that was too faint to lead is taken for rest, so no moment may count for much.
_MOST_SPREADS = 2.5
# A command, or a class that leads for this long, is an attempt. Taking missed attempts for rest would raise the
# threshold, and so miss ever more. A window is rest if it lies well clear of any attempt.
_ATTEMPT_SECONDS = 2.5
_CLEAR_BEFORE_SECONDS, _CLEAR_AFTER_SECONDS = 4.0, 2.0


class Bar(NamedTuple):
    """What sets a command's threshold: its margin's `centre` and `spread` at rest, and its `lead` when it is meant.

    `strictness` multiplies the number of spreads that the sensitivity asks for.
    """

    centre: float
    spread: float
    lead: float
    strictness: float = 1.0

    @property
    def first_spread(self) -> float:
        return max(self.spread, _LEAST_SPREAD_OF_GAP * (self.lead - self.centre), 1e-9)


class _FollowedRest(Part):
    """In the units of the calibration's scores, whatever labels have taught."""

    seconds: Annotated[float, Field(ge=0, le=_MEMORY_SECONDS)]
    centres: list[float]
    spreads: list[Annotated[float, Field(ge=0)]]


class EvidenceGate:
    """`centroids` (classes, classes) are the classes' mean scores, and `idle` has an entry for each command."""

    def __init__(
        self,
        classes: Sequence[str],
        idle: Mapping[str, IdleMargin],
        centroids: Floats,
        false_per_minute: float,
        steps_per_second: int = DECISIONS_PER_SECOND,
    ) -> None:
        self._names = [name for name in classes if name != REST]
        self._places = [classes.index(name) for name in self._names]
        self._has_rest = REST in classes
        self._step_seconds = 1 / steps_per_second
        self._waiting: deque[list[float]] = deque(maxlen=round(_CLEAR_BEFORE_SECONDS * steps_per_second))
        self._centres: list[float]
        self._spreads: list[float]
        self.calibrate(idle, centroids)
        self.set_false_per_minute(false_per_minute)
        self.end_command()

    def calibrate(self, idle: Mapping[str, IdleMargin], centroids: Floats) -> None:
        """Take these for the calibration, and start from it."""
        leads = [self._margins(centroids[place].tolist())[index] for index, place in enumerate(self._places)]
        self.calibrated_bars = [
            Bar(idle[name].centre, idle[name].spread, lead) for name, lead in zip(self._names, leads, strict=True)
        ]
        self._use(self.calibrated_bars)
        self.forget_rest()

    def move_bars(self, bars: list[Bar]) -> None:
        """Labels have changed the scores. The rest that has been followed moves along."""
        self._centres, self._spreads = _carried(self._centres, self._spreads, self._bars, bars)
        self._use(bars)

    def _use(self, bars: list[Bar]) -> None:
        self._bars, self._least_spreads = bars, [bar.first_spread for bar in bars]

    def forget_rest(self) -> None:
        self._seconds = 0.0
        self._centres = [bar.centre for bar in self._bars]
        self._spreads = [bar.first_spread for bar in self._bars]

    def set_false_per_minute(self, rate: float) -> None:
        self.false_per_command = rate / len(self._names)
        self._deviations = deviations_for(self.false_per_command)

    def end_command(self) -> None:
        """The evidence begins afresh too."""
        self._command: int | None = None
        self._sums = [0.0] * len(self._names)
        self._latest = [-math.inf] * len(self._names)
        self._lingering_seconds = self._leading_seconds = 0.0
        self._waiting.clear()

    def step(self, scores: Sequence[float], follow: bool = True) -> str | None:
        """Take a window's score for each class, and return the command. With `follow`, rest moves the thresholds."""
        margins = self._latest = self._margins(scores)
        if self._command is not None:
            if margins[self._command] <= 0 or self._excess(self._command) < -_ENDS_SPREADS_BELOW:
                self._command = None
        else:
            self._accumulate()
        self._leading_seconds = self._leading_seconds + self._step_seconds if max(margins) > 0 else 0.0
        if self._command is not None or self._leading_seconds > _ATTEMPT_SECONDS:
            self._lingering_seconds = _CLEAR_AFTER_SECONDS
            self._waiting.clear()
            return self.command
        self._lingering_seconds -= self._step_seconds
        if follow and self._has_rest and self._lingering_seconds < 0:
            if len(self._waiting) == self._waiting.maxlen:
                self._follow(self._waiting[0])
            self._waiting.append(margins)
        return None

    @property
    def command(self) -> str | None:
        return None if self._command is None else self._names[self._command]

    def _margins(self, scores: Sequence[float]) -> list[float]:
        """Each command's lead over the best of the other classes."""
        *_, second, best = sorted(scores)
        return [scores[place] - (second if scores[place] == best else best) for place in self._places]

    def _threshold(self, index: int) -> float:
        return max(0.0, self._centres[index] + self._deviations * self._bars[index].strictness * self._spreads[index])

    def _excess(self, index: int) -> float:
        return (self._latest[index] - self._threshold(index)) / self._spreads[index]

    def _accumulate(self) -> None:
        for index, own in enumerate(self._sums):
            self._sums[index] = total = max(0.0, own + min(self._excess(index), _STRONGEST) * self._step_seconds)
            if total > _EVIDENCE_NEEDED and self._latest[index] > 0:
                self._command, self._sums = index, [0.0] * len(self._names)
                return

    def _follow(self, margins: list[float]) -> None:
        self._seconds = min(self._seconds + self._step_seconds, _MEMORY_SECONDS)
        share = self._step_seconds / min(_HEAD_START_SECONDS + self._seconds, _MEMORY_SECONDS)
        for index, (margin, spread) in enumerate(zip(margins, self._spreads, strict=True)):
            deviation = max(-_MOST_SPREADS * spread, min(_MOST_SPREADS * spread, margin - self._centres[index]))
            self._centres[index] += share * deviation
            variance = spread**2 + share / _SPREAD_SLOWNESS * (deviation**2 - spread**2)
            self._spreads[index] = max(math.sqrt(variance), self._least_spreads[index])

    @property
    def evidence(self) -> dict[str, float]:
        """How far each command's lead has come from rest (0) toward its threshold (1), or beyond."""
        return {
            name: max(0.0, 1 + self._excess(index) / max((self._threshold(index) - centre) / spread, 1.0))
            for index, (name, centre, spread) in enumerate(zip(self._names, self._centres, self._spreads, strict=True))
        }

    def state(self) -> dict[str, Any] | None:
        """The rest that has been seen, ready for JSON; None before there is any."""
        if not self._seconds:
            return None
        centres, spreads = _carried(self._centres, self._spreads, self._bars, self.calibrated_bars)
        return _FollowedRest(seconds=self._seconds, centres=centres, spreads=spreads).model_dump()

    def restore(self, state: Any) -> None:
        """Take up a `state`. Raises ValueError, and changes nothing, if it is damaged."""
        if state is None:
            self.forget_rest()
            return
        saved = _FollowedRest.model_validate(state)
        if not len(saved.centres) == len(saved.spreads) == len(self._names):
            raise ValueError("the rest is of other commands")
        self._seconds = saved.seconds
        self._centres, spreads = _carried(saved.centres, saved.spreads, self.calibrated_bars, self._bars)
        self._spreads = list(map(max, spreads, self._least_spreads))


def _carried(
    centres: list[float], spreads: list[float], old: list[Bar], new: list[Bar]
) -> tuple[list[float], list[float]]:
    """A rest that lies as far from the `new` bars, in their spreads, as this one does from the `old`."""
    if new is old:
        return centres, spreads
    ratios = [after.first_spread / before.first_spread for before, after in zip(old, new, strict=True)]
    rows = zip(centres, ratios, old, new, strict=True)
    return (
        [after.centre + ratio * (centre - before.centre) for centre, ratio, before, after in rows],
        [ratio * spread for ratio, spread in zip(ratios, spreads, strict=True)],
    )
