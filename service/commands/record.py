"""`epoc-bci record`"""

from pathlib import Path
from typing import Annotated

import typer

from service.commands.file_options import ChannelsOption, RateOption, UnitOption
from service.commands.options import BoardOption, ConfigOption, SourceOption, source_settings

_WAIT_SECONDS = 30.0


def record(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The new recording: .bdf (24-bit) or .edf (16-bit).")],
    source: SourceOption = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", min=0.1, help="Stop after this much signal. Default: at Ctrl-C.")
    ] = None,
    markers: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also save this LSL marker stream, such as PsychoPy's.")
    ] = None,
    wait: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help=f"Give up if no sample comes in this time. Default: {_WAIT_SECONDS:g}."),
    ] = None,
    board: BoardOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    channels: ChannelsOption = None,
    config: ConfigOption = None,
) -> None:
    """Save a live source, with its markers, to a recording.

    The file is written as it goes. If the headset drops out, the recording goes on when it is back.
    """
    from drivers.sources import make_source
    from service.commands.record_stream import RecordingJob
    from service.terminal.stopping import exit_on_signals, run_until_stopped

    exit_on_signals()
    settings = source_settings(config, source, board, rate, unit, channels, wait=wait)
    headset = make_source(settings.source, settings.source_options())
    run_until_stopped(RecordingJob(headset, out, seconds, markers, settings.wait or _WAIT_SECONDS).run)
