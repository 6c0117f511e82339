"""Files that earlier releases wrote, of the simulated wearer. Never remake one: add a folder for a new format."""

import json
from pathlib import Path

import mne
import numpy as np
import pytest

from calibration.fitting.labelled import origin_of
from decoding.decoder import Decoder
from decoding.model_file import FORMAT_VERSION, load_model
from drivers.files import read_recording
from drivers.trials import find_trials
from service.daemon.saved_state import SavedState
from tests.tools import cli

FOLDERS = [Path(__file__).parent / "formats" / str(version) for version in range(1, FORMAT_VERSION + 1)]
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"format {folder.name}")


@each_format
def test_the_recording_opens_whole(folder):
    recording = read_recording(folder / "simulated.bdf")
    assert (recording.rate, recording.samples.shape) == (128, (23 * 128, 14))
    assert [(t.onset, t.duration) for t in find_trials(recording)] == [(2, 5), (9, 5), (16, 5)]
    by_mne = mne.io.read_raw(folder / "simulated.bdf", verbose="error").get_data(units="uV").T
    np.testing.assert_allclose(recording.samples, by_mne, atol=1e-6)


@each_format
def test_the_model_decodes_the_recording_from_the_state_in_its_journal(folder):
    done = cli("replay", folder / "simulated.bdf", "--model", folder / "simulated.model", "--out", "-")
    assert "Following simulated.bdf.journal" in done.stderr
    decisions = [json.loads(line) for line in done.stdout.splitlines()]
    for trial in find_trials(read_recording(folder / "simulated.bdf")):
        last = [decision for decision in decisions if decision["t"] < trial.onset + trial.duration][-1]
        assert last["class"] == trial.name
        assert last["magnitude"] == pytest.approx(trial.magnitude or 0, abs=0.3)


@each_format
def test_the_saved_rebias_is_taken_up(folder, tmp_path):
    model, saved = load_model(folder / "simulated.model"), (folder / "state.json").read_bytes()
    (tmp_path / "epoc.json").write_bytes(saved)
    decoder = Decoder(model, model.channels, model.rate)
    SavedState(tmp_path, "epoc").restore(decoder)
    state, expected = decoder.state(), json.loads(saved)
    # The rest is converted to the scale of what labels have taught, and back.
    rest = state.pop("rest", {})
    assert rest == {name: pytest.approx(value) for name, value in expected.pop("rest", {}).items()}
    assert state == expected


def test_lessons_and_the_labels_in_a_journal_are_taken_up():
    model = load_model(FOLDERS[1] / "simulated.model")
    assert (model.gestures, model.recipe.tasks["brows"], model.learnt.labels) == (("brows",), "brows", 3)
    assert {path: len(lessons) for path, lessons in model.learnt.lessons.items()} == {"brain": 2, "face": 2}
    done = cli("replay", FOLDERS[1] / "simulated.bdf", "--model", FOLDERS[1] / "simulated.model", "--out", "-")
    assert "has learnt from 5 labels" in done.stderr


def test_a_recording_keeps_the_digests_by_which_a_top_up_knows_it():
    recording = read_recording(FOLDERS[0] / "simulated.bdf")
    origin = origin_of(recording, find_trials(recording))
    assert (origin.signal, origin.trials, origin.simulated) == ("b3e911a978393448", "4a508e2806deed32", True)
