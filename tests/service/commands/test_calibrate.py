"""`epoc-bci calibrate` without a browser."""

import signal
import subprocess
import uuid
from collections import Counter
from dataclasses import replace

import pytest

from calibration.sitting.folder import Folder
from calibration.sitting.plan import Pace, Plan
from calibration.sitting.sample_reader import live_feed
from calibration.sitting.unattended import cue_in_text
from decoding.model_file import load_model
from drivers.files import read_recording
from drivers.simulator.wearer import simulated_recording
from drivers.source import clock
from drivers.trials import find_trials
from drivers.writing.edf_writer import write_recording
from drivers.writing.lsl_outlets import MarkerOutlet
from tests.service.web.serving import Unpluggable
from tests.tools import EPOC_BCI, assert_refused, cli, wait_for

SIMULATED = ("calibrate", "--source", "sim", "--unattended", "--out")


@pytest.mark.slow
def test_an_unattended_calibration_leaves_a_model_a_recording_and_a_report_and_can_be_topped_up(tmp_path):
    path = tmp_path / "new folder" / "me.model"
    done = cli(*SIMULATED, path, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr
    assert ">>> left, strong" in done.stderr
    assert done.stdout.startswith("Simulated wearer.")
    assert done.stdout.endswith("--source sim\n"), "it ends with the command that runs the model"
    first, before = load_model(path), path.read_bytes()
    assert first.scores["accuracy_interval"][0] > first.scores["chance"] + 0.2
    assert first.magnitude_source["left"] == "regression"
    assert sorted(file.suffix for file in path.parent.iterdir()) == [".bdf", ".html", ".json", ".model"]

    done = cli(*SIMULATED, path, "--top-up", "--method", "mdrm")
    assert done.returncode == 0, done.stderr
    second = load_model(path)
    assert (second.method, second.recordings[:1], len(second.recordings)) == ("mdrm", first.recordings, 2)
    added = find_trials(read_recording(path.with_name(second.recordings[1])))
    assert Counter(trial.name for trial in added) == {"left": 7, "right": 7, "rest": 7}
    assert path.with_name("me.1.model").read_bytes() == before
    assert_refused(cli("calibrate", "--source", "lsl", "--out", path, "--top-up", "--unattended"), "cannot mix")


@pytest.mark.slow
def test_a_top_up_reads_and_trains_as_the_model_did_or_says_why_it_cannot(tmp_path):
    recording, path = tmp_path / "monday.bdf", tmp_path / "me.model"
    monday = simulated_recording(8)
    codes = tuple(replace(marker, label=marker.label.replace("left", "769")) for marker in monday.markers)
    write_recording(replace(monday, markers=codes), recording)
    flags = ["--label", "769=left", "--channels", "F3,FC5,T7,T8,FC6,F4", "--duration", "4", "--no-report"]
    cli("train", recording, "--out", path, *flags, "--method", "csp-lda", "--option", "filters=3", "--regression=lasso")
    first = load_model(path)
    done = cli(*SIMULATED, path, "--top-up")
    assert done.returncode == 0, done.stderr
    second = load_model(path)
    assert (second.method, second.settings, second.channels) == ("csp-lda", first.settings, first.channels)
    assert (second.classes, second.origins[0], len(second.origins)) == (("left", "rest"), first.origins[0], 2)
    recording.unlink()
    write_recording(replace(simulated_recording(8, seed=1), markers=codes), recording)
    assert_refused(cli(*SIMULATED, path, "--top-up"), "monday.bdf", "has changed")


@pytest.mark.slow
def test_the_quick_start_trains_gestures_as_gestures_and_can_grade_them(tmp_path):
    path = tmp_path / "me.model"
    done = cli(*SIMULATED, path, "--quick", "--gesture", "clench", "--gesture", "wink", "--magnitude", "effort")
    assert done.returncode == 0, done.stderr
    for line in ("wink (read from muscles)", "eyes (read from brain", "\a    Open your eyes", ">>> rest, talking"):
        assert line in done.stderr
    model = load_model(path)
    assert model.read_from == {"clench": "muscles", "eyes": "brain", "wink": "muscles"}
    assert model.magnitude_source["clench"] == "regression"
    assert all(own["hits"] >= 0.8 for own in model.scores["per_command"].values())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--classes", "up#,rest"], "cannot contain"),
        (["--out", "folder/"], "not a folder"),
        (["--quick", "--classes", "a,rest"], "give one of them"),
        (["--retrain", "eyes"], "there is no"),
        (["--method", "magic"], "Choose from"),
        (["--magnitude", "timed"], "need key presses"),
        (["--label", "769=left"], "--markers"),
        (["--source", "lsl:no-such-headset", "--wait", "1"], "no EEG for 1 s"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(tmp_path, flags, words):
    assert_refused(cli(*SIMULATED, tmp_path / "me.model", *flags), words)
    assert list(tmp_path.iterdir()) == []


def test_unattended_it_goes_on_by_itself_when_a_lost_headset_returns(tmp_path):
    source, lines = Unpluggable(), []
    sitting = Folder(tmp_path / "me.model", simulated=True).begin(Plan.of(seconds=3))
    session = sitting.session(lambda *_: None, Pace(ready=0.2, fixation=0.1))

    def show(line):
        lines.append(line)
        source.plugged = ">>>" not in line or any("lost" in earlier for earlier in lines)
        if session.saved:
            raise KeyboardInterrupt

    with live_feed(source, wait=30) as feed, pytest.raises(KeyboardInterrupt):
        cue_in_text(session, feed, show)
    interrupted, repeated = [line for line in lines if ">>>" in line][:2]
    assert interrupted == repeated
    assert [trial.name for trial in sitting.folder.unfinished().done] == session.saved


def test_another_programs_markers_become_trials(tmp_path):
    name, log, path = uuid.uuid4().hex, tmp_path / "log", tmp_path / "me.model"
    flags = ["--source", "sim", "--out", path, "--duration", "3", "--trials", "5"]
    flags += ["--markers", name, "--label", "769=left/0.5", "--label", "770=right"]
    outlet = MarkerOutlet(name)
    with log.open("w") as errors, subprocess.Popen([*EPOC_BCI, "calibrate", *flags], stderr=errors) as process:
        try:
            wait_for(lambda: "Start the experiment" in log.read_text() and outlet._outlet.have_consumers())
            start = clock() + 0.5
            for seconds, label in ((0, "769"), (1, "786"), (2.5, "770")):
                outlet.push(label, start + seconds)
            wait_for(lambda: "right: 1 saved" in log.read_text(), "both trials")
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 1
        finally:
            process.kill()
    assert "4 more of left, 4 more of right" in log.read_text()
    assert "'786' x1" in log.read_text()
    left, right = Folder(path, simulated=True).unfinished().done
    assert (left.name, left.magnitude, right.name) == ("left", 0.5, "right")
    assert [left.duration, right.onset - left.onset, right.duration] == pytest.approx([2.5, 2.5, 3], abs=1.01 / 128)
