"""The options of every command that reads a recording."""

import logging
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.errors import ServiceError
from service.signal_hints import signal_hints as signal_hints
from service.terminal.progress import progress_bar

if TYPE_CHECKING:
    from drivers.recording import Recording, SignalHints
    from drivers.trials import LabelRules, Trial

log = logging.getLogger(__name__)

_SLOW_BYTES = 20_000_000

RateOption = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="Samples a second, where the signal does not say.")
]
UnitOption = Annotated[
    str | None,
    typer.Option("--unit", metavar="UNIT", help="Unit of the values: uV, mV, V, nV, or the microvolts in one count."),
]
ChannelsOption = Annotated[
    str | None,
    typer.Option(
        "--channels",
        metavar="NAMES",
        help="Electrodes of unnamed channels, in order: AF3,F7,... with - to skip one, or `epoc` for the usual 14.",
    ),
]
LabelOption = Annotated[
    list[str] | None,
    typer.Option(
        "--label",
        metavar="MARKER=CLASS",
        help="Take a marker for a class, as in 769=left; MARKER= leaves it out. Repeat for each marker.",
    ),
]
DurationOption = Annotated[
    float | None,
    typer.Option("--duration", metavar="SECONDS", help="How long a trial lasts from its marker."),
]


def label_rules(labels: list[str] | None, duration: float | None) -> "LabelRules":
    """The values of `--label` and `--duration`, checked."""
    from drivers.trials import LabelRules, parse_label

    if duration is not None and not 0 < duration < math.inf:
        raise ServiceError(f"--duration takes the seconds that a trial lasts, such as 4, not {duration:g}.")
    mapping: dict[str, str] = {}
    for label in labels or ():
        marker, _, target = (part.strip() for part in label.rpartition("="))
        if not marker or (target and not parse_label(target)):
            raise ServiceError(f"--label takes MARKER=CLASS, as in 769=left or 12=left/0.5, not {label!r}.")
        if mapping.setdefault(marker, target) != target:
            raise ServiceError(f"--label gives the marker {marker!r} two classes. Keep one.")
    return LabelRules(mapping, duration)


def hint_at_rest(trials_by_recording: "Iterable[list[Trial]]", rules: "LabelRules") -> None:
    """Log a hint for each class that is about to become a command, although its name is a word for rest."""
    from drivers.cues.rest_words import rest_hints

    for hint in rest_hints((trial.name for trials in trials_by_recording for trial in trials), rules.mapping):
        log.warning("hint: %s", hint)


def read_with_progress(path: Path, hints: "SignalHints") -> "Recording":
    """Read a recording and log its warnings."""
    recording = read_showing_progress(path, hints)
    for warning in recording.warnings:
        log.warning("warning: %s: %s", path.name, warning)
    return recording


def read_showing_progress(path: Path, hints: "SignalHints") -> "Recording":
    """Read a recording, with a progress bar on a terminal if it is long."""
    from decoding.model_file import is_model_file
    from drivers.files import read_recording

    if is_model_file(path):
        raise ServiceError(f"{path} is a model, not a recording. A model goes after --model or --out.")
    with progress_bar(f"Reading {path.name}", path.is_file() and path.stat().st_size > _SLOW_BYTES) as advance:
        return read_recording(path, hints, advance)
