"""Things to do in one's head, the ones that an EPOC's electrodes are best placed to see coming first."""

from dataclasses import dataclass

from decoding.names import REST


@dataclass(frozen=True)
class Task:
    """`instruction` is shown with each cue; `remark` helps to choose."""

    title: str
    instruction: str
    remark: str


_HAND_REMARK = "Hard for an EPOC, which has only FC5 and FC6 near the hand areas."

TASKS = {
    "subtract": Task(
        "Count backwards",
        "Count down in sevens from a large number, silently.",
        "Engages frontal and parietal areas, which an EPOC covers.",
    ),
    "words": Task(
        "Find words",
        "Think of words that begin with one letter, without mouthing them.",
        "Engages the left frontal and temporal areas, under F7 and T7.",
    ),
    "rotate": Task(
        "Rotate an object",
        "Picture a solid shape, and turn it over and over.",
        "Engages the back of the head, under P7, P8, O1 and O2.",
    ),
    "song": Task(
        "Hear a tune",
        "Play a tune that you know well in your head, without humming.",
        "Engages the temporal areas, under T7 and T8.",
    ),
    "route": Task(
        "Walk through your home",
        "Picture going from room to room, and looking around.",
        "Engages the back of the head, under P7 and P8.",
    ),
    "left": Task("Imagine the left hand", "Feel your left hand squeezing a ball, without moving it.", _HAND_REMARK),
    "right": Task("Imagine the right hand", "Feel your right hand squeezing a ball, without moving it.", _HAND_REMARK),
    REST: Task("Rest", "Do nothing in particular, with your eyes open.", "The class named rest means no command."),
}
