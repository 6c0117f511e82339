"""`epoc-bci simulate`"""

import logging
import math
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.commands.file_options import ChannelsOption, UnitOption, read_with_progress, signal_hints
from service.errors import ServiceError

if TYPE_CHECKING:
    from drivers.recording import SignalHints
    from drivers.source import Source

log = logging.getLogger(__name__)


def simulate(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A recording to play once, instead of the simulated wearer.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(metavar="N", min=0, help="Stop after this long.")] = None,
    headset: Annotated[str, typer.Option(metavar="ID", help="The headset id to give the streams.")] = "SIMULATED-EPOC",
    chunk: Annotated[int, typer.Option(metavar="N", min=1, max=256, help="Samples to send at a time.")] = 4,
    rate: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The wearer's samples a second (default 128), or FILE's if it does not say."),
    ] = None,
    unit: UnitOption = None,
    channels: ChannelsOption = None,
    classes: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="What the wearer does in turn, such as eyes,brows. Default: left,right."),
    ] = None,
) -> None:
    """Put a simulated wearer, or a recording, on LSL.

    The EEG and Contact-Quality streams stand in for EmotivPRO's. A third, ID-cues, says what the wearer is doing.
    """
    from service.terminal.stopping import exit_on_signals

    exit_on_signals()
    if not (headset.strip() and headset.isprintable()):
        raise ServiceError("--headset takes an id such as EPOCX-12345678.")
    source = _source(file, signal_hints(rate, unit, channels), classes)
    _serve(source, headset, chunk, math.inf if seconds is None else seconds)


def _source(file: Path | None, hints: "SignalHints", classes: str | None) -> "Source":
    from decoding.names import REST, class_name_problem
    from drivers.sources.file_player import PlaybackSource
    from drivers.sources.simulator import Act, simulated_source

    if file and classes is not None:
        raise ServiceError("--classes directs the simulated wearer. Leave it out to play a recording.")
    if file:
        return PlaybackSource(read_with_progress(file, hints))
    if hints.unit:
        raise ServiceError("--unit describes a recording. Name the file, or leave it out.")
    source = simulated_source(hints.rate, hints.channels)
    if classes is not None:
        names = [name.strip() for name in classes.split(",")]
        if problem := next(filter(None, map(class_name_problem, names)), None):
            raise ServiceError(f"--classes takes names such as eyes,brows: {problem}.")
        source.perform([Act(name) for name in names if name != REST])
    return source


def _serve(source: "Source", headset: str, chunk_size: int, seconds: float) -> None:
    from drivers.source import clock
    from drivers.sources.lsl_library import prepare_lsl
    from drivers.sources.lsl_streams import quoted
    from drivers.writing.lsl_outlets import EmotivOutlet, MarkerOutlet

    prepare_lsl()  # before the source's clock starts
    info = source.open()
    end = clock() + seconds
    with (
        closing(EmotivOutlet(info.channels, info.rate, headset, chunk_size, info.simulated)) as outlet,
        closing(MarkerOutlet(f"{headset}-cues")) as cues,
        suppress(EOFError),
    ):
        log.info("On LSL: %s, %d electrodes at %g Hz. Ctrl-C stops it.", info.name, len(info.channels), info.rate)
        flags = f"--source {quoted(f'lsl:{headset}')} --markers {quoted(f'{headset}-cues')}"
        log.info("Read it from another terminal, as in: epoc-bci record %s --out test.bdf", flags)
        while clock() < end:
            if chunk := source.read(0.5):
                outlet.push(chunk)
                for marker in chunk.markers:
                    cues.push(marker.label, chunk.times[marker.index])
                    log.info("cue: %r", marker.label)
