"""A signal that fails during the trials, on a simulated wearer whose samples the test can spoil."""

import math
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

from calibration.errors import CalibrationError
from calibration.sitting.cue_outputs import announcer
from calibration.sitting.folder import Folder
from calibration.sitting.outside_cues import OutsideCues
from calibration.sitting.plan import Pace, Plan
from calibration.sitting.sample_reader import VirtualFeed
from calibration.sitting.unattended import cue_in_text
from drivers.electrodes import EPOC_CHANNELS
from drivers.files import read_recording
from drivers.source import DeviceStatus
from drivers.sources.simulator import SimulatedSource
from drivers.trials import LabelRules, find_trials

RANDOM = np.random.default_rng(0)
FAULTS = {
    "constant": (lambda x: np.full_like(x, 4200), "gone flat"),
    "one step of jitter": (lambda x: 4200 + RANDOM.integers(2, size=x.shape) / 2, "gone flat"),
    "not a number": (lambda x: x * np.nan, "gone flat"),
    "a frozen bridge": (lambda x: 4200 + 20 * np.random.default_rng(1).standard_normal(x.shape), "gone flat"),
    "one side lifted": (lambda x: np.where(np.arange(14) < 5, 8400, x), "no signal from AF3, F7, F3, FC5, T7"),
    "off the head": (lambda x: x + 300 * RANDOM.standard_normal(x.shape), "may have come off"),
    "no contact": (None, "lost contact"),
}
PLAN = Plan.of(["eyes", "clench", "rest"], trials=5, seconds=3)


class Failing(SimulatedSource):
    """`spoil` changes the samples from `start` to `end`, in seconds. Without it, the reported contact falls."""

    def __init__(self, spoil, start=math.inf, end=math.inf):
        super().__init__(speed=math.inf)
        self.spoil, self.start, self.end, self.seconds, self.spoilt = spoil, start, end, 0.0, []

    def read(self, timeout):
        chunk = super().read(timeout)
        self.seconds += len(chunk.times) / 128
        fails = self.start < self.seconds < self.end
        self.status = DeviceStatus(dict.fromkeys(EPOC_CHANNELS, 0.0 if fails and not self.spoil else 1.0))
        self.spoilt += [chunk.times[-1]] if fails else []
        return replace(chunk, samples=self.spoil(chunk.samples)) if fails and self.spoil else chunk


def calibrate(folder, source, on_line=lambda line: None, wait=None):
    lines = []
    with announcer(source) as announce:
        session = Folder(folder / "me.model", simulated=True).begin(PLAN).session(announce, Pace(), seed=1)
        cue_in_text(session, VirtualFeed(source), lambda line: (lines.append(line), on_line(line)), wait)
    (path,) = folder.glob("*.bdf")
    assert Counter(t.name for t in find_trials(read_recording(path))) == {"eyes": 5, "clench": 5, "rest": 9}
    return lines, session._recorder.saved


@pytest.mark.parametrize(
    ("fault", "during"), [*((fault, "eyes") for fault in FAULTS), ("constant", "clench"), ("off the head", "clench")]
)
def test_the_cues_pause_with_the_reason_and_no_spoilt_trial_is_kept(tmp_path, fault, during):
    spoil, words = FAULTS[fault]
    source = Failing(spoil)

    def fail_late_in_a_trial(line):
        if f">>> {during}" in line and source.start == math.inf:
            source.start = source.seconds + (2.6 if during == "eyes" else 1)
            source.end = source.start + 30

    lines, saved = calibrate(tmp_path, source, fail_late_in_a_trial)
    assert sum(words in line for line in lines) == 1
    assert 19 < sum(">>>" in line for line in lines) <= 21, "it repeats what was spoilt, and gives no cue meanwhile"
    assert not [trial for trial in saved if trial.end > source.spoilt[0] and trial.start < source.spoilt[-1]]


def test_gestures_that_swamp_every_electrode_are_kept(tmp_path):
    source = Failing(FAULTS["off the head"][0])

    def swamp(line):
        if ">>> clench" in line or ">>> rest, tapping" in line:
            source.start, source.end = source.seconds + 0.3, source.seconds + 2.6

    lines, _ = calibrate(tmp_path, source, swamp)
    assert source.spoilt
    assert sum(">>>" in line for line in lines) == 19


def test_pads_that_were_dead_from_the_first_do_not_stop_it(tmp_path):
    lines, _ = calibrate(tmp_path, Failing(FAULTS["one side lifted"][0], start=0))
    assert sum(">>>" in line for line in lines) == 19


def test_unattended_it_gives_up_on_a_signal_that_stays_flat(tmp_path):
    with pytest.raises(CalibrationError, match=r"no usable EEG for 20 s.*gone flat.*resumes"):
        calibrate(tmp_path, Failing(FAULTS["constant"][0], start=30), wait=20)
    assert Folder(tmp_path / "me.model", simulated=True).unfinished().done


def test_a_spoilt_trial_cued_by_another_program_is_left_out(tmp_path, monkeypatch, caplog):
    class Cues:
        """A marker every 5 s, of each class in turn."""

        start = stop = staticmethod(lambda: None)
        given = 0

        def take(self):
            if source.seconds < 5 * (self.given + 1):
                return []
            self.given += 1
            return [(feed.now(), ("left", "rest")[self.given % 2])]

    source = Failing(FAULTS["constant"][0], start=11, end=16)
    feed, folder = VirtualFeed(source), Folder(tmp_path / "me.model", simulated=True)
    monkeypatch.setattr("calibration.sitting.outside_cues.MarkerInlet", lambda _: Cues())
    monkeypatch.setattr("calibration.sitting.outside_cues.live_feed", lambda *_: nullcontext(feed))
    OutsideCues(folder.begin(Plan.of(["left", "rest"], seconds=3)), "cues", LabelRules()).record(source, None, 5)
    assert caplog.text.count("left out. The signal has gone flat") == 2
    assert [round(trial.onset) for trial in folder.unfinished().done][:2] == [5, 20]
