"""The recording of `run --record`, whose failure never stops the decoding."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from drivers.errors import DriverError
from drivers.source import Chunk
from drivers.writing.stream_to_file import Capture, check_new_recording
from service.daemon.journal import begin_journal, note_request
from service.daemon.pipeline import Pipeline
from service.messages import Request

log = logging.getLogger(__name__)


class LiveRecording:
    """`path` is a new file, or a folder in which to make one named after the time."""

    def __init__(self, path: Path, daemon_id: str) -> None:
        if path.is_dir():
            path /= f"{daemon_id}-{datetime.now():%Y%m%d-%H%M%S}.bdf"
        elif not path.suffix:
            raise DriverError(f"there is no folder {path} to record in. Create it, or name a .bdf or .edf file.")
        check_new_recording(path)
        self.problem: str | None = None
        self._path = path
        self._capture: Capture | None = None

    def begin(self, pipeline: Pipeline) -> None:
        """Call before the first sample is decoded, and again whenever the stream changes."""
        with self._surviving_failure():
            if self._capture is None and self.problem is None:
                self._capture = Capture(self._path, pipeline.stream)
                begin_journal(self._path, pipeline.snapshot())
                log.info("Recording to %s", self._path)
            elif self._capture:
                self._capture.require_same(pipeline.stream)

    def write(self, chunk: Chunk) -> None:
        if self._capture:
            with self._surviving_failure():
                self._capture.write(chunk)

    def note(self, name: str, request: Request) -> None:
        if self._capture:
            with self._surviving_failure():
                note_request(self._path, self._capture.samples, name, request)

    def close(self) -> None:
        if self._capture:
            with self._surviving_failure():
                self._capture.close()

    def _cause(self, error: OSError | DriverError) -> str:
        # Only the name: `health` goes to the broker, and a whole path tells of the user.
        if isinstance(error, OSError):
            return f"{Path(error.filename or self._path).name}: {error.strerror or error}"
        return str(error)

    @contextmanager
    def _surviving_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, DriverError) as error:
            self.problem = f"The recording has stopped: {self._cause(error)}."
            log.warning("%s %s keeps what it has, and decoding goes on.", self.problem, self._path)
            capture, self._capture = self._capture, None
            if capture:
                with suppress(OSError):
                    capture.close()
