"""Against real liblsl outlets on loopback, one for each outlet that EPOC owners have and each fault they report."""

import os
import subprocess
import sys
from contextlib import ExitStack, closing

import numpy as np
import pytest

from decoding.decoder import Decoder
from decoding.model_file import load_model
from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError, SourceUnavailable
from drivers.recording import SignalHints
from drivers.simulator.wearer import Wearer
from drivers.source import Chunk, clock
from drivers.sources import SourceOptions, make_source
from drivers.sources.columns import RowReader, choose_electrodes, choose_rate
from drivers.sources.lsl_inlet import Inlet
from drivers.sources.lsl_library import lsl_clock_lead
from drivers.sources.lsl_streams import Stream, choose_eeg, find_streams
from drivers.writing.lsl_outlets import EmotivOutlet
from tests.drivers.streams import EMOTIV_LABELS, Sender, as_rows, in_epoc_order, make_outlet, reading, unique
from tests.tools import wait_for

EEG = Wearer(7).generate(128 * 40)
WIRE_ORDER = ("F3", "FC5", "AF3", "F7", "T7", "P7", "O1", "O2", "P8", "T8", "F8", "AF4", "FC6", "F4")
OLD_SDK_EXTRAS = ("GYROX", "GYROY", "TIMESTAMP", "ES_TIMESTAMP", "MARKER", "SYNC_SIGNAL")
COUNTS = np.rint(EEG * 1.95)


def lsl(name, **hints):
    return make_source(f"lsl:{name}", SourceOptions(SignalHints(**hints)))


class Rig(ExitStack):
    """Outlets and their readers, which run side by side since each spends most of its time waiting."""

    def send(self, labels=EMOTIV_LABELS, rows=None, true_rate=None, sizes=(4,), name=None, **outlet):
        name = name or unique("Outlet")
        rows = as_rows(EEG, labels) if rows is None else rows
        sender = Sender(make_outlet(name, labels, **outlet), rows, true_rate or outlet.get("rate", 128), sizes)
        sender.name = name
        return self.enter_context(sender)

    def read(self, name, **hints):
        return self.enter_context(reading(lsl(name, **hints)))

    def pipe(self, hints=None, **outlet):
        return self.read(self.send(**outlet).name, **hints or {})


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig


OUTLETS = {
    "EmotivPRO, float32, by sample": {"sizes": (1,)},
    "EmotivPRO, double64, 256 Hz, chunks of 256": {"dtype": "double64", "rate": 256, "chunk": 256},
    "EmotivPRO before 3.0": {"labels": EMOTIV_LABELS[:-1], "chunk": 16},
    "emotiv-lsl": {"labels": EPOC_CHANNELS, "rate": 256},
    "Howchie, from Cortex": {"labels": ("COUNTER", "INTERPOLATED", *EPOC_CHANNELS, "RAW_CQ", "MARKER_HARDWARE")},
    "App-emotiv": {"labels": EPOC_CHANNELS + OLD_SDK_EXTRAS, "dtype": "double64", "unit": "uV", "sizes": (32,)},
    "python-emotiv, raw counts": {"labels": WIRE_ORDER, "rows": as_rows(COUNTS, WIRE_ORDER), "dtype": "int16"},
    "counts as int32, no unit": {"labels": EPOC_CHANNELS, "rows": COUNTS, "dtype": "int32", "unit": ""},
    "stated volts": {"labels": EPOC_CHANNELS, "rows": EEG * 1e-6, "unit": "volts"},
    "volts called microvolts": {"labels": EPOC_CHANNELS, "rows": EEG * 1e-6},
    "OpenViBE, with the user's labels": {
        "labels": tuple(f"Channel {number}" for number in range(1, 15)),
        "rows": EEG,
        "kind": "signal",
        "hints": {"channels": EPOC_CHANNELS},
    },
    "no labels and no rate, both given by the user": {
        "labels": ("",) * 15,
        "rows": np.column_stack([np.arange(len(EEG)), EEG]),
        "rate": 0,
        "true_rate": 128,
        "hints": {"channels": ("-", *EPOC_CHANNELS), "rate": 128},
    },
    "a wrong rate, corrected by the user": {"rate": 256, "true_rate": 128, "hints": {"rate": 128}},
}


