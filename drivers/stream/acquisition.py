"""The thread that keeps a source connected and its samples flowing into a ring buffer."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from drivers.errors import DriverError, SourceCrashed, SourceUnavailable
from drivers.source import Chunk, DeviceStatus, Source, StreamInfo, clock
from drivers.stream.intake import Intake
from drivers.stream.ring import RingBuffer

log = logging.getLogger(__name__)

State = Literal["waiting", "streaming", "lost", "ended", "failed"]

_BUFFER_SECONDS = 30
_READ_SECONDS = 0.1
_RETRY_SECONDS = 0.3
_RECONNECT_AFTER_SECONDS = 5.0
_STOP_SECONDS = 2.0
_STATUS_SECONDS = 5.0


class Acquisition:
    """Opens, reads and reopens `source`, and calls `wake` from its own thread after samples or a change of state.

    `problem` says in words why the state is not "streaming"; `error` is set once it is "failed".
    """

    def __init__(self, source: Source, wake: Callable[[], None]) -> None:
        self.info: StreamInfo | None = None
        self.state: State = "waiting"
        self.problem: str | None = None
        self.error: DriverError | None = None
        self._source = source
        self._wake = wake
        self._ring = RingBuffer(1, 0)
        self._intake: Intake | None = None
        self._has_delivered = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)

    @property
    def status(self) -> DeviceStatus:
        """What the headset has said of itself lately; good contact a minute ago says nothing of now."""
        status = self._source.status
        return status if clock() - status.heard < _STATUS_SECONDS else DeviceStatus()

    @property
    def measured_rate(self) -> float | None:
        return self._intake.measured_rate if self._intake else None

    @property
    def overruns(self) -> int:
        return self._ring.overruns

    @property
    def dropped(self) -> int:
        return self._ring.dropped

    @property
    def unread(self) -> int:
        return self._ring.unread

    @property
    def newest_time(self) -> float:
        """Of the last sample that came; meaningless before the first."""
        return self._ring.newest_time

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Close the source. A driver that hangs while connecting is left behind, so that the program can end."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_SECONDS)

    def take(self) -> list[Chunk]:
        """All unread samples, split at breaks."""
        return self._ring.take()

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                self._connect_and_read()
                self._stopping.wait(_RETRY_SECONDS)
        except EOFError:
            self._become("ended", None)
        except Exception as error:
            # Whatever a driver's library raises, the owner must hear of it rather than wait on a dead thread.
            log.debug("The source failed.", exc_info=True)
            self.error = error if isinstance(error, DriverError) else SourceCrashed(f"the source failed: {error!r}")
            self._become("failed", str(self.error))

    def _connect_and_read(self) -> None:
        try:
            info = self._source.open()
            self._adopt(info)
            self._intake = Intake(self._source, info)
            self._read(self._intake, info)
        except SourceUnavailable as error:
            self._interrupt(str(error))
        finally:
            self._source.close()

    def _adopt(self, info: StreamInfo) -> None:
        if self.info is None or (info.channels, info.rate) != (self.info.channels, self.info.rate):
            ring = RingBuffer(round(_BUFFER_SECONDS * info.rate), len(info.channels))
            ring.overruns, ring.dropped = self.overruns, self.dropped
            self._ring = ring
        self.info, self.problem = info, None
        self._wake()

    def _read(self, intake: Intake, info: StreamInfo) -> None:
        after_break = self._has_delivered
        while not self._stopping.is_set():
            chunks = intake.read(_READ_SECONDS)
            if chunks:
                for chunk in chunks:
                    self._ring.write(replace(chunk, after_break=True) if after_break else chunk)
                    after_break = False
                self._has_delivered, self.state, self.problem = True, "streaming", None
                self._wake()
            elif chunks is not None:
                if problem := intake.rate_problem:
                    self._interrupt(problem)
            elif intake.silence > intake.patience:
                self._interrupt(f"{info.name} is sending no samples. Is the headset on, charged and in range?")
                if intake.silence > _RECONNECT_AFTER_SECONDS:
                    return

    def _interrupt(self, problem: str) -> None:
        self._become("lost" if self._has_delivered else "waiting", problem)

    def _become(self, state: State, problem: str | None) -> None:
        if (state, problem) != (self.state, self.problem) and not self._stopping.is_set():
            self.problem, self.state = problem, state
            self._wake()
