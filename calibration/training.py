"""From labelled recordings to a validated model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from calibration.assessment.measures import Trace
from calibration.assessment.mixed_traces import mixed_traces
from calibration.assessment.outcome import Training as Training
from calibration.assessment.validated_scores import brain_traces, trace_scores, validated_scores
from calibration.assessment.verdict import judge
from calibration.errors import CalibrationError
from calibration.fitting.confidence import fit_clusters, fit_idle_margins, fit_sharpness
from calibration.fitting.dataset import INDEPENDENT, Dataset, build_dataset
from calibration.fitting.examples import per_class
from calibration.fitting.face.dataset import build_face_dataset
from calibration.fitting.face.fit import fit_face, fold_models
from calibration.fitting.face.trials import named_gestures, with_rest, without_gestures
from calibration.fitting.labelled import Labelled, gather, origin_of
from calibration.fitting.methods import METHODS
from calibration.fitting.regression import MagnitudeCheck, Penalty, fit_magnitudes, true_magnitudes
from calibration.fitting.validation import Candidate, pick, scores_allowing_for_the_pick, validate
from decoding.arrays import Floats
from decoding.classifier import Classifier, Linear, SpatialFilter
from decoding.filters import Band
from decoding.model import Clusters, Model
from decoding.names import DEFAULT_METHOD, METHOD_NAMES
from decoding.recipe import Recipe
from drivers.recording import Recording
from drivers.trials import LabelRules, find_trials

Progress = Callable[[float], None]


@dataclass(frozen=True)
class TrainOptions:
    """`settings` fixes settings of the method that validation would otherwise pick.

    `gestures` are the classes that are movements of the face. `recipe` is kept in the model as it is given.
    """

    method: str = DEFAULT_METHOD
    settings: Mapping[str, str] = field(default_factory=dict)
    regression: Penalty = "ridge"
    gestures: tuple[str, ...] = ()
    recipe: Recipe = field(default_factory=Recipe)


def train(
    recordings: Sequence[Recording],
    options: TrainOptions = TrainOptions(),
    progress: Progress | None = None,
    rules: LabelRules = LabelRules(),
) -> Training:
    """Give the recordings in time order. `progress` is called with the share of the work that is done."""
    return train_on(gather(recordings, [find_trials(recording, rules) for recording in recordings]), options, progress)


def train_on(labelled: Labelled, options: TrainOptions, progress: Progress | None = None) -> Training:
    if options.method not in METHOD_NAMES:
        raise CalibrationError(f"there is no method {options.method!r}. Choose from {', '.join(METHOD_NAMES)}.")
    if options.method == "auto" and options.settings:
        raise CalibrationError("auto picks the settings itself. Name a method to go with --option.")
    names = list(METHODS) if options.method == "auto" else [options.method]
    choices = METHODS[names[0]].choices
    if unknown := [key for key in options.settings if key not in choices]:
        raise CalibrationError(f"{names[0]} has no option {unknown[0]!r}: it takes {', '.join(choices) or 'none'}.")
    gestures = named_gestures(labelled, options.gestures)
    whole = with_rest(labelled) if gestures else labelled
    scale, true = true_magnitudes(whole.trials)
    for_brain = without_gestures(whole, gestures) if gestures else whole
    # The guided calibration records everyday rest beside gestures and beside closed eyes.
    if any(for_brain.spoilt) or "eyes" in options.recipe.tasks.values():
        for_brain = replace(for_brain, has_everyday_rest=True)
    brain = None
    if len(for_brain.classes) > 1:
        is_kept = np.array([any(own is kept for kept in for_brain.recordings) for own in whole.recordings])
        is_brain = is_kept[whole.source] & [trial.name not in gestures for trial in whole.trials]
        brain = _fit_brain(for_brain, names, options, true[is_brain], progress)
    fields = brain.fields if brain else _rest_alone(labelled.channels, options)
    checks = brain.checks if brain else {}
    if gestures:
        face_data = build_face_dataset(whole, gestures, fields["channels"])
        face, face_checks = fit_face(face_data, true, options.regression)
        checks = checks | face_checks
        traces = mixed_traces(face_data, fold_models(face_data), for_brain, brain.traces if brain else [])
        scores = fields["scores"] | trace_scores(traces, whole.classes, checks)
        fields = {"rejects_noise": face_data.rejects_noise} | fields | {"face": face, "scores": scores}
    model = Model(
        **fields,
        options=dict(options.settings),
        classes=whole.classes,
        rate=labelled.recordings[-1].rate,
        origins=tuple(map(origin_of, labelled.recordings, labelled.trials_by_recording)),
        magnitude_scale=scale,
        recipe=options.recipe,
    )
    data = brain.data if brain else None
    return Training(model, judge(model, data), data, checks)


class _Brain(NamedTuple):
    """`fields` are those of `Model` that make up the brain path."""

    fields: dict[str, Any]
    data: Dataset
    checks: dict[str, MagnitudeCheck]
    traces: list[Trace]


def _fit_brain(
    labelled: Labelled, names: list[str], options: TrainOptions, true: Floats, progress: Progress | None
) -> _Brain:
    """The best of the methods `names`. `true` has each trial's magnitude, or NaN."""
    plan = [(name, own) for name in names for own in METHODS[name].candidates(options.settings, len(labelled.channels))]
    datasets = _LatestDataset(labelled)
    candidates = []
    for done, (name, settings) in enumerate(plan, 1):
        candidates.append(validate(datasets.of(name), name, settings))
        if progress:
            progress(done / (len(plan) + 1))
    chosen = pick(candidates, labelled.labels, np.ones(len(labelled.trials), dtype=bool))
    return _finish(datasets.of(chosen.method), chosen, candidates, options, true)


