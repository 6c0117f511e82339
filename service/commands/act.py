"""`epoc-bci act`."""

from typing import Annotated

import typer

from service.commands import options


def act(
    on: Annotated[
        list[str] | None,
        typer.Option(metavar="CLASS=ACTION", help="A rule. Repeatable; replaces the rules of the settings file."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print what would be done.")] = False,
    broker: options.BrokerOption = None,
    daemon_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Follow the daemon under bci/ID/. Default: epoc.")
    ] = None,
    origin: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="Let web pages of this origin read the payloads by WebSocket. Repeatable."),
    ] = None,
    websocket_port: Annotated[
        int | None, typer.Option(metavar="PORT", help="The WebSocket's port on this computer. Default: 8583.")
    ] = None,
    desktop: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="How to send keys on Linux: x11 or uinput. Default: what the session needs."),
    ] = None,
    seconds: options.SecondsOption = None,
    broker_password_file: options.PasswordFileOption = None,
    broker_ca: options.BrokerCaOption = None,
    broker_cert: options.BrokerCertOption = None,
    broker_key: options.BrokerKeyOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Turn commands into keys, the pointer, OSC or MQTT.

    \b
    For example: epoc-bci act --on left=key:page_up --on right=key:page_down

    \b
    key:ctrl+right         presses and releases
    hold:w                 holds the key until the command ends
    click:left             clicks; also right and middle
    move:DX,DY             moves the pointer so many pixels a second, times the magnitude
    osc:HOST:PORT/address  sends the magnitude with each decision, and 0 at the end
    publish:TOPIC=PAYLOAD  publishes on the broker
    toggle:TOPIC=ON,OFF    publishes the next of these payloads
    pause                  switches all other actions off, or on again
    """
    from service.actions.runner import Runner
    from service.settings import load_settings
    from service.terminal.stopping import run_until_stopped

    settings = load_settings(
        config, on=on or None, origin=origin or None, websocket_port=websocket_port, desktop=desktop, broker=broker,
        id=daemon_id, broker_password_file=broker_password_file, broker_ca=broker_ca, broker_cert=broker_cert,
        broker_key=broker_key,
    )  # fmt: skip
    run_until_stopped(Runner(settings, dry_run).run, seconds)
