"""One regression a class, from its own tangent space to the magnitude, kept only if it beats chance."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from sklearn.linear_model import Lasso, Ridge

from calibration.fitting.confidence import margins
from calibration.fitting.dataset import INDEPENDENT, Dataset
from calibration.fitting.examples import FOLDS, Indices, per_trial, riemannian_means
from decoding.arrays import Floats
from decoding.classifier import Classifier
from decoding.geometry import congruence, powm, tangent_vectors
from decoding.magnitude import Evidence, Magnitude, MagnitudeScale, Regression
from decoding.names import REST
from drivers.trials import Trial

log = logging.getLogger(__name__)

Penalty = Literal["ridge", "lasso"]

_FEWEST_GRADED_TRIALS = 8
_STRENGTHS: dict[Penalty, tuple[float, ...]] = {"ridge": (100.0, 10.0), "lasso": (0.02, 0.005)}
_PERMUTATIONS = 999
_SIGNIFICANT = 0.05


@dataclass(frozen=True)
class MagnitudeCheck:
    """Each graded trial's true and out-of-fold magnitude, and how often permuted labels correlate as well."""

    true: Floats
    predicted: Floats
    r: float
    p: float

    @property
    def works(self) -> bool:
        return self.p < _SIGNIFICANT


def true_magnitudes(trials: Sequence[Trial]) -> tuple[MagnitudeScale, Floats]:
    """Each trial's magnitude from 0 to 1, or NaN. Measured labels are scaled so that a stray one squeezes no other."""
    graded = [trial.magnitude is not None and trial.name != REST for trial in trials]
    units = Counter(trial.unit for trial, has in zip(trials, graded, strict=True) if has)
    unit = units.most_common(1)[0][0] if units else ""
    if len(units) > 1:
        log.warning("warning: the magnitudes have several units; using only those in %s.", unit or "plain numbers")
    values = np.array(
        [t.magnitude if has and t.unit == unit else np.nan for t, has in zip(trials, graded, strict=True)]
    )
    known, scale = values[np.isfinite(values)], MagnitudeScale()
    if len(known) and (unit or known.min() < 0 or known.max() > 1):
        low, high = np.quantile(known, 0.05, method="lower"), np.quantile(known, 0.95, method="higher")
        scale = MagnitudeScale(unit=unit, zero=low, one=high if high > low else low + abs(low) + 1)
    return scale, scale.to_magnitude(values)


def fit_magnitudes(
    data: Dataset, classifier: Classifier, scores: Floats, magnitudes: Floats, penalty: Penalty
) -> tuple[dict[str, Magnitude], dict[str, MagnitudeCheck]]:
    """`scores` are out of fold, and `magnitudes` has a value or NaN for every trial."""
    examples, classes = data.examples, data.labelled.classes
    projected, stream = classifier.spatial.apply(examples.windows), classifier.spatial.apply(data.windows[INDEPENDENT])
    targets = magnitudes[data.used][examples.trial_of]
    fitted: dict[str, Magnitude] = {}
    checks = {}
    for label, name in enumerate(classes):
        if name == REST:
            continue
        leads = margins(scores[data.example_rows[examples.labels == label]], label)
        fitted[name] = Evidence(full=max(float(np.quantile(leads, 0.9)), float(leads.std()), 1e-9))
        own = examples.labels == label
        others = examples.labels == classes.index(REST) if REST in classes else ~own
        if graded := fit_regression(projected[own], targets[own], examples.trial_of[own], projected[others], penalty):
            regression, checks[name] = graded
            if checks[name].works:
                per_score = _per_score(classifier.rule.scores(stream), regression.predict(stream))
                fitted[name] = regression.model_copy(update={"per_score": per_score})
    return fitted, checks


