from dataclasses import replace

import pytest

from decoding.model_file import load_model
from drivers.simulator.wearer import simulated_recording
from drivers.writing.edf_writer import write_recording
from tests.tools import cli


@pytest.mark.slow
def test_train_suggests_the_flag_that_makes_neutral_rest_and_the_flag_keeps_the_commands(tmp_path):
    recording = simulated_recording(6, seed=2)
    markers = tuple(replace(marker, label=marker.label.replace("rest", "neutral")) for marker in recording.markers)
    write_recording(replace(recording, markers=markers), tmp_path / "day.edf")
    train = ("train", tmp_path / "day.edf", "--no-report", "--out", tmp_path / "me.model")
    assert "--label neutral=rest" in cli(*train).stderr
    assert "--label neutral=rest" in cli("inspect", tmp_path / "me.model").stdout
    assert "hint" not in cli(*train, "--label", "neutral=rest").stderr.replace(str(tmp_path), "")
    assert load_model(tmp_path / "me.model").classes == ("left", "right", "rest")
