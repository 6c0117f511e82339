"""A simulated wearer with two commands and no rest, where a class that dominates looks just like drift."""

import json
from pathlib import Path

import numpy as np
import pytest

from calibration.training import train
from decoding.decoder import Decoder
from decoding.errors import ModelError
from decoding.rebias import make_rebias
from decoding.rebias.tracking import TrackingRebias
from drivers.electrodes import EPOC_CHANNELS
from drivers.recording import Marker, Recording
from drivers.simulator.wearer import Wearer
from drivers.trials import LabelRules
from tests.decoding.wearing import Worn, scaled

ONE_SIDE = np.array([2.5] * 5 + [1.0] * 9)
FAINT = 0.2  # an effort at which the classes overlap as much as those of real imagery


@pytest.fixture(scope="module")
def model(sim_recording):
    return train([sim_recording], rules=LabelRules({"rest": ""})).model


@pytest.fixture(scope="module")
def faint_model():
    wearer, samples, markers = Wearer(), [], []
    for count, name in enumerate(["left", "right"] * 24):
        wearer.intend(name, FAINT)
        samples.append(wearer.generate(4 * 128))
        markers.append(Marker(4 * count, 4, name))
    return train([Recording(Path("faint"), EPOC_CHANNELS, 128, np.concatenate(samples), markers=tuple(markers))]).model


def accuracy(worn, names, effort=0.8):
    right = {name: [] for name in names}
    for name in names:
        right[name] += [decision.label == name for decision in worn.do(name, 4, effort)[32:]]
    return np.mean([np.mean(own) for own in right.values()])


@pytest.mark.parametrize(
    ("names", "effort"),
    [(["left"] * 24, FAINT), (["right"] * 24, 2 * FAINT), (["right"] * 19 + ["left"] * 5, FAINT)],
    ids=["alone", "alone and stronger", "19 to 5"],
)
def test_a_dominant_class_costs_at_most_a_point(faint_model, names, effort):
    default, off = (accuracy(Worn(faint_model, rebias=rebias), names, effort) for rebias in ("default", "off"))
    assert default >= off - 0.01


def test_following_at_all_times_does_lose_a_dominant_class(faint_model, monkeypatch):
    cautious = accuracy(Worn(faint_model), ["right"] * 24, 2 * FAINT)
    monkeypatch.setattr("decoding.rebias.CautiousRebias", TrackingRebias)
    assert accuracy(Worn(faint_model), ["right"] * 24, 2 * FAINT) < cautious - 0.1


def test_a_step_in_gain_is_absorbed_and_stays_so_through_a_hold(model):
    def after_step(rebias):
        worn = Worn(model, rebias=rebias)
        accuracy(worn, ["left", "right"] * 4)
        worn.alter = scaled(ONE_SIDE)
        accuracy(worn, ["left", "right"] * 7)
        return accuracy(worn, ["left"] * 12 + ["right"] * 4)

    assert after_step("default") > 0.9 > 0.7 > after_step("off")


def test_relaxing_anchors_at_once(model):
    worn = Worn(model)
    worn.alter = scaled(ONE_SIDE)
    worn.decoder.anchor(6)
    worn.do("rest", 8.5)
    worn.decoder.frozen = True
    assert accuracy(worn, ["left", "right"] * 4) > 0.8


@pytest.mark.parametrize(
    ("places", "heeded"),
    [([-1, 1], False), ([1] * 4 + [-1], False), ([2.5], False), ([0, 2], True), ([5], True)],
    ids=["in place", "skewed", "a strong hold", "both classes moved", "beyond any effort"],
)
def test_scores_prove_drift_only_where_no_class_explains_them(model, places, heeded):
    centre, to_class = model.clusters.centroids.mean(axis=0), np.diff(model.clusters.centroids, axis=0)[0] / 2
    random, rebias = np.random.default_rng(0), make_rebias("default", model)
    for place in np.resize(places, 60):
        scores = random.multivariate_normal(centre + place * to_class, model.clusters.scatter)
        rebias.observe(model.reference, scores, relaxing=False)
        if rebias.reference is not model.reference:
            break
    assert (rebias.reference is not model.reference) == heeded


@pytest.mark.parametrize("gains", [1.0, ONE_SIDE], ids=["as calibrated", "drifted"])
def test_a_restored_state_goes_on_alike_and_a_reset_forgets(model, gains):
    worn, fresh = Worn(model), Decoder(model, EPOC_CHANNELS, 128)
    untouched = fresh.state()
    worn.alter = scaled(gains)
    accuracy(worn, ["left", "right"] * 4)
    fresh.restore(json.loads(json.dumps(worn.decoder.state())))
    assert fresh.state() == worn.decoder.state() != untouched
    assert (fresh.bias, fresh.drift) == (worn.decoder.bias, worn.decoder.drift)
    worn.decoder.reset_rebias()
    assert worn.decoder.state() == untouched


def test_a_state_of_version_1_is_taken_up(model):
    released, rebias = TrackingRebias(model), make_rebias("default", model)
    for _ in range(10):
        released.observe(2 * model.reference, model.clusters.centroids[0], relaxing=False)
    rebias.restore(json.loads(json.dumps(released.state())))
    np.testing.assert_array_equal(rebias.reference, released.reference)
    np.testing.assert_array_equal(rebias.correction, released.correction)


@pytest.mark.parametrize("points", [[[1.0, 2.0]], [[0.0]] * 61, [[None]], "x"])
def test_a_damaged_state_changes_nothing(model, points):
    decoder = Decoder(model, EPOC_CHANNELS, 128)
    before = decoder.state()
    damaged = before["learned"] | {"windows": 9, "caution": {"following": True, "points": points}}
    with pytest.raises(ModelError, match="damaged"):
        decoder.restore(before | {"learned": damaged})
    assert decoder.state() == before
