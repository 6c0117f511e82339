"""`demo`, `listen` and `schema`, the embedded broker, and the mistakes that `run` refuses."""

import contextlib
import json
import re
import signal
import socket
import time
import urllib.request

import jsonschema
import psutil
import pytest

from service.terminal.lines import printable, summary
from tests.service.rig import answers
from tests.systems import IS_WINE
from tests.tools import assert_refused, cli, wait_for


@pytest.mark.slow
def test_the_demo_prints_decisions_serves_its_page_and_exits(usual_port, bare_rig):
    demo = bare_rig.start("demo", "--seconds", "8")
    wait_for(lambda: "live page" in demo.stderr or demo.returncode is not None, "the demo", timeout=90)
    app = bare_rig.subscriber(usual_port)
    with urllib.request.urlopen(re.search(r"http://\S+", demo.stderr)[0]) as page:
        assert b"<html" in page.read()
    assert demo.finish().returncode == 0, demo.stderr
    assert "embedded" in demo.stderr
    assert "Traceback" not in demo.stderr
    assert re.search(r"simulated wearer: left 1.0 .* left .*magnitude #+.* command left", demo.stdout), demo.stdout
    assert app.expect("info").value["simulated"] is True
    assert [c["event"] for c in app.values("command")][-2:] == ["start", "end"]
    assert app.values("status")[-1] == "offline"


def test_the_embedded_broker_serves_others_too_and_on_loopback_only(usual_port, rig):
    host = rig.start("run", "--model", rig.model, "--source", "sim")
    host.logs("Publishing to")
    if IS_WINE:  # which does not say who owns a port. A server on all addresses would answer on this one too.
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.2", usual_port))
    else:
        listening = [c.laddr for c in psutil.Process(host.popen.pid).net_connections() if c.status == "LISTEN"]
        assert listening == [("127.0.0.1", usual_port)]
    with socket.create_connection(("127.0.0.1", usual_port)) as browser:
        browser.sendall(b"GET / HTTP/1.1\r\n\r\n")

    guest = rig.start("run", "--model", rig.model, "--source", "sim", "--id", "guest")
    guest.logs("Publishing to")
    assert "embedded" not in guest.stderr
    heard = cli("listen", "--id", "guest", "--topic", "decision", "--count", "2")
    assert [line.split()[0] for line in heard.stdout.splitlines()] == ["bci/guest/decision"] * 2

    app = rig.subscriber(usual_port)
    app.publish("bci/epoc/request/pause", "{}", retain=True)
    assert app.request("freeze")["status"] == "ok"
    health = app.expect("health", time.time()).value
    assert (health["frozen"], health["paused"]) == (True, False)
    guest.kill()
    wait_for(lambda: ("bci/guest/status", b"offline") in [(m.topic, m.payload) for m in app.heard], "the will")
    assert "Traceback" not in host.stderr


def test_the_embedded_broker_drops_a_subscriber_that_stops_reading(usual_port, rig):
    rig.start("run", "--model", rig.model, "--source", "sim").logs("Publishing to")
    stalled = rig.subscriber(usual_port, topic="bulk")
    stalled.client.loop_stop()
    app = rig.subscriber(usual_port, topic="bci/#")
    for _ in range(100):
        app.publish("bulk", bytes(200_000))
    app.collect(1, time.time())
    with stalled.client.socket() as connection, contextlib.suppress(ConnectionResetError):
        connection.settimeout(10)
        assert sum(map(len, iter(lambda: connection.recv(1 << 20), b""))) < 100 * 200_000


def test_a_broker_on_the_usual_port_is_used_and_not_displaced_while_it_restarts(usual_port, rig):
    broker = rig.mosquitto(port=usual_port)
    app = rig.subscriber(usual_port)
    daemon = rig.start("run", "--model", rig.model, "--source", "sim")
    app.collect(1)
    broker.process.kill()
    daemon.logs("cannot reach")
    assert not answers(usual_port)
    broker.start()
    app.collect(1, time.time())
    assert "embedded" not in daemon.stderr


def test_run_refuses_mistakes_with_the_cause_and_the_remedy(rig, broker):
    def run(*arguments):
        return rig.daemon(broker.url, *arguments).finish()

    assert_refused(cli("run", "--broker", broker.url), "--model", "calibrate")
    assert_refused(run("--model", "missing.model"), "missing.model")
    assert_refused(run("--broker", "localhost:1883"), "mqtt://")
    assert_refused(run("--wait", "2"), "no stream came within 2 s", "epoc-bci simulate")
    assert_refused(run("--source", "brainflow:synthetic"), "AF3")
    (rig.folder / "taken.bdf").write_text("kept")
    assert_refused(run("--record", rig.folder / "taken.bdf"), "never overwritten")
    assert_refused(run("--record", rig.folder / "nowhere" / "a.bdf"), "nowhere")


def test_listen_prints_topics_as_text_and_fails_without_a_broker(bare_rig, broker, app):
    app.publish("bci/a/info", "\x1b[2J[bold]\n", retain=True)
    app.publish("elsewhere", "x", retain=True)
    listen = bare_rig.start("listen", "--broker", broker.url)
    wait_for(lambda: listen.stdout)
    assert listen.stdout == "bci/a/info \\x1b[2J[bold]\\n\n"
    assert_refused(cli("listen", "--broker", broker.url, "--id", "b", "--count", "2", "--seconds", "0.5"), "0 of 2")
    broker.process.kill()
    assert_refused(listen.finish(), "went away")
    assert_refused(cli("listen", "--broker", broker.url), "cannot reach the broker", "--broker")


def test_listen_fails_when_it_is_stopped_short_of_its_count(bare_rig, broker, app):
    app.publish("bci/a/info", "x", retain=True)
    listen = bare_rig.start("listen", "--broker", broker.url, "--count", "2")
    wait_for(lambda: listen.stdout)
    assert_refused(listen.finish(signal.SIGTERM), "1 of 2")


def test_a_terminal_gets_a_short_form():
    decision = {
        "seq": 812, "t": 52.75, "time": 1797849000.123, "class": "left", "magnitude": 0.62, "confidence": 0.87,
        "probabilities": {"left": 0.87, "right": 0.04, "rest": 0.09}, "command": "left", "signal": "ok",
    }  # fmt: skip
    line = summary("decision", json.dumps(decision).encode())
    assert " ".join(line.split()) == "52.8 s left 87% magnitude ######.... 0.62 command left"
    assert summary("decision", b"{}") is None
    assert printable("größer") == "größer"


def test_the_schemas_are_valid_and_tell_good_from_bad():
    schemas = json.loads(cli("schema").stdout)
    for schema in schemas.values():
        jsonschema.Draft202012Validator.check_schema(schema)
    assert set(schemas["decision"]["required"]) == {
        "seq", "t", "time", "class", "magnitude", "confidence", "probabilities", "command", "signal",
    }  # fmt: skip
    sensitivity = jsonschema.Draft202012Validator(json.loads(cli("schema", "request/sensitivity").stdout))
    assert sensitivity.is_valid({"false_per_minute": 1, "transaction": "a"})
    assert not sensitivity.is_valid({"false_per_minute": 0})
    assert_refused(cli("schema", "eeg"), "decision")
