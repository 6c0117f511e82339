import errno
from collections import Counter
from dataclasses import replace

import pytest

from calibration.sitting.plan import Plan
from calibration.sitting.session import ABANDONED, ENDED
from drivers.trials import trial_label
from drivers.writing.edf_writer import Recorder
from tests.calibration.sitting.rig import INFO, START, TRUE_RATE, Rig


def finish(rig):
    while rig.until("done", "break", "paused").phase != "done":
        rig.wait(5)
        rig.session.proceed(rig.now)
    rig.session.close(rig.now)
    return Counter(trial.name for trial in rig.trials())


@pytest.mark.parametrize("chunk", [3, 256])
def test_cues_land_on_the_nearest_sample_though_the_rate_is_not_the_nominal_one(tmp_path, chunk):
    rig = Rig(tmp_path, Plan.of(["left", "rest"], trials=12, seconds=3), chunk=chunk)
    assert finish(rig) == {"left": 12, "rest": 12}
    (recording,) = rig.recordings()
    assert len(recording.breaks) == 1, "the break between the two runs is not recorded"
    starts, ends = rig.announced[::2], rig.announced[1::2]
    for trial, (label, start), (ended, end) in zip(rig.trials(), starts, ends, strict=True):
        assert (trial_label(trial.name, trial.magnitude), ENDED) == (label, ended)
        for seconds, time in ((trial.onset, start), (trial.onset + trial.duration, end)):
            number = recording.samples[min(round(seconds * INFO.rate), len(recording.samples) - 1), 0]
            assert number == pytest.approx((time - START) * TRUE_RATE, abs=0.51)


def test_a_finished_trial_is_on_the_disk_without_closing(tmp_path):
    rig = Rig(tmp_path)
    rig.until("relax", saved=2)
    assert [trial.name for trial in rig.trials()] == rig.session.saved


def test_a_pause_drops_the_trial_under_way_and_cues_it_again(tmp_path):
    rig = Rig(tmp_path)
    cue = rig.until("task", saved=1).cue
    rig.session.pause(rig.now)
    rig.wait(10)
    assert rig.announced[-1][0] == ABANDONED
    assert len(rig.trials()) == 1
    rig.session.proceed(rig.now)
    assert rig.until("task").cue == cue
    assert finish(rig) == {"left": 6, "rest": 6}


@pytest.mark.parametrize("phase", ["relax", "task"])
def test_redo_takes_the_last_trial_out_of_the_recording(tmp_path, phase):
    rig = Rig(tmp_path)
    rig.until("relax", saved=2)
    kept, withdrawn = rig.trials()
    rig.until(phase)
    rig.session.redo(rig.now)
    cue = rig.until("task").cue
    assert (cue.name, cue.effort) == (withdrawn.name, withdrawn.magnitude)
    assert finish(rig) == {"left": 6, "rest": 6}
    assert kept in rig.trials()
    assert withdrawn not in rig.trials()


def test_a_trial_redone_before_a_crash_stays_withdrawn(tmp_path):
    rig = Rig(tmp_path)
    rig.until("relax", saved=2)
    first = rig.trials()[0]
    rig.session.redo(rig.now)
    rig.session._recorder._file.close()  # as a killed process would, and Windows needs before a rewrite
    assert rig.folder.unfinished().done == [first] == rig.trials()


def test_a_trial_with_a_gap_in_it_is_not_kept_and_comes_again(tmp_path):
    rig = Rig(tmp_path)
    rig.until("task")
    rig.wait(1)
    rig.tick(after_break=True)
    rig.until("fixation")
    assert rig.session.saved == []
    assert finish(rig) == {"left": 6, "rest": 6}


def test_gaps_in_every_trial_stop_the_cues_with_a_reason(tmp_path):
    rig = Rig(tmp_path)
    for _ in range(300):
        rig.tick(after_break=True)
    assert rig.session.step.phase == "paused"
    assert "gaps" in rig.session.step.note


def test_a_cue_that_is_never_drawn_is_never_a_trial(tmp_path):
    rig = Rig(tmp_path)
    rig.draws = False
    assert "could not be drawn" in rig.until("paused").note
    rig.session.close(rig.now)
    assert rig.announced == rig.recordings() == []


def test_a_stream_that_comes_back_at_another_rate_gets_its_own_recording(tmp_path):
    rig = Rig(tmp_path)
    rig.until("fixation", saved=2)
    rig.info = replace(INFO, rate=127.0)
    assert finish(rig) == {"left": 6, "rest": 6}
    assert sorted(recording.rate for recording in rig.recordings()) == [127, 128]


def test_after_a_full_disk_the_unsaved_trial_comes_again_in_a_new_recording(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    rig = Rig(tmp_path)
    rig.until("fixation", saved=1)
    rig.until("relax")
    with monkeypatch.context() as full:
        full.setattr(Recorder, "write", fail)
        with pytest.raises(OSError, match="No space"):
            rig.tick()
        rig.session.pause(rig.now)
        rig.wait(3)
    assert len(rig.trials()) == 1
    assert finish(rig) == {"left": 6, "rest": 6}
    assert len(rig.recordings()) == 2


def test_two_presses_time_a_movement_and_that_is_its_label(tmp_path):
    rig = Rig(tmp_path, Plan.of(["left", "right"], trials=5, grading="timed"))
    cue = rig.until("await_movement").cue
    rig.wait(2)
    began = rig.now - 0.05
    rig.session.press(began)
    rig.session.press(began + 0.02)  # the key bounces
    rig.wait(1)
    rig.session.press(began + 0.85)
    rig.until("relax", saved=1)
    (trial,) = rig.trials()
    assert (trial.name, trial.magnitude, trial.unit) == (cue.name, 850, "ms")
    assert trial.onset * INFO.rate == pytest.approx((began - START) * TRUE_RATE, abs=0.51)
    assert trial.duration == pytest.approx(2.5, abs=0.03), "long enough for the decoder's window"


def test_a_movement_that_never_ends_is_not_a_trial(tmp_path):
    rig = Rig(tmp_path, Plan.of(["left", "right"], trials=5, grading="timed"))
    rig.until("await_movement")
    rig.session.press(rig.now)
    assert "No key" in rig.until("paused").note
    assert rig.session.saved == []