class _LatestDataset:
    """Methods with the same bands follow one another, and one dataset at a time is all that memory should hold."""

    def __init__(self, labelled: Labelled) -> None:
        self._labelled = labelled
        self._key: object = None

    def of(self, name: str) -> Dataset:
        key = METHODS[name].bands, METHODS[name].shares_filters
        if key != self._key:
            self._key, self._dataset = key, build_dataset(self._labelled, *key)
        return self._dataset


def _finish(
    data: Dataset, chosen: Candidate, candidates: list[Candidate], options: TrainOptions, true: Floats
) -> _Brain:
    method = METHODS[chosen.method]
    classifier = method.fit(data.examples, chosen.settings)
    magnitudes, checks = fit_magnitudes(data, classifier, chosen.scores, true, options.regression)
    idle = fit_idle_margins(data, chosen.scores)
    fair = scores_allowing_for_the_pick(candidates, chosen, data)
    fields = {
        "method": chosen.method,
        "settings": {**chosen.settings.model_dump(include=set(method.choices)), "regression": options.regression},
        "channels": data.channels,
        "bands": method.bands,
        "rejects_noise": data.rejects_noise,
        "reference": data.reference,
        "usual_level": data.levels.mean(axis=0),
        "class_swing": np.ptp(per_class(data.levels[data.example_rows], data.examples.labels), axis=0),
        "classifier": classifier,
        "sharpness": fit_sharpness(data, chosen.scores),
        "clusters": fit_clusters(data, chosen.scores, classifier.scores(data.windows[INDEPENDENT])),
        "idle": idle,
        "magnitudes": magnitudes,
        "scores": validated_scores(data, fair, chosen.scores, idle, checks),
    }
    return _Brain(fields, data, checks, brain_traces(data, fair, chosen.scores, idle))


def _rest_alone(channels: tuple[str, ...], options: TrainOptions) -> dict[str, Any]:
    """The brain path of a model whose commands are all gestures: it has one class, and nothing to tell apart."""
    size, zero = len(channels), np.zeros((1, 1))
    rule = Linear(features="tangent", weights=zero, intercepts=zero[0])
    return {
        "method": DEFAULT_METHOD,
        "settings": {"regression": options.regression},
        "channels": channels,
        "bands": (Band(8, 30, 1),),
        "reference": np.eye(size)[None],
        "usual_level": np.zeros(size),
        "class_swing": np.zeros(size),
        "classifier": Classifier(spatial=SpatialFilter(filters=np.eye(1, size)[None]), rule=rule),
        "sharpness": 0.0,
        "clusters": Clusters(centroids=zero, scatter=zero + 1, centre=zero[0], latest=zero),
        "idle": {},
        "magnitudes": {},
        "scores": {"pairs": [], "outlying_trials": 0, "unusable_trials": 0},
    }
