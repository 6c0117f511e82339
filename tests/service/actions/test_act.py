"""`epoc-bci act` as a process, between Mosquitto and a real window, OSC server or subscriber."""

import os
import re
import signal
import threading
import time

import pytest
from pythonosc.dispatcher import Dispatcher
from pythonosc.osc_server import BlockingOSCUDPServer

from tests.service.actions.stand import NO_SCREEN, ScriptedDaemon, prints, start_act
from tests.service.rig import Process
from tests.tools import ROOT, assert_refused, cli, need, wait_for

SHIFT, CONTROL = 1, 4


@pytest.fixture
def osc():
    """A server's port, and what it has received."""
    received, dispatcher = [], Dispatcher()
    dispatcher.set_default_handler(lambda address, *values: received.append((address, *values)))
    with BlockingOSCUDPServer(("127.0.0.1", 0), dispatcher) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server.server_address[1], received
        server.shutdown()


def published(app, topic):
    return [heard.payload.decode() for heard in app.heard[:] if heard.topic == topic]


def test_keys_and_clicks_arrive_in_a_window(bare_rig, broker, screen):
    daemon = ScriptedDaemon(bare_rig, broker.port, classes=list("abcde"))
    rules = ["a=key:ctrl+right", "b=hold:shift", "b=key:?", "b=click:right", "c=key:play_pause", "d=hold:w", "e=key:z"]
    act = start_act(bare_rig, broker.url, *rules, env=screen.env)
    daemon.give("a")
    assert screen.expect("press Control_L", "press Right", "release Right", "release Control_L")[1].modifiers == CONTROL
    daemon.start("b")
    seen = screen.expect("press Shift_L", "press slash", "release slash", "press button3", "release button3")
    assert seen[3].modifiers == SHIFT  # the ? did not let go of the held shift
    daemon.end()
    screen.expect("release Shift_L")
    daemon.give("c")
    screen.expect("press XF86_AudioPlay", "release XF86_AudioPlay")
    assert Process(bare_rig, [need("setxkbmap"), "de"], env=screen.env).finish().returncode == 0
    daemon.give("e")
    screen.expect("press z", "release z")  # and not y, which is now in its place
    daemon.start("d")
    screen.expect("press w")
    daemon.start("a")  # with no end between
    screen.expect("release w", "press Control_L", "press Right", "release Right", "release Control_L")
    screen.close()
    daemon.give("d")
    assert_refused(act.finish(), "has closed")


def test_the_pointer_moves_by_the_magnitude_and_stops(bare_rig, broker, screen, daemon):
    start_act(bare_rig, broker.url, "left=move:-400,200", "right=click:left", env=screen.env)
    for magnitude in (1.0, 0.25):
        daemon.start("left", 0.01)
        daemon.magnitude = magnitude
        wait_for(lambda: len(screen.places) > 35, "the pointer to move")
        daemon.end()
        daemon.give("right")
        *moves, press, release = screen.expect("press button1", "release button1")
        assert (press.what, release.place) == ("press button1", moves[-1].place)
        first, last = moves[10], moves[-1]
        dx, dy = last.place[0] - first.place[0], last.place[1] - first.place[1]
        assert dx == pytest.approx(-2 * dy, abs=3)
        assert dx / (last.at - first.at) == pytest.approx(-400 * magnitude, rel=0.5)
    daemon.give("right")
    assert len(screen.expect("press button1", "release button1")) == 2  # and no motion since


def test_osc_and_mqtt_need_no_display(bare_rig, broker, daemon, app, osc):
    port, received = osc
    rules = [f"left=osc:localhost:{port}/synth/volume", "left=publish:bell=ding", 'left=toggle:lamp={"a":1,"b":2},OFF']
    act = start_act(bare_rig, broker.url, *rules, "right=pause")
    daemon.start("left", 0.5)
    daemon.magnitude = 0.75
    wait_for(lambda: received.count(("/synth/volume", 0.75)) > 2, "the magnitude of later decisions")
    daemon.end()
    wait_for(lambda: received[-1] == ("/synth/volume", 0), "the closing 0")
    assert received[0] == ("/synth/volume", 0.5)
    assert {type(value) for _, value in received} == {float}
    for command in ("left", "right", "left", "left", "right", "left"):
        daemon.give(command)
    prints(act, "now on")
    prints(act, "toggle", 3)
    wait_for(lambda: len(published(app, "lamp")) == 3, "three toggles")
    assert published(app, "lamp") == ['{"a":1,"b":2}', "OFF", '{"a":1,"b":2}']
    assert published(app, "bell") == ["ding"] * 3


def test_a_dry_run_only_prints(bare_rig, broker, daemon, app, osc):
    port, received = osc
    rules = ["left=hold:w", f"left=osc:127.0.0.1:{port}/a", "left=publish:bell=ding"]
    act = start_act(bare_rig, broker.url, *rules, flags=["--dry-run"])
    daemon.give("left")
    prints(act, "left: hold:w released")
    assert act.stdout.splitlines()[:3] == [rule.replace("=", ": ", 1) for rule in rules]
    app.publish("bell", "last")
    assert wait_for(lambda: published(app, "bell"), "our own message") == ["last"]
    assert received == []


