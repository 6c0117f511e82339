import math
import queue
import time
from dataclasses import replace

import numpy as np

from drivers.errors import DriverError, SourceUnavailable
from drivers.simulator.wearer import simulated_recording
from drivers.source import Chunk, DeviceStatus, Source, StreamInfo, clock
from drivers.sources.file_player import PlaybackSource
from drivers.stream.acquisition import Acquisition
from tests.drivers.streams import reading
from tests.tools import wait_for

INFO = StreamInfo("Headset", ("AF3", "AF4"), 128.0)


class Puppet(Source):
    """Opens and reads as the test says: each item is returned, or raised."""

    has_exact_times = True

    def __init__(self, *openings):
        self.openings, self.reads, self.closed = list(openings), queue.Queue(), 0

    def open(self):
        return self._act(self.openings.pop(0))

    def read(self, timeout):
        try:
            return self._act(self.reads.get(timeout=timeout))
        except queue.Empty:
            return None

    def close(self):
        self.closed += 1

    def send(self, count, channels=2):
        self.reads.put(Chunk(np.ones((count, channels)), np.full(count, clock())))

    @staticmethod
    def _act(item):
        if isinstance(item, Exception):
            raise item
        return item


def test_it_waits_for_a_source_and_comes_back_to_it_after_a_break():
    source = Puppet(SourceUnavailable("Not yet."), INFO, INFO)
    source.send(4)
    source.reads.put(SourceUnavailable("Gone."))
    source.send(4)
    with reading(source) as got:
        got.first(8)
    assert got.history[:6] == [
        ("waiting", "Not yet."), ("waiting", None), ("streaming", None), ("lost", "Gone."), ("lost", None),
        ("streaming", None),
    ]  # fmt: skip
    assert [chunk.after_break for chunk in got.chunks] == [False, True]
    assert source.closed == 3


def test_a_silent_source_is_lost_and_in_the_end_reopened(monkeypatch):
    monkeypatch.setattr("drivers.stream.acquisition._RECONNECT_AFTER_SECONDS", 0.7)
    source = Puppet(INFO, replace(INFO, channels=("AF3",), rate=256.0))
    source.send(4)
    with reading(source) as got:
        got.reaches("lost", "Headset is sending no samples")
        wait_for(lambda: got.info.rate == 256)
        source.send(4, channels=1)
        wait_for(lambda: got.count == 8)
    assert (got.chunks[1].samples.shape, got.chunks[1].after_break) == ((4, 1), True)


def test_a_lasting_fault_or_a_surprise_from_a_driver_fails_it():
    with reading(Puppet(DriverError("no licence"))) as got:
        got.reaches("failed", "no licence")
    with reading(Puppet(KeyError("oops"))) as got:
        got.reaches("failed", "oops")
    assert isinstance(got.error, DriverError)


def test_a_reader_that_falls_behind_gets_the_newest_samples_and_a_count():
    recording = simulated_recording(trials_per_class=2)
    acquisition = Acquisition(PlaybackSource(recording, math.inf), lambda: None)
    acquisition.start()
    wait_for(lambda: acquisition.state == "ended")
    (chunk,) = acquisition.take()
    assert chunk.after_break
    assert np.array_equal(chunk.samples, recording.samples[-30 * 128 :])
    assert (acquisition.overruns, acquisition.dropped) == (1, len(recording.samples) - 30 * 128)


def test_an_old_report_of_contact_and_battery_is_not_passed_on():
    source = Puppet()
    acquisition = Acquisition(source, time.time)
    source.status = DeviceStatus({"AF3": 1.0}, 80.0)
    assert acquisition.status.battery == 80
    source.status = replace(source.status, heard=clock() - 60)
    assert acquisition.status == DeviceStatus()
