import json
from dataclasses import replace

import numpy as np
import pytest

from calibration.assessment.evaluation import Take, evaluate
from calibration.assessment.report import write_report
from calibration.errors import CalibrationError
from calibration.sitting.folder import Folder
from calibration.training import TrainOptions, train
from decoding.model_file import load_model
from drivers.simulator.wearer import simulated_recording
from drivers.trials import find_trials
from drivers.writing.edf_writer import write_recording
from tests.tools import cli

FACE = ("smile", "wink")


def of_gestures(trials=5, seed=0):
    return simulated_recording(trials, seed, classes=(*FACE, "rest"), graded=False, gestures=["wink"])


def test_the_verdict_and_the_report_say_what_each_command_is_read_from(mixed_training, tmp_path):
    assert mixed_training.model.read_from == {"brows": "muscles", "clench": "muscles", "eyes": "brain"}
    text = mixed_training.verdict.as_text()
    assert "'brows', read from muscles, works well: 8 hits in 8 trials" in text
    assert "'eyes', read from brain rhythms" in text
    assert "may be reading muscle" not in text
    write_report(mixed_training, tmp_path / "report.html")
    assert '<th scope="row">clench</th><td>muscles</td>' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_each_command_of_a_mixed_model_works_on_another_simulated_day(mixed_model):
    later = simulated_recording(4, seed=9, classes=mixed_model.classes, graded=False)
    result = evaluate(mixed_model, [Take(later, find_trials(later))], "default")
    for own in result["per_command"].values():
        assert (own["trials"], own["wrong"]) == (4, 0) and own["hits"] >= 0.75
    assert (
        result["per_command"]["brows"]["seconds_to_command"] < 1 < result["per_command"]["eyes"]["seconds_to_command"]
    )


def test_gestures_alone_train_and_are_evaluated_from_the_command_line(tmp_path):
    for name, seed in (("first", 0), ("later", 1)):
        write_recording(of_gestures(seed=seed), tmp_path / f"{name}.bdf")
    model = tmp_path / "face.model"
    flags = ("--gesture", "wink", "--gesture", "smile", "--label", "rest=rest")
    assert (
        json.loads(cli("train", tmp_path / "first.bdf", "--out", model, "--json", *flags).stdout)["verdict"]["grade"]
        == "good"
    )
    assert load_model(model).recipe.readings["first.bdf"].labels == {"rest": "rest"}
    lines = [line.split() for line in cli("evaluate", tmp_path / "later.bdf", "--model", model).stdout.splitlines()]
    assert ["wink", "muscles", "5", "100.0%", "0.0%", "0.00"] in [line[:6] for line in lines]


def test_pauses_stand_in_for_rest_if_there_are_enough():
    recording = of_gestures()
    gestures_only = replace(recording, markers=tuple(m for m in recording.markers if m.label != "rest"))
    training = train([gestures_only], TrainOptions(gestures=FACE))
    assert training.model.classes == (*FACE, "rest") and training.model.scores["hits"] == 1
    crowded = tuple(replace(marker, t=2 + 3 * index) for index, marker in enumerate(gestures_only.markers))
    with pytest.raises(CalibrationError, match="neither rest trials nor"):
        train([replace(recording, markers=crowded)], TrainOptions(gestures=FACE))


@pytest.mark.parametrize(
    ("gesture", "message"),
    [("brow", "no such class. They have left, right"), ("rest", "cannot be a gesture"), ("left", "show any movement")],
)
def test_a_gesture_that_is_none_is_refused(gesture, message):
    recording = simulated_recording(5)
    with pytest.raises(CalibrationError, match=message):
        train([recording], TrainOptions(gestures=(gesture,)))


def on_another_day(recording):
    gains = np.exp(np.random.default_rng(0).uniform(-0.7, 0.7, 14))
    return replace(recording, samples=(recording.samples - 4200) * gains + 4200)


def test_a_gesture_added_on_another_day_leaves_the_brain_commands_as_they_were():
    first = simulated_recording(6, classes=("eyes", "rest"))
    alone, mixed = (
        train([first]).model,
        train([first, on_another_day(of_gestures(seed=1))], TrainOptions(gestures=FACE)).model,
    )
    np.testing.assert_allclose(mixed.classifier.rule.weights, alone.classifier.rule.weights)
    assert (mixed.idle, mixed.scores["per_command"]["wink"]["hits"]) == (alone.idle, 1)


def test_a_brain_command_added_on_another_day_is_not_confused_with_that_day():
    days = [
        simulated_recording(10, seed, classes=(name, "rest"), graded=False)
        for seed, name in enumerate(("eyes", "right"))
    ]
    model = train([days[0], on_another_day(days[1])]).model
    later = simulated_recording(6, seed=5, classes=model.classes, graded=False)
    result = evaluate(model, [Take(later, find_trials(later))], "default")
    assert result["accuracy"] > 0.85 and result["hits"] > 0.7


def test_a_model_trained_on_a_bids_folder_remembers_its_flags_for_a_top_up(tmp_path):
    write_recording(of_gestures(), tmp_path / "sub-1_eeg.bdf")
    model = tmp_path / "face.model"
    cli(
        "train",
        tmp_path,
        "--out",
        model,
        "--no-report",
        "--gesture",
        "grin",
        "--label",
        "smile=grin",
        "--label",
        "wink=",
    )
    assert {trial.name for trial in Folder(model, simulated=True).top_up().earlier} == {"grin", "rest"}
