from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from calibration.assessment.evaluation import Take, evaluate
from calibration.errors import CalibrationError
from calibration.fitting.examples import folds_in_time_order
from calibration.training import train
from decoding.decoder import Decoder
from drivers.simulator.wearer import simulated_recording
from drivers.trials import find_trials


@pytest.fixture(scope="module")
def short():
    return simulated_recording(12, seed=1)


def relabelled(recording, labels):
    return replace(
        recording, markers=tuple(replace(m, label=str(x)) for m, x in zip(recording.markers, labels, strict=True))
    )


def measured(model, recording):
    return evaluate(model, [Take(recording, find_trials(recording))], "default")


def test_the_validated_accuracy_holds_on_another_simulated_day(sim_training):
    low, high = sim_training.model.scores["accuracy_interval"]
    assert low < measured(sim_training.model, simulated_recording(18, seed=7))["accuracy"] < high + 0.03
    assert sim_training.verdict.grade == "good"
    assert sim_training.model.magnitude_source == {"left": "regression", "right": "regression"}


def test_folds_are_runs_of_whole_trials_in_time_order():
    labels = np.array([0, 1, 1] * 10)
    folds = folds_in_time_order(labels)
    assert folds[labels == 0].tolist() == np.arange(5).repeat(2).tolist()
    assert folds[labels == 1].tolist() == np.arange(5).repeat(4).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_shuffled_labels_are_reported_as_chance(short, seed):
    training = train([relabelled(short, np.random.default_rng(seed).permutation([m.label for m in short.markers]))])
    assert training.verdict.grade == "chance"
    assert "no better than chance" in training.verdict.headline


def test_shuffled_magnitudes_fall_back_on_the_evidence(sim_recording):
    random = np.random.default_rng(0)
    training = train(
        [relabelled(sim_recording, [f"{t.name}/{random.random():.2f}" for t in find_trials(sim_recording)])]
    )
    assert set(training.model.magnitude_source.values()) == {"evidence"}
    assert "did not beat chance" in training.verdict.as_text()
    assert measured(training.model, simulated_recording(6, seed=2))["magnitude_r"] > 0.4


def test_two_classes_that_are_the_same_are_not_oversold():
    recording = simulated_recording(24, classes=("left", "rest"))
    names = iter(np.random.default_rng(0).permutation(["push", "pull"] * 12))
    verdict = train(
        [relabelled(recording, [m.label if m.label == "rest" else next(names) for m in recording.markers])]
    ).verdict
    assert verdict.grade == "weak"
    assert "'pull' and 'push' cannot be told apart" in verdict.findings[0]
    assert "Drop one of" in verdict.advice[0]


def test_a_measured_label_is_mapped_even_when_it_falls_with_effort(sim_recording):
    def timed(recording):
        trials = find_trials(recording)
        return relabelled(
            recording, [f"{t.name}/{2000 - 1000 * t.magnitude:g}ms" if t.magnitude else t.name for t in trials]
        )

    model = train([timed(sim_recording)]).model
    assert model.magnitude_scale.model_dump() == {"unit": "ms", "zero": 1000, "one": 1600}
    assert measured(model, timed(simulated_recording(9, seed=2)))["magnitude_r"] > 0.5


@pytest.mark.parametrize("classes", [("push", "rest"), ("left", "right"), ("left", "right", "push", "rest")])
def test_commands_work_with_one_command_with_no_rest_and_with_four_classes(classes):
    model = train([simulated_recording(18, classes=classes, graded=False)]).model
    result = measured(model, simulated_recording(8, seed=2, classes=classes, graded=False))
    assert result["hits"] > 0.7
    assert (result["false_per_minute"] or 0) < 3


def test_bad_trials_are_left_out_and_counted(short):
    samples, random = short.samples.copy(), np.random.default_rng(0)
    flat, tense = (slice(int(m.t * 128), int((m.t + m.duration) * 128)) for m in (short.markers[10], short.markers[20]))
    samples[flat] = samples[flat.start]
    samples[tense] = samples[tense].mean(axis=0) + 2.5 * (samples[tense] - samples[tense].mean(axis=0))
    samples[tense] += random.standard_normal(samples[tense].shape)
    training = train([replace(short, samples=samples)])
    assert np.flatnonzero(~training.data.used).tolist() == [10, 20]
    assert "1 for bad signal and 1 as outliers" in training.verdict.as_text()


def test_a_dead_electrode_is_done_without(short):
    samples = short.samples.copy()
    samples[:, 4] = 4200
    training = train([replace(short, samples=samples)])
    assert set(short.channels) - set(training.model.channels) == {"T7"}
    assert "Wet and reseat T7" in training.verdict.advice[0]
    assert measured(training.model, simulated_recording(6, seed=2))["accuracy"] > 0.7


def test_average_referenced_data_trains_and_decodes(short):
    def referenced(recording):
        return replace(recording, samples=recording.samples - recording.samples.mean(axis=1, keepdims=True))

    assert measured(train([referenced(short)]).model, referenced(simulated_recording(6, seed=2)))["accuracy"] > 0.7


def test_recordings_may_differ_in_rate_gain_and_order_of_electrodes(short):
    other = simulated_recording(6, seed=3, rate=256.0)
    other = replace(other, channels=other.channels[::-1], samples=2 * other.samples[:, ::-1])
    assert train([short, other]).model.scores["accuracy"] > 0.75


def test_a_command_added_in_a_short_recording_is_not_taken_for_drift(short):
    model = train([short, simulated_recording(8, seed=2, classes=("eyes", "rest"))]).model
    later = simulated_recording(6, seed=3, classes=("left", "right", "eyes", "rest"))
    decoder = Decoder(model, later.channels, later.rate)
    assert {decision.command for decision in decoder.push(later.samples)} == {None, "left", "right", "eyes"}
    assert decoder.drift < 0.4


def test_one_recording_a_class_works_but_is_doubted():
    names = ("left", "right")
    training = train([simulated_recording(8, seed, classes=(name,)) for seed, name in enumerate(names)])
    assert measured(training.model, simulated_recording(6, seed=5, classes=names))["accuracy"] > 0.8
    assert "recorded in blocks" in training.verdict.as_text()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda r: [replace(r, markers=r.markers[:9])], "at least 5 trials"),
        (lambda r: [relabelled(r, ["left"] * 36)], "2 to 16 classes"),
        (lambda r: [relabelled(r, ["a+b", "c"] * 18)], "cannot be a class"),
        (lambda r: [r, replace(r, path=Path("copy"))], "the same signal"),
        (lambda r: [r, replace(r, channels=("C3", "C4"), samples=r.samples[:, :2])], "the same in all"),
        (lambda r: [replace(r, samples=np.random.default_rng(0).uniform(0, 8402, r.samples.shape))], "not EEG"),
        (lambda r: [replace(r, samples=20 * np.sin(np.indices(r.samples.shape).sum(axis=0) * np.pi / 6.4))], "tone"),
        (lambda r: [replace(r, samples=np.full_like(r.samples, np.nan))], "no usable signal"),
    ],
)
def test_what_cannot_give_a_model_is_named(short, spoil, words):
    with pytest.raises(CalibrationError, match=words):
        train(spoil(short))
