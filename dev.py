"""Set up an environment in .venv, then run the demo or the tests in it. Needs nothing but Python 3.11 or later.

python dev.py demo [ARGUMENTS]    and likewise any other command of epoc-bci
python dev.py test [ARGUMENTS]    the arguments go to pytest
python dev.py lint                ruff, mypy and import-linter
"""

import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def run(program, *arguments, **options):
    if code := subprocess.call([PROGRAMS / program, *arguments], **options):
        sys.exit(code)


def install(extra):
    """Does nothing if these requirements are installed already."""
    stamp = ENVIRONMENT / f"installed-{extra or 'product'}"
    requirements = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    if stamp.exists() and stamp.read_bytes() == requirements:
        return
    print(f"Installing into {ENVIRONMENT}. The first time takes a minute or two.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    # The pinned versions are those tested on Python 3.11; a later Python may have no builds of them.
    pins = ["--constraint", "constraints.txt"] if sys.version_info[:2] == (3, 11) else []
    run("python", "-m", "pip", "install", "--quiet", *pins, "--editable", f".[{extra}]" if extra else ".", cwd=ROOT)
    stamp.write_bytes(requirements)


def main(command="", *arguments):
    if not command:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("epoc-bci needs Python 3.11 or later.")
    install(command if command in ("test", "lint") else "")
    # Ctrl-C reaches the child as well, which is left to end in its own time.
    signal.signal(signal.SIGINT, lambda *_: None)
    if command == "test":
        # More workers than cores on a small machine: many tests only wait for a stream in real time.
        run("python", "-m", "pytest", "--numprocesses=4", "--dist=worksteal", *arguments, cwd=ROOT)
    elif command == "lint":
        for check in (("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("lint-imports",)):
            run(*check, cwd=ROOT)
    else:
        run("epoc-bci", command, *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
