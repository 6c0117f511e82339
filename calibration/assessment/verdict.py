"""What a calibration achieved, and what to do next, in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.stats import ttest_ind

from calibration.fitting.dataset import Dataset
from calibration.fitting.examples import per_trial
from decoding.model import Model
from decoding.names import DEFAULT_FALSE_PER_MINUTE, REST

Grade = Literal["good", "usable", "weak", "chance"]

_GOOD_KAPPA, _USABLE_KAPPA = 0.65, 0.4
# Below about 70% a choice between two is too unreliable to steer by (Kübler et al. 2001).
_USABLE_PAIR = 0.7
_ENOUGH_TRIALS = 30
_OPENINGS: dict[Grade, str] = {
    "good": "This model works well",
    "usable": "This model is usable, with some mistakes",
    "weak": "This model beats guessing, but is too unreliable to steer by",
    "chance": "This model is no better than chance",
}


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    headline: str
    findings: list[str]
    advice: list[str]
    simulated: bool

    def as_text(self) -> str:
        steps = ["", "What to do next:", *(f"- {step}" for step in self.advice)] if self.advice else []
        headline = f"Simulated wearer. {self.headline}" if self.simulated else self.headline
        return "\n".join([headline, *(f"- {finding}" for finding in self.findings), *steps])


def judge(model: Model, data: Dataset) -> Verdict:
    scores = model.scores
    blurred = [pair for pair in scores["pairs"] if pair["accuracy"] < _USABLE_PAIR or not _beats_chance(pair)]
    grade = _grade(scores, blurred)
    low, high = scores["accuracy_interval"]
    headline = (
        f"{_OPENINGS[grade]}: correct {scores['accuracy']:.0%} of the time (likely {low:.0%} to {high:.0%}), "
        f"where guessing gives {scores['chance']:.0%}."
    )
    pairs = [] if grade == "chance" or len(model.classes) == 2 else sorted(blurred, key=lambda pair: pair["accuracy"])
    findings = [*map(_pair_finding, pairs[:3]), *_magnitude_findings(model), _command_finding(model, grade)]
    findings += _data_findings(model, data)
    return Verdict(grade, headline, findings, _advice(model, data, grade, pairs), model.simulated)


def _beats_chance(pair: dict[str, Any]) -> bool:
    return bool(pair["interval"][0] > 0.5)


def _grade(scores: dict[str, Any], blurred: list[dict[str, Any]]) -> Grade:
    if scores["accuracy_interval"][0] <= scores["chance"]:
        return "chance"
    if blurred or scores["kappa"] < _USABLE_KAPPA:
        return "weak"
    return "good" if scores["kappa"] >= _GOOD_KAPPA else "usable"


def _listed(names: Iterable[str]) -> str:
    *others, last = (f"'{name}'" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _pair_finding(pair: dict[str, Any]) -> str:
    low, high = pair["interval"]
    how = "cannot be told apart reliably" if _beats_chance(pair) else "cannot be told apart"
    return (
        f"{_listed(pair['classes'])} {how}: {pair['accuracy']:.0%} correct between the two "
        f"(likely {low:.0%} to {high:.0%}), where guessing gives 50%."
    )


def _magnitude_findings(model: Model) -> list[str]:
    checks, sources = model.scores["magnitude"], model.magnitude_source
    findings = []
    if working := [name for name in checks if sources[name] == "regression"]:
        correlations = ", ".join(f"{checks[name]['r']:.2f}" for name in working)
        findings.append(f"Magnitude works for {_listed(working)}: it follows the trials' labels (r = {correlations}).")
    instead = "so it only shows how strong the evidence for the class is"
    if failing := [name for name in checks if name not in working]:
        findings.append(f"Magnitude did not beat chance for {_listed(failing)}, {instead}.")
    if ungraded := [name for name in sources if name not in checks]:
        findings.append(f"Magnitude was not learned for {_listed(ungraded)} (it takes 8 graded trials), {instead}.")
    return findings


def _command_finding(model: Model, grade: Grade) -> str:
    scores = model.scores
    if grade == "chance":
        return "Any commands that it gives will be random."
    hits = f"The cued command began in {scores['hits']:.0%} of the trials."
    if not scores["rest_minutes"]:
        return f"{hits} With no rest to learn from, expect false commands whenever you do nothing."
    seen = round(scores["false_per_minute"] * scores["rest_minutes"])
    return (
        f"{hits} The threshold aims at {DEFAULT_FALSE_PER_MINUTE:g} false commands a minute; "
        f"{seen} began in {60 * scores['rest_minutes']:.0f} s of rest, and another day may bring more."
    )


def _data_findings(model: Model, data: Dataset) -> list[str]:
    scores, findings = model.scores, []
    outlying, unusable = scores["outlying_trials"], scores["unusable_trials"]
    if outlying or unusable:
        findings.append(
            f"{outlying + unusable} of {scores['trials']} trials were left out of the fit: "
            f"{unusable} for bad signal and {outlying} as outliers."
        )
    if dead := [name for name in data.labelled.channels if name not in model.channels]:
        findings.append(f"The model does without {', '.join(dead)}, which gave no usable signal.")
    if louder := _louder_than_rest(data):
        findings.append(
            f"Power rises over most of the head in {_listed(louder)}, where brain rhythms usually weaken. "
            "The model may be reading muscle or eye movement."
        )
    if _in_blocks(data):
        findings.append("The classes were recorded in blocks, so drift can pass for skill and the score may flatter.")
    return findings


def _louder_than_rest(data: Dataset) -> list[str]:
    classes, examples = data.labelled.classes, data.examples
    if REST not in classes:
        return []
    levels = per_trial(np.median(data.levels[data.example_rows], axis=1), examples.trial_of)
    groups = {name: levels[examples.trial_labels == label] for label, name in enumerate(classes)}
    return [name for name, own in groups.items() if ttest_ind(own, groups[REST], alternative="greater").pvalue < 0.01]


def _in_blocks(data: Dataset) -> bool:
    """Whether the commands, or a lone command and rest, take fewer turns than chance would give in any real run."""
    labels, classes = data.labelled.labels, data.labelled.classes
    if REST in classes and len(classes) > 2:
        labels = labels[labels != classes.index(REST)]
    return int(np.count_nonzero(np.diff(labels))) < len(np.unique(labels))


def _advice(model: Model, data: Dataset, grade: Grade, blurred: list[dict[str, Any]]) -> list[str]:
    advice = []
    if pads := [name for name in data.labelled.channels if name not in model.channels or name in data.shaky_channels]:
        advice.append(f"Wet and reseat {', '.join(pads)} before the next calibration.")
    if model.scores["withheld"] > 0.1:
        advice.append(f"{model.scores['withheld']:.0%} of the signal was withheld. Sit still, with a loose jaw.")
    if blurred:
        commands = [name for name in blurred[0]["classes"] if name != REST]
        which = f"one of {_listed(commands)}" if len(commands) > 1 else _listed(commands)
        advice.append(f"Drop {which}, or give it a very different task. Fewer classes are decoded far better.")
    if grade in ("weak", "chance"):
        advice.append(
            "Try tasks that differ more, such as mental arithmetic against rest. "
            "An EPOC has no electrode over the motor cortex, so imagined left against right rarely works on it."
        )
    if REST not in model.classes:
        advice.append("Add a class named 'rest', so that doing nothing gives no command.")
    top_up = "`epoc-bci calibrate --top-up --out MODEL`"
    scarce = [name for name, own in model.scores["per_class"].items() if own["trials"] < _ENOUGH_TRIALS]
    if grade != "good" and scarce:
        advice.append(f"Record more trials of {_listed(scarce)}, to {_ENOUGH_TRIALS} a class: {top_up} adds to these.")
    elif grade in ("good", "usable"):
        advice.append(f"Try it. A short top-up on another day helps it carry over: {top_up}.")
    return advice
