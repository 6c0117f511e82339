"""As on 64-bit ARM Linux, where pip's pylsl has no liblsl and its BrainFlow is built for another processor."""

import os
from contextlib import closing

import pytest

from tests.drivers.sources.cortex_mock import CLIENT_ID, HEADSET, SECRET, Cortex
from tests.tools import ROOT, assert_refused, cli, wait_for

SAMPLE = ROOT / "tests/formats/1"

# Every Python that the tests start runs this first.
_REFUSES_TO_LOAD = """
import os, sys
def refuse(event, details):
    name = os.path.basename(str(details[0])).removeprefix("lib") if event == "ctypes.dlopen" else ""
    if name.startswith(("lsl", "BoardController", "DataHandler", "MLModule")):
        raise OSError(f"{details[0]}: cannot open shared object file: No such file or directory")
sys.addaudithook(refuse)
"""


@pytest.fixture(autouse=True)
def unloadable(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("site")
    (folder / "sitecustomize.py").write_text(_REFUSES_TO_LOAD)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder), str(ROOT)]))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["record", "--out", "new.bdf"], ["liblsl", "PYLSL_LIB", "github.com/sccn/liblsl"]),
        (["record", "--out", "new.bdf", "--source", "sim", "--markers", "cues"], ["liblsl", "PYLSL_LIB"]),
        (["simulate"], ["liblsl", "PYLSL_LIB"]),
        (["record", "--out", "new.bdf", "--source", "brainflow:synthetic"], ["BoardController", "Build BrainFlow"]),
    ],
    ids=["lsl", "markers", "outlet", "brainflow"],
)
def test_what_needs_a_library_says_which_and_how_to_get_it(tmp_path, arguments, words):
    assert_refused(cli(*arguments, cwd=tmp_path), *words, "docs/platforms.md")


def test_the_daemon_does_not_wait_for_a_stream_that_it_could_never_read(rig, broker):
    daemon = rig.start("--supervised", "run", "--model", rig.model, "--broker", broker.url).finish()
    assert daemon.returncode == 78
    assert "PYLSL_LIB" in daemon.stderr


def test_files_and_replay_work():
    assert cli("inspect", SAMPLE / "simulated.bdf").returncode == 0
    assert (
        '"class"' in cli("replay", SAMPLE / "simulated.bdf", "--model", SAMPLE / "simulated.model", "--out", "-").stdout
    )


@pytest.mark.slow
def test_the_demo_trains_and_its_commands_are_acted_on(bare_rig, broker, app):
    rules = [f"--on={name}=publish:bci/epoc/lamp=on" for name in ("left", "right")]
    actor = bare_rig.start("act", "--broker", broker.url, *rules)
    demo = bare_rig.start("demo", "--broker", broker.url)
    wait_for(lambda: app.messages("lamp") or actor.returncode or demo.returncode, "an action", timeout=150)
    assert app.values("lamp")[:1] == ["on"], actor.stderr + demo.stderr


def test_cortex_is_listed_and_decoded(rig, broker, app, tmp_path):
    with closing(Cortex(tmp_path)) as cortex:
        settings = {"CLIENT_ID": CLIENT_ID, "CLIENT_SECRET": SECRET, "CA": str(cortex.root), "URL": cortex.url}
        env = {f"EPOC_BCI_CORTEX_{name}": value for name, value in settings.items()}
        listed = rig.start("sources", env=env).finish()
        assert listed.returncode == 0, listed.stderr
        assert "PYLSL_LIB" in listed.stdout
        assert f"--source cortex:{HEADSET}" in listed.stdout
        rig.daemon(broker.url, "--source", "cortex", env=env)
        app.expect("decision", signal="ok")
