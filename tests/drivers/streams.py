"""Real LSL outlets in the shapes that EPOC owners have, and a way to read any source as the daemon does."""

import os
import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np

from drivers.electrodes import EPOC_CHANNELS
from drivers.source import join_chunks
from drivers.sources.lsl_library import prepare_lsl
from drivers.stream.acquisition import Acquisition
from tests.tools import ROOT, wait_for

EMOTIV_LABELS = ("Timestamp", "Counter", "Interpolate", *EPOC_CHANNELS, "HardwareMarker", "Markers")


def unique(prefix):
    """Tests run side by side, and each sees the others' outlets."""
    return f"{prefix}-{uuid.uuid4().hex[:8].upper()}"


def private_lsl(folder):
    """An environment for processes that are to see one another's streams and no others."""
    settings = (ROOT / "tests/lsl_loopback.cfg").read_text().replace("[lab]", f"[lab]\nSessionID = {unique('test')}")
    (folder / "lsl.cfg").write_text(settings)
    return os.environ | {"LSLAPICFG": str(folder / "lsl.cfg")}


def make_outlet(name, labels, kind="EEG", rate=128, dtype="float32", headset="", unit="microvolts", chunk=0):
    lsl = prepare_lsl()
    info = lsl.StreamInfo(name, kind, len(labels), rate, dtype, headset)
    if any(labels):
        described = info.desc().append_child("channels")
        for label in labels:
            channel = described.append_child("channel")
            channel.append_child_value("label", label).append_child_value("type", "EEG")
            channel.append_child_value("unit", {"Timestamp": "seconds", "Counter": ""}.get(label, unit))
    return lsl.StreamOutlet(info, chunk)


def as_rows(samples, labels, **columns):
    """The EPOC's `samples` in the columns that `labels` gives them, with Unix time and a counter where they belong."""
    count = len(samples)
    known = dict(zip(EPOC_CHANNELS, samples.T, strict=True))
    known |= {"timestamp": time.time() + np.arange(count) / 128, "counter": np.arange(count) % 128, **columns}
    return np.column_stack([known.get(label, known.get(label.lower(), np.zeros(count))) for label in labels])


class Sender:
    """Sends `rows` at their true `rate`, from the moment that someone listens, `sizes` samples at a time in turn."""

    def __init__(self, outlet, rows, rate=128.0, sizes=(4,)):
        self.began = None  # on LSL's clock
        self._outlet = outlet
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._send, args=(rows, rate, sizes))
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.vanish()

    def vanish(self):
        self._stopping.set()
        self._thread.join()
        self._outlet = None

    def _send(self, rows, rate, sizes):
        now = prepare_lsl().local_clock
        while not self._outlet.wait_for_consumers(0.05):
            if self._stopping.is_set():
                return
        self.began, sent, turn = now(), 0, 0
        while sent < len(rows):
            stop = min(sent + sizes[turn % len(sizes)], len(rows))
            stamps = self.began + np.arange(sent, stop) / rate
            if self._stopping.wait(max(stamps[-1] - now(), 0)):
                return
            self._outlet.push_chunk(rows[sent:stop], stamps.tolist())
            sent, turn = stop, turn + 1


class Reading(Acquisition):
    """An Acquisition that keeps all its chunks, and each state and problem that it went through."""

    def __init__(self, source):
        super().__init__(source, self._note)
        self.chunks, self.history = [], []

    def _note(self):
        self.chunks += self.take()
        if (self.state, self.problem) not in self.history[-1:]:
            self.history.append((self.state, self.problem))

    @property
    def count(self):
        return sum(len(chunk.times) for chunk in self.chunks)

    def first(self, count):
        """Wait for this many samples."""
        wait_for(lambda: self.count >= count or self.error, f"{count} samples")
        assert self.error is None, self.error
        return join_chunks(self.chunks[:]).part(0, count)

    def reaches(self, state, *words):
        """Wait until the state has been this one, with these words in its problem."""

        def seen():
            return any(was == state and all(word in (why or "") for word in words) for was, why in self.history)

        wait_for(lambda: seen() or self.history[-1:] == [("failed", self.problem)], f"{state} {words}")
        assert seen(), self.history


@contextmanager
def reading(source):
    acquisition = Reading(source)
    acquisition.start()
    try:
        yield acquisition
    finally:
        acquisition.stop()


def in_epoc_order(chunk, channels):
    return chunk.samples[:, [channels.index(name) for name in EPOC_CHANNELS]]
