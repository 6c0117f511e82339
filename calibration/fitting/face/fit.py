"""A `FaceModel` from its dataset, and what folds that did not see a trial make of it."""

from dataclasses import dataclass

import numpy as np

from calibration.fitting.examples import Flags, Indices, per_class, per_trial
from calibration.fitting.face.dataset import LEAST_ACTIVITY, FaceDataset
from calibration.fitting.regression import MagnitudeCheck, Penalty, fit_regression
from calibration.fitting.rules import tangent_logistic
from calibration.fitting.spatial import contrast_filters
from decoding.arrays import Floats
from decoding.classifier import SpatialFilter
from decoding.face.model import FaceModel, project
from decoding.face.window import FACE_HOPS
from decoding.geometry import expm, logm, powm, tangent_vectors
from decoding.magnitude import Evidence, Magnitude

_MOST_FILTERS = 14
_LOADING = 1e-3
_C = 0.1
# Shares of the way from rest's activity to that of a weak trial's peak.
_BEGINS_SHARE, _HOLDS_SHARE = 0.5, 0.25
# The windows to learn from: those past this share of the way to their own trial's peak.
_ACTIVE_SHARE = 0.5
# A share of the likeness that a gesture's own windows have. Knocks stay below it, and another day's gestures above.
_LIKENESS_SHARE = 0.7
# Unrelated electrodes stay below this. Less is asked if a gesture itself has little.
_NOISE_COHERENCE = 0.03


@dataclass(frozen=True)
class _Examples:
    """Rows of `FaceDataset.windows`, with their trials, their labels (rest last) and weights that sum to the trials."""

    rows: Indices
    trial_of: Indices
    labels: Indices
    weights: Floats
    calm: float
    peaks: Floats


def fit_face(data: FaceDataset, magnitudes: Floats, penalty: Penalty) -> tuple[FaceModel, dict[str, MagnitudeCheck]]:
    """`magnitudes` has a value or NaN for every trial."""
    examples = _examples(data, np.ones(len(data.folds), dtype=bool))
    model = _fit(data, examples)
    projected, resting = project(model.spatial, data.windows[examples.rows]), examples.labels == len(data.gestures)
    fitted, checks = dict(model.magnitudes), {}
    for label, name in enumerate(data.gestures):
        own = examples.labels == label
        trial_of = examples.trial_of[own]
        if graded := fit_regression(projected[own], magnitudes[trial_of], trial_of, projected[resting][::4], penalty):
            regression, checks[name] = graded
            if checks[name].works:
                fitted[name] = regression.model_copy(update={"per_score": np.zeros(len(data.gestures) + 1)})
    return model.model_copy(update={"magnitudes": fitted}), checks


def fold_models(data: FaceDataset) -> list[FaceModel]:
    """For each fold, the model of the other folds' trials."""
    return [_fit(data, _examples(data, data.folds != fold)) for fold in range(data.folds.max() + 1)]


def _examples(data: FaceDataset, trials: Flags) -> _Examples:
    activity, trial_of, labelled = data.activity[data.kept], data.trial_of[data.kept], data.labelled
    calm = float(np.median(data.activity[data.resting]))
    peaks = np.zeros(len(trials))
    np.maximum.at(peaks, data.trial_of[data.during], data.activity[data.during])
    active = data.during[data.kept] & (
        activity > np.maximum(calm + _ACTIVE_SHARE * (peaks - calm), LEAST_ACTIVITY)[trial_of]
    )
    # Rest is sampled, but for its loud moments, which are the ones that could pass for a gesture.
    loud = activity > max(LEAST_ACTIVITY, float(np.quantile(data.activity[data.resting], 0.9)))
    sampled = np.diff(np.flatnonzero(data.kept) // FACE_HOPS, prepend=-1) > 0
    resting = data.resting[data.kept] & (loud | sampled)
    rows = np.flatnonzero((active | resting) & trials[trial_of])
    places = [data.gestures.index(name) if name in data.gestures else len(data.gestures) for name in labelled.classes]
    labels = np.where(active[rows], np.array(places)[labelled.labels[trial_of[rows]]], len(data.gestures))
    is_gesture = labels < len(data.gestures)
    counts = np.bincount(trial_of[rows][is_gesture], minlength=len(trials))
    # Each gesture trial weighs 1, and rest as much as all of them.
    weights = np.where(is_gesture, 1 / np.maximum(counts, 1)[trial_of[rows]], (counts > 0).sum() / (~is_gesture).sum())
    return _Examples(rows, trial_of[rows], labels, weights, calm, np.where(counts > 0, peaks, np.nan))


def _fit(data: FaceDataset, examples: _Examples) -> FaceModel:
    windows, labels, count = data.windows[examples.rows], examples.labels, len(data.gestures)
    identity = np.eye(windows.shape[-1])
    reference = expm(logm(windows[labels == count] + _LOADING * identity).mean(axis=0))
    reference = (reference + reference.mT) / 2
    spatial = SpatialFilter(filters=powm(reference, -0.5))
    if len(identity) > _MOST_FILTERS:
        logs = logm(project(spatial, windows))
        spatial = SpatialFilter(filters=contrast_filters(logs, labels, _MOST_FILTERS) @ spatial.filters)
    features = tangent_vectors(project(spatial, windows))
    rule = tangent_logistic(features, labels, examples.weights, _C)
    patterns = _unit(per_class(features, labels)[:count])
    leads = features @ (rule.weights[:count] - rule.weights[count]).T + rule.intercepts[:count] - rule.intercepts[count]
    likeness, magnitudes = np.zeros(count), dict[str, Magnitude]()
    for label, name in enumerate(data.gestures):
        own = labels == label
        likeness[label] = np.median(per_trial(_unit(features[own]) @ patterns[label], examples.trial_of[own]))
        magnitudes[name] = Evidence(full=max(float(np.quantile(leads[own, label], 0.9)), 1.0))
    weak_peak = min(
        float(np.quantile(examples.peaks[np.unique(examples.trial_of[labels == label])], 0.1)) for label in range(count)
    )
    begins, holds = (examples.calm + share * (weak_peak - examples.calm) for share in (_BEGINS_SHARE, _HOLDS_SHARE))
    return FaceModel(
        gestures=data.gestures,
        reference=reference,
        spatial=spatial,
        rule=rule,
        begins_above=max(begins, LEAST_ACTIVITY),
        holds_above=max(holds, LEAST_ACTIVITY),
        patterns=patterns,
        least_likeness=_LIKENESS_SHARE * likeness,
        least_coherence=min(
            _NOISE_COHERENCE, 0.5 * float(per_class(data.coherence[examples.rows], labels)[:count].min())
        ),
        magnitudes=magnitudes,
    )


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-30))
