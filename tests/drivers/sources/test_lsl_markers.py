import threading
from contextlib import contextmanager

import numpy as np

from drivers.electrodes import EPOC_CHANNELS
from drivers.sources import lsl_inlet
from drivers.sources.columns import RowReader, choose_electrodes, unexpected_columns
from drivers.sources.lsl_library import prepare_lsl
from drivers.sources.lsl_markers import MarkerInlet
from tests.drivers.streams import make_outlet, unique
from tests.tools import wait_for


def outlet(name, rate=0):
    return make_outlet(name, [""], "Markers", rate, "string")


@contextmanager
def listening(name):
    """A function that waits for the cue `end`, and gives the labels before it."""
    inlet, labels = MarkerInlet(name), []

    def heard():
        wait_for(lambda: labels.extend(cue.label for cue in inlet.take()) or "end" in labels)
        return labels[: labels.index("end")]

    inlet.start()
    try:
        yield heard
    finally:
        inlet.stop()


def send(sender, *labels, start=None):
    assert sender.wait_for_consumers(60)
    start = start or prepare_lsl().local_clock()
    for number, label in enumerate(labels):
        sender.push_sample([label], start + number)


def test_equal_cues_of_a_stream_that_declares_a_rate_all_count():
    sender = outlet(name := unique("Cues"), rate=100)
    with listening(name) as heard:
        send(sender, "left", "left", "0", "0", "right", "end")
        assert heard() == ["left", "left", "0", "0", "right"]


def test_a_silent_outlet_does_not_hide_one_that_starts_later():
    silent = outlet(name := unique("Cues"))
    with listening(name) as heard:
        assert silent.wait_for_consumers(60)
        working = outlet(name)
        send(working, "left", "end")
        assert heard() == ["left"]


def test_an_outlet_that_does_not_answer_does_not_hold_up_the_others(monkeypatch):
    senders = [outlet(name := unique("Cues")), outlet(name)]
    dead, working = sorted(senders, key=lambda sender: sender.get_info().uid())
    released, connect = threading.Event(), lsl_inlet.Inlet

    def hanging(stream):
        if stream.handle.uid() == dead.get_info().uid():
            released.wait(60)
        return connect(stream)

    monkeypatch.setattr(lsl_inlet, "Inlet", hanging)
    with listening(name) as heard:
        send(working, "left", "end")
        assert heard() == ["left"]
        assert not dead.have_consumers()
        released.set()


def test_a_cue_from_two_outlets_counts_once():
    first, second = outlet(name := unique("Cues")), outlet(name)
    with listening(name) as heard:
        assert first.wait_for_consumers(60) and second.wait_for_consumers(60)
        start = prepare_lsl().local_clock()
        send(first, "left", "left", start=start)
        send(second, "left", "left", "end", start=start)
        assert heard() == ["left", "left"]


def test_a_trigger_channel_of_any_usual_name_counts_once_even_among_filled_in_rows():
    rows = np.zeros((60, 4))
    rows[10:40, 1], rows[[2, 30], 2], rows[4, 3] = 1, (7, 8), 7
    reader = RowReader(["AF3", "Interpolate", "TRIG", "Stim Markers"], {"AF3": 0})
    chunks = [reader.chunk(rows[at : at + 5], np.arange(at, at + 5) / 128) for at in range(0, 60, 5)]
    assert [(c.times[m.index] * 128, m.label) for c in chunks if c for m in c.markers] == [(2, "7"), (40, "8")]


def test_a_streams_mistyped_electrode_is_found_and_can_be_had_back():
    labels = ["Counter", *(name.replace("P7", "P") for name in EPOC_CHANNELS), "Markers"]
    assert unexpected_columns(labels, choose_electrodes("S", labels, None)) == [6]
    assert list(choose_electrodes("S", labels, EPOC_CHANNELS).values()) == list(range(1, 15))
