import json
import shutil

import numpy as np
import pytest

from decoding.model_file import load_model
from drivers.simulator.wearer import simulated_recording
from drivers.trials import find_trials
from drivers.writing.edf_writer import write_recording
from tests.tools import assert_refused, cli


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    recording, path = simulated_recording(6, seed=2), tmp_path_factory.mktemp("later") / "later.edf"
    write_recording(recording, path)
    return path, find_trials(recording)


def test_train_leaves_a_model_a_report_and_a_copy(sim_model_path, later, tmp_path):
    out = tmp_path / "me.model"
    out.write_bytes(sim_model_path.read_bytes())
    done = cli("train", later[0], "--out", out, "--label", "right=", "--label", "left=go", "--label", "rest=rest")
    assert done.returncode == 0, done.stderr
    assert "where guessing gives 50%" in done.stdout
    assert "Warning" not in done.stderr
    assert load_model(out).classes == ("go", "rest")
    assert (tmp_path / "me.1.model").read_bytes() == sim_model_path.read_bytes()
    assert "Calibration report" in (tmp_path / "me.report.html").read_text(encoding="utf-8")


def test_evaluate_agrees_with_scoring_a_replay(sim_model_path, later):
    path, trials = later
    (result,) = json.loads(cli("evaluate", path, "--model", sim_model_path, "--json").stdout)["results"]
    decisions = [
        json.loads(line) for line in cli("replay", path, "--model", sim_model_path, "--out", "-").stdout.splitlines()
    ]
    right = {name: [] for name in result["classes"]}
    for trial in trials:
        right[trial.name] += [
            d["class"] == trial.name for d in decisions if 2 <= d["t"] - trial.onset <= trial.duration
        ]
    assert result["accuracy"] == pytest.approx(np.mean([np.mean(own) for own in right.values()]), abs=0.015)
    assert result["magnitude_r"] > 0.5


@pytest.mark.slow
def test_methods_side_by_side(sim_recording_path, tmp_path):
    page = tmp_path / "methods.html"
    methods = ["--method", "default", "--method", "mdrm", "--rebias", "default", "--rebias", "off"]
    done = cli("evaluate", sim_recording_path, *methods, "--html", page)
    assert "Trained on 48 trials of simulated.bdf, tested on 24 trials" in done.stdout
    assert sum(line.split()[:1] in (["default"], ["mdrm"]) for line in done.stdout.splitlines()) == 4
    assert "mdrm, rebias off" in page.read_text(encoding="utf-8")


def test_mistakes_are_named(later, tmp_path):
    path, out = later[0], tmp_path / "m"
    assert_refused(cli("train", tmp_path / "none.edf", "--out", out), "none.edf")
    assert_refused(cli("train", path, "--out", path), "is not a model")
    assert_refused(cli("train", path, "--out", out, "--method", "svm"), "csp-lda")
    assert_refused(cli("evaluate", path, "--train", path), "both trained and tested")
    assert_refused(cli("evaluate", path, "--rebias", "x"), "padded-mean")


@pytest.mark.slow
def test_figures_that_would_mislead_are_flagged_or_refused(later, tmp_path):
    model, copy = tmp_path / "me.model", shutil.copy(later[0], tmp_path / "renamed.edf")
    assert cli("train", later[0], "--out", model, "--no-report").stdout.startswith("Simulated wearer.")
    assert "flatter" in cli("evaluate", copy, "--model", model).stderr
    assert_refused(cli("evaluate", copy, "--model", model, "--label", "left=up", "--label", "right=down"), "--label")
    assert (
        "tested on 12 trials"
        in cli("evaluate", copy, "--model", model, "--label", "left=up", "--label", "right=right").stdout
    )
