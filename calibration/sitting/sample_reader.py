"""A source's samples for a calibration that runs without an event loop."""

import logging
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from calibration.errors import CalibrationError
from drivers.source import Chunk, DeviceStatus, Source, StreamInfo, clock
from drivers.stream.acquisition import Acquisition

log = logging.getLogger(__name__)

FIRST_WAIT_SECONDS = 30.0
RETURN_WAIT_SECONDS = 300.0
_LONGEST_SLEEP_SECONDS = 1.0  # Windows does not deliver Ctrl-C to a thread that is waiting


class Feed(Protocol):
    def now(self) -> float:
        """The time on the stream clock."""

    def connect(self) -> None:
        """Return once samples are flowing, or raise."""

    def take(self, until: float) -> list[tuple[StreamInfo, Chunk]] | None:
        """Wait for samples, but not beyond `until`. None if the headset is gone."""

    def status(self) -> DeviceStatus: ...


class VirtualFeed:
    """A source that never has to be waited for, and whose samples are themselves the clock."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._info = source.open()
        self._now = clock()

    def now(self) -> float:
        return self._now

    def connect(self) -> None:
        """It is always connected."""

    def take(self, until: float) -> list[tuple[StreamInfo, Chunk]]:
        chunk = self._source.read(math.inf)
        assert chunk
        self._now = float(chunk.times[-1])
        return [(self._info, chunk)]

    def status(self) -> DeviceStatus:
        return self._source.status


class LiveFeed:
    """A headset in real time. `wait` is how many seconds it may stay away, if not the default."""

    def __init__(self, source: Source, wait: float | None) -> None:
        self._wait = wait
        self._woken = threading.Event()
        self.acquisition = Acquisition(source, self._woken.set)

    def now(self) -> float:
        return clock()

    def connect(self) -> None:
        acquisition, told = self.acquisition, None
        patience = self._wait or (FIRST_WAIT_SECONDS if acquisition.state == "waiting" else RETURN_WAIT_SECONDS)
        deadline = clock() + patience
        while acquisition.state != "streaming":
            raise_if_over(acquisition)
            if clock() > deadline:
                raise CalibrationError(f"no EEG for {patience:g} s. {acquisition.problem or ''}".strip())
            if acquisition.problem not in (None, told):
                told = acquisition.problem
                log.info("Waiting for the headset: %s", told)
            self._sleep(deadline)

    def take(self, until: float) -> list[tuple[StreamInfo, Chunk]] | None:
        self._sleep(until)
        chunks, info = self.acquisition.take(), self.acquisition.info
        if chunks and info:
            return [(info, chunk) for chunk in chunks]
        return [] if self.acquisition.state == "streaming" else None

    def status(self) -> DeviceStatus:
        return self.acquisition.status

    def _sleep(self, until: float) -> None:
        self._woken.wait(min(max(until - clock(), 0), _LONGEST_SLEEP_SECONDS))
        self._woken.clear()


@contextmanager
def live_feed(source: Source, wait: float | None) -> Iterator[LiveFeed]:
    feed = LiveFeed(source, wait)
    feed.acquisition.start()
    try:
        yield feed
    finally:
        feed.acquisition.stop()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put Ctrl-C off until the block has ended, so that it cannot leave a record half written."""
    pressed = threading.Event()
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if pressed.is_set():
        raise KeyboardInterrupt


def raise_if_over(acquisition: Acquisition) -> None:
    """Raise if the source will give no more samples."""
    if acquisition.error:
        raise acquisition.error
    if acquisition.state == "ended":
        raise CalibrationError("the source has ended. Calibrate on a live headset, or use `train` for a recording.")
