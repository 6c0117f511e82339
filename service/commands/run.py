"""`epoc-bci run`."""

from pathlib import Path
from typing import Annotated

import typer

from service.commands import options
from service.commands.file_options import ChannelsOption, RateOption, UnitOption
from service.errors import ServiceError


def run(
    model: options.ModelOption = None,
    source: options.SourceOption = None,
    broker: options.BrokerOption = None,
    daemon_id: options.IdOption = None,
    rebias: options.RebiasOption = None,
    false_per_minute: options.FalsePerMinuteOption = None,
    anchor: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Begin by relaxing this long, to re-anchor the rebias.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Also save the EEG, to a new .bdf or .edf file or in a folder.")
    ] = None,
    wait: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Give up if no stream comes in this time. Default: never.")
    ] = None,
    web: options.WebOption = None,
    web_port: options.WebPortOption = None,
    home_assistant: options.HomeAssistantOption = None,
    lsl_outlet: options.LslOutletOption = None,
    remote_control: Annotated[
        bool | None,
        typer.Option("--remote-control/--no-remote-control", help="Obey bci/ID/request/... Default: obey."),
    ] = None,
    board: options.BoardOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    channels: ChannelsOption = None,
    broker_password_file: options.PasswordFileOption = None,
    broker_ca: options.BrokerCaOption = None,
    broker_cert: options.BrokerCertOption = None,
    broker_key: options.BrokerKeyOption = None,
    config: options.ConfigOption = None,
    paused: Annotated[
        bool | None, typer.Option("--paused", help="Begin paused: no command starts until a resume request.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Lift a pause that an earlier run left.")] = False,
    learn: Annotated[
        bool | None, typer.Option("--learn/--no-learn", help="Learn from the labels on bci/ID/request/feedback.")
    ] = None,
    save_model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the learnt model here, and go on from it at the next start."),
    ] = None,
) -> None:
    """Decode a headset and publish over MQTT until stopped.

    It waits for the headset and for the broker, and comes back by itself when either does. With no --broker it uses
    the one on 127.0.0.1:1883, or starts one there.
    """
    from service.terminal.stopping import exit_on_signals, run_until_stopped

    exit_on_signals()
    if paused and resume:
        raise ServiceError("--paused and --resume contradict each other; give only one")
    settings = options.source_settings(
        config, source, board, rate, unit, channels,
        model=model, broker=broker, id=daemon_id, rebias=rebias, false_per_minute=false_per_minute, anchor=anchor,
        record=record, wait=wait, web=web, web_port=web_port, home_assistant=home_assistant, lsl_outlet=lsl_outlet,
        remote_control=remote_control, broker_password_file=broker_password_file, broker_ca=broker_ca,
        broker_cert=broker_cert, broker_key=broker_key, paused=paused, learn=learn, save_model=save_model,
    )  # fmt: skip
    if save_model and not settings.learn:
        raise ServiceError("--save-model keeps what labels teach, so it needs --learn")
    if settings.learn and not (settings.remote_control or settings.web):
        raise ServiceError("--learn can get no label with --no-remote-control, unless --web serves the live page")

    from drivers.sources import make_source
    from service.daemon.assembly import live_daemon

    run_until_stopped(live_daemon(settings, make_source(settings.source, settings.source_options()), resume).run)
