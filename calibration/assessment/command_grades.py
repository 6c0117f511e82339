"""Each command's grade, by how often it came when it was meant and when it was not."""

from dataclasses import dataclass
from typing import Any, Literal

from decoding.model import Model
from decoding.names import READ_FROM_WORDS

Grade = Literal["good", "usable", "weak", "chance"]
GRADES: tuple[Grade, ...] = ("good", "usable", "weak", "chance")

# The least hits, the most trials with a wrong command, and the most false commands a minute.
_LIMITS: dict[Grade, tuple[float, float, float]] = {"good": (0.85, 0.15, 1.0), "usable": (0.6, 0.25, 2.0)}
_WORDS: dict[Grade, str] = {
    "good": "works well",
    "usable": "is usable, with some mistakes",
    "weak": "is too unreliable to use",
    "chance": "is no better than chance",
}


@dataclass(frozen=True)
class CommandGrade:
    """`hits` is the share of its trials in which it began. `text` says all of this in a sentence or two."""

    name: str
    read_from: str
    grade: Grade
    hits: float
    false_commands: int
    text: str

    @property
    def works(self) -> bool:
        return self.grade in _LIMITS


def grade_commands(model: Model) -> list[CommandGrade]:
    graded = []
    for name, own in model.scores["per_command"].items():
        grade, source = _grade(model, name, own), model.read_from[name]
        text = f"'{name}', read from {READ_FROM_WORDS[source]}, {_WORDS[grade]}: {_counts(own, model.scores)}."
        graded.append(CommandGrade(name, source, grade, own["hits"], own["false_commands"], text))
    return graded


def _grade(model: Model, name: str, own: dict[str, Any]) -> Grade:
    scores = model.scores
    pairs = [pair for pair in scores["pairs"] if name in pair["classes"]]
    is_guess = all(pair["interval"][0] <= 0.5 for pair in pairs) if pairs else not own["hits"]
    if is_guess or scores["accuracy_interval"][0] <= scores["chance"]:
        return "chance"
    # In so short a rest, a single false command says little of their rate.
    false_rate = max(0, own["false_commands"] - 0.5) / scores["rest_minutes"] if scores["rest_minutes"] else None
    for grade, (least_hits, most_wrong, most_false) in _LIMITS.items():
        is_quiet = grade != "good" if false_rate is None else false_rate <= most_false
        if (own["firm"] or own)["hits"] >= least_hits and own["wrong"] <= most_wrong and is_quiet:
            return grade
    return "weak"


def _counts(own: dict[str, Any], scores: dict[str, Any]) -> str:
    trials, false = own["trials"], own["false_commands"]
    hits, wrong = round(own["hits"] * trials), round(own["wrong"] * trials)
    parts = [f"{hits} hit{'' if hits == 1 else 's'} in {trials} trials"]
    if firm := own["firm"]:
        parts[0] += f" ({round(firm['hits'] * firm['trials'])} in the {firm['trials']} with more effort)"
    if hits:
        parts[0] += f", after about {own['seconds_to_command']:.1f} s"
    if wrong:
        parts.append(f"a wrong command in {wrong}")
    if scores["rest_minutes"]:
        seconds = 60 * scores["rest_minutes"]
        parts.append(f"{false or 'no'} false command{'' if false == 1 else 's'} in {seconds:.0f} s of rest")
    return "; ".join(parts)
