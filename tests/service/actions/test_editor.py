"""The editor's server side, on an event loop of its own as in the app."""

import asyncio
import json
import sys
import threading

import pytest

from service.actions import stage
from service.actions.editor import RuleEditor
from service.settings import load_settings
from tests.systems import assert_private
from tests.tools import wait_for


class Host:
    def __init__(self, url):
        self.state = None
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.editor = RuleEditor(load_settings(broker=url), lambda _, state: setattr(self, "state", state))

    def call(self, name, *arguments):
        async def on_loop():
            getattr(self.editor, name)(*arguments)

        asyncio.run_coroutine_threadsafe(on_loop(), self._loop).result(30)

    def ask(self, name, **details):
        """Returns the error, if any."""
        self.call("handle", {"action": f"rules.{name}", "revision": self.state["revision"], **details})
        return self.state["answer"]["error"]

    def try_rule(self, index):
        assert self.ask("try", index=index) is None
        wait_for(lambda: not self.state["trial"]["running"], "the trial to end")
        return self.state["trial"]

    @property
    def rules(self):
        return [f"{rule['command']}={rule['does']}" for rule in self.state["rules"]]

    def close(self):
        if self._thread.is_alive():
            asyncio.run_coroutine_threadsafe(self.editor.close(), self._loop).result(30)
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "wearer").mkdir()
    return tmp_path / "wearer"


@pytest.fixture
def host(bare_rig, broker, folder, monkeypatch):
    monkeypatch.setattr(stage, "COUNTDOWN_SECONDS", 0)
    monkeypatch.setattr(stage, "TRIAL_SECONDS", 0.05)
    host = Host(broker.url)
    host.call("open", folder, ["left", "right"])
    yield host
    host.close()


def test_changes_are_saved_and_a_refused_one_changes_nothing(host, folder):
    assert host.ask("preset", preset="slides") is None
    assert host.ask("put", command="left", does="pause") is None
    assert host.ask("put", index=0, command="right", does="click:left") is None
    assert host.ask("remove", index=1) is None
    assert host.rules == ["right=click:left", "left=pause"]
    assert host.ask("undo") is None
    kept = ["right=click:left", "left=key:page_up", "left=pause"]
    assert "did you mean enter" in host.ask("put", command="left", does="key:entr")
    assert "no class 'eyes'" in host.ask("put", command="eyes", does="pause")
    assert "lamp's name" in host.ask("preset", preset="lamp", lamp=" ")
    assert "changed meanwhile" in host.ask("remove", index=0, revision=0)
    assert "changed meanwhile" in host.ask("remove", index=-1)
    host.call("handle", {"action": "rules.put", "index": "0", "does": []})
    assert host.rules == kept
    host.call("open", None, ())
    assert (host.rules, host.ask("switch", on=True)) == ([], "choose a wearer first")
    host.call("open", folder, ["left"])
    assert host.rules == kept
    assert [bool(rule["problem"]) for rule in host.state["rules"]] == [True, False, False]
    assert_private(folder / "rules.json")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "Invalid JSON"),
        ('{"version": 2, "rules": []}', "another version"),
        (json.dumps({"rules": [{"command": "left", "action": "run:ls"}]}), "in rule 1, there is no action 'run'"),
    ],
)
def test_a_damaged_file_is_named_and_kept(host, tmp_path, content, words):
    (tmp_path / "rules.json").write_text(content, encoding="utf-8")
    host.call("open", tmp_path, ["left"])
    assert words in host.state["problem"]
    assert host.ask("preset", preset="switch") is None
    assert host.state["problem"] is None
    assert (tmp_path / "rules.damaged.json").read_text(encoding="utf-8") == content


def test_rules_run_only_while_switched_on_and_live(host, screen, daemon, app, monkeypatch, tmp_path, folder):
    monkeypatch.setenv("DISPLAY", screen.env["DISPLAY"])
    host.ask("put", command="left", does="hold:w")
    host.ask("switch", on=True)
    host.call("set_live", True)
    stops = [
        (lambda: host.call("set_live", False), lambda: host.call("set_live", True)),
        (lambda: host.ask("switch", on=False), lambda: host.ask("switch", on=True)),
        (lambda: host.ask("remove", index=0), lambda: host.ask("undo")),
        (lambda: host.call("open", tmp_path, ["left"]), lambda: host.call("open", folder, ["left"])),
        (host.close, lambda: None),
    ]
    for stop, resume in stops:
        wait_for(lambda: host.state["following"], "the rules to run")
        daemon.start("left")
        screen.expect("press w")
        stop()
        screen.expect("release w")
        app.expect("command", seq=json.loads(daemon.give("left"))["seq"])
        resume()
    assert screen.keys == []


def test_a_pause_by_the_wearer_outlasts_an_edit(host, daemon):
    host.ask("put", command="right", does="pause")
    host.ask("switch", on=True)
    host.call("set_live", True)
    wait_for(lambda: host.state["following"], "the rules to run")
    daemon.give("right")
    wait_for(lambda: host.state["paused"], "the pause")
    for payload in "12":
        host.ask("put", command="left", does=f"publish:bell={payload}")
    wait_for(lambda: host.state["following"], "the new rules to run")
    assert host.state["paused"]


def test_a_rule_is_tried_without_a_daemon(host, app):
    host.ask("put", command="left", does="toggle:lamp=ON,OFF")
    assert not any(host.try_rule(0)["failed"] for _ in range(3))
    wait_for(lambda: len(app.heard) == 3, "three messages")
    assert [heard.payload for heard in app.heard] == [b"ON", b"OFF", b"ON"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a desktop")
def test_a_missing_display_is_shown_when_trying_and_when_running(host):
    host.ask("preset", preset="switch")
    assert "DISPLAY is not set" in host.try_rule(0)["note"]
    host.ask("switch", on=True)
    host.call("set_live", True)
    assert "DISPLAY is not set" in wait_for(lambda: host.state["problem"], "the problem")
