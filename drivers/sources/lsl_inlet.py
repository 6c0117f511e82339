"""A connection to one LSL stream, with its timestamps on our clock."""

import contextlib
import logging
import socket
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError, SourceUnavailable
from drivers.source import clock
from drivers.sources.lsl_library import lsl_clock_lead, prepare_lsl
from drivers.sources.lsl_streams import Stream, find_streams

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 3.0
_BUFFER_SECONDS = 30
_SYNC_SECONDS = 2.0
_FOLLOW_READ_SECONDS = 0.5
_MOST_OUTLETS = 16


class Inlet:
    """`labels` and `units` have one text for each channel, empty where the outlet gives none.

    pylsl's errors are all RuntimeErrors; here they become SourceUnavailable.
    """

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        # liblsl's own recovery would hide the loss from us.
        self._inlet = prepare_lsl().StreamInlet(stream.handle, _BUFFER_SECONDS, recover=False, as_numpy=True)
        self._correction = 0.0
        try:
            info = self._inlet.info(_CONNECT_SECONDS)
            self.labels, self.units = _describe(info)
            self.simulated = bool(info.desc().child_value("simulated") == "true")  # as `epoc-bci simulate` says it
            # The first estimate takes most of a second, and an outlet on this computer has our clock anyway.
            self._synchronise(0.0 if stream.host == socket.gethostname() else _CONNECT_SECONDS)
            self._inlet.open_stream(_CONNECT_SECONDS)
        except RuntimeError as error:
            raise SourceUnavailable(f"{stream} does not answer. Check its program, and the firewall.") from error

    def pull(self, timeout: float) -> tuple[NDArray[Any], NDArray[np.float64]] | None:
        """Wait for a sample, then take all there are: (n, channels) in the outlet's type, and (n,) times."""
        try:
            row, stamp = self._inlet.pull_sample(timeout)
            if row is None:
                return None
            if clock() > self._next_sync:
                self._synchronise(0.0)
            if not (waiting := self._inlet.samples_available()):
                return row[None], np.array((stamp + self._offset,))
            rows, stamps = self._inlet.pull_chunk(0.0, waiting)
        except RuntimeError as error:
            raise SourceUnavailable(f"{self.stream} has gone from LSL. Waiting for it to come back.") from error
        return np.concatenate((row[None], rows)), np.concatenate(((stamp,), stamps)) + self._offset

    def _synchronise(self, timeout: float) -> None:
        with contextlib.suppress(RuntimeError):  # no estimate yet, or a loss that the next pull will report
            self._correction = self._inlet.time_correction(timeout)
        self._offset = self._correction - lsl_clock_lead()
        self._next_sync = clock() + _SYNC_SECONDS


def _describe(info: Any) -> tuple[list[str], list[str]]:
    # pylsl's own readers print to stdout when the description is incomplete.
    labels, units = [], []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        labels.append((channel.child_value("label") or channel.child_value("name")).strip())
        units.append(channel.child_value("unit").strip())
        channel = channel.next_sibling("channel")
    return labels, units


class Follower:
    """Reads side streams on threads of its own, whenever they are there, so that the EEG never waits for them.

    `receive` gets the inlet, a sample and its time. `pause` is the seconds between searches. Every stream that is
    `wanted` is read, since an outlet that a crashed program left behind looks like its successor. For the same
    reason the search goes on meanwhile, every `pause_while_reading` seconds, unless that is None.
    """

    def __init__(
        self,
        wanted: Callable[[Stream], bool],
        receive: Callable[[Inlet, NDArray[Any], float], None],
        pause: float,
        pause_while_reading: float | None = None,
    ) -> None:
        self._wanted, self._receive = wanted, receive
        self._pause, self._pause_while_reading = pause, pause_while_reading
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._readers: dict[str, threading.Thread] = {}  # by the outlet's own id

    def start(self, streams: list[Stream]) -> None:
        """Begin with the `streams` of a search that has just been made."""
        self._thread = threading.Thread(target=self._run, args=(streams,), name="lsl follower", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        for reader in self._readers.values():
            reader.join()

    def _run(self, streams: list[Stream]) -> None:
        while True:
            for stream in filter(self._wanted, streams):
                if (outlet := stream.handle.uid()) not in self._readers and len(self._readers) < _MOST_OUTLETS:
                    reader = threading.Thread(target=self._read, args=(stream,), name="lsl reader", daemon=True)
                    self._readers[outlet] = reader
                    reader.start()
            if self._stopping.wait((self._readers and self._pause_while_reading) or self._pause):
                return
            is_reading = any(reader.is_alive() for reader in self._readers.values())
            streams = [] if is_reading and self._pause_while_reading is None else find_streams()
            self._readers = {outlet: reader for outlet, reader in self._readers.items() if reader.is_alive()}

    def _read(self, stream: Stream) -> None:
        try:
            inlet = Inlet(stream)
            log.info("Reading %s.", stream)
            while not self._stopping.is_set():
                if pulled := inlet.pull(_FOLLOW_READ_SECONDS):
                    for row, time in zip(*pulled, strict=True):
                        self._receive(inlet, row, float(time))
        except DriverError as error:
            log.debug("%s", error)
