"""From labelled recordings to a validated model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from calibration.assessment.outcome import Training as Training
from calibration.assessment.validated_scores import validated_scores
from calibration.assessment.verdict import judge
from calibration.errors import CalibrationError
from calibration.fitting.confidence import fit_clusters, fit_idle_margins, fit_sharpness
from calibration.fitting.dataset import INDEPENDENT, Dataset, build_dataset
from calibration.fitting.examples import per_class
from calibration.fitting.labelled import Labelled, gather, origin_of
from calibration.fitting.methods import METHODS
from calibration.fitting.regression import Penalty, fit_magnitudes, true_magnitudes
from calibration.fitting.validation import Candidate, pick, scores_allowing_for_the_pick, validate
from decoding.model import Model
from decoding.names import DEFAULT_METHOD, METHOD_NAMES
from drivers.recording import Recording
from drivers.trials import LabelRules, find_trials

Progress = Callable[[float], None]


@dataclass(frozen=True)
class TrainOptions:
    """`settings` fixes settings of the method that validation would otherwise pick."""

    method: str = DEFAULT_METHOD
    settings: Mapping[str, str] = field(default_factory=dict)
    regression: Penalty = "ridge"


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
    plan = [(name, own) for name in names for own in METHODS[name].candidates(options.settings, len(labelled.channels))]
    datasets = _LatestDataset(labelled)
    candidates = []
    for done, (name, settings) in enumerate(plan, 1):
        candidates.append(validate(datasets.of(name), name, settings))
        if progress:
            progress(done / (len(plan) + 1))
    chosen = pick(candidates, labelled.labels, np.ones(len(labelled.trials), dtype=bool))
    return _finish(datasets.of(chosen.method), chosen, candidates, options)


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


def _finish(data: Dataset, chosen: Candidate, candidates: list[Candidate], options: TrainOptions) -> Training:
    method, labelled = METHODS[chosen.method], data.labelled
    classifier = method.fit(data.examples, chosen.settings)
    scale, true = true_magnitudes(labelled.trials)
    magnitudes, checks = fit_magnitudes(data, classifier, chosen.scores, true, options.regression)
    idle = fit_idle_margins(data, chosen.scores)
    fair = scores_allowing_for_the_pick(candidates, chosen, data)
    model = Model(
        method=chosen.method,
        settings={**chosen.settings.model_dump(include=set(method.choices)), "regression": options.regression},
        options=dict(options.settings),
        channels=data.channels,
        classes=labelled.classes,
        rate=labelled.recordings[-1].rate,
        origins=tuple(map(origin_of, labelled.recordings, labelled.trials_by_recording)),
        bands=method.bands,
        rejects_noise=data.rejects_noise,
        reference=data.reference,
        usual_level=data.levels.mean(axis=0),
        class_swing=np.ptp(per_class(data.levels[data.example_rows], data.examples.labels), axis=0),
        classifier=classifier,
        sharpness=fit_sharpness(data, chosen.scores),
        clusters=fit_clusters(data, chosen.scores, classifier.scores(data.windows[INDEPENDENT])),
        idle=idle,
        magnitudes=magnitudes,
        magnitude_scale=scale,
        scores=validated_scores(data, fair, chosen.scores, idle, checks),
    )
    return Training(model, judge(model, data), data, checks)
