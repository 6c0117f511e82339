"""Recordings replayed through the decoder, and its decisions compared with their trials."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from calibration.assessment.measures import (
    NONE,
    Trace,
    class_measures,
    command_measures,
    kappa_course,
    magnitude_measures,
)
from calibration.errors import CalibrationError
from calibration.fitting.labelled import origin_of, same_signal
from decoding.arrays import Floats
from decoding.decoder import Decision, Decoder
from decoding.model import Model
from decoding.names import READ_FROM_WORDS, REST
from drivers.recording import Recording
from drivers.trials import Trial

log = logging.getLogger(__name__)

_TRAINING_SHARE = 2 / 3
_BLOCK_SAMPLES = 4096


class Take(NamedTuple):
    recording: Recording
    trials: list[Trial]


def split_in_time(takes: Sequence[Take]) -> tuple[list[Take], list[Take]]:
    """The earlier two thirds to train on, and the rest to test on: whole recordings, or of a lone one whole trials."""
    if len(takes) > 1:
        cut = round(_TRAINING_SHARE * len(takes))
        return list(takes[:cut]), list(takes[cut:])
    recording, trials = takes[0]
    count = int(_TRAINING_SHARE * len(trials))
    cut = int(trials[count].onset * recording.rate)
    earlier = replace(recording, samples=recording.samples[:cut], breaks=tuple(b for b in recording.breaks if b < cut))
    later = replace(
        recording, samples=recording.samples[cut:], breaks=tuple(b - cut for b in recording.breaks if b > cut)
    )
    shifted = [replace(trial, onset=trial.onset - cut / recording.rate) for trial in trials[count:]]
    return [Take(earlier, trials[:count])], [Take(later, shifted)]


def require_unseen(training: Sequence[Take], tests: Sequence[Take]) -> None:
    for test in tests:
        if any(same_signal(test.recording, take.recording) for take in training):
            raise CalibrationError(f"{test.recording.path.name} would be both trained and tested on. Give it once.")


def warn_if_seen(model: Model, tests: Sequence[Take]) -> None:
    for own in (origin_of(*test) for test in tests):
        if own.signal in {origin.signal for origin in model.origins}:
            log.warning("warning: the model was trained on the signal of %s, so the figures flatter.", own.name)
        elif own.name in model.recordings:
            log.warning(
                "warning: the model was trained on a file named %s; if it is this one, the figures flatter.", own.name
            )


def evaluate(
    model: Model,
    takes: Sequence[Take],
    rebias: str,
    false_per_minute: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Every figure, ready for JSON. Each recording meets a fresh decoder, as it would in `replay`."""
    names = {trial.name for take in takes for trial in take.trials}
    unknown = sorted(names - set(model.classes))
    if unknown and names & set(model.classes) <= {REST}:
        raise CalibrationError(
            f"the trials ({', '.join(sorted(names))}) are not of the model's classes ({', '.join(model.classes)}). "
            "Map them with --label MARKER=CLASS."
        )
    if unknown:
        log.warning("warning: the model does not know %s; those trials are not scored.", ", ".join(unknown))
    traces, done, total = [], 0, sum(len(take.recording.samples) for take in takes)
    for recording, trials in takes:
        decoder = Decoder(model, recording.channels, recording.rate, rebias, false_per_minute)
        decisions: list[Decision] = []
        for start, stop in recording.stretches():
            decoder.restart()
            for first in range(start, stop, _BLOCK_SAMPLES):
                block = recording.samples[first : min(first + _BLOCK_SAMPLES, stop)]
                decisions += decoder.push(block)
                done += len(block)
                if progress:
                    progress(done / total)
        traces.append(_trace(model, decisions, [t for t in trials if t.name in model.classes], recording.rate))
    return {
        "method": model.method,
        "rebias": rebias,
        "classes": list(model.classes),
        "read_from": model.read_from,
        "trials": sum(len(trace.trials) for trace in traces),
        **class_measures(traces, model.classes),
        **magnitude_measures(_magnitude_pairs(model, traces)),
        **command_measures(traces, model.classes),
        "kappa_course": kappa_course(traces, model.classes),
    }


def _trace(model: Model, decisions: list[Decision], trials: list[Trial], rate: float) -> Trace:
    if not decisions:
        raise CalibrationError("a recording is too short to give a decision.")
    index = {name: label for label, name in enumerate((None, *model.classes), NONE)}
    return Trace(
        trials,
        np.array([decision.sample for decision in decisions]) / rate,
        np.array([index[decision.label] for decision in decisions]),
        np.array([index[decision.command] for decision in decisions]),
        np.array([decision.magnitude for decision in decisions]),
        frozenset(model.gestures),
    )


def _magnitude_pairs(model: Model, traces: list[Trace]) -> dict[str, Floats]:
    """(n, 2) true and decoded magnitudes for each graded class, at the moments when the class was right."""
    pairs: dict[str, list[Floats]] = {}
    for trace in traces:
        for trial in trace.trials:
            if trial.magnitude is None or trial.unit != model.magnitude_scale.unit or trial.name == REST:
                continue
            index, said = trace.latest(trace.moments(trial))
            decoded = trace.magnitudes[index[said == model.classes.index(trial.name)]]
            true = model.magnitude_scale.to_magnitude(np.full(len(decoded), trial.magnitude))
            pairs.setdefault(trial.name, []).append(np.column_stack((true, decoded)))
    return {name: np.concatenate(own) for name, own in pairs.items()}


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}"


def _number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def summary_row(result: dict[str, Any]) -> dict[str, str]:
    """One result as the cells of a table, by their headings."""
    low, high = result["accuracy_interval"]
    return {
        "Method": result["method"],
        "Rebias": result["rebias"],
        "Accuracy": _percent(result["accuracy"]),
        "95% interval": f"{low * 100:.0f}-{high:.0%}",
        "Kappa": _number(result["kappa"]),
        "Bits/min": _number(result["bits_per_minute"], 1),
        "Magn. r": _number(result["magnitude_r"]),
        "RMSE": _number(result["magnitude_rmse"]),
        "Hits": _percent(result["hits"]),
        "Wrong": _percent(result["wrong"]),
        "False/min": _number(result["false_per_minute"]),
        "Delay (s)": _number(result["seconds_to_command"], 1),
    }


def command_rows(scores: dict[str, Any], read_from: Mapping[str, str]) -> list[dict[str, str]]:
    """Each command's figures as the cells of a table, by their headings."""
    return [
        {
            "Command": name,
            "Read from": READ_FROM_WORDS[read_from[name]],
            "Trials": str(own["trials"]),
            "Hits": _percent(own["hits"]),
            "Wrong": _percent(own["wrong"]),
            "False/min": _number(own["false_per_minute"]),
            "Delay (s)": _number(own["seconds_to_command"], 1),
        }
        for name, own in scores["per_command"].items()
    ]
