import json

import numpy as np
import pytest

from decoding.decoder import Decoder
from decoding.errors import ModelError
from decoding.names import REBIAS_NAMES
from decoding.rebias import haanstra
from drivers.electrodes import EPOC_CHANNELS
from tests.decoding.wearing import Worn, commands_begun, scaled

ONE_SIDE = np.array([2.5] * 5 + [1.0] * 9)
UNEVEN = np.exp(np.random.default_rng(2).uniform(-0.7, 0.7, 14))


@pytest.mark.slow
def test_half_an_hour_of_rest_is_not_taken_for_drift(sim_model):
    worn = Worn(sim_model)
    resting = worn.do("rest", 1800)
    assert np.mean([decision.label == "rest" for decision in resting[-5000:]]) > 0.8
    assert len(commands_begun(resting)) <= 15
    assert min(worn.accuracy(rounds=3).values()) > 0.75


@pytest.mark.parametrize(("held", "effort", "seed"), [("left", 1.0, 1), ("right", 0.7, 2), ("left", 0.5, 3)])
@pytest.mark.parametrize("rounds_before", [0, 3])
def test_a_two_minute_hold_is_not_taken_for_drift(sim_model, held, effort, seed, rounds_before):
    worn = Worn(sim_model, seed)
    if rounds_before:
        worn.accuracy(rounds_before)
    ending = [decision.label for decision in worn.do(held, 120, effort)[-480:]]
    assert min(worn.accuracy(rounds=3).values()) > 0.7
    # A faint hold from the very start is what a drifted rest looks like, and may safely be taken for one.
    allowed = {held, "rest"} if effort < 0.7 and not rounds_before else {held}
    assert np.mean([label in allowed for label in ending]) > 0.8


def test_following_the_mean_does_lose_a_long_hold(sim_model):
    holding = Worn(sim_model, rebias="mean").do("left", 120)
    assert np.mean([decision.label == "left" for decision in holding[-480:]]) < 0.5


@pytest.mark.parametrize("gains", [ONE_SIDE, UNEVEN, 3.0, 0.4], ids=["one side", "uneven", "up", "down"])
def test_a_step_in_gain_is_absorbed_within_a_minute(sim_model, gains):
    def after_step(rebias):
        worn = Worn(sim_model, rebias=rebias)
        worn.accuracy(rounds=8)
        worn.alter = scaled(gains)
        worn.accuracy(rounds=4)
        return min(worn.accuracy().values())

    assert after_step("default") > 0.7 > after_step("off")


def test_the_magnitude_is_corrected_for_drift(sim_model):
    def magnitude(gains, rebias):
        worn = Worn(sim_model, rebias=rebias)
        worn.alter = scaled(gains)
        worn.accuracy(rounds=8)
        trials = [worn.do(name, 5, 0.7)[32:] for name in ("left", "rest", "right") * 4]
        return np.mean([d.magnitude for trial in trials[::3] for d in trial if d.label == "left"])

    usual = magnitude(1.0, "default")
    assert abs(magnitude(0.6, "default") - usual) < 0.08 < abs(magnitude(0.6, "off") - usual)


@pytest.mark.parametrize("gains", [ONE_SIDE, UNEVEN], ids=["one side", "uneven"])
def test_relaxing_anchors_at_once_and_gives_no_command(sim_model, gains):
    worn = Worn(sim_model)
    worn.alter = scaled(gains)
    worn.decoder.anchor(10)
    assert not commands_begun(worn.do("rest", 11))
    assert worn.decoder.anchoring
    worn.do("rest", 1.5)
    assert not worn.decoder.anchoring
    worn.decoder.frozen = True
    assert min(worn.accuracy().values()) > 0.65