def fit_regression(
    projected: Floats, targets: Floats, trial_of: Indices, others: Floats, penalty: Penalty
) -> tuple[Regression, MagnitudeCheck] | None:
    """From one class's (n, bands, k, k) windows, whose `targets` may be NaN, and `others` that stand for no effort.

    None if too few trials are graded. The regression's `per_score` is left for the caller to set.
    """
    graded = np.isfinite(targets)
    if len(np.unique(trial_of[graded])) < _FEWEST_GRADED_TRIALS or not np.ptp(targets[graded]):
        return None
    whitener = powm(riemannian_means(projected[graded]), -0.5)
    features, zeros = (tangent_vectors(congruence(whitener, own)) for own in (projected[graded], others))
    rows = _Rows(features, targets[graded], np.unique(trial_of[graded], return_inverse=True)[1])
    weights, intercept, check = _regress(rows, zeros, penalty)
    return Regression(whitener=whitener, weights=weights, intercept=intercept, per_score=np.zeros(1)), check


@dataclass(frozen=True)
class _Rows:
    features: Floats
    targets: Floats
    trial_of: Indices


def _regress(own: _Rows, others: Floats, penalty: Penalty) -> tuple[Floats, float, MagnitudeCheck]:
    """Windows of the `others` serve as examples of 0, which shows the direction of effort far better than the graded
    trials alone. That is wrong for some labels, such as a duration, so validation may also do without them.
    """
    trials = int(own.trial_of.max()) + 1
    folds = own.trial_of * FOLDS // trials
    weights = 1 / np.bincount(own.trial_of)[own.trial_of]

    def fit(seen: Indices, strength: float, zeros: Floats) -> tuple[Floats, float]:
        """Weights, and the intercept that puts the mean of the seen windows at zero."""
        features = np.vstack((own.features[seen], zeros))
        targets = np.concatenate((own.targets[seen], np.zeros(len(zeros))))
        # A feature that does not go with the target by itself is penalised more.
        scale = np.abs(_standard(targets) @ _standard(features)) + 1e-12
        scale /= np.sqrt(np.mean(scale**2))
        model = Ridge(strength) if penalty == "ridge" else Lasso(strength, max_iter=5000, tol=1e-3)
        model.fit(features * scale, targets, np.append(weights[seen], np.full(len(zeros), trials / len(others))))
        return model.coef_ * scale, float(-own.features[seen].mean(axis=0) @ (model.coef_ * scale))

    options = [(strength, zeros) for zeros in (others, others[:0]) for strength in _STRENGTHS[penalty]]
    predictions = np.zeros((len(options), len(folds)))
    for row, option in zip(predictions, options, strict=True):
        for fold in range(FOLDS):
            coefficients, intercept = fit(np.flatnonzero(folds != fold), *option)
            row[folds == fold] = own.features[folds == fold] @ coefficients + intercept

    true, predicted = per_trial(own.targets, own.trial_of), per_trial(predictions.T, own.trial_of)
    random = np.random.default_rng(0)
    orders = np.array([true, *(random.permutation(true) for _ in range(_PERMUTATIONS))])
    correlations = _standard(orders.T).T @ _standard(predicted) / trials
    # The first option stands unless another beats it by half a standard error.
    best = int((correlations[0] + (np.arange(len(options)) == 0) * 0.5 / np.sqrt(trials)).argmax())
    # Permuted labels get their best option too, so picking one cannot pass for skill.
    p = float(np.mean(correlations.max(axis=1) >= correlations[0, best]))
    # The penalty shrinks the range; the out-of-fold slope restores as much of it as the evidence bears.
    slope = max(correlations[0, best], 0) * true.std() / (predicted[:, best].std() + 1e-12)
    coefficients, intercept = fit(np.arange(len(folds)), *options[best])
    restored = (slope * predicted[:, best] + true.mean()).clip(0, 1)
    check = MagnitudeCheck(true, restored, float(correlations[0, best]), p)
    return slope * coefficients, float(slope * intercept + true.mean()), check


def _standard(columns: Floats) -> Floats:
    return np.asarray((columns - columns.mean(axis=0)) / (columns.std(axis=0) + 1e-12))


def _per_score(scores: Floats, outputs: Floats) -> Floats:
    differences = scores - scores.mean(axis=1, keepdims=True)
    return np.asarray(np.linalg.lstsq(differences - differences.mean(axis=0), outputs - outputs.mean(), rcond=1e-6)[0])
