"""`epoc-bci listen`."""

import sys
from functools import partial
from typing import Annotated

import typer

from service.commands import options
from service.errors import ServiceError

_TOPICS = ("decision", "command", "status", "health", "info", "request", "response")


def listen(
    broker: options.BrokerOption = None,
    daemon_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Only this daemon. Default: all of them.")
    ] = None,
    topic: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Only this topic: {', '.join(_TOPICS)}. Repeatable.")
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Print whole payloads on a terminal too, as in a pipe.")] = False,
    keep_late: Annotated[
        bool, typer.Option("--keep-late", help="Also print command starts that are over a second old.")
    ] = False,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop after N messages; fail if stopped sooner.")
    ] = None,
    seconds: options.SecondsOption = None,
    broker_password_file: options.PasswordFileOption = None,
    broker_ca: options.BrokerCaOption = None,
    broker_cert: options.BrokerCertOption = None,
    broker_key: options.BrokerKeyOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Print what the daemons on a broker publish."""
    from service.mqtt.client.login import make_login
    from service.mqtt.listener import print_messages
    from service.mqtt.topics import ROOT
    from service.settings import load_settings
    from service.terminal.stopping import run_until_stopped

    if unknown := set(topic or ()) - set(_TOPICS):
        raise ServiceError(f"there is no topic {min(unknown)!r}; choose from {', '.join(_TOPICS)}")
    settings = load_settings(
        config, broker=broker, id=daemon_id, broker_password_file=broker_password_file, broker_ca=broker_ca,
        broker_cert=broker_cert, broker_key=broker_key,
    )  # fmt: skip
    base = f"{ROOT}/{settings.id if 'id' in settings.model_fields_set else '+'}"
    filters = [f"{base}/{name}{'/+' if name in ('request', 'response') else ''}" for name in dict.fromkeys(topic or ())]
    raw = raw or not sys.stdout.isatty()
    job = partial(print_messages, make_login(settings), filters or [f"{base}/#"], count, raw, keep_late=keep_late)
    run_until_stopped(job, seconds)
