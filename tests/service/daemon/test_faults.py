"""When the headset, the broker or the computer fails, no command is left running and none comes late."""

import sys
import time

from tests.service.rig import Process
from tests.tools import wait_for


def commanding(rig, broker, app, *arguments):
    headset, daemon = rig.headset("left"), rig.daemon(broker.url, *arguments)
    app.expect("command", event="start")
    return headset, daemon


def assert_nothing_late(app, since):
    starts = [m for m in app.messages("command", since) if m.value["event"] == "start"]
    for message in app.messages("decision", since) + starts:
        assert message.value["time"] > since - 0.5, message


def test_a_headset_that_stalls_and_then_vanishes_is_lost_and_found_again(rig, broker, app):
    headset, daemon = commanding(rig, broker, app)
    for fail, mend in [(headset.freeze, headset.thaw), (headset.kill, lambda: rig.headset("left"))]:
        failed = time.time()  # before, since the daemon may notice a death sooner than we do
        fail()
        assert app.expect("command", failed, event="end").value["time"] < failed + 1
        lost = app.expect("decision", failed, signal="lost")
        assert lost.value["time"] < failed + 1
        meanwhile = {(d["signal"], d["class"], d["command"], d["magnitude"]) for d in app.collect(8, lost.at)}
        assert meanwhile == {("lost", None, None, 0)}
        assert app.expect("health", failed, source="lost").value["problem"]
        mend()
        back = app.expect("decision", lost.at, signal="warming_up")
        assert app.expect("decision", back.at, signal="ok").value["time"] < back.value["time"] + 2.6
        app.expect("command", back.at, event="start", command="left")
    times = [d["t"] for d in app.values("decision")]
    assert times == sorted(times)
    assert "Stream lost" in daemon.stderr


def test_the_daemon_may_start_before_the_headset_and_the_broker(rig):
    broker = rig.mosquitto(start=False)
    daemon = rig.daemon(broker.url)
    daemon.logs(f"cannot reach the broker at {broker.url}")
    daemon.logs("Waiting for a stream")
    app = rig.subscriber(broker.start().port)
    app.expect("decision", signal="lost")
    assert "epoc-bci simulate" in app.expect("health", source="waiting").value["problem"]
    rig.headset()
    app.expect("decision", signal="warming_up")
    assert daemon.stderr.count("cannot reach") == 1


def test_after_a_broker_restart_the_command_is_ended_and_nothing_old_follows(rig, broker, app):
    recording = rig.folder / "during.bdf"
    _, daemon = commanding(rig, broker, app, "--record", recording)
    broker.process.kill()
    daemon.logs("Waiting for the broker")
    size = recording.stat().st_size
    wait_for(lambda: recording.stat().st_size > size + 2 * 128 * 14 * 3, "two more seconds in the recording")
    restarted = time.time()
    broker.start()
    back = time.time()
    assert app.expect("decision", restarted).at < back + 3
    app.collect(8, restarted)
    assert_nothing_late(app, restarted)
    app.expect_status("online")
    app.expect("info", restarted)
    assert app.expect("health", restarted, broker_connected=True).value["skipped"] > 16


def test_a_command_that_ended_while_the_broker_was_down_is_ended_on_its_return(rig, broker, app):
    headset, daemon = commanding(rig, broker, app)
    broker.process.kill()
    headset.kill()
    daemon.logs("Stream lost")
    daemon.freeze()  # so that the subscriber is back first
    later = rig.subscriber(broker.start().port)
    daemon.thaw()
    later.collect(4)
    assert [(c["event"], c["class"]) for c in later.values("command")] == [("end", "left")]


def test_a_broker_that_stops_reading_delivers_nothing_old_when_it_wakes(rig, broker, app):
    _, daemon = commanding(rig, broker, app)
    broker.process.freeze()
    daemon.logs("stopped answering")
    time.sleep(2.7)  # long enough for a try to connect that times out, whose will comes later
    woke = time.time()
    broker.process.thaw()
    assert app.expect("decision", woke).at < woke + 3
    app.collect(16, woke)
    assert_nothing_late(app, woke)
    assert app.values("command", woke)[0]["event"] == "end"
    rig.subscriber(broker.port).expect_status("online")


def test_after_a_stall_of_its_own_the_daemon_skips_to_the_present(rig, broker, app):
    _, daemon = commanding(rig, broker, app)
    daemon.freeze()
    time.sleep(2)
    woke = time.time()
    daemon.thaw()
    app.expect("command", woke, event="start")
    assert app.values("command", woke)[0]["event"] == "end"
    assert_nothing_late(app, woke)
    assert app.expect("health", time.time()).value["skipped"] > 16


# A computer that has slept finds the time of day moved on, and the stream clock not.
_SLEEPS_WHEN_TOLD = """
import os, time
real_time = time.time
time.time = lambda: real_time() + 3600 * os.path.exists(os.environ["HAS_SLEPT"])
from service.cli import main
main()
"""


def test_after_the_computer_sleeps_the_command_ends_and_the_window_starts_again(rig, broker, app):
    rig.headset("left")
    Process(
        rig,
        [sys.executable, "-c", _SLEEPS_WHEN_TOLD, "run", "--model", rig.model, "--broker", broker.url],
        env={"HAS_SLEPT": str(rig.folder / "slept")},
    )
    start = app.expect("command", event="start")
    (rig.folder / "slept").touch()
    app.expect("command", event="end")
    assert app.expect("decision", start.at, signal="warming_up").value["time"] > start.value["time"] + 3600
