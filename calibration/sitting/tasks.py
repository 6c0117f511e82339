"""What a wearer can do for a command, those that an EPOC sees best coming first."""

from dataclasses import dataclass
from typing import Literal

from decoding.names import REST

Kind = Literal["eyes", "gesture", "mental", "rest"]

EYES = "eyes"
OWN_GESTURE = "gesture"


@dataclass(frozen=True)
class Task:
    """`instruction` is shown with each cue; `remark` helps to choose."""

    title: str
    instruction: str
    remark: str
    kind: Kind = "mental"


_HAND_REMARK = "Hard for an EPOC, which has only FC5 and FC6 near the hand areas."

TASKS = {
    EYES: Task(
        "Close your eyes",
        "Close your eyes gently, until the three rising tones.",
        "Closed eyes bring out the alpha rhythm at the back of the head, under O1 and O2.",
        "eyes",
    ),
    "brows": Task(
        "Raise your brows",
        "Raise your eyebrows, and hold them up.",
        "Shows at the forehead, under AF3 and AF4.",
        "gesture",
    ),
    "clench": Task(
        "Clench your jaw",
        "Press your back teeth together, and hold. It must not hurt.",
        "Shows at the temples, under T7 and T8.",
        "gesture",
    ),
    "smile": Task(
        "Smile",
        "Smile broadly, and hold it.",
        "Shows beside the eyes. A smile in conversation may command too.",
        "gesture",
    ),
    "blink": Task(
        "Blink hard",
        "Squeeze your eyes shut once, hard, and open them again.",
        "Far stronger than an ordinary blink, which is no command.",
        "gesture",
    ),
    OWN_GESTURE: Task(
        "A gesture of my own",
        "Make your gesture, the same way each time, and hold it.",
        "Any movement of the face, such as a wink or puffed cheeks.",
        "gesture",
    ),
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
    REST: Task(
        "Rest", "Do nothing in particular, with your eyes open.", "The class named rest means no command.", "rest"
    ),
}

# Recorded as rest, so that the model knows them for no command.
EVERYDAY = {
    "blinking": Task("Blink", "Blink lightly a few times, as you do all day.", "", "rest"),
    "talking": Task("Talk", "Count aloud, or move your mouth as you would to talk.", "", "rest"),
    "turning": Task("Look around", "Turn your head, or just your eyes, to the left and right.", "", "rest"),
    "tapping": Task("Tap the headset", "Tap the headset lightly a few times, if you can.", "", "rest"),
}


def kind_of(task: str) -> Kind:
    """A task of the wearer's own, "", is a mental one."""
    return TASKS[task].kind if task in TASKS else "mental"


def task_for(name: str, is_gesture: bool | None = None) -> str:
    """The task that a class's name suggests, which has to be a gesture or not if `is_gesture` says so."""
    task = name if name in TASKS else ""
    if is_gesture is None or is_gesture == (kind_of(task) == "gesture"):
        return task
    return OWN_GESTURE if is_gesture else ""


def read_from(task: str) -> str:
    """Where a command with this task comes from: "muscles" or "brain"."""
    return "muscles" if kind_of(task) == "gesture" else "brain"
