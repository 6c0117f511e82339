"""`epoc-bci evaluate`."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from decoding.names import DEFAULT_REBIAS, METHOD_NAMES, REBIAS_NAMES
from service.commands import file_options
from service.commands.method_options import (
    GestureOption,
    Regression,
    RegressionOption,
    SettingOption,
    check_method,
    train_options,
)
from service.commands.options import FalsePerMinuteOption
from service.errors import ServiceError
from service.terminal.progress import progress_bar

if TYPE_CHECKING:
    from calibration.assessment.evaluation import Take
    from decoding.model import Model

log = logging.getLogger(__name__)


def evaluate(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Labelled recordings, oldest first.", show_default=False)
    ],
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="Test this model on all of FILE...")] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"Repeatable: {', '.join(METHOD_NAMES)}. Default: all but auto."),
    ] = None,
    train: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Train the methods on this, and test on all of FILE... Repeatable."),
    ] = None,
    rebias: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Repeatable: {', '.join(REBIAS_NAMES)}.")
    ] = None,
    false_per_minute: FalsePerMinuteOption = None,
    option: SettingOption = None,
    gesture: GestureOption = None,
    regression: RegressionOption = "ridge",
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a report.")] = None,
    label: file_options.LabelOption = None,
    duration: file_options.DurationOption = None,
    rate: file_options.RateOption = None,
    unit: file_options.UnitOption = None,
    channels: file_options.ChannelsOption = None,
) -> None:
    """Measure a model, or methods side by side.

    Recordings are replayed through the daemon's own decoder. Without --model or --train, the methods learn from the
    earlier two thirds of FILE... and are tested on the rest.
    """
    from calibration.assessment import evaluation
    from decoding.model_file import load_model
    from drivers.trials import find_trials
    from service.terminal.score_tables import print_comparison

    if model and (method or train or option or gesture):
        raise ServiceError("--model tests a finished model. Leave it out to compare methods.")
    methods = list(dict.fromkeys(method or [name for name in METHOD_NAMES if name != "auto"]))
    rebiases = list(dict.fromkeys(rebias or [DEFAULT_REBIAS]))
    _check(methods, rebiases, false_per_minute, html)
    hints, rules = file_options.signal_hints(rate, unit, channels), file_options.label_rules(label, duration)

    def read(paths: list[Path]) -> "list[Take]":
        recordings = [file_options.read_with_progress(path, hints) for path in paths]
        return [evaluation.Take(recording, find_trials(recording, rules)) for recording in recordings]

    if model:
        finished, tests = load_model(model), read(files)
        models, origin = iter([finished]), f"Model {model.name}"
        evaluation.warn_if_seen(finished, tests)
    else:
        earlier, tests = (read(train), read(files)) if train else evaluation.split_in_time(read(files))
        evaluation.require_unseen(earlier, tests)
        models = _trained(earlier, methods, option, regression, gesture)
        origin = f"Trained on {_described(earlier, sum(len(take.trials) for take in earlier))}"

    results = []
    for own in models:
        for name in rebiases:
            with progress_bar(f"Replaying {own.method}, rebias {name}") as advance:
                results.append(evaluation.evaluate(own, tests, name, false_per_minute, advance))
    tested = _described(tests, results[0]["trials"])
    summary = f"{origin}, tested on {tested}. Chance is {results[0]['chance']:.1%}."
    if any(take.recording.simulated for take in tests):
        summary += " The wearer is simulated."
    if as_json:
        print(json.dumps({"summary": summary, "results": results}))
    else:
        print_comparison(results, summary)
    if html:
        from calibration.assessment.report import write_comparison

        write_comparison(results, summary, html)
        log.info("Report: %s", html)


def _check(methods: list[str], rebiases: list[str], false_per_minute: float | None, html: Path | None) -> None:
    for name in methods:
        check_method(name)
    if unknown := [name for name in rebiases if name not in REBIAS_NAMES]:
        raise ServiceError(f"there is no rebias {unknown[0]!r}. Choose from {', '.join(REBIAS_NAMES)}.")
    if false_per_minute is not None and not 0 < false_per_minute <= 60:
        raise ServiceError(f"--false-per-minute takes a number above 0 and up to 60, not {false_per_minute:g}.")
    if html and html.exists() and html.suffix.lower() not in (".html", ".htm"):
        raise ServiceError(f"--html would overwrite {html}. Give it a name such as methods.html.")


def _trained(
    takes: "list[Take]", methods: list[str], option: list[str] | None, regression: Regression, gesture: list[str] | None
) -> "Iterator[Model]":
    from calibration.fitting.labelled import gather
    from calibration.training import train_on

    labelled = gather([take.recording for take in takes], [take.trials for take in takes])
    for number, method in enumerate(methods, 1):
        with progress_bar(f"Training {method} ({number} of {len(methods)})") as advance:
            model = train_on(labelled, train_options(method, option, regression, gesture), advance).model
        yield model.model_copy(update={"method": f"auto ({model.method})"}) if method == "auto" else model
        if not model.reads_brain:  # the methods differ in the brain path alone
            return


def _described(takes: "list[Take]", trials: int) -> str:
    return f"{trials} trials of {', '.join(take.recording.path.name for take in takes)}"
