"""What a calibration achieved, and what to do next, in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.stats import ttest_ind

from calibration.assessment.command_grades import GRADES, CommandGrade, grade_commands
from calibration.assessment.command_grades import Grade as Grade
from calibration.fitting.dataset import Dataset
from calibration.fitting.examples import per_trial
from decoding.model import Model
from decoding.names import DEFAULT_FALSE_PER_MINUTE, REST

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
    """`grade` is that of the weakest of the `commands`, but "chance" only if none does better."""

    grade: Grade
    headline: str
    findings: list[str]
    advice: list[str]
    simulated: bool
    commands: list[CommandGrade] = field(default_factory=list)

    def as_text(self) -> str:
        steps = ["", "What to do next:", *(f"- {step}" for step in self.advice)] if self.advice else []
        headline = f"Simulated wearer. {self.headline}" if self.simulated else self.headline
        points = [*(command.text for command in self.commands), *self.findings]
        return "\n".join([headline, *(f"- {point}" for point in points), *steps])


def judge(model: Model, data: Dataset | None) -> Verdict:
    """`data` is what the brain path learned from, if the model has one."""
    commands = grade_commands(model)
    grades = {command.grade for command in commands}
    grade = "weak" if "chance" in grades and len(grades) > 1 else max(grades, key=GRADES.index)
    pairs = [] if grade == "chance" or len(model.classes) == 2 else model.scores["pairs"]
    blurred = [pair for pair in pairs if pair["accuracy"] < _USABLE_PAIR or not _beats_chance(pair)]
    blurred.sort(key=lambda pair: pair["accuracy"])
    findings = [*map(_pair_finding, blurred[:3]), _accuracy_finding(model), *_magnitude_findings(model)]
    findings += [_false_command_finding(model, grade), *(_data_findings(model, data) if data else [])]
    advice = [*(_signal_advice(model, data) if data else []), *_task_advice(model, commands, blurred)]
    return Verdict(grade, _headline(model, grade, commands), findings, advice, model.simulated, commands)


def _headline(model: Model, grade: Grade, commands: list[CommandGrade]) -> str:
    working = [command.name for command in commands if command.works]
    if 0 < len(working) < len(commands):
        failing = [command.name for command in commands if not command.works]
        return f"Only part of this model works: you can use {_listed(working)}, but not {_listed(failing)}."
    scores, false = model.scores, model.scores["false_commands"]
    unasked = f", with {false or 'no'} false command{'' if false == 1 else 's'}" if scores["rest_minutes"] else ""
    return f"{_OPENINGS[grade]}: {scores['hits']:.0%} of the cued commands were hits{unasked}."


def _accuracy_finding(model: Model) -> str:
    scores, (low, high) = model.scores, model.scores["accuracy_interval"]
    return (
        f"The class was correct {scores['accuracy']:.0%} of the time (likely {low:.0%} to {high:.0%}), "
        f"where guessing gives {scores['chance']:.0%}."
    )


def _beats_chance(pair: dict[str, Any]) -> bool:
    return bool(pair["interval"][0] > 0.5)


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


def _false_command_finding(model: Model, grade: Grade) -> str:
    if grade == "chance":
        return "Any commands that it gives will be random."
    if not model.scores["rest_minutes"]:
        return "With no rest to learn from, expect false commands whenever you do nothing."
    return (
        f"The thresholds aim at {DEFAULT_FALSE_PER_MINUTE:g} false commands a minute. So short a rest cannot prove "
        "that, and another day may bring more."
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
    if louder := _louder_than_rest(model, data):
        findings.append(
            f"Power rises over most of the head in {_listed(louder)}, where brain rhythms usually weaken. "
            "The model may be reading muscle or eye movement; if that is meant, train it with --gesture."
        )
    if _in_blocks(data):
        findings.append("The classes were recorded in blocks, so drift can pass for skill and the score may flatter.")
    return findings


def _louder_than_rest(model: Model, data: Dataset) -> list[str]:
    classes, examples = data.labelled.classes, data.examples
    if REST not in classes:
        return []
    levels = per_trial(np.median(data.levels[data.example_rows], axis=1), examples.trial_of)
    groups = {name: levels[examples.trial_labels == label] for label, name in enumerate(classes)}
    # Closing the eyes strengthens a rhythm, and that is its true sign.
    groups = {name: own for name, own in groups.items() if not _is_closed_eyes(model, name)}
    return [name for name, own in groups.items() if ttest_ind(own, groups[REST], alternative="greater").pvalue < 0.01]


def _in_blocks(data: Dataset) -> bool:
    """Whether the commands, or a lone command and rest, take fewer turns than chance would give in any real run."""
    labels, classes = data.labelled.labels, data.labelled.classes
    if REST in classes and len(classes) > 2:
        labels = labels[labels != classes.index(REST)]
    return int(np.count_nonzero(np.diff(labels))) < len(np.unique(labels))


def _is_closed_eyes(model: Model, name: str) -> bool:
    task = model.recipe.tasks.get(name, name).casefold()
    return "eye" in task or "closed" in task


def _signal_advice(model: Model, data: Dataset) -> list[str]:
    advice = []
    if pads := [name for name in data.labelled.channels if name not in model.channels or name in data.shaky_channels]:
        advice.append(f"Wet and reseat {', '.join(pads)} before the next calibration.")
    # Rest is not counted: it may hold talking and moving on purpose.
    rows = zip(model.classes, model.scores["confusion"], strict=True)
    withheld = float(np.mean([row[-1] for name, row in rows if model.read_from.get(name) == "brain"]))
    if withheld > 0.1:
        advice.append(f"{withheld:.0%} of the signal was withheld. Sit still, with a loose jaw.")
    return advice


def _task_advice(model: Model, commands: list[CommandGrade], blurred: list[dict[str, Any]]) -> list[str]:
    advice = []
    if blurred:
        names = [name for name in blurred[0]["classes"] if name != REST]
        which = f"one of {_listed(names)}" if len(names) > 1 else _listed(names)
        advice.append(f"Drop {which}, or give it a very different task. Fewer classes are decoded far better.")
    advice += _better_tasks(model, [command for command in commands if not command.works])
    if REST not in model.classes:
        advice.append("Add a class named 'rest', so that doing nothing gives no command.")
    top_up = "`epoc-bci calibrate --top-up --out MODEL`"
    scarce = [
        own.name
        for own in commands
        if own.grade != "good" and model.scores["per_command"][own.name]["trials"] < _ENOUGH_TRIALS
    ]
    if scarce:
        advice.append(f"Record more trials of {_listed(scarce)}, to {_ENOUGH_TRIALS} a class: {top_up} adds to these.")
    elif all(command.works for command in commands):
        advice.append(f"Try it. A short top-up on another day helps it carry over: {top_up}.")
    return advice


def _better_tasks(model: Model, failing: list[CommandGrade]) -> list[str]:
    advice = []
    eyes = [
        command.name for command in failing if command.read_from == "brain" and _is_closed_eyes(model, command.name)
    ]
    if thoughts := [command.name for command in failing if command.read_from == "brain" and command.name not in eyes]:
        has_eyes = any(_is_closed_eyes(model, name) for name in model.brain_classes)
        advice.append(
            f"In place of {_listed(thoughts)}, try {'' if has_eyes else 'closing your eyes, or '}a gesture such as "
            "raised brows or a jaw clench. An EPOC sees those far better than mental tasks, and it has no electrode "
            "over the motor cortex, where imagined movement shows."
        )
    if eyes:
        advice.append(
            f"For {_listed(eyes)}, wet O1 and O2 and part the hair under them, and relax while your eyes are shut. "
            "Some people have little of the rhythm that this needs; a gesture such as raised brows then serves better."
        )
    if gestures := [command.name for command in failing if command.read_from == "muscles"]:
        advice.append(
            f"Make {_listed(gestures)} more strongly, and the same way each time. Or try another gesture: raised brows "
            "and a jaw clench use muscles that lie far apart."
        )
    return advice
