"""dev.py's other environments, with the commands that it would run noted instead."""

import sys
import tomllib

import pytest
import yaml

import dev
from tests.tools import ROOT


@pytest.fixture
def calls(tmp_path, monkeypatch):
    noted = []
    for name in ("newest", "oldest"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(dev, "OTHER_ENVIRONMENTS", tmp_path)
    monkeypatch.setattr(dev.signal, "signal", lambda *_: None)
    monkeypatch.setattr(dev, "call", lambda *words, **_: noted.append([str(word) for word in words]))
    return noted


def test_the_oldest_environment_pins_every_dependency_to_its_lower_bound(calls):
    dev.main("test-oldest")
    _, installing, _ = calls
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    for dependency in declared:
        name, _, rest = dependency.partition(">=")
        pin = f"{name}=={rest.split(',')[0].split(';')[0]}"
        assert pin in [word.partition(";")[0] for word in installing]
    assert "constraints.txt" not in installing


def test_the_newest_environment_is_made_once_with_the_chosen_python_and_no_pins(calls, tmp_path):
    for _ in range(2):
        dev.main("test-newest", "--python", sys.executable, "-k", "train")
    making, installing, testing, again = calls
    assert making[:3] == [sys.executable, "-m", "venv"]
    assert not [word for word in installing if "==" in word or "constraint" in word]
    assert testing == again
    assert testing[0].startswith(str(tmp_path / "newest"))
    assert testing[-2:] == ["-k", "train"]
    with pytest.raises(SystemExit, match="--python takes"):
        dev.main("test-newest", "--python", str(tmp_path / "absent"))


def test_the_workflow_runs_the_tests_on_windows_and_macos():
    job = yaml.safe_load((ROOT / ".github/workflows/windows-and-macos.yml").read_text())["jobs"]["test"]
    assert job["strategy"]["matrix"]["os"] == ["windows-latest", "macos-latest"]
    assert job["steps"][-2:] == [{"run": "python dev.py test"}, {"run": "python dev.py test-slow"}]
