"""How decisions compare with trials: the same figures for validation and for `evaluate`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import correlation
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoding.arrays import Floats
from decoding.names import REST
from decoding.timing import WINDOW_SECONDS
from drivers.trials import Trial

NONE = -1
_STEP_SECONDS = 0.25
_STALE_SECONDS = 0.5
_LONGEST_COURSE_SECONDS = 8.0
_Z = 1.96


@dataclass(frozen=True)
class Trace:
    """One recording's trials, and its decisions: their times in seconds, and class indices or NONE."""

    trials: Sequence[Trial]
    times: Floats
    labels: NDArray[np.intp]
    commands: NDArray[np.intp]
    magnitudes: Floats = field(default_factory=lambda: np.empty(0))
    gestures: frozenset[str] = frozenset()

    def latest(self, moments: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The index of the decision in force at each moment, and its class."""
        index = np.searchsorted(self.times, moments + 1e-6) - 1
        fresh = (index >= 0) & (moments - self.times[index] <= _STALE_SECONDS)
        return index, np.where(fresh, self.labels[index], NONE)

    def moments(self, trial: Trial) -> Floats:
        """When a trial's class is scored. A gesture may be brief: it is scored while it commands, if it does."""
        if trial.name in self.gestures:
            first, last = np.searchsorted(self.times, [trial.onset, trial.onset + trial.duration + _STALE_SECONDS])
            if len(commanding := self.times[first:last][self.commands[first:last] != NONE]):
                return np.asarray(commanding)
        return scored_moments(trial)


def scored_moments(trial: Trial) -> Floats:
    """Every quarter second from the first window that lies wholly in the trial; of a shorter trial, its end."""
    return trial.onset + np.arange(min(WINDOW_SECONDS, trial.duration), trial.duration + 1e-6, _STEP_SECONDS)


def interval(accuracy: float, by_class: Sequence[Floats]) -> list[float]:
    """A 95% interval for a mean over classes, from each class's accuracy trial by trial.

    Trials are the independent units. A wrong and a right one are added, so that a few perfect trials prove little.
    """
    padded = [np.append(own, [0.0, 1.0]) for own in by_class]
    half = _Z * math.sqrt(sum(own.var(ddof=1) / len(own) for own in padded)) / len(padded)
    centre = accuracy + sum(after.mean() - before.mean() for before, after in zip(by_class, padded, strict=True)) / len(
        padded
    )
    return [max(0.0, min(accuracy, float(centre - half))), min(1.0, max(accuracy, float(centre + half)))]


def kappa(accuracy: float, classes: int) -> float:
    """Cohen's kappa when the classes weigh alike."""
    return (accuracy - 1 / classes) / (1 - 1 / classes) if classes > 1 else 0.0


def bits_per_decision(accuracy: float, classes: int) -> float:
    """Wolpaw et al. (2002); nothing at or below chance."""
    if accuracy <= 1 / classes:
        return 0.0
    wrong = (1 - accuracy) * math.log2((1 - accuracy) / (classes - 1)) if accuracy < 1 else 0.0
    return math.log2(classes) + accuracy * math.log2(accuracy) + wrong


def class_measures(traces: Sequence[Trace], classes: Sequence[str]) -> dict[str, Any]:
    """Accuracy and its kin. `confusion` has a row of shares for each true class; its last column is "no class"."""
    counts = np.zeros((len(classes), len(classes) + 1))
    by_class: list[list[float]] = [[] for _ in classes]
    for trace in traces:
        for trial in trace.trials:
            true, said = classes.index(trial.name), trace.latest(trace.moments(trial))[1]
            np.add.at(counts[true], said, 1 / len(said) if trial.name in trace.gestures else 1)
            by_class[true].append(float(np.mean(said == true)))
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    present = {label: np.array(own) for label, own in enumerate(by_class) if own}
    accuracy = float(np.mean([shares[label, label] for label in present]))
    seconds = float(np.median([trial.duration for trace in traces for trial in trace.trials]))
    return {
        "accuracy": accuracy,
        "accuracy_interval": interval(accuracy, list(present.values())),
        "chance": 1 / len(classes),
        "kappa": kappa(accuracy, len(classes)),
        "bits_per_minute": bits_per_decision(accuracy, len(classes)) * 60 / max(seconds, WINDOW_SECONDS),
        "withheld": float(counts[:, NONE].sum() / counts.sum()),
        "per_class": {
            classes[label]: {
                "accuracy": float(shares[label, label]),
                "interval": interval(float(shares[label, label]), [own]),
                "trials": len(own),
            }
            for label, own in present.items()
        },
        "confusion": shares.round(4).tolist(),
    }


def kappa_course(traces: Sequence[Trace], classes: Sequence[str]) -> dict[str, list[float]]:
    """Kappa at each time since the cue, for as long as most trials of every class last."""
    durations = [[t.duration for trace in traces for t in trace.trials if t.name == name] for name in classes]
    span = min(_LONGEST_COURSE_SECONDS, *(float(np.median(own)) for own in durations if own))
    seconds = np.arange(0, span + 1e-6, _STEP_SECONDS)
    right, total = np.zeros((2, len(classes), len(seconds)))
    for trace in traces:
        for trial in trace.trials:
            true, running = classes.index(trial.name), seconds <= trial.duration + 1e-6
            right[true] += running & (trace.latest(trial.onset + seconds)[1] == true)
            total[true] += running
    present = total[:, 0] > 0
    accuracies = (right[present] / total[present]).mean(axis=0)
    return {"seconds": seconds.tolist(), "kappa": [kappa(float(own), len(classes)) for own in accuracies]}


@dataclass
class _Tally:
    """`wrong` counts the trials in which another command began, and `false` the commands that began during rest."""

    trials: int = 0
    wrong: int = 0
    false: int = 0
    delays: list[float] = field(default_factory=list)
    efforts: list[tuple[float, bool]] = field(default_factory=list)

    def firm(self) -> dict[str, float] | None:
        """The trials with more than the middle effort, if the efforts differ: the gentlest are meant to be faint."""
        middle = np.median([effort for effort, _ in self.efforts] or [0])
        hits = [is_hit for effort, is_hit in self.efforts if effort > middle]
        return {"trials": len(hits), "hits": sum(hits) / len(hits)} if 3 * len(hits) >= self.trials > 0 else None

    def figures(self, resting_seconds: float) -> dict[str, float | None]:
        return {
            "hits": len(self.delays) / self.trials if self.trials else None,
            "wrong": self.wrong / self.trials if self.trials else None,
            "seconds_to_command": float(np.median(self.delays)) if self.delays else None,
            "false_commands": self.false,
            "false_per_minute": 60 * self.false / resting_seconds if resting_seconds else None,
        }


def command_measures(traces: Sequence[Trace], classes: Sequence[str]) -> dict[str, Any]:
    """The shares of command trials in which the right command and another began, how soon the right one did, and the
    commands begun during rest: in all, and in `per_command` for each.
    """
    tallies, total, resting = {name: _Tally() for name in classes if name != REST}, _Tally(), 0.0
    for trace in traces:
        begins = (trace.commands != NONE) & (np.diff(trace.commands, prepend=NONE) != 0)
        times, commands = trace.times[begins], trace.commands[begins]
        for trial in trace.trials:
            elapsed = times - trial.onset
            if trial.name == REST:
                resting += max(0.0, trial.duration - WINDOW_SECONDS)
                for label in commands[(elapsed > WINDOW_SECONDS) & (elapsed <= trial.duration)]:
                    tallies[classes[label]].false += 1
                    total.false += 1
                continue
            during = (elapsed > 0) & (elapsed <= trial.duration + _STALE_SECONDS)
            right = commands == classes.index(trial.name)
            for tally in (tallies[trial.name], total):
                tally.trials += 1
                tally.wrong += bool((during & ~right).any())
                tally.delays += elapsed[during & right][:1].tolist()
                if trial.magnitude is not None and not trial.unit:
                    tally.efforts.append((trial.magnitude, bool((during & right).any())))
    each = {name: {"trials": own.trials, **own.figures(resting), "firm": own.firm()} for name, own in tallies.items()}
    return {**total.figures(resting), "rest_minutes": resting / 60, "per_command": each}


def magnitude_measures(pairs: dict[str, Floats]) -> dict[str, float | None]:
    """From each graded class's (n, 2) true and decoded magnitudes. A class whose values do not vary has an r of 0."""
    if not pairs:
        return {"magnitude_r": None, "magnitude_rmse": None}
    errors = np.concatenate([own[:, 0] - own[:, 1] for own in pairs.values()])
    varied = [own for own in pairs.values() if len(own) > 2 and np.ptp(own, axis=0).all()]
    return {
        "magnitude_r": float(sum(correlation(*own.T.tolist()) for own in varied) / len(pairs)),
        "magnitude_rmse": float(np.sqrt(np.mean(errors**2))) if len(errors) else None,
    }
