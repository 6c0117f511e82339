import json

import numpy as np
import pytest

from decoding.model_file import load_model
from drivers.electrodes import EPOC_CHANNELS
from tests.drivers.files.makers import eeg, emotivpro_text, named, save, sparse, table_text
from tests.tools import assert_refused, cli


def test_json_describes_a_recording(tmp_path):
    samples = eeg()
    samples[:, 1] = np.nan
    done = cli("inspect", save(tmp_path / "take.csv", emotivpro_text(samples, marks={64: (1, 1, 22)})), "--json")
    described = json.loads(done.stdout)
    assert (described["rate"], described["samples"], done.stderr) == (128, 400, "")
    assert [channel["name"] for channel in described["channels"]] == list(EPOC_CHANNELS)
    assert described["channels"][0]["mean_uv"] == pytest.approx(samples[:, 0].mean(), abs=1e-4)
    assert described["channels"][0]["sd_uv"] == pytest.approx(samples[:, 0].std(), abs=1e-4)
    assert described["channels"][1] == {"name": "F7", "mean_uv": None, "sd_uv": None}
    assert described["markers"] == [{"t": 0.5, "duration": 0, "label": "22"}]
    assert "missing values" in described["warnings"][0]


def test_the_summary_takes_flags_shows_warnings_and_keeps_text_from_steering_the_terminal(tmp_path):
    noise = np.random.default_rng(0).uniform(0, 8.4, (400, 2))
    path = save(
        tmp_path / "take.csv", table_text(named(noise, "12", "ch{}") | {"Marker": sparse(400, {0: "\x1b[2J[b]"})})
    )
    shown = cli("inspect", path, "--rate", 128, "--unit", "mV", "--channels", "c3,c4").stdout
    assert "2 channels at 128 Hz, 400 samples" in shown
    assert "\nC4 " in shown
    assert "\\x1b[2J[b]" in shown
    assert "\x1b" not in shown
    assert "warning: This is not EEG" in shown


def test_a_model_is_described(sim_model_path):
    described = json.loads(cli("inspect", sim_model_path, "--json").stdout)
    assert described == json.loads(json.dumps(load_model(sim_model_path).describe()))
    shown = cli("inspect", sim_model_path).stdout
    assert f"classes: {', '.join(described['classes'])}" in shown
    assert "read_from:\n  left: brain rhythms" in shown


def test_a_missing_file_is_named(tmp_path):
    assert_refused(cli("inspect", tmp_path / "gone.edf"), "gone.edf")


def test_it_says_where_markers_came_from_what_was_merged_and_which_class_sounds_like_rest(tmp_path):
    columns = named(eeg()) | {
        "Marker": sparse(400, {128: "neutral", 300: "push"}),
        "Trigger": sparse(400, {310: "push"}),
    }
    path = save(tmp_path / "take.csv", table_text(columns | {"CQ_AF3": [4] * 400}, above="sampling rate:128\n"))
    shown = cli("inspect", path).stdout
    assert "neutral  the column 'Marker'" in shown
    assert "note: 1 markers of the column 'Trigger' repeat those of the column 'Marker'" in shown
    assert "note: Not read: 'CQ_AF3'" in shown
    assert "--label neutral=rest" in shown
    assert json.loads(cli("inspect", path, "--json").stdout)["marker_sources"] == ["the column 'Marker'"] * 2
