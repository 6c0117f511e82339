"""The validated scores that a model carries."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from calibration.assessment.measures import (
    NONE,
    Trace,
    class_measures,
    command_measures,
    interval,
    kappa_course,
    scored_moments,
)
from calibration.fitting.dataset import WINDOWS_PER_SECOND, Dataset
from calibration.fitting.examples import per_class
from calibration.fitting.regression import MagnitudeCheck
from decoding.arrays import Floats
from decoding.evidence import EvidenceGate
from decoding.gate import IdleMargin
from decoding.names import DEFAULT_FALSE_PER_MINUTE


def validated_scores(
    data: Dataset, fair: Floats, own: Floats, idle: Mapping[str, IdleMargin], checks: Mapping[str, MagnitudeCheck]
) -> dict[str, Any]:
    """`own` are the chosen classifier's out-of-fold scores, and `fair` those that allow for its having been picked.

    Every trial is scored, the ones left out of the fit too, and a withheld window counts as wrong.
    """
    traces = brain_traces(data, fair, own, idle)
    return {
        **trace_scores(traces, data.labelled.classes, checks),
        "pairs": _pairs(data, fair, traces),
        "outlying_trials": data.outlying,
        "unusable_trials": int((~data.used).sum()) - data.outlying,
    }


def trace_scores(
    traces: Sequence[Trace], classes: Sequence[str], checks: Mapping[str, MagnitudeCheck]
) -> dict[str, Any]:
    return {
        **class_measures(traces, classes),
        "kappa_course": kappa_course(traces, classes),
        **command_measures(traces, classes),
        "magnitude": {name: {"r": c.r, "p": c.p, "trials": len(c.true)} for name, c in checks.items()},
        "trials": sum(len(trace.trials) for trace in traces),
    }


def brain_traces(data: Dataset, fair: Floats, own: Floats, idle: Mapping[str, IdleMargin]) -> list[Trace]:
    """For each recording, the classes and commands that the out-of-fold scores give."""
    classes = data.labelled.classes
    labels, commands = np.full((2, len(data.times)), NONE)
    labels[data.clean] = fair.argmax(axis=1)
    centroids = per_class(own[data.example_rows], data.examples.labels)
    gate = EvidenceGate(classes, idle, centroids, DEFAULT_FALSE_PER_MINUTE, WINDOWS_PER_SECOND)
    follows_on = np.abs(np.diff(data.times[data.clean], prepend=-1) * WINDOWS_PER_SECOND - 1) < 0.5
    for place, scores, unbroken in zip(np.flatnonzero(data.clean), own.tolist(), follows_on, strict=True):
        if not unbroken:
            gate.end_command()
        if command := gate.step(scores):
            commands[place] = classes.index(command)
    inside = [data.source == source for source in range(len(data.labelled.recordings))]
    return [
        Trace(trials, data.times[rows], labels[rows], commands[rows])
        for trials, rows in zip(data.labelled.trials_by_recording, inside, strict=True)
    ]


def _pairs(data: Dataset, scores: Floats, traces: list[Trace]) -> list[dict[str, Any]]:
    """How well each two classes are told apart: a fair total can hide two that are one and the same to the decoder."""
    classes, rows = data.labelled.classes, np.cumsum(data.clean) - 1
    trials: dict[str, list[Floats]] = {name: [] for name in classes}
    for source, trace in enumerate(traces):
        for trial in trace.trials:
            index, said = trace.latest(scored_moments(trial))
            if (said != NONE).any():
                trials[trial.name].append(scores[rows[data.source == source][index[said != NONE]]])
    pairs = []
    for a, b in combinations(range(len(classes)), 2):
        both = [
            np.array([float(np.mean(own[:, true] > own[:, other])) for own in trials[classes[true]]] or [0.5])
            for true, other in ((a, b), (b, a))
        ]
        accuracy = float(np.mean([own.mean() for own in both]))
        pairs.append({"classes": [classes[a], classes[b]], "accuracy": accuracy, "interval": interval(accuracy, both)})
    return pairs
