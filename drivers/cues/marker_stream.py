"""Which samples of an LSL marker stream are cues, and when each was meant. The same live and in an XDF."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from drivers.cues.trigger_names import names_trigger

_LEAST_UNIX_TIME = 1e9
_LEAST_UNIX_MILLISECONDS = 1e12
_MOST_DELAY_SECONDS = 3600.0
_TIME_LABEL = re.compile(r"time|latency|onset|clock", re.IGNORECASE)
_JITTER_SECONDS = 0.05
_SLOWEST_LOOP_SECONDS = 0.125  # of a program that sends its state on each turn, whatever rate it declares
_LONGEST_BURST_SECONDS = 2.5
_HELD_SAMPLES = 8


class Cue(NamedTuple):
    time: float  # on the stream clock
    label: str


def cue_channels(labels: Sequence[str]) -> list[int]:
    """The channels of a marker stream that are not times, the likeliest to hold the cue first."""
    channels = [channel for channel, label in enumerate(labels) if not _TIME_LABEL.search(label)] or [0]
    named = [channel for channel in channels if labels[channel] == "MarkerValue"]
    named += [channel for channel in channels if names_trigger(labels[channel])]
    return list(dict.fromkeys([*named, *channels]))


def has_own_time(labels: Sequence[str], row: Sequence[Any], stamp: float) -> bool:
    """Whether a sample has the layout that EmotivPRO takes: the marker's time, its value, and the time of sending."""
    if len(row) != 3:
        return False
    meant, sent = _number(row[0]), _number(row[2])
    is_named = all(_TIME_LABEL.search(labels[channel]) for channel in (0, 2))
    is_lsl_time = abs(sent - stamp) < 1 and abs(meant - sent) < 10 and not (meant.is_integer() and sent.is_integer())
    return is_named or is_lsl_time or (meant > _LEAST_UNIX_TIME and sent > _LEAST_UNIX_TIME)


def read_sample(labels: Sequence[str], row: Sequence[Any], stamp: float, channel: int) -> Cue:
    """The text in a sample's `channel`, empty if there is none, and the time for which it was meant."""
    if has_own_time(labels, row, stamp):
        meant, sent = _number(row[0]), _number(row[2])
        delay = (sent - meant) / (1000 if sent > _LEAST_UNIX_MILLISECONDS else 1)
        # As float32, Unix time moves in steps of 128 s.
        is_coarse = isinstance(row[0], np.float32) and sent > _LEAST_UNIX_TIME
        channel, stamp = 1, stamp - (delay if abs(delay) < _MOST_DELAY_SECONDS and not is_coarse else 0.0)
    value = row[channel]
    if isinstance(value, bytes | str):
        return Cue(stamp, (value.decode(errors="replace") if isinstance(value, bytes) else value).strip())
    number = float(str(value))  # by its text, or a float32's 0.1 would be 0.100000001490116
    return Cue(stamp, f"{number + 0:.15g}" if math.isfinite(number) else "")


def _number(value: Any) -> float:
    try:
        return float(value)
    except ValueError:
        return math.nan


class CueFilter:
    """Takes the filling out of a stream that declares a `rate`.

    Some such streams do send a value for every sample: 0 between cues, and each cue for as long as it holds. Others
    declare a rate and send only their cues, where two equal values are two cues. The stamps tell them apart.
    `is_sampled` becomes true once the stream has shown itself to be of the first kind.
    """

    def __init__(self, rate: float, is_sampled: bool = False) -> None:
        self.is_sampled = is_sampled
        self._period = 1 / rate if rate > 0 else 0.0
        self._slack = max(self._period / 2, _JITTER_SECONDS)
        self._last = Cue(-math.inf, "")
        self._due = -math.inf  # when the next sample comes, if the stream keeps its rate
        self._run = 0
        self._zero: Cue | None = None  # a cue, unless more samples follow at once

    def push(self, stamp: float, cue: Cue) -> list[Cue]:
        """The cues that are certain, now that `cue` has been sent at the time `stamp`."""
        if not self._period:
            return [cue] if cue.label else []
        cues = self.settle(stamp)
        self._zero = None
        is_repeat, is_held = cue.label == self._last.label, self._run >= _HELD_SAMPLES
        is_on_time = stamp <= self._due + self._slack
        is_close = (is_on_time and self._period <= 1) or stamp - self._last.time <= _SLOWEST_LOOP_SECONDS
        self.is_sampled |= is_held and is_close and not is_repeat
        self._run = self._run + 1 if is_repeat and is_close else 1
        # Samples that were sent in one go cover the time until the next such burst.
        self._due = min(max(self._due, stamp), stamp + _LONGEST_BURST_SECONDS) + self._period
        self._last = Cue(stamp, cue.label)
        follows_on = self.is_sampled or (is_held and is_close)
        if cue.label == "0":
            self._zero = None if follows_on or is_on_time else cue
        elif cue.label and not (is_repeat and (follows_on or (is_on_time and is_close))):
            cues.append(cue)
        return cues

    def settle(self, now: float) -> list[Cue]:
        """A lone 0, once it is clear that nothing has followed it."""
        if self._zero is None or now <= self._due + self._slack:
            return []
        zero, self._zero = self._zero, None
        return [zero]


def recorded_cues(rate: float, stamps: Sequence[float], samples: Sequence[Cue]) -> list[Cue]:
    """The cues of a whole stream, whose kind is known before its first sample is judged."""
    survey = CueFilter(rate)
    for stamp, sample in zip(stamps, samples, strict=True):
        survey.push(stamp, sample)
    judge = CueFilter(rate, survey.is_sampled)
    cues = [cue for stamp, sample in zip(stamps, samples, strict=True) for cue in judge.push(stamp, sample)]
    cues += judge.settle(math.inf)
    is_zero = [cue.label == "0" for cue in cues]
    # A zero between every two codes switches the code off, as on a trigger line.
    if rate and all(is_zero[n] != is_zero[n + 1] for n in range(len(cues) - 1)):
        return [cue for cue in cues if cue.label != "0"]
    return cues
