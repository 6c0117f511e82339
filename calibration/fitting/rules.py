"""Decision rules, fitted to spatially filtered covariances (n, bands, k, k)."""

from collections.abc import Callable

import numpy as np
from pyriemann.classification import MDM
from scipy.linalg import eigh
from sklearn.covariance import ledoit_wolf_shrinkage, shrunk_covariance
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectFdr, mutual_info_classif
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from calibration.fitting.examples import Examples, Indices, folds_in_time_order, per_class, per_trial
from calibration.fitting.settings import MethodSettings
from calibration.fitting.spatial import contrast_filters
from decoding.arrays import Floats
from decoding.classifier import Features, GaussianKernel, Linear, MinimumDistance, Rule, features_of, geodesic_filter
from decoding.geometry import congruence, powm, tangent_vectors

RuleFit = Callable[[Floats, Examples, MethodSettings], Rule]

# Too little to change a result; it keeps a scatter matrix invertible when there are fewer windows than features.
_TRACE_OF_SHRINKAGE = 1e-4


def _linear(kind: Features, weights: Floats, intercepts: Floats) -> Linear:
    if len(weights) == 1:  # scikit-learn gives two classes one score
        weights, intercepts = np.vstack((-weights, weights)) / 2, np.hstack((-intercepts, intercepts)) / 2
    return Linear(features=kind, weights=weights, intercepts=intercepts)


def tangent_logistic(features: Floats, labels: Indices, weights: Floats, c: float) -> Linear:
    # Heavier examples are a lighter penalty: the same fit as C=c, which scikit-learn 1.10 deprecates.
    fitted = LogisticRegression(max_iter=1000).fit(features, labels, c * weights)
    return _linear("tangent", fitted.coef_, fitted.intercept_)


def weighted_logistic(covariances: Floats, examples: Examples, settings: MethodSettings) -> Linear:
    """Logistic regression in the tangent space, penalised less in the bands that validate well."""
    features = tangent_vectors(covariances)
    scale = _band_merits(examples, settings.filters).repeat(features.shape[1] // covariances.shape[1])
    fitted = tangent_logistic(features * scale, examples.labels, examples.weights, settings.c)
    return _linear("tangent", fitted.weights * scale, fitted.intercepts)


def _band_merits(examples: Examples, filters: int) -> Floats:
    """(bands,), with a mean square of 1. In sample, CSP makes a band of pure noise look as good as any."""
    logs, labels = examples.trial_logs, examples.trial_labels
    logs = logs - logs.mean(axis=0)
    folds = folds_in_time_order(labels)
    scores = np.zeros((len(labels), logs.shape[1], labels.max() + 1))
    for fold in np.unique(folds):
        seen = folds != fold
        projected = congruence(contrast_filters(logs[seen], labels[seen], filters), logs)
        means = per_class(projected[seen], labels[seen])
        scores[~seen] = np.einsum("tbij,cbij->tbc", projected[~seen], means - means.mean(axis=0))
    truth = np.eye(scores.shape[2])[labels]
    truth, scores = truth - truth.mean(axis=0), scores - scores.mean(axis=0)
    spread = np.sqrt((scores**2).sum(axis=(0, 2)) * (truth**2).sum()) + 1e-30
    # One standard error is added, so that a few trials cannot silence a band.
    merits = np.maximum(np.einsum("tbc,tc->b", scores, truth) / spread, 0) + len(labels) ** -0.5
    return np.asarray(merits / np.sqrt(np.mean(merits**2)))


def _lda(kind: Features, features: Floats, labels: Indices, basis: Floats | None, shrinkage: float) -> Linear:
    """LDA with equal priors, on the features or on their projection onto the rows of `basis`."""
    classes = int(labels.max()) + 1
    analysis = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage, priors=np.full(classes, 1 / classes))
    analysis.fit(features if basis is None else features @ basis.T, labels)
    return _linear(kind, analysis.coef_ if basis is None else analysis.coef_ @ basis, analysis.intercept_)


def lda(kind: Features) -> RuleFit:
    def fit(covariances: Floats, examples: Examples, settings: MethodSettings) -> Linear:
        return _lda(kind, features_of(covariances, kind), examples.labels, None, _TRACE_OF_SHRINKAGE)

    return fit