# Seven at a time: liblsl looks for outlets on only 32 ports, which other tests need too.
@pytest.mark.parametrize("cases", [list(OUTLETS)[:7], list(OUTLETS)[7:]], ids=["plain", "awkward"])
def test_each_outlet_gives_its_14_sensors_in_microvolts(rig, cases):
    for case, got in {case: rig.pipe(**OUTLETS[case]) for case in cases}.items():
        chunk = got.first(200)
        assert sorted(got.info.channels) == sorted(EPOC_CHANNELS), case
        error = np.abs(in_epoc_order(chunk, got.info.channels) - EEG[:200]).max()
        assert error < (0.3 if "counts" in case else 0.01), case
        assert not (chunk.after_break or chunk.markers), case
        assert np.median(np.diff(chunk.times)) == pytest.approx(1 / got.info.rate, rel=0.01), case


def test_what_cannot_be_read_for_certain_is_refused_with_the_flag_to_use(rig):
    unlabelled = rig.pipe(labels=("",) * 14, rows=EEG)
    odd_unit = rig.pipe(labels=EPOC_CHANNELS, rows=(EEG - 4200) * 1e-4, unit="")
    unlabelled.reaches("failed", "no labels", "--channels epoc")
    odd_unit.reaches("failed", "Outlet-", "--unit")
    assert unlabelled.count == odd_unit.count == 0


def test_an_outlet_that_sends_twice_or_half_its_rate_is_named_and_gives_no_class(rig, sim_model_path):
    cases = {(128, 256): rig.pipe(rate=128, true_rate=256), (256, 128): rig.pipe(rate=256, true_rate=128)}
    for (declared, true), got in cases.items():
        got.reaches("lost", f"{declared} Hz but sends {true} samples", "--rate")
        decoder = Decoder(load_model(sim_model_path), got.info.channels, got.info.rate)
        assert {decision.signal for decision in decoder.push(got.first(got.count).samples)} == {"warming_up"}


def test_bursts_give_the_same_decisions_as_a_smooth_stream_and_true_times(rig, sim_model_path):
    sender = rig.send(dtype="double64", sizes=(1, 90, 3, 256, 17, 1, 1, 131), true_rate=127.0)
    got = rig.read(sender.name)
    times = got.first(500).times
    bursty, smooth = (Decoder(load_model(sim_model_path), EPOC_CHANNELS, 128) for _ in range(2))
    chunks = got.chunks[:]
    assert not any(chunk.after_break for chunk in chunks)
    decisions = [decision for chunk in chunks for decision in bursty.push(chunk.samples)]
    assert decisions == smooth.push(EEG[: sum(len(chunk.times) for chunk in chunks)])
    assert decisions[-1].signal == "ok"
    assert times == pytest.approx(sender.began - lsl_clock_lead() + np.arange(500) / 127, abs=1 / 127)
    assert got.measured_rate == pytest.approx(127, abs=0.3)


def test_after_the_outlet_vanishes_only_the_same_headset_is_taken_back(rig):
    name, headset = unique("Shared-name"), unique("EPOCX")
    first = rig.send(name=name, headset=headset)
    got = rig.read(name)
    got.first(40)
    stranger = rig.send(name=name, headset=unique("EPOCX"))
    first.vanish()
    got.reaches("lost", headset, "has gone")
    with closing(lsl(name)) as newcomer:
        assert headset not in newcomer.open().name, "the stranger can be found, so it was passed over"
    stranger.vanish()
    rig.send(name=name, headset=unique("EPOCX"), rows=as_rows(EEG + 1000, EMOTIV_LABELS))
    before = got.count
    rig.send(name=name, headset=headset)
    after = got.first(before + 40).part(before, before + 40)
    assert np.abs(after.samples - EEG[:40]).max() < 0.01
    assert [chunk.after_break for chunk in got.chunks].count(True) == 1


