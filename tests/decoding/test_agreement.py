"""The plain NumPy of the decoder against SciPy, pyRiemann and scikit-learn."""

import numpy as np
import pytest
from pyriemann.classification import MDM, FgMDM
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from scipy import signal, special
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC

from calibration.fitting import rules
from calibration.fitting.examples import Examples
from calibration.fitting.settings import MethodSettings
from decoding.classifier import MinimumDistance
from decoding.decoder import Decoder
from decoding.geometry import congruence, powm, whitener
from drivers.simulator.wearer import Wearer


@pytest.fixture(scope="module")
def examples():
    random, labels = np.random.default_rng(0), np.arange(90) % 3
    signals = random.standard_normal((90, 4, 60)) * (1 + 0.4 * np.eye(4)[labels])[..., None]
    mixed = random.standard_normal((4, 4)) @ signals
    return Examples.of((mixed @ mixed.mT / 60)[:, None], np.arange(90), labels)


def test_a_decision_from_samples_to_probabilities_and_magnitude(sim_model):
    wearer = Wearer(2)
    wearer.intend("left", 0.7)
    samples = wearer.generate(256)
    decision = Decoder(sim_model, sim_model.channels, 128, "off").push(samples)[-1]

    rule, regression, features, own_features = sim_model.classifier.rule, sim_model.magnitudes["left"], [], []
    filters = sim_model.classifier.spatial.filters @ whitener(sim_model.reference)
    for band, spatial, class_whitener in zip(sim_model.bands, filters, regression.whitener, strict=True):
        sections = signal.butter(band.order, band[:2], "band", fs=128, output="sos")
        filtered = signal.sosfilt(sections, (samples - samples[0]).T)
        covariance = filtered @ filtered.T / 256
        projected = spatial @ (covariance + 1e-3 * np.trace(covariance) / 14 * np.eye(14)) @ spatial.T
        class_mean = np.linalg.inv(class_whitener @ class_whitener)
        features += tangent_space(projected[None], np.eye(6))[0].tolist()
        own_features += tangent_space(projected[None], class_mean)[0].tolist()

    expected = special.softmax(sim_model.sharpness * (rule.weights @ features + rule.intercepts))
    np.testing.assert_allclose(list(decision.probabilities.values()), expected, atol=1e-8, rtol=0)
    assert decision.label == "left"
    assert 0 < decision.magnitude < 1
    assert decision.magnitude == pytest.approx(regression.weights @ own_features + regression.intercept, abs=1e-8)


def test_minimum_distance(examples):
    rule = rules.minimum_distance(examples.windows, examples, MethodSettings())
    distances = MDM().fit(examples.windows[:, 0], examples.labels).transform(examples.windows[:, 0])
    np.testing.assert_allclose(rule.scores(examples.windows), -(distances**2), atol=1e-8, rtol=0)


def test_geodesic_filtering(examples):
    centred = congruence(powm(mean_riemann(examples.windows[:, 0], tol=1e-11), -0.5), examples.windows)
    peer = FgMDM().fit(centred[:, 0], examples.labels)
    rule = MinimumDistance(
        whiteners=powm(peer._mdm.covmeans_, -0.5)[:, None], geodesics=np.linalg.svd(peer._fgda._W)[2][:2]
    )
    np.testing.assert_allclose(rule.scores(centred), -(peer.transform(centred[:, 0]) ** 2), atol=1e-8, rtol=0)


def test_the_gaussian_kernel(examples):
    rule = rules.gaussian_svm(examples.windows, examples, MethodSettings(c=3))
    points = np.log(examples.windows[:, 0].diagonal(0, 1, 2)) * rule.scale
    peer = OneVsRestClassifier(SVC(C=3, gamma=1.0, class_weight="balanced")).fit(points, examples.labels)
    np.testing.assert_allclose(rule.scores(examples.windows), peer.decision_function(points), atol=1e-8, rtol=0)