def _shrinkage(features: Floats, examples: Examples) -> float:
    """Ledoit and Wolf's estimate from one window a trial, since it takes its rows to be independent."""
    residuals = features - per_class(features, examples.labels)[examples.labels]
    last_windows = np.cumsum(np.bincount(examples.trial_of)) - 1
    return max(_TRACE_OF_SHRINKAGE, float(ledoit_wolf_shrinkage(residuals[last_windows])))


def reduced_lda(covariances: Floats, examples: Examples, settings: MethodSettings) -> Linear:
    """LDA on a whole tangent space, which has too many dimensions without shrinkage or selection."""
    features = tangent_vectors(covariances)
    if settings.reduce == "shrinkage":
        return _lda("tangent", features, examples.labels, None, _shrinkage(features, examples))
    trials = per_trial(features, examples.trial_of)
    components = PCA(min(len(trials) - 1, trials.shape[1]), svd_solver="full").fit(trials).components_
    selection = SelectFdr(alpha=settings.fdr).fit(trials @ components.T, examples.trial_labels)
    kept = selection.get_support() | (selection.pvalues_ == np.nanmin(selection.pvalues_))
    return _lda("tangent", features, examples.labels, components[kept], _TRACE_OF_SHRINKAGE)


def informative_lda(covariances: Floats, examples: Examples, settings: MethodSettings) -> Linear:
    """LDA on the log variances that tell most of the class, each with its CSP pair (Ang et al. 2008)."""
    features, filters = features_of(covariances, "log-variance"), covariances.shape[-1]
    information = mutual_info_classif(per_trial(features, examples.trial_of), examples.trial_labels, random_state=0)
    best = np.argsort(-information, kind="stable")[: settings.features]
    if examples.labels.max() == 1:
        best = np.union1d(best, best - best % filters + np.minimum(best % filters ^ 1, filters - 1))
    return _lda("log-variance", features, examples.labels, np.eye(features.shape[1])[best], _TRACE_OF_SHRINKAGE)


def minimum_distance(covariances: Floats, examples: Examples, settings: MethodSettings) -> MinimumDistance:
    trials = per_trial(covariances, examples.trial_of)
    means = np.array([MDM().fit(band, examples.trial_labels).covmeans_ for band in trials.swapaxes(0, 1)])
    # A trial's mean has less noise than its windows, and so a larger determinant: match the windows'.
    excess = np.linalg.slogdet(trials)[1][examples.trial_of] - np.linalg.slogdet(covariances)[1]
    scale = np.exp(-per_class(excess, examples.labels) / covariances.shape[-1])
    return MinimumDistance(whiteners=powm(means.swapaxes(0, 1) * scale[..., None, None], -0.5))


def geodesic_distance(shrink: bool) -> RuleFit:
    """Fisher geodesic filtering, then minimum distance. pyRiemann's FGDA cannot set the number of filters."""

    def fit(covariances: Floats, examples: Examples, settings: MethodSettings) -> MinimumDistance:
        features, labels = tangent_vectors(covariances), examples.labels
        means = per_class(features, labels)
        residuals, between = features - means[labels], means - means.mean(axis=0)
        shrinkage = _shrinkage(features, examples) if shrink else _TRACE_OF_SHRINKAGE
        within = shrunk_covariance(residuals.T @ residuals / len(residuals), shrinkage)
        directions = eigh(between.T @ between, within)[1][:, ::-1][:, : max(settings.geodesics, len(means) - 1)]
        geodesics = np.linalg.qr(directions)[0].T
        filtered = minimum_distance(geodesic_filter(covariances, geodesics), examples, settings)
        return MinimumDistance(whiteners=filtered.whiteners, geodesics=geodesics)

    return fit


def gaussian_svm(covariances: Floats, examples: Examples, settings: MethodSettings) -> GaussianKernel:
    """Each class against the rest. A `width` of 1 is the root mean square distance of the standardised features."""
    features = features_of(covariances, "log-variance")
    scale = 1 / (2 * settings.width * np.sqrt(features.shape[1]) * features.std(axis=0))
    points, labels = features * scale, examples.labels
    weights, intercepts = np.zeros((labels.max() + 1, len(points))), []
    for label, row in enumerate(weights):
        machine = SVC(C=settings.c, gamma=1.0, class_weight="balanced").fit(points, labels == label)
        row[machine.support_] = machine.dual_coef_[0]
        intercepts.append(machine.intercept_[0])
    used = weights.any(axis=0)
    return GaussianKernel(
        features="log-variance",
        scale=scale,
        vectors=points[used],
        weights=weights[:, used],
        intercepts=np.array(intercepts),
    )