@pytest.mark.parametrize("skew", [0, -3600, 3600])
def test_a_start_that_is_old_retained_or_repeated_does_nothing(bare_rig, broker, app, skew):
    daemon = ScriptedDaemon(bare_rig, broker.port, skew=skew)
    daemon.give("left", retain=True)
    act = start_act(bare_rig, broker.url, "left=publish:done=left", "right=publish:done=right")
    daemon.give("left", retain=True)
    daemon.give("left", age=5)
    for rubbish in (b"", b"\xff", b"[]", b'{"event": "start", "class": "left", "on": "left=key:a"}'):
        daemon.publish("command", rubbish)
        daemon.publish("decision", rubbish)
    payload = daemon.start("right")
    daemon.publish("command", payload)
    daemon.end()
    daemon.publish("command", payload)
    daemon.give("left")
    wait_for(lambda: "left" in published(app, "done"), "the one good start of left")
    assert published(app, "done") == ["right", "left"]
    assert "s late" in act.stderr


def test_starts_that_queued_up_while_act_was_stopped_do_nothing(bare_rig, broker, app):
    daemon = ScriptedDaemon(bare_rig, broker.port, skew=-3600)
    act = start_act(bare_rig, broker.url, "left=publish:done=left", "right=publish:done=right")
    daemon.give("right")
    wait_for(lambda: published(app, "done"), "the first command")
    act.freeze()
    daemon.give("left")
    app.collect(24, since=app.expect("command", event="end", **{"class": "left"}).at)
    act.thaw()
    daemon.give("right")
    wait_for(lambda: len(published(app, "done")) > 1, "the next command")
    assert published(app, "done") == ["right", "right"]


def test_a_calibration_on_this_computer_silences_the_rules(bare_rig, broker, daemon, app, tmp_path):
    calibration = bare_rig.start("calibrate", "--unattended", "--out", tmp_path / "me.model")
    act = start_act(bare_rig, broker.url, "left=publish:done=left", "right=publish:done=right")
    sign = tmp_path / "state" / "calibrating-epoc"
    wait_for(sign.exists, "the calibration to begin", timeout=90)
    daemon.give("left")
    act.logs("a calibration is running")
    calibration.finish(signal.SIGINT)
    assert not sign.exists()
    sign.touch()
    os.utime(sign, (0, time.time() - 60))  # as a crash would have left it
    daemon.give("right")
    assert wait_for(lambda: published(app, "done"), "the command after it") == ["right"]


def test_slips_are_named_at_the_start(broker, daemon):
    def act(*words):
        return cli("act", "--broker", broker.url, "--seconds", 60, *words)

    assert_refused(act(), "nothing to do")
    assert_refused(act("--on", "left=key:entr", "--on", "left=osc:9000"), "did you mean enter", "HOST:PORT/address")
    assert_refused(act("--on", "lfet=pause"), "no class 'lfet', only left, right; did you mean left")


def test_a_class_is_only_warned_of_if_the_daemon_has_left_or_its_model_changes(bare_rig, broker, daemon, app):
    daemon.publish("status", "offline", retain=True).wait_for_publish(30)
    act = start_act(bare_rig, broker.url, "eyes=pause", "left=publish:done=left")
    act.logs("the daemon that ran last")
    daemon.publish("status", "online", retain=True)
    daemon.publish("info", '{"classes": ["eyes", "left"]}', retain=True)
    daemon.publish("info", '{"classes": ["left", "brows"]}', retain=True)
    act.logs("only left, brows")
    daemon.give("left")
    wait_for(lambda: published(app, "done"), "the rule that is left")


def test_the_access_rules_in_the_docs_keep_others_from_triggering_rules(bare_rig, tmp_path):
    rules = re.search(r"```text\n(.*?)```", (ROOT / "docs/actions.md").read_text(encoding="utf-8"), re.S)[1]
    others = "user guest\ntopic read #\ntopic write zigbee2mqtt/#\n"
    (tmp_path / "acl").write_text(rules.replace("bci/desk", "bci/epoc") + others, encoding="utf-8")
    (tmp_path / "passwords").touch(0o600)
    for user in ("desk", "act", "guest"):
        Process(bare_rig, [need("mosquitto_passwd"), "-b", tmp_path / "passwords", user, "secret"]).finish()
    broker = bare_rig.mosquitto(f"password_file {tmp_path / 'passwords'}\nacl_file {tmp_path / 'acl'}")
    daemon = ScriptedDaemon(bare_rig, broker.port, user="desk", password="secret")
    stranger = ScriptedDaemon(bare_rig, broker.port, user="guest", password="secret")
    lamp = bare_rig.subscriber(broker.port, user="guest", password="secret")
    start_act(
        bare_rig, broker.url.replace("//", "//act@"), "left=publish:zigbee2mqtt/lamp/set=left",
        "right=publish:zigbee2mqtt/lamp/set=right", env=NO_SCREEN | {"EPOC_BCI_BROKER_PASSWORD": "secret"},
    )  # fmt: skip
    stranger.give("left")
    stranger.publish("status", "offline").wait_for_publish(30)
    daemon.give("right")
    assert wait_for(lambda: published(lamp, "zigbee2mqtt/lamp/set"), "the lamp") == ["right"]
