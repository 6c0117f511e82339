"""How the daemon ends, what it leaves on the disk, and what it picks up again."""

import json
import os
import signal
import time

import mne
import pytest

from drivers.files import read_recording
from tests.systems import WAYS_TO_STOP, assert_private, windows_lacks
from tests.tools import cli, wait_for


@pytest.mark.parametrize("way", WAYS_TO_STOP)
def test_a_signal_ends_the_command_goes_offline_and_closes_the_recording(rig, broker, app, way):
    rig.headset("left")
    daemon = rig.daemon(broker.url, "--record", rig.folder)
    app.expect("command", event="start")
    assert daemon.finish(way).returncode == 0
    assert "Traceback" not in daemon.stderr
    app.expect_status("offline")
    assert app.values("command")[-1]["event"] == "end"
    assert app.values("decision")[-1]["command"] is None
    assert app.values("status").count("offline") == 1
    (path,) = rig.folder.glob("epoc-*.bdf")
    recording = read_recording(path)
    newest = max(d["t"] for d in app.values("decision") if d["signal"] == "ok")
    assert len(recording.samples) / recording.rate > newest
    for private in (path, *rig.folder.glob("*.journal"), rig.folder / "state/epoc.json"):
        assert_private(private)


def test_after_a_kill_the_will_says_offline_and_the_recording_opens_in_mne(rig, broker, app):
    path = rig.folder / "killed.bdf"
    daemon = rig.daemon(broker.url, "--source", "sim", "--record", path)
    app.collect(55)
    daemon.kill()
    app.expect_status("offline")
    assert rig.subscriber(broker.port).expect("status").value == "offline"
    raw = mne.io.read_raw_bdf(path, preload=True, verbose="error")
    assert raw.times[-1] > app.values("decision")[-1]["t"] - 2
    assert raw.get_data().mean() == pytest.approx(4200e-6, rel=0.05)


@windows_lacks("limit on the size of files, with which to imitate a full disk")
def test_a_full_disk_stops_the_recording_and_not_the_decoding(rig, broker, app):
    import resource

    path = rig.folder / "full.bdf"
    daemon = rig.daemon(
        broker.url, "--source", "sim", "--record", path, "--rebias", "off", env={"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (14_000, 14_000)),
    )  # fmt: skip
    failed = app.expect("health", recording="failed")
    assert "recording has stopped: full.bdf" in failed.value["problem"]
    assert app.collect(8, failed.at)[-1]["signal"] != "lost"
    assert daemon.finish(signal.SIGTERM).returncode == 0
    assert daemon.stderr.count("The recording has stopped") == 1
    assert len(read_recording(path).samples) == 128


def test_a_replay_repeats_a_live_run_that_had_a_saved_state_requests_and_a_break(rig, broker, app):
    headset = rig.headset("right", 0.6)
    earlier = rig.daemon(broker.url)
    wait_for(lambda: sum(d["signal"] == "ok" for d in app.values("decision")) > 24)
    earlier.finish(signal.SIGTERM)
    app.expect_status("offline")

    path, since = rig.folder / "live.bdf", time.time()
    headset.intend("left")
    daemon = rig.daemon(broker.url, "--record", path, "--false-per-minute", "2")
    app.expect("command", since, event="start", command="left")
    for name in ("pause", "resume", "reset"):
        app.request(name)
        app.collect(6, time.time())
    headset.freeze()
    lost = app.expect("decision", time.time(), signal="lost")
    headset.thaw()
    app.expect("command", lost.at, event="start")
    daemon.finish(signal.SIGTERM)
    assert "goes on from where it was" in daemon.stderr

    live = [d for d in app.values("decision", since) if d["signal"] != "lost"]
    replayed = [
        json.loads(line) for line in cli("replay", path, "--model", rig.model, "--out", "-").stdout.splitlines()
    ]
    # `seq` also counts the lost decisions, which a recording does not hold.
    lost_seqs = [d["seq"] for d in app.values("decision", since) if d["signal"] == "lost"]
    assert sum(d["signal"] == "ok" for d in live) > 20
    for decision in live:
        again = replayed[decision["seq"] - sum(seq < decision["seq"] for seq in lost_seqs)]
        assert [again[key] for key in ("signal", "command")] == [decision[key] for key in ("signal", "command")]
        assert again["probabilities"] == pytest.approx(decision["probabilities"], abs=0.003)
        if decision["confidence"] > 0.51:
            assert again["class"] == decision["class"]
            assert again["magnitude"] == pytest.approx(decision["magnitude"], abs=0.003)


def test_the_rebias_survives_a_restart_unless_it_is_old_or_damaged(rig, broker, app):
    def first_bias():
        """Of a daemon that gets no samples."""
        since = time.time()
        daemon = rig.daemon(broker.url)
        bias = app.expect("health", since).value["bias"]
        assert daemon.finish(signal.SIGTERM).returncode == 0
        app.expect_status("offline")
        return bias

    headset = rig.start("simulate")
    learner = rig.daemon(broker.url, "--anchor", "3")
    app.expect("health", anchoring=True)
    app.expect("health", app.expect("decision", signal="ok").at, anchoring=False)
    learner.finish(signal.SIGTERM)
    headset.finish(signal.SIGTERM)
    app.expect_status("offline")
    learnt = app.values("health")[-1]["bias"]
    assert any(learnt.values())
    assert all(command["t"] > 4.9 for command in app.values("command"))

    assert first_bias() == learnt
    (state,) = (rig.folder / "state").iterdir()
    os.utime(state, (time.time() - 4000,) * 2)
    assert not any(first_bias().values())
    state.write_bytes(state.read_bytes()[:-9])
    assert not any(first_bias().values())


def test_what_a_rehearsal_learns_is_not_applied_to_a_headset(rig, broker, app):
    rehearsal = rig.daemon(broker.url, "--source", "sim", "--anchor", "3")
    app.expect("health", app.expect("decision", signal="ok").at, anchoring=False)
    rehearsal.finish(signal.SIGTERM)
    app.expect_status("offline")
    assert any(app.values("health")[-1]["bias"].values())
    since = time.time()
    rig.daemon(broker.url)
    assert not any(app.expect("health", since).value["bias"].values())