@pytest.mark.parametrize("rebias", [name for name in REBIAS_NAMES if name != "off"])
def test_freeze_reset_and_restore(sim_model, rebias):
    worn, fresh = Worn(sim_model, rebias=rebias), Decoder(sim_model, EPOC_CHANNELS, 128, rebias)
    untouched = fresh.state()
    worn.alter = scaled(1.3)
    worn.accuracy(rounds=4)
    assert np.mean(list(worn.accuracy().values())) > 0.7
    learned, worn.decoder.frozen = worn.decoder.state(), True
    worn.do("left", 10)
    assert worn.decoder.state() == learned != untouched
    fresh.restore(json.loads(json.dumps(learned)))
    assert (fresh.bias, fresh.drift) == (worn.decoder.bias, worn.decoder.drift)
    worn.decoder.reset_rebias()
    assert worn.decoder.state() == untouched


def test_the_offset_is_bounded(sim_model):
    worn = Worn(sim_model)
    farthest = np.abs(sim_model.sharpness * (sim_model.clusters.centroids - sim_model.clusters.centre)).max()
    for gains in (ONE_SIDE**2, 0.2, UNEVEN**2, 3):
        worn.alter = scaled(gains)
        for _ in range(20):
            worn.do("left", 2, 1.0)
            assert max(map(abs, worn.decoder.bias.values())) < 2 * farthest


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda state: state | {"model": "other"}, "another model"),
        (lambda state: state | {"rebias": "mean"}, "another rebias"),
        (lambda state: [], "damaged"),
        (lambda state: state | {"learned": state["learned"] | {"reference": [[[-1.0]]]}}, "damaged"),
        (lambda state: state | {"learned": state["learned"] | {"level": [None] * 14}}, "damaged"),
    ],
)
def test_a_foreign_state_changes_nothing(sim_model, change, words):
    decoder = Decoder(sim_model, EPOC_CHANNELS, 128)
    before = decoder.state()
    with pytest.raises(ModelError, match=words):
        decoder.restore(change(before))
    assert decoder.state() == before


CENTROIDS = np.array([[-2.0, 0], [2, 0]])
SHIFT = np.array([1.0, -3])


def points(random, counts):
    return CENTROIDS.repeat(counts, axis=0) + 0.7 * random.standard_normal((sum(counts), 2))


def mean_error(estimator, counts):
    random = np.random.default_rng(0)
    calibration = haanstra.Calibration(random.permutation(points(random, (75, 75))), CENTROIDS)
    return np.mean([np.linalg.norm(estimator(points(random, counts) + SHIFT, calibration) - SHIFT) for _ in range(30)])


@pytest.mark.parametrize("name", haanstra.ESTIMATORS)
def test_each_of_haanstras_methods_finds_the_shift_of_a_balanced_window(name):
    window = points(np.random.default_rng(0), (20, 20))
    window -= window.mean(axis=0)
    calibration = haanstra.Calibration(window, window.reshape(2, 20, 2).mean(axis=1))
    np.testing.assert_allclose(haanstra.ESTIMATORS[name](window + SHIFT, calibration), SHIFT, atol=1e-6)


@pytest.mark.parametrize("estimator", [haanstra.kmeans, haanstra.weighted_kmeans])
def test_k_means_beats_the_mean_on_a_skewed_window(estimator):
    assert mean_error(estimator, (16, 4)) < 0.4 * mean_error(haanstra.mean, (16, 4))


def test_a_short_window_is_padded_with_the_last_of_the_calibration():
    calibration = haanstra.Calibration(np.arange(100.0)[:, None], np.zeros((2, 1)))
    assert haanstra.padded_mean(np.zeros((18, 1)), calibration) == pytest.approx((98 + 99) / 20)


def test_weighted_k_means_trusts_the_larger_cluster():
    window = np.array([[-2.0, 0]] * 9 + [[3, 0]])
    calibration = haanstra.Calibration(window, CENTROIDS)
    assert haanstra.kmeans(window, calibration)[0] == pytest.approx(0.5)
    assert haanstra.weighted_kmeans(window, calibration)[0] == pytest.approx(0, abs=1e-6)
