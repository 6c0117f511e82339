"""The plans that a new wearer is offered, the most promising first. docs/calibration.md has the figures' origin."""

from dataclasses import dataclass

from calibration.sitting.plan import DEFAULT_CLASSES, Plan
from calibration.sitting.tasks import EYES
from decoding.names import REST

QUICK_GESTURES = ("brows", "clench")


@dataclass(frozen=True)
class Proposal:
    title: str
    summary: str
    expect: str
    plan: Plan


PROPOSALS = {
    "quick": Proposal(
        "Quick start",
        "Close your eyes, raise your brows, clench your jaw.",
        "What an EPOC sees best. In recordings, nearly every gesture and about 9 in 10 eye closings gave a command.",
        Plan.of((EYES, *QUICK_GESTURES, REST)),
    ),
    "eyes": Proposal(
        "Without gestures",
        "Close your eyes. Nothing else has to move.",
        "One command, from brain rhythms alone. In recordings it came about 9 times in 10.",
        Plan.of((EYES, REST)),
    ),
    "mental": Proposal(
        "Mental tasks",
        "Count backwards, or find words, in your head.",
        "Expect little. In recordings of three such tasks, about 1 try in 7 gave a command.",
        Plan.of(("subtract", "words", REST)),
    ),
    "hands": Proposal(
        "Imagined movement",
        "Imagine moving your left or your right hand.",
        "An EPOC can hardly see this. In one wearer's recordings, fewer than 1 try in 20 gave a command.",
        Plan.of(DEFAULT_CLASSES),
    ),
}
