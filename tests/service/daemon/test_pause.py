"""A pause lasts until it is lifted."""

import time

from service.daemon.saved_state import SavedState
from tests.tools import assert_refused, cli, wait_for


def start(rig, broker, app, *arguments):
    """A new daemon, and its first health."""
    since = time.time()
    daemon = rig.daemon(broker.url, *arguments)
    return daemon, app.expect("health", since).value


def crash(daemon, app):
    app.expect_status("online")
    daemon.kill()
    app.expect_status("offline")


def test_a_pause_outlasts_a_crash_and_so_does_its_end(rig, broker, app):
    daemon, health = start(rig, broker, app)
    assert not health["paused"]
    assert app.request("pause")["status"] == "ok"
    crash(daemon, app)

    rig.headset("left")
    daemon, health = start(rig, broker, app)
    assert health["paused"]
    wait_for(lambda: sum(d["class"] == "left" for d in app.values("decision")) > 20)
    assert not app.values("command")
    app.request("pause", paused=False)
    app.expect("command", event="start")
    crash(daemon, app)
    assert not SavedState(rig.folder / "state", "epoc").paused


def test_flags_begin_and_lift_a_pause(rig, broker, app):
    saved = SavedState(rig.folder / "state", "epoc")
    daemon, health = start(rig, broker, app, "--paused")
    assert health["paused"]
    assert saved.paused
    assert not SavedState(rig.folder / "state", "other").paused
    crash(daemon, app)
    assert not start(rig, broker, app, "--resume")[1]["paused"]
    assert not saved.paused
    assert_refused(cli("run", "--paused", "--resume"), "only one")


def test_state_that_cannot_be_kept_is_a_warning_that_names_the_file(tmp_path, caplog):
    (tmp_path / "state").write_text("a file where the folder should be")
    saved = SavedState(tmp_path / "state", "epoc")
    saved.keep_pause(True)
    saved.save({})
    assert "epoc.paused" in caplog.text
    assert "a restart will end the pause" in caplog.text
    assert "epoc.json" in caplog.text
