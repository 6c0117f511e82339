"""Records the signal, and marks each trial on the samples that were taken while its cue was up."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from calibration.sitting.plan import MAX_SECONDS, Cue
from decoding.timing import WINDOW_SECONDS
from drivers.files import read_recording
from drivers.recording import Marker, Recording, SignalHints
from drivers.source import Chunk, StreamInfo
from drivers.writing.edf_writer import Recorder, write_recording
from epoc_bci_files import replace_file

# An annotation cannot be erased from a file that is being written, so this one, at the same time, cancels it.
WITHDRAWN = "withdrawn"
_REMEMBERED_SECONDS = 2 * MAX_SECONDS


@dataclass(frozen=True)
class Attempt:
    """A trial that the wearer has done, from `start` to `end` on the stream clock.

    If the next trial cuts it to less than `shortest` seconds, it is dropped.
    """

    cue: Cue
    label: str
    start: float
    end: float
    shortest: float = WINDOW_SECONDS


class TrialRecorder:
    """A trial waits until its last sample has come, and is then on the disk at once.

    `name_file` gives the path of each new recording: the first, and another if the stream changes or writing fails.
    """

    def __init__(self, name_file: Callable[[StreamInfo], Path]) -> None:
        self.waiting: list[Attempt] = []
        self.saved: list[Attempt] = []
        self._name_file = name_file
        self._file: Recorder | None = None
        self._info = StreamInfo("", (), 0.0)
        self._markers: list[Marker] = []  # of the trials saved in the open file
        self._times: deque[NDArray[np.float64]] = deque()  # of the newest samples, back to the last break at most
        self._has_withdrawn = False

    @property
    def can_withdraw(self) -> bool:
        return bool(self.waiting or self._markers)

    def add(self, attempt: Attempt) -> None:
        """A trial that began before the last one's end cuts that one short, or drops it if no window is left."""
        if self.waiting and attempt.start < self.waiting[-1].end:
            cut = replace(self.waiting.pop(), end=attempt.start)
            self.waiting += [cut] if cut.end - cut.start >= cut.shortest else []
        self.waiting.append(attempt)

    def write(self, info: StreamInfo, chunk: Chunk) -> list[tuple[Attempt, bool]]:
        """Record the chunk. Returns the trials that it completes, each with whether it was unbroken, and so saved."""
        if (info.channels, info.rate) != (self._info.channels, self._info.rate):
            self.close()
        if self._file is None:
            self._file, self._info = Recorder(self._name_file(info), info.channels, info.rate, info.simulated), info
        if chunk.after_break:
            self.skip()
        try:
            self._file.write(chunk.samples, after_break=not self._times)
            self._remember(chunk.times)
            return self._place_waiting(self._file, chunk.times[-1])
        except OSError:
            self.close()
            raise

    def skip(self) -> None:
        """Samples went unrecorded, so the next will follow a break."""
        self._times.clear()

    def give_up(self) -> list[tuple[Attempt, bool]]:
        """Stop waiting for samples that have not come."""
        lost, self.waiting = self.waiting, []
        return [(attempt, False) for attempt in lost]

    def withdraw(self) -> Attempt:
        """Take back the newest trial of the open recording."""
        if self.waiting:
            return self.waiting.pop()
        assert self._file
        self._file.mark(Marker(self._markers[-1].t, 0, WITHDRAWN))
        self._file.flush()
        self._markers.pop()
        self._has_withdrawn = True
        return self.saved.pop()

    def withdraw_since(self, time: float) -> list[Attempt]:
        """Take back every trial of the open recording that ended after `time`, the newest first."""
        withdrawn = []
        while self.can_withdraw and (self.waiting or self.saved)[-1].end > time:
            withdrawn.append(self.withdraw())
        return withdrawn

    def close(self) -> None:
        """Finish the recording. One without a trial is not kept."""
        file, has_trials, has_withdrawn = self._file, bool(self._markers), self._has_withdrawn
        self._file, self._markers, self._has_withdrawn = None, [], False
        self.skip()
        if file:
            file.close()
            if not has_trials:
                file.path.unlink()
            elif has_withdrawn:
                read_settled(file.path)

    def _remember(self, times: NDArray[np.float64]) -> None:
        self._times.append(times)
        while times[-1] - self._times[0][-1] > _REMEMBERED_SECONDS:
            self._times.popleft()

    def _place_waiting(self, file: Recorder, newest: float) -> list[tuple[Attempt, bool]]:
        outcomes = []
        while self.waiting and (attempt := self.waiting[0]).end <= newest:
            times = np.concatenate(self._times)
            unbroken = bool(times[0] <= attempt.start)
            if unbroken:
                first = file.samples_written - len(times)
                start, end = (first + int(np.abs(times - time).argmin()) for time in (attempt.start, attempt.end))
                marker = Marker(start / self._info.rate, (end - start) / self._info.rate, attempt.label)
                file.mark(marker)
                file.flush()
                self._markers.append(marker)
                self.saved.append(attempt)
            outcomes.append((self.waiting.pop(0), unbroken))
        return outcomes


def read_settled(path: Path, hints: SignalHints = SignalHints()) -> Recording:
    """Read a recording of ours. One with withdrawn trials is first rewritten without them, for every other reader."""
    recording = read_recording(path, hints)
    withdrawn = {marker.t for marker in recording.markers if marker.label == WITHDRAWN and not marker.duration}
    # With hints, what was read is not the whole file, and must not replace it.
    if withdrawn and hints == SignalHints() and path.suffix == ".bdf":
        recording = replace(recording, markers=tuple(m for m in recording.markers if m.t not in withdrawn))
        rewritten = path.with_stem(f".{path.stem}")
        rewritten.unlink(missing_ok=True)
        write_recording(recording, rewritten)
        replace_file(rewritten, path)
    return recording
