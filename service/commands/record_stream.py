"""The work of `epoc-bci record`."""

import asyncio
import logging
import math
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from drivers.source import Source, StreamInfo, clock
from drivers.sources.lsl_markers import MarkerInlet
from drivers.stream.acquisition import Acquisition
from drivers.writing.stream_to_file import Capture, check_new_recording
from service.errors import ServiceError

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.25  # at a stop request and the time limits, when no samples come
_MOST_LISTED = 12
_NO_SOURCE_REMEDY = "See `epoc-bci sources`; with no headset, try `epoc-bci simulate`."


class RecordingJob:
    """Records `seconds` of signal, or until stopped. Gives up if the first sample takes `wait` seconds to come."""

    def __init__(self, source: Source, out: Path, seconds: float | None, markers: str | None, wait: float) -> None:
        check_new_recording(out)
        self._source, self._out, self._wait = source, out, wait
        self._seconds = math.inf if seconds is None else seconds
        self._markers = MarkerInlet(markers) if markers else None
        self._capture: Capture | None = None
        self._told: str | None = None
        self._shown = 0

    async def run(self, stop: asyncio.Event) -> None:
        loop, woken = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(woken.set)

        self._acquisition = Acquisition(self._source, wake)
        with ExitStack() as stack:
            if self._markers:
                self._markers.start()
                stack.callback(self._markers.stop)
            self._acquisition.start()
            stack.callback(self._acquisition.stop)
            stack.callback(self._finish)
            self._heard = clock()
            while self._step() and not stop.is_set():
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), _LOOK_SECONDS)
                woken.clear()
        if self._capture is None:
            raise ServiceError(f"no samples came, so nothing was saved. {self._told or ''}".strip())

    def _step(self) -> bool:
        """Save what has come, and say whether to go on."""
        acquisition = self._acquisition
        state = acquisition.state  # before the samples, so that none can follow "ended"
        is_full = self._save()
        if is_full or state == "ended":
            return False
        if acquisition.error:
            raise acquisition.error
        problem = acquisition.problem
        # Only a recording that someone is there to stop may wait for ever.
        if clock() - self._heard > self._wait and (self._capture is None or self._seconds < math.inf):
            raise ServiceError(f"no samples came for {self._wait:g} s. {problem or _NO_SOURCE_REMEDY}")
        if problem and problem != self._told:
            log.warning("Waiting: %s", problem)
            self._told = problem
        elif state == "streaming" and self._told:
            log.info("Samples are coming.")
            self._told = None
        return True

    def _save(self) -> bool:
        """Whether the recording is now as long as was asked."""
        chunks, info = self._acquisition.take(), self._acquisition.info
        if not (chunks and info):
            return False
        capture, self._heard = self._capture_of(info), clock()
        wanted = round(self._seconds * info.rate) if self._seconds < math.inf else sys.maxsize
        if self._markers:
            capture.place(self._markers.take())  # before their echoes among the samples, which are later
        for chunk in chunks:
            if room := wanted - capture.samples:
                capture.write(chunk.part(0, room))
        if self._markers:
            capture.place(self._markers.take())
        if sys.stderr.isatty() and (seconds := int(capture.samples / info.rate)) != self._shown:
            self._shown = seconds
            print(f"{seconds // 60}:{seconds % 60:02}, {capture.labels.total()} markers", end="\r", file=sys.stderr)
        return capture.samples >= wanted

    def _capture_of(self, info: StreamInfo) -> Capture:
        if self._capture is None:
            self._capture = Capture(self._out, info)
            log.info("Recording %s: %d electrodes at %g Hz. Ctrl-C ends it.", info.name, len(info.channels), info.rate)
        self._capture.require_same(info)
        return self._capture

    def _finish(self) -> None:
        if (capture := self._capture) is None:
            return
        capture.close()
        listed = ", ".join(f"{label!r} x{count}" for label, count in capture.labels.most_common(_MOST_LISTED))
        seconds = capture.samples / capture.info.rate
        print(f"Saved {self._out}: {seconds:.1f} s, {capture.labels.total()} markers{listed and f' ({listed})'}.")
        if capture.echoes.count:
            log.info("%d markers came both in the EEG and on their own stream, and count once.", capture.echoes.count)
        if capture.missed:
            log.warning("%d markers came while there was no EEG, and were left out.", capture.missed)
        if self._markers and not self._markers.count:
            log.warning("No marker came from %r. `epoc-bci sources` lists the marker streams.", self._markers.name)