def test_a_bridge_whose_id_pylsl_made_up_is_known_again_after_a_restart(rig):
    first = rig.send(labels=EPOC_CHANNELS, headset="-4179230157761390912")
    got = rig.read(first.name)
    got.first(40)
    first.vanish()
    got.reaches("lost")
    before = got.count
    rig.send(name=first.name, labels=EPOC_CHANNELS, headset="8210475503310127741")
    assert len(got.first(before + 40).times) == before + 40


def test_our_own_outlet_has_the_shape_of_emotivpros():
    headset = unique("EPOCX")
    with closing(EmotivOutlet(EPOC_CHANNELS, 128, headset)) as outlet:
        quality, eeg = (Inlet(stream) for stream in find_streams() if stream.id == headset)
        outlet.push(Chunk(EEG[:130], clock() + np.arange(130) / 128))
        outlet.push(Chunk(EEG[130:260], clock() + 2 + np.arange(130) / 128, after_break=True))
        rows = []
        wait_for(lambda: rows.extend((eeg.pull(0.1) or [[]])[0]) or np.array_equal(rows[-1][3:17], EEG[259]))
        grades = wait_for(lambda: quality.pull(0.1))[0][0]
    assert (eeg.stream.name, eeg.stream.type, tuple(eeg.labels)) == ("EmotivDataStream-EEG", "EEG", EMOTIV_LABELS)
    assert eeg.units[:4] == ["seconds", "", "", "microvolts"]
    assert np.array_equal(np.array(rows)[:130, 3:17], EEG[:130])
    assert [row[1] for row in rows[126:130]] == [126, 127, 0, 1]
    assert len(rows) == 260 - 39, "a break becomes a gap of 0.3 s"
    assert (quality.stream.name, quality.stream.rate) == ("EmotivDataStream-Contact-Quality", 2)
    assert quality.labels == ["Timestamp", "BatteryPercent", "Overall", "Signal", *EPOC_CHANNELS]
    assert grades[4:].tolist() == [4] * 14


def test_contact_and_battery_come_from_this_headsets_quality_stream_on_any_host(rig, monkeypatch):
    monkeypatch.setattr("drivers.sources.lsl_inlet.socket.gethostname", lambda: "another-computer")
    headset, labels = unique("EPOCX"), ("Timestamp", "BatteryPercent", "Overall", "Signal", *EPOC_CHANNELS)
    for owner, kind, row in [
        (unique("A-stranger"), "Contact-Quality", [0, 5, 0, 1] + [0] * 14),
        (headset, "EEG-Quality", [0, 6, 0, 1] + [1] * 14),
        (headset, "Contact-Quality", [0, 63, 80, 1, 2] + [4] * 13),
    ]:
        rig.send(
            labels, np.tile(row, (99, 1)), None, (1,), f"EmotivDataStream-{kind}", kind=kind, rate=2, headset=owner
        )
    sender = rig.send(name="EmotivDataStream-EEG", headset=headset)
    got = rig.read(headset.lower())
    assert wait_for(lambda: got.status.battery) == 63
    assert got.status.contact == dict.fromkeys(EPOC_CHANNELS, 1.0) | {"AF3": 0.5}
    assert got.first(1).times[0] == pytest.approx(sender.began - lsl_clock_lead(), abs=0.02)


def stream(name, kind="EEG", headset="", host="desk", is_numeric=True):
    return Stream(name, kind, headset, host, 14, 128, is_numeric)


NOT_EEG = [
    stream("EmotivDataStream-EEG-Quality", "EEG-Quality", "EPOCX-1"),
    stream("EmotivDataStream-Motion", "Motion", "EPOCX-1"),
    stream("Epoc X Motion", "SIGNAL"),
    stream("Epoc X eQuality", "Raw"),
    stream("Epoc X Packet Diagnostics"),
    stream("openvibeMarkers", "Markers", is_numeric=False),
]


