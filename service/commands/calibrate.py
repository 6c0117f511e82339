"""`epoc-bci calibrate`."""

import logging
import os
import shlex
import subprocess
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from decoding.names import METHOD_NAMES
from service.commands import options
from service.commands.file_options import ChannelsOption, LabelOption, RateOption, UnitOption, label_rules
from service.commands.method_options import check_method, model_target
from service.errors import ServiceError

if TYPE_CHECKING:
    from calibration.sitting.folder import Folder
    from calibration.sitting.wishes import Wishes
    from calibration.training import Training
    from drivers.source import Source
    from drivers.trials import LabelRules

log = logging.getLogger(__name__)

_INTERRUPTED = 130


def calibrate(
    out: Annotated[
        Path,
        typer.Option(
            metavar="MODEL", parser=model_target, help="The model to write. The recording and the report go beside it."
        ),
    ],
    source: options.SourceOption = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="The quick start: closed eyes and two gestures, in about three minutes.")
    ] = False,
    gesture: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A class that is a face gesture: brows, clench, smile, blink or your own. Repeatable."
        ),
    ] = None,
    classes: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="Class names, such as eyes,rest; `rest` means no command. Without a browser: left,right,rest.",
        ),
    ] = None,
    trials: Annotated[
        int | None,
        typer.Option(metavar="N", help="Trials a class, 5 or more. Default: 7, or ten minutes of mental tasks."),
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How long a trial lasts, unless it is a gesture. Default: 5."),
    ] = None,
    magnitude: Annotated[
        Literal["effort", "timed", "none"] | None,
        typer.Option(
            help="Learn it from cued effort levels, from timed movements, or not at all. "
            "Default: effort for mental tasks, none for gestures."
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"The decoder: {', '.join(METHOD_NAMES)}. A top-up keeps the model's."),
    ] = None,
    top_up: Annotated[bool, typer.Option("--top-up", help="Add one short run to the recordings of MODEL.")] = False,
    add: Annotated[
        str | None, typer.Option(metavar="NAME", help="Add one command to MODEL. The others keep their trials.")
    ] = None,
    retrain: Annotated[
        str | None, typer.Option(metavar="NAME", help="Record one command of MODEL afresh. The others keep theirs.")
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Do not resume an unfinished calibration.")] = False,
    unattended: Annotated[
        bool, typer.Option("--unattended", help="Give the cues in the terminal, with no browser and no prompts.")
    ] = False,
    markers: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Give no cues: take them from this LSL marker stream, such as PsychoPy's."),
    ] = None,
    label: LabelOption = None,
    open_page: Annotated[bool, typer.Option("--open/--no-open", help="Open the page in the browser.")] = True,
    web_port: options.WebPortOption = None,
    wait: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Without a browser, give up on a headset that is away this long."),
    ] = None,
    board: options.BoardOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    channels: ChannelsOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Make a model of your own, guided in the browser.

    It checks the headset's fit, cues the trials, trains, and says how well that went. The quick start takes about
    three minutes. Every finished trial is saved at once: after an interruption, the same command resumes. An earlier
    model is kept.
    """
    if method is not None:
        check_method(method)
    if label and not markers:
        raise ServiceError("--label names the markers of another program. Give its stream with --markers NAME.")
    settings = options.source_settings(config, source, board, rate, unit, channels, web_port=web_port, wait=wait)

    from calibration.sitting.folder import Folder
    from calibration.sitting.outside_cues import OutsideCues
    from calibration.sitting.unattended import calibrate_unattended
    from calibration.sitting.wishes import Wishes
    from drivers.cues.rest_words import rest_hints, typed_rest_hint
    from drivers.sources import make_source
    from drivers.sources.simulator import SimulatedSource
    from service.actions.calibration_sign import CalibrationSign

    rules = label_rules(label, None)
    names = _class_names(classes, rules, are_settled=top_up or quick or add is not None or retrain is not None)
    wishes = Wishes(
        names, trials, duration, magnitude, top_up, restart, quick, tuple(gesture or ()), retrain,
        add=False if add is None else add,
    )  # fmt: skip
    hints = rest_hints(names or (), rules.mapping) if markers else filter(None, map(typed_rest_hint, names or ()))
    for hint in hints:
        log.warning("warning: %s", hint)
    headset = make_source(settings.source, settings.source_options())
    folder = Folder(out, simulated=isinstance(headset, SimulatedSource))
    next_command = _run_command(out, source=source, board=board, rate=rate, unit=unit, channels=channels, config=config)
    # While the sign is up, `act` presses no keys for the commands that the cues call forth.
    sign = nullcontext() if folder.simulated else CalibrationSign(settings).raised()
    try:
        with sign:
            if markers or unattended:
                sitting = wishes.sitting(folder)
                if markers:
                    OutsideCues(sitting, markers, rules).record(headset, settings.wait, enough=trials)
                else:
                    calibrate_unattended(sitting, headset, settings.wait, partial(print, file=sys.stderr, flush=True))
                log.info("Training...")
                training: Training | None = sitting.finish(method)
            else:
                training = _in_browser(headset, folder, wishes, method, settings.web_port, open_page, next_command)
    except KeyboardInterrupt:
        log.info("Stopped. Every finished trial is saved, and the same command resumes.")
        raise typer.Exit(_INTERRUPTED) from None
    if training:
        _print_outcome(training, folder, next_command)
    else:
        log.info("No model yet. Every finished trial is saved, and the same command resumes.")


def _class_names(classes: str | None, rules: "LabelRules", are_settled: bool) -> tuple[str, ...] | None:
    """Those of --classes, else those that --label maps to."""
    if classes is not None:
        return tuple(name.strip() for name in classes.split(","))
    mapped = dict.fromkeys(label.partition("/")[0].strip() for label in rules.mapping.values() if label)
    return tuple(mapped) if mapped and not are_settled else None


def _run_command(model: Path, **flags: object) -> str:
    """The command that runs the model on the source that these flags chose."""
    words = ["epoc-bci", "run", "--model", str(model)]
    for flag, given in flags.items():
        for value in given if isinstance(given, list) else [given]:
            words += [] if value is None else [f"--{flag}", str(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _in_browser(
    source: "Source",
    folder: "Folder",
    wishes: "Wishes",
    method: str | None,
    port: int,
    open_page: bool,
    next_command: str,
) -> "Training | None":
    import asyncio

    from calibration.sitting.cue_outputs import announcer
    from calibration.sitting.plan import Pace
    from service.terminal.browser import open_in_browser
    from service.web.calibration_page import CalibrationApp

    def on_ready(url: str) -> None:
        log.info("The calibration is at %s (no browser here? Use --unattended).", url)
        if open_page:
            open_in_browser(url)

    with announcer(source) as announce:
        app = CalibrationApp(source, announce, folder, wishes, method, Pace())
        try:
            asyncio.run(app.run(port, on_ready, next_command))
        except KeyboardInterrupt:
            if not app.training:
                raise
    return app.training


def _print_outcome(training: "Training", folder: "Folder", next_command: str) -> None:
    print(training.verdict.as_text())
    print(f"\nModel: {folder.model_path}\nReport: {folder.report_path}\nNext: {next_command}")
