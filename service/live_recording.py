"""The recording of `run --record`, whose failure never stops the decoding."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from drivers.errors import DriverError
from drivers.recorder import Recorder
from drivers.recording import Marker
from drivers.source import Chunk
from service.errors import ServiceError
from service.journal import begin_journal, note_request
from service.messages import Request
from service.pipeline import Pipeline

log = logging.getLogger(__name__)


class LiveRecording:
    """`path` is a new file, or a folder in which to make one named after the time."""

    def __init__(self, path: Path, daemon_id: str) -> None:
        if path.is_dir():
            path /= f"{daemon_id}-{datetime.now():%Y%m%d-%H%M%S}.bdf"
        if path.suffix.lower() not in (".bdf", ".edf"):
            raise ServiceError(
                f"--record takes a file name ending in .bdf or .edf, or a folder that exists, not {path}"
            )
        if path.exists():
            raise ServiceError(f"{path} exists, and a recording is never overwritten; give another name or a folder")
        if not os.access(path.parent, os.W_OK):
            raise ServiceError(
                f"cannot record into {path.parent}; make that folder, or choose one that you can write to"
            )
        self.problem: str | None = None
        self._path = path
        self._recorder: Recorder | None = None

    def begin(self, pipeline: Pipeline) -> None:
        """Call before the first sample is decoded, and again whenever the stream changes."""
        shape = (pipeline.stream.channels, pipeline.stream.rate)
        with self._surviving_failure():
            if self._recorder is None and self.problem is None:
                self._recorder, self._shape = Recorder(self._path, *shape), shape
                begin_journal(self._path, pipeline.snapshot())
                log.info("Recording to %s", self._path)
            elif self._recorder and shape != self._shape:
                raise DriverError("the stream came back with other channels or another rate")

    def write(self, chunk: Chunk) -> None:
        if recorder := self._recorder:
            with self._surviving_failure():
                for marker in chunk.markers:
                    t = (recorder.samples_written + marker.index) / self._shape[1]
                    recorder.mark(Marker(t, marker.duration, marker.label))
                recorder.write(chunk.samples, chunk.after_break)

    def note(self, name: str, request: Request) -> None:
        if self._recorder:
            with self._surviving_failure():
                note_request(self._path, self._recorder.samples_written, name, request)

    def close(self) -> None:
        if self._recorder:
            with self._surviving_failure():
                self._recorder.close()

    @contextmanager
    def _surviving_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, DriverError) as error:
            self.problem = f"The recording has stopped: {getattr(error, 'strerror', None) or error}."
            log.warning("%s %s keeps what it has, and decoding goes on.", self.problem, self._path)
            recorder, self._recorder = self._recorder, None
            if recorder:
                with suppress(OSError):
                    recorder.close()
