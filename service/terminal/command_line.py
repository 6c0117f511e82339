"""Puts the commands together, and turns their failures into a message and an exit code."""

import errno
import logging
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Annotated

import typer

from calibration.errors import CalibrationError
from decoding.errors import ModelError
from drivers.errors import DriverError, SourceCrashed, SourceUnavailable
from service.errors import PassingError, ServiceError
from service.terminal.plain_help import PlainCommand

FAILED = 1
RESTART_WILL_NOT_HELP = 78  # EX_CONFIG of sysexits.h

_WRONG_PATH = (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EACCES, errno.EPERM, errno.EROFS)


@dataclass
class _GlobalFlags:
    is_supervised: bool = False


def make_app(commands: Iterable[str]) -> typer.Typer:
    """Each name is that of a module in `service.commands`, and of a function in it."""
    # Plain help: drawing it with rich would double the time that `--help` takes.
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_before_command)
    for name in commands:
        app.command(cls=PlainCommand)(getattr(import_module(f"service.commands.{name}"), name))
    return app


def run_command(commands: Iterable[str]) -> None:
    """Run the one of these that `sys.argv` names, and exit."""
    flags = _GlobalFlags()
    try:
        make_app(commands)(prog_name="epoc-bci", obj=flags)
    except (CalibrationError, DriverError, ModelError, ServiceError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        print(f"error: {cause}", file=sys.stderr)
        sys.exit(RESTART_WILL_NOT_HELP if flags.is_supervised and not _may_pass(error) else FAILED)


def _may_pass(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno not in _WRONG_PATH
    is_port_taken = isinstance(error.__cause__, OSError) and error.__cause__.errno == errno.EADDRINUSE
    return is_port_taken or isinstance(error, PassingError | SourceUnavailable | SourceCrashed)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("epoc-bci"))
        raise typer.Exit


def _before_command(
    context: typer.Context,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log more detail.")] = False,
    supervised: Annotated[
        bool,
        typer.Option(
            "--supervised",
            help=f"For a service manager: exit with {RESTART_WILL_NOT_HELP} on an error that a restart cannot mend.",
        ),
    ] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """EEG from an Emotiv EPOC in, class and magnitude out over MQTT. Start with `epoc-bci app`, or `epoc-bci demo`."""
    context.ensure_object(_GlobalFlags).is_supervised = supervised
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    for package in ("service", "calibration", "drivers"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)
