"""The `epoc-bci` command."""

import io
import logging
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from calibration.errors import CalibrationError
from decoding.errors import ModelError
from drivers.errors import DriverError
from service.errors import ServiceError

COMMANDS = (
    "demo", "calibrate", "run", "listen", "replay", "train", "evaluate", "inspect", "sources", "record", "simulate",
    "schema",
)  # fmt: skip

# Plain help: drawing it with rich would double the time that `--help` takes.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for _name in COMMANDS:
    app.command()(getattr(import_module(f"service.commands.{_name}"), _name))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("epoc-bci"))
        raise typer.Exit


@app.callback()
def _before_command(
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log more detail.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """EEG from an Emotiv EPOC in, class and magnitude out over MQTT. Start with `epoc-bci demo`."""
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    for package in ("service", "calibration", "drivers"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)


def main() -> None:
    # Our matrices are tiny, so BLAS threads only spin. This must come before NumPy is imported.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows lacks most letters
    try:
        app(prog_name="epoc-bci")
    except (CalibrationError, DriverError, ModelError, ServiceError) as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
