"""`epoc-bci train`."""

import json
import logging
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from decoding.names import DEFAULT_METHOD
from service.commands import file_options
from service.commands.method_options import (
    GestureOption,
    MethodOption,
    RegressionOption,
    SettingOption,
    check_method,
    model_target,
    train_options,
)
from service.errors import ServiceError
from service.terminal.progress import progress_bar

log = logging.getLogger(__name__)


def train(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Labelled recordings, oldest first.", show_default=False)
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="MODEL", parser=model_target, help="The model to write. One already there is copied first."
        ),
    ],
    gesture: GestureOption = None,
    method: MethodOption = DEFAULT_METHOD,
    option: SettingOption = None,
    regression: RegressionOption = "ridge",
    report: Annotated[bool, typer.Option(help="Write an HTML report beside the model.")] = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict and the scores as JSON.")] = False,
    label: file_options.LabelOption = None,
    duration: file_options.DurationOption = None,
    rate: file_options.RateOption = None,
    unit: file_options.UnitOption = None,
    channels: file_options.ChannelsOption = None,
) -> None:
    """Make a model from labelled recordings."""
    from decoding.model_file import is_model_file, save_model
    from drivers.trials import find_trials

    check_method(method)
    if out.exists() and not (is_model_file(out) or (out.is_file() and not out.stat().st_size)):
        raise ServiceError(f"{out} exists and is not a model. Give --out a file name such as me.model.")
    hints, rules = file_options.signal_hints(rate, unit, channels), file_options.label_rules(label, duration)
    recordings = [file_options.read_with_progress(path, hints) for path in files]
    trials = [find_trials(recording, rules) for recording in recordings]
    file_options.hint_at_rest(trials, rules)

    from calibration.fitting.labelled import gather

    labelled = gather(recordings, trials)

    from calibration.assessment.report import report_path, write_report
    from calibration.training import train_on
    from decoding.recipe import Reading, Recipe

    reading = Reading(labels=dict(rules.mapping), duration=rules.duration, **asdict(hints))
    recipe = Recipe(readings={own.path.name: reading for own in recordings if reading != Reading()})
    options = replace(train_options(method, option, regression, gesture), recipe=recipe)
    with progress_bar("Training") as advance:
        training = train_on(labelled, options, advance)
    if copy := save_model(training.model, out):
        log.info("The earlier model is kept as %s", copy)
    if as_json:
        print(json.dumps({"verdict": asdict(training.verdict), **training.model.describe()}))
    else:
        print(training.verdict.as_text())
    if method == "auto":
        log.info("Validation picked the method %s.", training.model.method)
    log.info("Model: %s", out)
    if report:
        write_report(training, report_path(out))
        log.info("Report: %s", report_path(out))
