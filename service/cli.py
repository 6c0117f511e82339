"""The `epoc-bci` command. It imports little, so that Ctrl-C is looked after from the first moments."""

import io
import os
import sys

from service.terminal.interrupts import quiet_interrupts

COMMANDS = (
    "app", "demo", "calibrate", "run", "act", "listen", "replay", "train", "evaluate", "inspect", "sources",
    "record", "simulate", "schema",
)  # fmt: skip


def main() -> None:
    with quiet_interrupts():
        # Our matrices are tiny, so BLAS threads only spin. This must come before NumPy is imported.
        for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
            os.environ.setdefault(variable, "1")
        _print_any_letter()
        from service.terminal.command_line import run_command

        run_command(COMMANDS)


def _print_any_letter() -> None:
    """Pipes and files get UTF-8: Windows would give them a code page that lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def __getattr__(name: str) -> object:
    """`app` is the Typer application, made when it is asked for."""
    if name != "app":
        raise AttributeError(name)
    from service.terminal.command_line import make_app

    return make_app(COMMANDS)
