"""The buffer between the thread that reads a source and the one that decodes it."""

import threading
from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np

from drivers.source import Chunk, ChunkMarker


class RingBuffer:
    """Holds the newest `capacity` samples. When the reader falls behind, the oldest are dropped and counted."""

    def __init__(self, capacity: int, channels: int) -> None:
        self.overruns = 0  # times that the reader fell behind
        self.dropped = 0  # samples that this cost
        self._capacity = capacity
        self._samples = np.empty((capacity, channels))
        self._times = np.empty(capacity)
        self._lock = threading.Lock()
        # Positions count all samples ever written, in the markers too.
        self._read = self._written = 0
        self._breaks: deque[int] = deque()
        self._markers: deque[ChunkMarker] = deque()
        self._is_overrun = False

    @property
    def unread(self) -> int:
        return self._written - self._read

    @property
    def newest_time(self) -> float:
        return self._times.item((self._written - 1) % self._capacity)

    def write(self, chunk: Chunk) -> None:
        samples, times = chunk.samples, chunk.times
        with self._lock:
            if chunk.after_break:
                self._breaks.append(self._written)
            for marker in chunk.markers:
                self._markers.append(replace(marker, index=marker.index + self._written))
            start = self._written % self._capacity
            self._written += len(times)
            while len(times) > (room := self._capacity - start):
                self._samples[start:], self._times[start:] = samples[:room], times[:room]
                samples, times, start = samples[room:], times[room:], 0
            stop = start + len(times)
            self._samples[start:stop], self._times[start:stop] = samples, times
            if self._written - self._read > self._capacity:
                self._drop_oldest()

    def take(self) -> list[Chunk]:
        """Copies of all that is unread, split at the breaks."""
        with self._lock:
            first, count = self._read, self._written - self._read
            if not count:
                return []
            start = first % self._capacity
            if start + count <= self._capacity:
                samples, times = self._samples[start : start + count].copy(), self._times[start : start + count].copy()
            else:
                rows = np.arange(start, start + count) % self._capacity
                samples, times = self._samples[rows], self._times[rows]
            self._read = self._written
            if not (self._breaks or self._markers or self._is_overrun):
                return [Chunk(samples, times)]
            breaks = {position - first for position in self._breaks} | ({0} if self._is_overrun else set())
            whole = Chunk(samples, times, markers=tuple(replace(m, index=m.index - first) for m in self._markers))
            self._breaks.clear()
            self._markers.clear()
            self._is_overrun = False
        edges = pairwise(sorted({0, *breaks, count}))
        return [replace(whole.part(start, stop), after_break=start in breaks) for start, stop in edges]

    def _drop_oldest(self) -> None:
        oldest = self._written - self._capacity
        self.dropped += oldest - self._read
        self.overruns += not self._is_overrun
        self._read, self._is_overrun = oldest, True
        while self._breaks and self._breaks[0] < oldest:
            self._breaks.popleft()
        while self._markers and self._markers[0].index < oldest:
            self._markers.popleft()
