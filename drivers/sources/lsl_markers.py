"""Cues from another program's LSL marker stream, such as PsychoPy's or OpenViBE's."""

import logging
from collections import deque
from typing import Any, NamedTuple

from numpy.typing import NDArray

from drivers.source import clock
from drivers.sources.columns import code_label
from drivers.sources.lsl_inlet import Follower, Inlet
from drivers.sources.lsl_streams import Stream, find_streams

log = logging.getLogger(__name__)

_SEARCH_PAUSE_SECONDS = 0.1
_LEAST_UNIX_TIME = 1e9
MOST_OFF_SECONDS = 10.0  # no program announces or reports a cue further from its time than this


class Cue(NamedTuple):
    time: float  # on the stream clock
    label: str


class MarkerInlet:
    """Collects the markers of the stream with this name or id, which may come and go."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.count = 0
        self._cues: deque[Cue] = deque()
        self._follower = Follower(self._is_wanted, self._receive, _SEARCH_PAUSE_SECONDS)
        self._last_label = ""
        self._has_warned = False

    def start(self) -> None:
        streams = find_streams()
        if not any(map(self._is_wanted, streams)):
            others = ", ".join(stream.name for stream in streams if stream.is_markers) or "none"
            log.warning(
                "No marker stream is called %r yet; watching for it. Marker streams now: %s.", self.name, others
            )
        self._follower.start(streams)

    def stop(self) -> None:
        self._follower.stop()

    def take(self) -> list[Cue]:
        return [self._cues.popleft() for _ in range(len(self._cues))]

    def _is_wanted(self, stream: Stream) -> bool:
        return stream.answers_to(self.name) if stream.is_markers else stream.name == self.name and not stream.is_eeg

    def _receive(self, inlet: Inlet, row: NDArray[Any], time: float) -> None:
        value = row[0]
        if inlet.stream.is_numeric and len(row) == 3 and min(row[0], row[2]) > _LEAST_UNIX_TIME:
            # The layout that EmotivPRO takes: the marker's Unix time, its value, and the Unix time of sending.
            value, time = row[1], time - float(row[2] - row[0])
        label = code_label(float(value)) if inlet.stream.is_numeric else value.decode(errors="replace").strip()
        # A stream with a steady rate sends 0 between markers, and may hold each for several samples.
        is_filler = inlet.stream.rate > 0 and label in ("0", self._last_label)
        self._last_label = label
        if label and not is_filler:
            self.count += 1
            self._cues.append(Cue(self._plausible(time), label))

    def _plausible(self, time: float) -> float:
        now = clock()
        if abs(time - now) < MOST_OFF_SECONDS:
            return time
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "The markers of %r are stamped %.0f s away from the EEG: the two clocks never overlap. Each marker is "
                "placed where it arrived instead. For exact times, stamp them with LSL's local_clock().",
                self.name,
                abs(time - now),
            )
        return now
