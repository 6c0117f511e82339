"""Saves a live stream, with each marker on the sample that it belongs to."""

import os
from collections import Counter, deque
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.cues.echoes import Echoes
from drivers.errors import DriverError
from drivers.recording import Marker
from drivers.source import Chunk, StreamInfo
from drivers.sources.lsl_markers import MOST_OFF_SECONDS, Cue
from drivers.stream.timeline import GAP_SECONDS
from drivers.writing.edf_writer import Recorder


def check_new_recording(path: Path) -> None:
    """Raise now, and not when the first sample comes, if a recording cannot be made there."""
    if path.suffix.lower() not in (".bdf", ".edf"):
        raise DriverError(f"a recording is BDF+ or EDF+, so its name ends in .bdf or .edf, not {path.name!r}.")
    if path.exists():
        raise DriverError(f"{path} exists, and a recording is never overwritten. Choose another name.")
    if not os.access(path.parent, os.W_OK):
        raise DriverError(f"there is no folder {path.parent} that you can write to. Create it, or choose another.")


class Capture:
    """A recording in the making. `labels` counts the markers saved, and `missed` the cues that fell on no sample."""

    def __init__(self, path: Path, info: StreamInfo) -> None:
        self.info = info
        self.labels: Counter[str] = Counter()
        self.missed = 0
        self._recorder = Recorder(path, info.channels, info.rate, info.simulated)
        self._recent: deque[NDArray[np.float64]] = deque()  # times of the newest samples, as far back as a cue can be
        self._waiting: list[Cue] = []
        self.echoes = Echoes()  # a cue that was also sent to the headset's program comes back among the samples

    @property
    def samples(self) -> int:
        return self._recorder.samples_written

    def require_same(self, info: StreamInfo) -> None:
        if (info.channels, info.rate) != (self.info.channels, self.info.rate):
            raise DriverError(f"{info.name} came back with other electrodes or another rate")

    def write(self, chunk: Chunk) -> None:
        for marker in chunk.markers:
            if self.echoes.is_new("samples", float(chunk.times[marker.index]), marker.label):
                self._mark(self.samples + marker.index, marker.label, marker.duration)
        self._recorder.write(chunk.samples, chunk.after_break)
        self._recent.append(chunk.times)
        while self._recent[0][-1] < chunk.times[-1] - 2 * MOST_OFF_SECONDS:
            self._recent.popleft()

    def place(self, cues: list[Cue]) -> None:
        """Put each cue on its nearest sample, as soon as the samples have reached its time."""
        self._waiting += [cue for cue in cues if self.echoes.is_new("cues", *cue)]
        newest = self._recent[-1][-1] if self._recent else -np.inf
        if not (due := [cue for cue in self._waiting if cue.time <= newest]):
            return
        self._waiting = [cue for cue in self._waiting if cue.time > newest]
        times = np.concatenate(self._recent)
        for cue in due:
            nearest = int(np.abs(times - cue.time).argmin())
            if abs(times[nearest] - cue.time) <= GAP_SECONDS:
                self._mark(self.samples - len(times) + nearest, cue.label, 0.0)
            else:
                self.missed += 1

    def close(self) -> None:
        self._recorder.close()

    def _mark(self, index: int, label: str, duration: float) -> None:
        self._recorder.mark(Marker(index / self.info.rate, duration, label))
        self.labels[label] += 1
