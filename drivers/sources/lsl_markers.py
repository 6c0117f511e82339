"""Cues from another program's LSL marker stream, such as PsychoPy's or OpenViBE's."""

import logging
import threading
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from drivers.cues.echoes import TWIN_SECONDS, Echoes
from drivers.cues.marker_stream import Cue, CueFilter, cue_channels, read_sample
from drivers.source import clock
from drivers.sources.lsl_inlet import Follower, Inlet
from drivers.sources.lsl_streams import Stream, find_streams

__all__ = ["MOST_OFF_SECONDS", "Cue", "MarkerInlet"]

log = logging.getLogger(__name__)

_SEARCH_PAUSE_SECONDS = 0.1
_PAUSE_WHILE_READING_SECONDS = 0.5
_QUIET_SECONDS = 0.5  # after which no more of a burst is to come
MOST_OFF_SECONDS = 10.0  # no program announces or reports a cue further from its time than this


@dataclass
class _Outlet:
    """`stamp` is its newest sample's own time, and `heard` when that arrived."""

    stream: Stream
    channel: int
    cues: CueFilter
    stamp: float = 0.0
    heard: float = 0.0


class MarkerInlet:
    """Collects the markers of every outlet with this name or id. They may come and go; a cue of two counts once."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.count = 0
        self._cues: list[Cue] = []
        self._outlets: dict[str, _Outlet] = {}
        self._hosts: set[str] = set()
        self._echoes = Echoes(TWIN_SECONDS)
        self._lock = threading.Lock()
        self._follower = Follower(self._is_wanted, self._receive, _SEARCH_PAUSE_SECONDS, _PAUSE_WHILE_READING_SECONDS)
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
        with self._lock:
            for key, outlet in self._outlets.items():
                self._keep(key, outlet.cues.settle(outlet.stamp + clock() - outlet.heard - _QUIET_SECONDS))
            cues, self._cues = self._cues, []
        return cues

    def _is_wanted(self, stream: Stream) -> bool:
        return stream.answers_to(self.name) if stream.is_markers else stream.name == self.name and not stream.is_eeg

    def _receive(self, inlet: Inlet, row: NDArray[Any], time: float) -> None:
        stream, key = inlet.stream, inlet.stream.handle.uid()
        with self._lock:
            if key not in self._outlets:
                self._outlets[key] = _Outlet(stream, cue_channels(inlet.labels)[0], CueFilter(stream.rate))
            outlet = self._outlets[key]
            outlet.stamp, outlet.heard = time, clock()
            meant, label = read_sample(inlet.labels, list(row), time, outlet.channel)
            self._keep(key, outlet.cues.push(time, Cue(self._plausible(meant), label)))

    def _keep(self, key: str, cues: list[Cue]) -> None:
        for cue in cues:
            if self._echoes.is_new(key, *cue):
                self.count += 1
                self._cues.append(cue)
            host = self._outlets[key].stream.host
            if self._hosts and host not in self._hosts:
                log.warning(
                    "%s sends markers called %r too. Use a name of your own if they are not yours.", host, self.name
                )
            self._hosts.add(host)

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
