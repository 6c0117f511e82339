"""What a new user does first, with the installed program. CI runs this under Wine as well."""

import json
import os
import re
import shutil
import sysconfig
from dataclasses import replace
from urllib.request import urlopen

from drivers.simulator.wearer import simulated_recording
from drivers.writing.edf_writer import write_recording
from tests.service.conftest import app, bare_rig, broker  # noqa: F401
from tests.service.rig import Process
from tests.systems import assert_private
from tests.tools import assert_refused, cli, wait_for

# ruff: noqa: F811
NAME = "左"  # in no code page of western Windows


def test_the_installed_program_runs_the_demo(bare_rig, broker, app):
    program = shutil.which("epoc-bci", path=sysconfig.get_path("scripts"))
    demo = Process(bare_rig, [program, "demo", "--seconds", "90", "--broker", broker.url], cwd=bare_rig.folder)
    wait_for(lambda: "simulated wearer:" in demo.stdout or demo.returncode is not None, "the demo", timeout=150)
    assert "simulated wearer:" in demo.stdout, demo.stderr
    app.expect("decision", signal="ok")
    page = re.search(r"http://127\.0\.0\.1:\d+/", demo.stderr)[0]
    with urlopen(page, timeout=30) as response:
        assert b"<html" in response.read()


def test_any_name_is_printed_and_saved_rightly_whatever_the_code_page_and_no_library_warns(tmp_path):
    folder = tmp_path / "Zoë 記録"
    folder.mkdir()
    recording, model = folder / f"{NAME}.bdf", folder / f"{NAME}.model"
    simulated = simulated_recording(6)
    markers = tuple(replace(marker, label=marker.label.replace("left", NAME)) for marker in simulated.markers)
    write_recording(replace(simulated, markers=markers), recording)
    # As a pipe on Windows has it. The last variable makes each file that is opened with no encoding a warning.
    env = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}

    def run(*arguments):
        done = cli(*arguments, env=env)
        assert done.returncode == 0, done.stderr
        warnings = [line for line in done.stderr.splitlines() if "Warning" in line]
        assert [line for line in warnings if not re.search("site-packages.*EncodingWarning", line)] == []
        return done.stdout + done.stderr

    assert NAME in run("inspect", recording)
    assert str(model) in run("train", recording, "--out", model)
    assert_private(model)
    (report,) = folder.glob("*.html")
    assert NAME in report.read_text(encoding="utf-8")
    assert NAME in run("inspect", model)
    run("replay", recording, "--model", model, "--out", folder / "决定.jsonl")
    assert NAME in {json.loads(line)["command"] for line in (folder / "决定.jsonl").read_bytes().splitlines()}
    assert_refused(cli("inspect", folder / "右.bdf", env=env), str(folder / "右.bdf"))
