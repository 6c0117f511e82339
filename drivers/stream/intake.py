"""Reads one connection to a source, and lets through only samples that are fit to decode."""

from collections import deque

from drivers.errors import SourceUnavailable
from drivers.source import Chunk, Source, StreamInfo, clock, join_chunks
from drivers.stream.rate_meter import BURST_SECONDS
from drivers.stream.timeline import Timeline

_LONGEST_BURST_SECONDS = 0.1
_UNCHECKED_SECONDS = 1.5  # less than a window, so that no decision rests on a rate that has not been checked
_MOST_HELD_SECONDS = 10.0
_PATIENCE_SECONDS = 0.55
_MOST_PATIENCE_SECONDS = 2.5  # EmotivPRO's longest chunk lasts 2 s
_LONG_CHUNK_SECONDS = 0.3
_HABIT_SECONDS = 20.0


class Intake:
    """Gathers bursts, gives each sample its time, and withholds a stream whose rate is not the declared one."""

    def __init__(self, source: Source, info: StreamInfo) -> None:
        self._source = source
        self._info = info
        self._timeline = Timeline(info.rate)
        self._heard = clock()
        self._received = 0
        self._held: list[Chunk] = []
        self._was_withheld = False
        self._ending: Exception | None = None
        self._long_chunks: deque[tuple[float, float]] = deque(maxlen=16)  # when each came, and its seconds

    @property
    def measured_rate(self) -> float | None:
        return self._timeline.meter.rate

    @property
    def silence(self) -> float:
        """Seconds since the last sample came."""
        return clock() - self._heard

    @property
    def patience(self) -> float:
        """The seconds of silence that mean a stall: more for an outlet that is in the habit of long chunks."""
        if not self._received:
            return _MOST_PATIENCE_SECONDS
        lengths = [seconds for when, seconds in self._long_chunks if self._heard - when < _HABIT_SECONDS]
        habit = max(lengths) if len(lengths) > 1 else 0.0
        return min(max(1.5 * habit, _PATIENCE_SECONDS), _MOST_PATIENCE_SECONDS)

    @property
    def rate_problem(self) -> str | None:
        if self._timeline.meter.agrees is not False or self._source.has_exact_times:
            return None
        return (
            f"{self._info.name} is meant to run at {self._info.rate:g} Hz but sends {self.measured_rate:.0f} samples "
            "a second. Set the bridge to the headset's rate or give the true one with --rate; "
            "if the rates do match, the radio link is losing samples."
        )

    def read(self, timeout: float) -> list[Chunk] | None:
        """The chunks that can be passed on now, or None if nothing at all came."""
        if self._ending:
            raise self._ending
        chunk = self._source.read(timeout)
        if chunk is None:
            return None
        now = clock()
        silence, self._heard = now - self._heard, now
        if self._source.has_exact_times:
            self._timeline.meter.add(len(chunk.times), now)
            self._received += len(chunk.times)
            return [chunk]
        burst = self._whole_burst(self._timeline.stamp(chunk, now))
        chunks = self._timeline.place(burst)
        if silence > _LONG_CHUNK_SECONDS or not self._received:
            self._note_length(now - chunks[-1].times.item(0))
        self._received += len(burst.times)
        return self._checked(chunks)

    def _whole_burst(self, first: Chunk) -> Chunk:
        """Late samples are either a burst beginning or the end of a gap; only what follows them tells which."""
        burst, count = [first], len(first.times)
        while wait := self._timeline.wait_for_more(count, burst[-1].times.item(-1)):
            # After a real loss the samples stay late however many follow, so the waits get short.
            is_early_on = clock() < self._heard + wait
            try:
                more = self._source.read(wait if is_early_on else BURST_SECONDS)
            except (EOFError, SourceUnavailable) as ending:
                self._ending = ending  # what has come is passed on first
                break
            if more is None:
                break
            burst.append(self._timeline.stamp(more, clock()))
            count += len(more.times)
            if clock() > self._heard + _LONGEST_BURST_SECONDS:
                break
        return join_chunks(burst)

    def _note_length(self, seconds: float) -> None:
        if seconds > _LONG_CHUNK_SECONDS:
            # One long chunk may be a hiccup, unless it is the very first.
            self._long_chunks += [(self._heard, seconds)] * (1 if self._received else 2)

    def _checked(self, chunks: list[Chunk]) -> list[Chunk]:
        agrees = self._timeline.meter.agrees
        if agrees and not (self._held or self._was_withheld):
            return chunks
        self._held += chunks
        if agrees is False or self._heard - self._held[0].times[-1] > _MOST_HELD_SECONDS:
            self._held, self._was_withheld = [], True
        if not self._held or not (agrees or self._received <= _UNCHECKED_SECONDS * self._info.rate):
            return []
        (first, *rest), self._held = self._held, []
        after_break, self._was_withheld = first.after_break or self._was_withheld, False
        return [Chunk(first.samples, first.times, after_break, first.markers), *rest]
