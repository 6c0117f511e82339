import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from decoding.decoder import Decoder
from decoding.model_file import load_model
from drivers.files import read_recording
from drivers.simulator.wearer import simulated_recording
from drivers.writing.edf_writer import write_recording
from service.daemon.pipeline import Pipeline
from service.daemon.run_recorder import LiveRecording
from tests.service.rig import Process
from tests.systems import windows_lacks
from tests.tools import EPOC_BCI, assert_refused, cli, need, wait_for

# Runs the command with an audit hook that ends it when any socket is made, asyncio's pair included.
_WITHOUT_SOCKETS = """
import os, sys
sys.addaudithook(lambda event, _: event == "socket.__new__" and os._exit(77))
from service.cli import main
main()
"""


@pytest.fixture(scope="module")
def recording_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("replay") / "simulated.bdf"
    write_recording(replace(simulated_recording(2, seed=5), breaks=(2000,)), path)
    return path


def without_time(lines):
    return [json.loads(line) | {"time": None} for line in lines]


def test_out_holds_the_decoders_decisions_and_opens_no_socket(rig, recording_path):
    def replay(*arguments):
        command = [sys.executable, "-c", _WITHOUT_SOCKETS, "replay", recording_path, "--model", rig.model, *arguments]
        env = {"EPOC_BCI_BROKER": rig.mosquitto(start=False).url, "EPOC_BCI_WEB": "1", "EPOC_BCI_LSL_OUTLET": "1"}
        return Process(rig, command, env).finish()

    out = rig.folder / "decisions.jsonl"
    done = replay("--speed", "max", "--out", out)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert replay("--speed", "max").returncode == 77

    recording = read_recording(recording_path)
    decoder = Decoder(load_model(rig.model), recording.channels, recording.rate)
    expected = decoder.push(recording.samples[:2000])
    decoder.restart()
    expected += decoder.push(recording.samples[2000:])
    written = without_time(out.read_text().splitlines())
    assert [(d["seq"], d["t"], d["class"], d["command"], d["signal"]) for d in written] == [
        (seq, d.sample / 128, d.label, d.command, d.signal) for seq, d in enumerate(expected)
    ]
    assert [d["magnitude"] for d in written] == pytest.approx([d.magnitude for d in expected], abs=1e-4)
    assert {"left", "right"} <= {d["command"] for d in written}


def test_mosquitto_sub_gets_every_decision_of_a_replay_at_full_speed(rig, broker, recording_path):
    sub = Process(rig, [need("mosquitto_sub"), "-h", "127.0.0.1", "-p", broker.port, "-t", "bci/#", "-v"])
    publisher = rig.subscriber(broker.port, topic="unused")
    wait_for(lambda: publisher.publish("bci/ready", "?") or sub.stdout, "mosquitto_sub")
    done = cli("replay", recording_path, "--model", rig.model, "--speed", "max", "--broker", broker.url, "--out", "-")
    assert done.returncode == 0, done.stderr
    wait_for(lambda: "bci/epoc/status offline" in sub.stdout)
    heard = [line.split(" ", 1) for line in sub.stdout.splitlines()]
    assert [payload for topic, payload in heard if topic == "bci/epoc/decision"] == done.stdout.splitlines()
    events = [json.loads(payload)["event"] for topic, payload in heard if topic == "bci/epoc/command"]
    assert len(events) >= 4
    assert events == ["start", "end"] * (len(events) // 2)
    alone = cli("replay", recording_path, "--model", rig.model, "--out", "-")
    assert without_time(alone.stdout.splitlines()) == without_time(done.stdout.splitlines())


def test_speed_paces_the_decisions_and_a_lost_broker_is_an_error(rig, broker, app, recording_path):
    replay = rig.start("replay", recording_path, "--model", rig.model, "--speed", "4", "--broker", broker.url)
    first, *_, last = app.collect(64)
    assert last["time"] - first["time"] == pytest.approx((last["t"] - first["t"]) / 4, abs=0.02)
    assert last["time"] <= time.time()
    broker.process.kill()
    assert_refused(replay.finish(), broker.url)


def test_a_reader_that_leaves_early_causes_no_traceback(rig, recording_path):
    command = [*EPOC_BCI, "replay", recording_path, "--model", rig.model, "--out", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as replay:
        assert json.loads(replay.stdout.readline())["seq"] == 0
        replay.stdout.close()
        assert b"Error" not in replay.stderr.read()


def test_mistakes_get_a_clear_message_and_lose_nothing(rig, recording_path):
    def replay(path, *arguments):
        return cli("replay", path, "--model", rig.model, *arguments)

    out, whole = rig.folder / "kept.jsonl", read_recording(recording_path)
    out.write_text("kept")
    other = rig.folder / "other.bdf"
    write_recording(replace(whole, channels=("C3", "Cz", "C4"), samples=whole.samples[:, :3]), other)
    assert_refused(replay(other, "--out", out), "AF3")
    assert_refused(replay(rig.folder / "missing.edf", "--out", out), "missing.edf")
    assert_refused(replay(recording_path, "--speed", "0", "--out", out), "--speed")
    assert_refused(replay(recording_path, "--out", recording_path), "overwrite")
    assert_refused(replay(recording_path, "--out", other), "overwrite")
    misnamed = shutil.copy(recording_path, rig.folder / "recording.jsonl")
    assert_refused(replay(misnamed, "--out", misnamed), "this replay reads")
    assert_refused(replay(rig.model, "--out", out), "is a model, not a recording")
    assert out.read_text() == "kept"
    assert_refused(replay(recording_path, "--broker", rig.mosquitto(start=False).url), "cannot reach the broker")


@windows_lacks("pty module")
def test_a_terminal_gets_a_progress_bar(rig, recording_path):
    import pty

    screen, terminal = pty.openpty()
    command = [*EPOC_BCI, "replay", recording_path, "--model", rig.model, "--out", rig.folder / "out.jsonl"]
    with subprocess.Popen(command, stderr=terminal, env=rig.env | {"TERM": "xterm"}):
        os.close(terminal)
        shown = b""
        with os.fdopen(screen, "rb", buffering=0) as output, contextlib.suppress(OSError):
            while piece := output.read(4096):
                shown += piece
    assert b"Replaying" in shown
    assert b"100%" in shown


@pytest.mark.parametrize("simulated", [True, False])
def test_a_model_of_the_simulated_wearer_is_named_as_such_on_any_other_signal(rig, simulated):
    write_recording(replace(simulated_recording(1), simulated=simulated), path := rig.folder / "day.bdf")
    done = cli("replay", path, "--model", rig.model, "--out", "-")
    assert done.returncode == 0
    assert ("the model is of the simulated wearer" in done.stderr) != simulated


@windows_lacks("limit on the size of files, with which to imitate a full disk")
def test_a_full_disk_names_the_file(rig, recording_path):
    import resource

    out = rig.folder / "full.jsonl"
    done = cli(
        "replay", recording_path, "--model", rig.model, "--out", out, env=rig.env | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )  # fmt: skip
    assert_refused(done, f"error: {out}: File too large")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /dev/full")
def test_a_journal_that_cannot_be_written_is_named(tmp_path, sim_model):
    (tmp_path / "run.bdf.journal").symlink_to("/dev/full")
    recording = LiveRecording(tmp_path / "run.bdf", "epoc")
    recording.begin(Pipeline(sim_model, "off"))
    assert "run.bdf.journal: No space left" in recording.problem
