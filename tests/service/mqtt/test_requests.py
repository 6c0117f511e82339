"""Requests under `request/`, and two daemons with one id."""

import json
import shutil
import time
import zipfile

import pytest

from calibration.training import train
from decoding.decoder import Decoder
from decoding.model_file import FORMAT, load_model, save_model
from drivers.simulator.wearer import Wearer, simulated_recording
from service.daemon.saved_state import SavedState
from tests.tools import assert_refused, wait_for


@pytest.fixture(scope="module")
def other_model(tmp_path_factory):
    path = tmp_path_factory.mktemp("other") / "push.model"
    save_model(train([simulated_recording(8, classes=("push", "rest"), graded=False)]).model, path)
    return path


def settings_of(app):
    health = app.expect("health", time.time()).value
    return [health[key] for key in ("paused", "frozen", "anchoring", "false_per_minute")]


def test_pause_ends_the_command_and_resume_lets_it_start_again(rig, broker, app):
    rig.headset("left")
    rig.daemon(broker.url)
    start = app.expect("command", event="start")
    assert app.request("pause")["status"] == "ok"
    assert app.values("command")[-1]["event"] == "end"
    paused = app.collect(20, time.time())
    assert {d["command"] for d in paused} == {None}
    assert "left" in {d["class"] for d in paused}
    assert app.values("health")[-1]["paused"] is True
    assert len(app.values("command", start.at)) == 2
    resumed = time.time()
    app.request("resume")
    app.expect("command", resumed, event="start")


def test_requests_change_the_rebias_and_the_sensitivity(rig, broker, app):
    def health_after(name, **fields):
        assert app.request(name, **fields)["status"] == "ok"
        return app.values("health")[-1]

    rig.daemon(broker.url, "--source", "sim")
    app.expect_status("online")
    assert health_after("sensitivity", false_per_minute=3)["false_per_minute"] == 3
    assert health_after("anchor", seconds=3)["anchoring"] is True
    app.expect("health", time.time(), anchoring=False)
    frozen = health_after("freeze")
    assert frozen["frozen"] is True
    assert any(frozen["bias"].values())
    assert app.expect("health", time.time() + 0.5).value["bias"] == frozen["bias"]
    assert not any(health_after("reset")["bias"].values())
    assert health_after("unfreeze")["frozen"] is False


def test_reload_takes_the_model_at_the_configured_path_and_keeps_the_old_one_if_that_fails(
    rig, broker, app, other_model
):
    rig.model = shutil.copy(rig.model, rig.folder / "own.model")
    rig.daemon(broker.url, "--source", "sim")
    app.collect(1)
    assert "path" in app.request("reload", path=str(other_model))["error"]
    with zipfile.ZipFile(rig.model, "w") as newer:
        newer.writestr("model.json", json.dumps({"format": FORMAT, "version": 99}))
    assert "format 99, from a newer" in app.request("reload")["error"]
    assert "left" in app.collect(1, time.time())[0]["probabilities"]
    shutil.copy(other_model, rig.model)
    assert app.request("reload")["status"] == "ok"
    assert set(app.values("info")[-1]["classes"]) == {"push", "rest"}
    assert set(app.collect(1, time.time())[0]["probabilities"]) == {"push", "rest"}
    for key in ("seq", "t"):
        values = [d[key] for d in app.values("decision")]
        assert values == sorted(set(values))


def test_the_saved_rebias_of_another_model_is_dropped(tmp_path, sim_model_path, other_model):
    def decoder(path):
        model = load_model(path)
        return Decoder(model, model.channels, model.rate)

    learner, saved = decoder(sim_model_path), SavedState(tmp_path, "epoc")
    learner.anchor(3)
    learner.push(Wearer(3).generate(128 * 8))
    saved.save(learner.state())
    same, other = decoder(sim_model_path), decoder(other_model)
    saved.restore(same)
    saved.restore(other)
    assert any(same.bias.values())
    assert not any(other.bias.values())


def test_malformed_oversized_and_retained_requests_change_nothing(rig, broker, app):
    app.publish("bci/epoc/request/pause", "{}", retain=True)
    daemon = rig.daemon(broker.url, "--source", "sim")
    app.expect_status("online")
    before = settings_of(app)
    assert before[0] is False
    app.publish("bci/epoc/request/freeze", "{}", retain=True)
    app.publish("bci/epoc/request/freeze", b" " * 3_000_000)
    bad = [
        ("pause", "yes"), ("pause", "[]"), ("pause", b"\xff\xfe"), ("pause", '{"paused": "maybe"}'),
        ("pause", "[" * 1000), ("freeze", '{"transaction": {"a": 1}}'),
        ("freeze", json.dumps({"transaction": "x" * 2000})),
        ("anchor", '{"seconds": 1e9}'), ("anchor", '{"second": 5}'), ("sensitivity", "{}"),
        ("sensitivity", '{"false_per_minute": NaN}'), ("sensitivity", '{"false_per_minute": -1}'),
        ("sensitivity", '{"false_per_minute": true}'), ("explode", "{}"),
    ]  # fmt: skip
    for name, payload in bad:
        app.publish(f"bci/epoc/request/{name}", payload)
    app.expect("response/explode")
    assert [m.value["status"] for m in app.heard if "/response/" in m.topic] == ["error"] * len(bad)
    assert "false_per_minute" in app.request("sensitivity", false_per_minute="high")["error"]
    assert settings_of(app) == before
    assert daemon.stderr.count("Ignoring a retained request") == 2


def test_remote_control_can_be_switched_off(rig, broker, app):
    rig.daemon(broker.url, "--source", "sim", "--no-remote-control")
    app.expect_status("online")
    app.publish("bci/epoc/request/pause", "{}")
    assert app.expect("health", time.time() + 0.5).value["paused"] is False
    assert not app.values("response/pause")
    assert app.expect("info").value["remote_control"] is False


def test_a_second_daemon_with_the_same_id_gives_way(rig, broker, app):
    first = rig.daemon(broker.url, "--source", "sim")
    app.expect_status("online")
    second = rig.daemon(broker.url, "--source", "sim", "--rebias", "off").finish()
    assert_refused(second, "another daemon", "--id")
    app.expect("health", time.time())
    assert app.values("status") == ["online"]
    assert [info["rebias"] for info in app.values("info")] == ["default"]
    assert len({health["instance"] for health in app.values("health")}) == 1
    assert first.returncode is None


def test_a_replay_under_a_running_daemons_id_sends_no_decision(rig, broker, app, sim_recording_path):
    rig.daemon(broker.url)
    app.expect_status("online")
    replay = rig.start("replay", sim_recording_path, "--model", rig.model, "--broker", broker.url, "--speed", "max")
    assert_refused(replay.finish(), "another daemon")
    assert app.expect("decision", time.time())
    assert {decision["signal"] for decision in app.values("decision")} == {"lost"}


def test_a_twin_that_is_met_later_is_reported_and_a_stale_online_is_no_twin(rig, broker, app):
    app.publish("bci/epoc/status", "online", retain=True)
    daemon = rig.daemon(broker.url, "--source", "sim")
    twin = app.expect("health").value | {"instance": "another", "uptime": 0}
    app.publish("bci/epoc/health", json.dumps(twin))
    daemon.logs("same id")
    app.expect("health", duplicate_id=True)
    app.publish("bci/epoc/status", "offline", retain=True)
    wait_for(lambda: app.values("status")[-2:] == ["offline", "online"])