@pytest.mark.parametrize("eeg", [stream("Epoc X"), stream("openvibeSignal", "signal")])
def test_the_only_eeg_stream_is_chosen_without_a_name(eeg):
    assert choose_eeg([*NOT_EEG, eeg], None) == eeg
    with pytest.raises(SourceUnavailable, match=r"No EEG stream is on LSL.*epoc-bci simulate"):
        choose_eeg(NOT_EEG, None)


def test_several_candidates_are_listed_each_with_a_flag_that_picks_it():
    emotiv = [stream("EmotivDataStream-EEG", headset=headset) for headset in ("EPOCX-1", "EPOCX-2")]
    bridges = [stream("Epoc X", host="pi"), stream("Epoc X", host="laptop"), stream("Epoc X Cortex EEG")]
    streams = [*NOT_EEG, *emotiv, *bridges, stream("Amp", "ExG")]
    with pytest.raises(DriverError, match="5 EEG streams") as refusal:
        choose_eeg(streams, None)
    assert not isinstance(refusal.value, SourceUnavailable)
    for name, meant in zip(["EPOCX-1", "EPOCX-2", "pi", "laptop", "Epoc X Cortex EEG"], emotiv + bridges, strict=True):
        assert f"lsl:{name}" in str(refusal.value)
        assert choose_eeg(streams, name) == meant
    assert choose_eeg(streams, "Amp").type == "ExG"
    with pytest.raises(SourceUnavailable, match=r"called 'EPOCX-3'.*EPOCX-2"):
        choose_eeg(streams, "EPOCX-3")


def test_the_users_channels_and_rate_are_checked_against_the_stream():
    assert choose_electrodes("S", EMOTIV_LABELS, ("O2", "AF3")) == {"O2": 10, "AF3": 3}
    with pytest.raises(DriverError, match="14 names, but S has 16 channels"):
        choose_electrodes("S", [""] * 16, EPOC_CHANNELS)
    with pytest.raises(DriverError, match=r"declares no rate.*--rate"):
        choose_rate("S", 0, None)


@pytest.mark.parametrize("size", [1, 7, 100])
def test_markers_and_long_filled_in_runs_are_found_for_any_chunking(size):
    codes, filled_in = np.zeros(100), np.zeros(100)
    codes[[5, 6, 7, 8, 9, 20]] = 769, 769, 769, 770, 0, 770
    filled_in[[*range(12, 15), *range(40, 90)]] = 1
    rows = as_rows(EEG[:100], EMOTIV_LABELS, markers=codes, interpolate=filled_in)
    reader = RowReader(EMOTIV_LABELS, choose_electrodes("S", EMOTIV_LABELS, None))
    chunks = [reader.chunk(rows[at : at + size], np.arange(100.0)[at : at + size]) for at in range(0, 100, size)]
    chunks = [chunk for chunk in chunks if chunk]
    assert [(c.times[m.index], m.label) for c in chunks for m in c.markers] == [(5, "769"), (8, "770"), (20, "770")]
    assert np.concatenate([chunk.times for chunk in chunks]).tolist() == [*range(48), *range(90, 100)]


@pytest.mark.parametrize(("user_file", "calls"), [(False, 1), (True, 0)])
def test_liblsl_is_quietened_only_where_the_user_has_no_settings(tmp_path, user_file, calls):
    if user_file:
        (tmp_path / "lsl_api.cfg").write_text("[log]\nlevel = 0\n")
    # It only loads the library, so nothing is sent although the loopback settings are away.
    script = "import pylsl; pylsl.set_config_content = print; import drivers.sources.lsl_library as l; l.prepare_lsl()"
    env = {name: value for name, value in os.environ.items() if name != "LSLAPICFG"} | {"HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True, check=True)
    assert done.stdout.count(b"level = -3") == calls
