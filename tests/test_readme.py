"""The README's commands, run as they are written, with `simulate` in place of the headset."""

import json
import re
import shlex
import signal
import sys
from importlib import import_module

from service.cli import COMMANDS
from service.messages import DecisionMessage
from tests.service.conftest import usual_port  # noqa: F401
from tests.service.rig import Process, Rig
from tests.tools import ROOT, cli, wait_for

README = (ROOT / "README.md").read_text(encoding="utf-8")
LINES = [
    shlex.split(line, comments=True)
    for block in re.findall(r"```sh\n(.*?)```", README, re.S)
    for line in block.splitlines()
]


def written(*start):
    (line,) = [line for line in LINES if tuple(line[: len(start)]) == start]
    return line


def test_from_calibration_to_a_subscriber_and_a_replay(usual_port, tmp_path):  # noqa: F811
    assert [line[1] for line in LINES if line[0] == "epoc-bci"] == ["calibrate", "run", "listen", "replay"]
    done = cli(*written("epoc-bci", "calibrate")[1:], "--source", "sim", "--unattended", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    with Rig(tmp_path) as rig:
        rig.start("simulate")
        daemon = rig.start(*written("epoc-bci", "run")[1:], cwd=tmp_path)
        daemon.logs("Publishing to bci/epoc/#")
        listener = rig.start(*written("epoc-bci", "listen")[1:])
        example = Process(rig, [sys.executable, *written("python", "examples/steer.py")[1:]])
        wait_for(lambda: '"event":"start"' in listener.stdout and example.stdout, "a command", timeout=90)
        assert daemon.finish(signal.SIGINT).returncode == 0
    done = cli(*written("epoc-bci", "replay")[1:], cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert any(json.loads(line)["command"] for line in (tmp_path / "decisions.jsonl").read_text().splitlines())


def test_the_set_up_commands_install_once_and_then_run(tmp_path, monkeypatch):
    dev, calls = import_module("dev"), []
    monkeypatch.setattr(dev, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(dev, "call", lambda *_: None)
    monkeypatch.setattr(dev.signal, "signal", lambda *_: None)
    monkeypatch.setattr(dev, "run", lambda *words, **_: calls.append(" ".join(words[:3])))
    for command in ("demo", "demo", "test"):
        dev.main(*written("python", "dev.py", command)[2:])
    assert calls == ["python -m pip", "epoc-bci demo", "epoc-bci demo", "python -m pip", "python -m pytest"]


def test_the_message_is_a_real_one():
    message = re.search(r"```json\n(.*?)```", README, re.S)[1]
    assert json.loads(DecisionMessage.model_validate_json(message).to_json()) == json.loads(message)


def test_every_page_and_command_is_listed():
    pages = [page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md")]
    assert [page for page in pages if page not in README] == []
    assert [command for command in COMMANDS if f"`{command}`" not in README] == []
