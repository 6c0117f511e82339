"""`epoc-bci replay`."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.commands import options
from service.commands.file_options import (
    ChannelsOption,
    DurationOption,
    LabelOption,
    RateOption,
    UnitOption,
    label_rules,
    read_with_progress,
    signal_hints,
)
from service.errors import ServiceError

if TYPE_CHECKING:
    from drivers.recording import Recording
    from drivers.trials import LabelRules
    from service.messages import DecisionMessage
    from service.settings import Settings

_FIRST_BYTES = b'{"seq":'  # of every decision


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.", show_default=False)],
    model: options.ModelOption = None,
    speed: Annotated[
        str | None,
        typer.Option(metavar="N|max", help="Times faster than it was recorded. Default: 1, or max with only --out."),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE|-", help="Write the decisions as JSON Lines; no MQTT unless --broker is given too."),
    ] = None,
    broker: options.BrokerOption = None,
    daemon_id: options.IdOption = None,
    rebias: options.RebiasOption = None,
    false_per_minute: options.FalsePerMinuteOption = None,
    journal: Annotated[
        bool,
        typer.Option(
            "--journal/--no-journal",
            show_default=False,
            help="For a file of `run --record`: repeat that run's starting state and requests. Default: repeat.",
        ),
    ] = True,
    web: options.WebOption = None,
    web_port: options.WebPortOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    channels: ChannelsOption = None,
    broker_password_file: options.PasswordFileOption = None,
    broker_ca: options.BrokerCaOption = None,
    broker_cert: options.BrokerCertOption = None,
    broker_key: options.BrokerKeyOption = None,
    config: options.ConfigOption = None,
    learn: Annotated[bool, typer.Option("--learn", help="Learn from each labelled trial as it ends.")] = False,
    save_model: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the learnt model here.")] = None,
    label: LabelOption = None,
    duration: DurationOption = None,
) -> None:
    """Run the daemon on a recording."""
    from service.settings import load_settings

    settings = load_settings(
        config, model=model, broker=broker, id=daemon_id, rebias=rebias, false_per_minute=false_per_minute, web=web,
        web_port=web_port, broker_password_file=broker_password_file, broker_ca=broker_ca, broker_cert=broker_cert,
        broker_key=broker_key,
    )  # fmt: skip
    if not learn and (save_model or label or duration):
        raise ServiceError("--save-model, --label and --duration are about learning, so they need --learn")
    # Flags only: a settings file that was written for `run` names the file that holds the wearer's own labels.
    settings = settings.model_copy(update={"learn": learn, "save_model": save_model})
    web = bool(web_port) if web is None else web
    mqtt = out is None or broker is not None
    if not mqtt:
        # Only a flag may open a socket, not a settings file that was written for `run`.
        settings = settings.model_copy(update={"web": web, "lsl_outlet": False})
    pace = _speed(speed or ("1" if mqtt or web else "max"))
    _check_target(out, file, settings.model_path())
    if save_model and out and Path(out).resolve() == save_model.resolve():
        raise ServiceError("--out and --save-model name the same file; choose two")
    recording = read_with_progress(file, signal_hints(rate, unit, channels))
    _play(recording, settings, pace, journal, out, mqtt, label_rules(label, duration))


def _play(
    recording: "Recording",
    settings: "Settings",
    speed: float,
    journal: bool,
    out: str | None,
    mqtt: bool,
    rules: "LabelRules",
) -> None:
    from decoding.model_file import load_model
    from service.daemon.file_decoding import Playback, showing_progress
    from service.daemon.homework import Homework
    from service.daemon.learnt_file import LearntFile
    from service.daemon.pipeline import Pipeline

    pipeline = Pipeline(load_model(settings.model_path()), settings.rebias, settings.false_per_minute, settings.learn)
    learnt_file = LearntFile(settings.save_model) if settings.save_model else None
    playback = Playback(recording, pipeline, speed, journal)
    if settings.learn:
        playback.learn_from_trials(rules)
    with _writing(out) as write, showing_progress(playback, out != "-" or not sys.stdout.isatty()) as advance:

        def watch(decisions: "list[DecisionMessage]") -> None:
            write(decisions)
            advance()

        if mqtt or settings.web:
            from service.daemon.feeds.replay import ReplayFeed
            from service.daemon.loop import Daemon
            from service.terminal.stopping import run_until_stopped

            run_until_stopped(Daemon(settings, pipeline, ReplayFeed(playback), [watch], mqtt, learnt_file).run)
        else:
            with Homework(pipeline, learnt_file).saving(watch) as watch_and_save:
                playback.run(watch_and_save)
    playback.log_learning()


def _speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise ServiceError(f"--speed takes a number above 0, such as 1 or 4, or max; not {text!r}")
    return speed


def _check_target(out: str | None, *inputs: Path) -> None:
    if out is None or out == "-" or not Path(out).is_file():
        return
    if any(path.exists() and path.samefile(out) for path in inputs):
        raise ServiceError(f"--out would overwrite {out}, which this replay reads; choose another name")
    if Path(out).suffix != ".jsonl":
        with Path(out).open("rb") as file:
            if not _FIRST_BYTES.startswith(file.read(len(_FIRST_BYTES))):
                raise ServiceError(f"--out would overwrite {out}, which does not hold decisions; choose another name")


@contextmanager
def _writing(out: str | None) -> "Iterator[Callable[[list[DecisionMessage]], None]]":
    from service.daemon.file_decoding import write_lines
    from service.daemon.write_errors import naming

    if out is None:
        yield lambda _: None
        return
    name = "standard output" if out == "-" else out
    if out != "-":
        Path(out).parent.mkdir(parents=True, exist_ok=True)
    file = sys.stdout.buffer if out == "-" else Path(out).open("wb")  # noqa: SIM115

    def write(decisions: "list[DecisionMessage]") -> None:
        with naming(name):
            write_lines(file, decisions)

    try:
        yield write
    finally:
        # Closing writes what a failed write left behind, and fails again.
        if out != "-":
            with naming(name):
                file.close()
