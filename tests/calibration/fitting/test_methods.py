from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from calibration.assessment.evaluation import Take, evaluate
from calibration.errors import CalibrationError
from calibration.fitting.methods import METHODS
from calibration.fitting.spec_csp import learned_spectra
from calibration.fitting.validation import Candidate, pick
from calibration.training import TrainOptions, train
from decoding.model_file import load_model, save_model
from decoding.names import METHOD_NAMES
from drivers.recording import Marker, Recording
from drivers.simulator.wearer import simulated_recording
from drivers.trials import find_trials


def measured(model, recording):
    return evaluate(model, [Take(recording, find_trials(recording))], "default")


@pytest.fixture(scope="module", params=[("left", "right"), ("left", "right", "rest")], ids=["two", "three"])
def days(request):
    # With two classes, six trials of each leave the magnitude's correlation to luck.
    later = 15 if len(request.param) == 2 else 6
    return [simulated_recording(trials, seed, classes=request.param) for trials, seed in ((15, 1), (later, 2))]


def test_the_table_has_every_method():
    assert (*METHODS, "auto") == METHOD_NAMES


VARIANTS = [
    ("csp-lda", {"means": "arithmetic", "choose": "pairs", "filters": "4"}, "lasso"),
    ("tslda", {"reduce": "anova"}, "ridge"),
    ("fgmdm", {"geodesics": "4"}, "ridge"),
]


@pytest.mark.slow
@pytest.mark.parametrize("options", [(name, {}, "ridge") for name in METHODS] + VARIANTS, ids=str)
def test_each_method_trains_saves_and_decodes_class_and_magnitude(days, options, tmp_path):
    save_model(train(days[:1], TrainOptions(*options)).model, tmp_path / "m")
    model = load_model(tmp_path / "m")
    result = measured(model, days[1])
    assert model.method == options[0]
    assert options[1].items() <= {(key, str(value)) for key, value in model.settings.items()}
    assert result["kappa"] > 0.5
    assert result["magnitude_r"] > 0.4


def planted(seed, trials=40):
    """Two classes that differ only from 17.5 to 18.5 Hz, in a source whose other frequencies are loud and restless."""
    random, length = np.random.default_rng(seed), 4 * 128
    labels = random.permutation(np.arange(trials) % 2)

    def band(low, high):
        sections = signal.butter(4, [low, high], "band", fs=128, output="sos")
        values = signal.sosfilt(sections, random.standard_normal(trials * length))
        return values / values.std()

    sources = np.array([band(2, 35) for _ in range(6)])
    restless = np.exp(0.5 * random.standard_normal(trials)).repeat(length)
    sources[0] += 3 * restless * band(8, 13) + band(17.5, 18.5) * np.where(labels, 1.2, 0.2).repeat(length)
    mixed = 5 * (np.random.default_rng(0).standard_normal((6, 6)) @ sources).T
    markers = tuple(Marker(4.0 * trial, 4.0, "ab"[label]) for trial, label in enumerate(labels))
    return Recording(Path(f"simulated-{seed}"), ("F3", "F4", "C3", "C4", "P3", "P4"), 128.0, mixed, markers=markers)


def test_spec_csp_finds_a_planted_band_and_beats_wide_band_csp():
    spectral, wide = (train([planted(1)], TrainOptions(method)).model for method in ("spec-csp", "csp-lda"))
    spectrum, centres = (
        learned_spectra(spectral.classifier.spatial)[0],
        np.mean([b[:2] for b in spectral.bands], axis=1),
    )
    assert spectrum @ centres == pytest.approx(18, abs=0.5)
    assert spectrum[abs(centres - 18) <= 2].sum() > 0.9
    assert measured(spectral, planted(2))["accuracy"] > max(0.85, measured(wide, planted(2))["accuracy"] + 0.15)


def test_auto_finds_no_skill_in_shuffled_labels():
    recording = planted(3, trials=24)
    labels = np.random.default_rng(0).permutation([marker.label for marker in recording.markers])
    markers = tuple(replace(marker, label=str(label)) for marker, label in zip(recording.markers, labels, strict=True))
    assert train([replace(recording, markers=markers)], TrainOptions("auto")).verdict.grade == "chance"


@pytest.mark.parametrize(("gain", "picked"), [(0.03, "default"), (0.25, "other")])
def test_another_method_must_be_clearly_better(gain, picked):
    random, labels = np.random.default_rng(0), np.arange(40) % 2
    usual, luck = random.uniform(0.4, 0.8, 40), random.permutation(np.tile([-0.2, 0.2], 20))
    candidates = [Candidate(n, None, None, a, None) for n, a in (("default", usual), ("other", usual + gain + luck))]
    assert pick(candidates, labels, np.ones(40, dtype=bool)).method == picked


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (TrainOptions("nope"), "no method 'nope'"),
        (TrainOptions("mdrm", {"filters": "4"}), "no option 'filters'"),
        (TrainOptions("csp-lda", {"means": "fancy"}), "means=fancy"),
        (TrainOptions("auto", {"filters": "4"}), "Name a method"),
    ],
)
def test_a_wrong_option_is_named(sim_recording, options, words):
    with pytest.raises(CalibrationError, match=words):
        train([sim_recording], options)
