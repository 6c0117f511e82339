"""One simulated recording, written in every format with ordinary oddities mixed in, gives the same trials."""

import random

import edfio
import mne
import numpy as np
import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.files import read_recording
from drivers.recording import SignalHints
from drivers.trials import LabelRules, find_trials
from tests.drivers.files import makers
from tests.drivers.files.makers import START, named, save

RATE, SECONDS = 128, 14
ROWS = np.arange(RATE * SECONDS)
CLASSES = {"1": "left", "2": "right", "3": "rest"}
TRIGGER_NAMES = ["Marker", "TRIGGER", "trig", "Stim Markers", "STI 014", "EventCode", "TTL in", "Photo"]


class Take:
    """The true `samples` and `cues` (row, code), and the dice that choose the oddities."""

    def __init__(self, seed, folder):
        self.dice, self.folder = random.Random(seed), folder
        self.samples = np.rint(makers.eeg(len(ROWS), seed=seed) * 2) / 2
        rows = [RATE * second + self.dice.randrange(32) for second in range(1, SECONDS - 1, 2)]
        self.cues = [(row, self.dice.choice([1, 1, 2, 2, 3])) for row in rows]
        self.cues[1] = (rows[1], self.cues[0][1])  # a true repeat
        self.unit = None

    def maybe(self):
        return self.dice.random() < 0.5

    def signals(self):
        return named(self.samples, pattern=self.dice.choice(["{}", "EEG.{}", "EEG {}-REF"]))

    def stated_unit(self, right, wrong):
        """Now and then the file states a wrong unit, and the user corrects it."""
        self.unit = "uV" if self.maybe() else None
        return wrong if self.unit else right

    def trigger(self, faster=1, is_echo=False):
        """A channel with the cues as pulses. An echo is late, and may have missed one."""
        values, width = np.zeros(len(ROWS) * faster), self.dice.choice([1, 3, 20])
        for row, code in self.dice.sample(self.cues, len(self.cues) - (is_echo and self.maybe())):
            start = (row + is_echo * self.dice.randrange(50)) * faster
            values[start : start + width] = code
        return {self.dice.choice(TRIGGER_NAMES[: -1 if is_echo else None]): values}

    def columns(self, has_events, rates=(1,)):
        """The EEG, with a trigger channel if the cues are nowhere else, or perhaps as their echo."""
        is_marked = self.maybe() or not has_events
        return self.signals() | (self.trigger(self.dice.choice(rates), has_events) if is_marked else {})

    def arrivals(self):
        burst, step = self.dice.choice([1, 8, 32, 128]), self.dice.choice([0, 3e-4, 1e-3])
        return (
            (ROWS // burst * burst + burst - 1) / RATE + ROWS % burst * step * (burst > 8) if burst > 8 else ROWS / RATE
        )

    def events_file(self, path):
        rows = [(row / RATE, self.dice.choice(["n/a", 0]), CLASSES[str(code)], code) for row, code in self.cues]
        save(path, makers.events_text(*rows, header="onset duration trial_type value"))


def table(take):
    unit, origin = take.dice.choice([1, 1e3, 1e6]), take.dice.choice([0, START])
    columns = {"Timestamp": np.round((origin + np.round(take.arrivals(), 3)) * unit, 3), **take.columns(False)}
    text = makers.table_text(columns, ";").replace(".", ",").replace("EEG,", "EEG.") if take.maybe() else None
    return save(take.folder / "take.csv", text or makers.table_text(columns))


def emotivpro(take):
    lines = [
        f"{row / RATE},0,{code},{code},-1,{START + row / RATE},{n}\n" for n, (row, code) in enumerate(take.cues, 1)
    ]
    header = "latency,duration,type,marker_value,key,timestamp,marker_id\n"
    is_indexed = take.maybe()
    if take.maybe() or not is_indexed:
        save(take.folder / "take_intervalMarker.csv", header + "".join(lines))
    marks = {row: (n, 1, code) for n, (row, code) in enumerate(take.cues, 1) if is_indexed}
    text = makers.emotivpro_text(take.samples, times=START + take.arrivals(), marks=marks)
    return save(take.folder / "take.md.pm.bp.csv", text)


def edf(take):
    lists = [b"+%d\x14\x14\0" % second for second in range(SECONDS)]
    for row, code in take.cues:
        lists[row // RATE] += b"+%.7f\x14%d\x14" % (row / RATE, code)
    is_plus = take.maybe()
    fields = {"top": take.dice.choice([16000, "16000,0"]), "records": take.dice.choice([SECONDS, -1, 20, ""])}
    fields |= {"unit": take.stated_unit("uV", "mV"), "pad": take.dice.choice(" \0")}
    content = makers.edf_bytes(take.columns(is_plus, (1, 2, 4)), annotations=lists if is_plus else None, **fields)
    return save(take.folder / "take.edf", content)


def bdf(take):
    is_plus, scale = take.maybe(), {"physical_range": (-(2**23), 2**23 - 1)}
    signals = [
        edfio.BdfSignal(values, len(values) / SECONDS, label=label, **({} if values.min() else scale))
        for label, values in take.columns(is_plus, (1, 2)).items()
    ]
    notes = [edfio.EdfAnnotation(row / RATE, None, str(code)) for row, code in take.cues]
    edfio.Bdf(signals, annotations=notes if is_plus else None).write(take.folder / "take.bdf")
    return take.folder / "take.bdf"


def gdf1(take):
    has_events = take.maybe()
    content = makers.gdf_bytes(take.columns(has_events), RATE, [(row, code, 1) for row, code in take.cues])
    content = content if has_events else content[: -8 - 12 * len(take.cues)]
    return save(take.folder / "take.gdf", content.replace(b"uV      ", take.stated_unit(b"uV      ", b"V       ")))


def gdf2(take):
    has_events, faster = take.maybe(), take.dice.choice([1, 4])
    events = [(row * faster, code) for row, code in take.cues] if has_events else None
    options = {"third": take.dice.choice([b"", b"\x03\x04\0\0acme"]), "unit_code": take.stated_unit(4275, 4274)}
    content = makers.gdf2_bytes(take.columns(has_events, (1, 2)), RATE, events, event_rate=RATE * faster, **options)
    return save(take.folder / "take.gdf", content)


def fif(take):
    is_annotated, is_beside, first = take.maybe(), take.maybe(), take.dice.choice([0, 5000])
    columns = take.columns(is_annotated or is_beside)
    kinds = ["eeg"] * 14 + [take.dice.choice(["stim", "misc"])] * (len(columns) - 14)
    values = np.stack([v * 1e-6 if kind == "eeg" else v for v, kind in zip(columns.values(), kinds, strict=True)])
    raw = mne.io.RawArray(values, mne.create_info(list(columns), RATE, kinds), first, verbose="error")
    if is_annotated:
        raw.set_annotations(mne.Annotations([row / RATE for row, _ in take.cues], 0, [str(c) for _, c in take.cues]))
    if is_beside:
        events = np.array([(first + row, 0, code) for row, code in take.cues])
        mne.write_events(take.folder / take.dice.choice(["take-eve.fif", "take_raw-eve.fif", "take.eve"]), events)
    raw.save(take.folder / "take_raw.fif", verbose="error")
    return take.folder / "take_raw.fif"


def xdf(take):
    columns, times = take.columns(True), 5000 + take.arrivals()
    values, rate = np.column_stack(list(columns.values())), take.dice.choice([128, "128,000"])
    unit = take.stated_unit("microvolts", "volts")
    parts = [slice(0, 768), slice(768, None)] if take.maybe() else [slice(None)]
    away = 20 * (len(parts) - 1)
    times[768:] += away
    streams = [makers.xdf_stream("Epoc", "EEG", rate, values[p], times[p], list(columns), "E-1", unit) for p in parts]
    stamps = np.array([5000 + row / RATE + away * (row >= 768) for row, _ in take.cues])
    codes = np.array([[code] for _, code in take.cues], float)
    cues, sent = take.dice.choice(
        [
            (codes, stamps),
            ([str(code) for _, code in take.cues], stamps),
            (np.column_stack([START + stamps, codes, START + stamps + 0.7]), stamps + 0.7),
        ]
    )
    offsets = [(5000 + 5 * n, 1e-5 + 1e-7 * n) for n in range(4)] + [(5020, take.dice.choice([1e-5, 5e-5, 7e5]))]
    options = {"double": True, "offsets": offsets, "counted": take.dice.choice([6, 5, "", "6,0"])}
    streams += [makers.xdf_stream("Cues", "Markers", take.dice.choice([0, 1, 100]), cues, sent, **options)]
    streams += streams[-1:] * take.maybe()
    take.dice.shuffle(streams)
    return save(take.folder / "take.xdf", makers.xdf_bytes(*streams))


def brainvision(take, name="take.vhdr", may_be_bare=False):
    events = [("Stimulus", f"S{code:3}", row, 1) for row, code in take.cues] * (take.maybe() or not may_be_bare)
    options = {"interval": take.dice.choice(["7812.5", "7812,5"]), "resolution": take.dice.choice(["0.5", "0,5"])}
    options |= {"unit": take.stated_unit("µV", "mV"), "more": take.dice.choice(["", "[Coordinates]\nCh1=n/a\n"])}
    columns = take.columns(True) if events else take.signals()
    return makers.save_brainvision(take.folder / name, columns, events, **options)


def eeglab(take):
    has_events, kind = take.maybe(), take.dice.choice([float, int, str])
    events = [(kind(code), row, take.dice.choice([0.0, 1.0, []])) for row, code in take.cues] * has_events
    return makers.save_eeglab(take.folder / "take.set", take.columns(has_events), events, apart=take.maybe())


def bids(take):
    folder = take.folder / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    path = brainvision(take, "sub-01/eeg/sub-01_task-mi_eeg.vhdr", may_be_bare=True)
    take.events_file(take.dice.choice([folder / "sub-01_task-mi_events.tsv", take.folder / "task-mi_events.tsv"]))
    return take.dice.choice([path, take.folder])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("write", [table, emotivpro, edf, bdf, gdf1, gdf2, fif, xdf, brainvision, eeglab, bids])
def test_the_same_trials_come_back(tmp_path, write, seed):
    take = Take(seed, tmp_path)
    path = write(take)
    recording = read_recording(path, SignalHints(unit=take.unit))
    assert (recording.channels, recording.rate) == (EPOC_CHANNELS, RATE)
    assert recording.breaks in ((), (768,) if write is xdf else ())
    np.testing.assert_allclose(recording.samples, take.samples, atol=1e-3)
    assert len(recording.markers) == len(take.cues)
    assert all(marker.source for marker in recording.markers)
    trials = find_trials(recording, LabelRules(CLASSES, 1.5))
    assert [(trial.name, trial.duration) for trial in trials] == [(CLASSES[str(code)], 1.5) for _, code in take.cues]
    assert [trial.onset * RATE for trial in trials] == pytest.approx([row for row, _ in take.cues], abs=0.6)
