"""The main job: a headset on LSL, the daemon as a process, Mosquitto, and a subscriber."""

import json
import statistics
import sys
import time

import jsonschema
import pytest

from drivers.electrodes import EPOC_CHANNELS
from tests.service.rig import Process
from tests.tools import cli, wait_for


def test_a_subscriber_gets_the_wearers_classes_and_magnitudes_that_follow_the_effort(rig, broker, app):
    headset, tasks = rig.headset(), {0: ("left", 1.0), 5: ("left", 0.5), 10: ("rest", 0), 15: ("right", 1.0)}
    for second, task in tasks.items():
        headset.intend(*task, second)
    rig.daemon(broker.url)
    wait_for(lambda: any(d["t"] > 20 for d in app.values("decision")[-1:]), "20 s of signal", timeout=60)
    magnitudes = {}
    for second, (task, effort) in tasks.items():
        # The 40 decisions whose whole window lies within the task.
        decisions = [d for d in app.values("decision") if 2.5 < d["t"] - second <= 5 and d["class"] == task]
        assert len(decisions) >= 28, (task, effort)
        magnitudes[task, effort] = statistics.mean(d["magnitude"] for d in decisions)
    assert magnitudes["left", 1.0] > magnitudes["left", 0.5] + 0.1
    assert magnitudes["right", 1.0] > 0.7
    assert magnitudes["rest", 0] == 0

    commands = app.values("command")
    assert [(c["event"], c["command"], c["class"]) for c in commands[:2]] == [
        ("start", "left", "left"),
        ("end", None, "left"),
    ]
    assert [c["event"] for c in commands] == [("start", "end")[i % 2] for i in range(len(commands))]
    assert commands[-1]["command"] == "right"

    decisions = app.messages("decision", since=app.expect("decision", signal="ok").at)
    first, last = decisions[0].value, decisions[-1].value
    assert (last["seq"] - first["seq"]) / (last["t"] - first["t"]) == pytest.approx(16, rel=0.02)
    assert abs(statistics.median(m.at - m.value["time"] for m in decisions)) < 0.4
    health = app.values("health")[-1]
    assert (health["source"], health["battery"], set(health["contact"])) == ("streaming", 100, set(EPOC_CHANNELS))
    assert health["rate"] == pytest.approx(128, rel=0.02)


def test_every_topic_keeps_to_its_schema_and_delivery_and_carries_no_eeg(rig, broker, app):
    rig.headset("left")
    rig.daemon(broker.url)
    app.expect("command", event="start")
    app.request("freeze")
    schemas = json.loads(cli("schema").stdout)
    heard = [m for m in app.heard if "/request/" not in m.topic]
    for message in heard:
        jsonschema.validate(message.value, schemas[message.topic.split("/")[2]])
    assert {(m.topic.split("/")[2], m.qos) for m in heard} == {
        ("decision", 0), ("command", 1), ("status", 1), ("health", 1), ("info", 1), ("response", 1),
    }  # fmt: skip
    # The simulated samples lie near 4200 uV; nothing that is published may hold one.
    numbers = []
    for message in heard:
        if message.payload.startswith(b"{"):
            json.loads(message.payload, parse_float=lambda text: numbers.append(float(text)))
    assert numbers
    assert not [number for number in numbers if 3900 < number < 4500]

    latecomer = rig.subscriber(broker.port)
    latecomer.expect("decision")
    assert {m.topic for m in latecomer.heard if m.retain} == {f"bci/epoc/{n}" for n in ("status", "health", "info")}
    info = latecomer.expect("info").value
    assert sorted(info["classes"]) == ["left", "rest", "right"]
    assert info["scores"]["accuracy"] > 0.7


def test_an_outlet_that_sends_a_second_at_a_time_loses_no_decision(rig, broker, app):
    rig.headset("left", chunk=128)
    rig.daemon(broker.url)
    start = app.expect("command", event="start")
    assert time.time() - start.value["time"] < 2
    decisions = app.collect(40, since=start.at)
    assert [d["seq"] - decisions[0]["seq"] for d in decisions] == list(range(40))
    assert "lost" not in {d["signal"] for d in decisions}


_LSL_READER = """
import pylsl
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "epoc-bci-epoc-decisions")[0])
for _ in range(5):
    (text,), stamp = inlet.pull_sample()
    print(pylsl.local_clock() - stamp, text)
"""


def test_decisions_also_go_out_on_lsl(rig, broker, app):
    rig.daemon(broker.url, "--source", "sim", "--lsl-outlet")
    app.collect(1)  # LSL does not wait for the broker
    lines = Process(rig, [sys.executable, "-c", _LSL_READER]).finish().stdout.splitlines()
    assert len(lines) == 5
    for age, _, text in (line.partition(" ") for line in lines):
        assert app.expect("decision", seq=json.loads(text)["seq"]).payload.decode() == text
        assert -0.01 < float(age) < 5
    assert app.expect("info").value["simulated"] is True


def test_the_daemon_loads_no_heavy_library(rig, broker, app):
    daemon = rig.daemon(broker.url, "--source", "sim", env={"PYTHONPROFILEIMPORTTIME": "1"})
    wait_for(lambda: app.values("decision"))
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in daemon.stderr.splitlines()}
    assert "numpy" in imported
    heavy = {"scipy", "sklearn", "pyriemann", "mne", "matplotlib", "pylsl", "brainflow", "aiohttp", "amqtt", "rich"}
    assert not imported & heavy
