"""Learning as users meet it: labels through Mosquitto, `replay --learn`, and the saved model."""

import json
import shutil
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from decoding.model_file import load_model
from drivers.simulator.wearer import simulated_recording
from drivers.writing.edf_writer import write_recording
from tests.service.daemon.puppet import Puppet
from tests.service.rig import Process
from tests.tools import assert_refused, cli, wait_for

CLASSES = ("left", "right", "rest")


def replayed(*arguments):
    done = cli("replay", *arguments, "--out", "-")
    assert done.returncode == 0, done.stderr
    return [json.loads(line) | {"time": None} for line in done.stdout.splitlines()]


def test_feedback_through_mosquitto_recovers_a_wearer_who_changes_and_a_replay_repeats_it(rig, broker, app):
    path, saved = rig.folder / "live.bdf", rig.folder / "learnt.model"
    earlier = Puppet(rig, broker, learn=True, save_model=saved)
    assert app.request("feedback", **{"class": "left"}, **earlier.do("left", 4))["status"] == "ok"
    earlier.stop()
    app.expect_status("offline")
    since, puppet = time.time(), Puppet(rig, broker, learn=True, save_model=saved, record=path)

    def accuracy(rounds, teach):
        right = []
        for name in CLASSES * rounds:
            stretch = puppet.do(name, 4)
            if teach:
                assert app.request("feedback", **{"class": name}, **stretch)["status"] == "ok"
            else:
                assert app.request("unfreeze")["status"] == "ok"  # its answer comes behind the decisions
                settled = [d for d in app.values("decision", since) if stretch["start"] + 2 < d["t"] < stretch["end"]]
                right += [d["class"] == name for d in settled]
        return np.mean(right or [0])

    assert accuracy(2, teach=False) > 0.85
    puppet.wearer.change(1.0)
    assert accuracy(4, teach=False) < 0.7
    accuracy(10, teach=True)
    assert accuracy(4, teach=False) > 0.85
    health = app.expect("health", since, labels=31).value
    assert (health["learning"], health["recent_labels"]) == (True, 20)
    assert 0.5 < health["recent_accuracy"] <= 1
    assert app.request("feedback", correct=True)["status"] == "ok"
    assert app.request("undo", labels=2)["status"] == "ok"
    accuracy(1, teach=False)
    puppet.stop()

    heard = app.values("decision", since)
    lost, again = [d["seq"] for d in heard if d["signal"] == "lost"], replayed(path, "--model", rig.model)
    live = [d for d in heard if d["signal"] == "ok"]
    assert len(live) > 2000
    for decision in live:
        repeated = again[decision["seq"] - sum(seq < decision["seq"] for seq in lost)]
        # The recording rounds each sample.
        assert repeated["probabilities"] == pytest.approx(decision["probabilities"], abs=0.01)
    assert load_model(saved).learnt.labels == 30
    assert list(rig.folder.glob("*.model")) == [saved]


def test_what_was_learnt_survives_a_kill_and_undo_removes_it(rig, broker, app):
    def start():
        since = time.time()
        daemon = rig.daemon(broker.url, "--source", "sim", "--learn", env={"PYTHONPROFILEIMPORTTIME": "1"})
        return daemon, app.expect("health", since).value

    def saved_labels():
        return [load_model(path).describe()["labels"] for path in rig.folder.glob("state/simulated/*.model")]

    daemon, health = start()
    assert (health["labels"], health["recent_accuracy"], app.expect("info").value["learning"]) == (0, None, True)
    assert app.expect("info").value["read_from"] == {"left": "brain", "right": "brain"}
    wait_for(lambda: sum(d["signal"] == "ok" for d in app.values("decision")) > 12)
    assert app.request("feedback", **{"class": "rest"}, seconds=2)["status"] == "ok"
    wait_for(lambda: saved_labels() == [1], "the saved model")
    daemon.kill()
    app.expect_status("offline")
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in daemon.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"scipy", "sklearn", "pyriemann", "mne"}

    assert start()[1]["labels"] == 1
    since = time.time()
    assert app.request("undo")["status"] == "ok"
    app.expect("health", since, labels=0)
    wait_for(lambda: saved_labels() == [0], "the original model")


@pytest.fixture(scope="module")
def later_day(tmp_path_factory):
    recording, path = simulated_recording(4, seed=5, change=1.0), tmp_path_factory.mktemp("later") / "day.bdf"
    last = recording.markers[-1]
    write_recording(replace(recording, samples=recording.samples[: round((last.t + last.duration) * 128)]), path)
    return path


def test_a_replay_learns_each_trial_as_it_ends_and_keeps_the_original(rig, later_day):
    model = shutil.copy(rig.model, rig.folder / "anna.model")
    plain, taught = (
        replayed(later_day, "--model", model),
        replayed(later_day, "--model", model, "--learn", "--save-model", model),
    )
    first_change = next(a["t"] for a, b in zip(plain, taught, strict=True) if a != b)
    assert 7.0 < first_change < 7.3  # the first trial ends at 7 s
    assert load_model(model).learnt.labels == 12
    assert (rig.folder / "anna.1.model").read_bytes() == rig.model.read_bytes()


def test_mistakes_are_refused_before_anything_is_written(rig, later_day):
    def replay(*arguments):
        return cli("replay", later_day, "--model", rig.model, "--out", rig.folder / "out.jsonl", *arguments)

    assert_refused(replay("--save-model", rig.folder / "a.model"), "need --learn")
    assert_refused(replay("--learn", "--save-model", later_day), "not a model")
    assert_refused(replay("--learn", "--save-model", later_day / "a.model"), "cannot write")
    assert_refused(cli("run", "--model", rig.model, "--save-model", "a.model"), "needs --learn")
    assert not (rig.folder / "out.jsonl").exists()


def test_the_example_cues_the_wearer_and_teaches_the_daemon(rig, broker, app):
    puppet = Puppet(rig, broker, learn=True)
    example = Process(rig, [sys.executable, "examples/feedback.py", "127.0.0.1", broker.port, 1])

    def follow_the_cues():
        cue = (example.stdout.splitlines() or [""])[-1]
        puppet.do(cue.removeprefix("Now: ") if cue.startswith("Now: ") else "rest", 0.25, 1.0)
        return example.returncode is not None

    wait_for(follow_the_cues, "the example", timeout=120)
    assert example.returncode == 0, example.stderr
    assert "Round 1: " in example.stdout
    assert "Not learnt" not in example.stdout
    learnt = puppet.daemon.pipeline.learnt
    assert learnt.lessons["brain"].meant.sum(axis=0).tolist() == [1, 1, 1]
    assert sum(learnt.outcomes) >= 2
