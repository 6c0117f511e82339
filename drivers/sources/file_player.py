"""A recording as a live source."""

import math
from bisect import bisect_left, bisect_right

from drivers.recording import Recording
from drivers.source import Chunk, ChunkMarker, Source, StreamInfo
from drivers.sources.pacing import Pacer

_CHUNKS_PER_SECOND = 32
_LONGEST_CHUNK_SECONDS = 4


class PlaybackSource(Source):
    """Plays a recording from its start, with its breaks and markers, `speed` times faster than it was made."""

    has_exact_times = True

    def __init__(self, recording: Recording, speed: float = 1.0) -> None:
        self._recording = recording
        self._speed = speed
        self._longest = math.ceil(_LONGEST_CHUNK_SECONDS * recording.rate)
        self._edges = [*recording.breaks, len(recording.samples)]
        markers = [ChunkMarker(max(round(m.t * recording.rate), 0), m.label, m.duration) for m in recording.markers]
        self._markers = sorted(markers, key=lambda marker: marker.index)
        self._marked = [marker.index for marker in self._markers]

    def open(self) -> StreamInfo:
        recording = self._recording
        step = math.ceil(min(recording.rate * self._speed / _CHUNKS_PER_SECOND, self._longest))
        self._pacer = Pacer(recording.rate, self._speed, step)
        self._position = 0
        return StreamInfo(recording.path.name, recording.channels, recording.rate, recording.simulated)

    def read(self, timeout: float) -> Chunk | None:
        start = self._position
        if start >= len(self._recording.samples):
            raise EOFError
        stretch = bisect_right(self._edges, start)
        if (times := self._pacer.release(timeout, min(self._edges[stretch] - start, self._longest))) is None:
            return None
        self._position = stop = start + len(times)
        within = self._markers[bisect_left(self._marked, start) : bisect_left(self._marked, stop)]
        markers = tuple(ChunkMarker(marker.index - start, marker.label, marker.duration) for marker in within)
        after_break = stretch > 0 and self._edges[stretch - 1] == start
        return Chunk(self._recording.samples[start:stop], times, after_break, markers)

    def close(self) -> None:
        """There is no connection to release."""
