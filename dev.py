"""Set up an environment in .venv, then run the demo or the tests in it. Needs nothing but Python 3.11 or later.

python dev.py demo [ARGUMENTS]    and likewise any other command of epoc-bci
python dev.py test [ARGUMENTS]    all but the slow tests; the arguments go to pytest
python dev.py test-slow           the others: whole calibrations in real time, the guides, every method
python dev.py lint                ruff, mypy and import-linter

These run all the tests in an environment of their own, under .venvs:

python dev.py test-windows [ARGUMENTS]                    Windows's Python under Wine, on Debian 12
python dev.py test-newest [--python PATH] [ARGUMENTS]     the newest libraries, on this Python or that one
python dev.py test-oldest [--python PATH] [ARGUMENTS]     the lower bounds of pyproject.toml; use Python 3.11
"""

import os
import platform
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import date
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
OTHER_ENVIRONMENTS = ROOT / ".venvs"
PROGRAMS = "Scripts" if os.name == "nt" else "bin"
WINE = ROOT / ".ci/wine.sh"
# More workers than cores on a small machine: many tests only wait for a stream in real time.
PYTEST = ("-m", "pytest", "--numprocesses=4", "--dist=worksteal")


def call(*command, **options):
    if code := subprocess.call(command, **options):
        sys.exit(code if code > 0 else 128 - code)


def run(program, *arguments, environment=None, **options):
    call((environment or ENVIRONMENT) / PROGRAMS / program, *arguments, **options)


def requirements():
    return b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))


def is_installed(stamp, wanted):
    return stamp.exists() and stamp.read_bytes() == wanted


@contextmanager
def installing(stamp, wanted):
    print(f"Installing into {stamp.parent}. The first time takes a minute or two.", file=sys.stderr)
    yield
    stamp.write_bytes(wanted)


def pip_install(extra, *options, environment=None):
    project = f".[{extra}]" if extra else "."
    run(
        "python",
        "-m",
        "pip",
        "install",
        "--quiet",
        "--prefer-binary",
        *options,
        "--editable",
        project,
        environment=environment,
        cwd=ROOT,
    )


def install(extra):
    """Does nothing if these requirements are installed already."""
    stamp = ENVIRONMENT / f"installed-{extra or 'product'}"
    if not is_installed(stamp, requirements()):
        with installing(stamp, requirements()):
            if not any((ENVIRONMENT / PROGRAMS).glob("pip*")):
                call(sys.executable, "-m", "venv", ENVIRONMENT)
            # The pinned versions are those tested on Python 3.11. A later Python or an Intel Mac may have no builds.
            is_pinned = sys.version_info[:2] == (3, 11) and (sys.platform, platform.machine()) != ("darwin", "x86_64")
            pip_install(extra, *(["--constraint", "constraints.txt"] if is_pinned else []))


def lower_bounds():
    """Each dependency, pinned to the oldest version that pyproject.toml allows."""
    import tomllib

    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    if unbounded := [dependency for dependency in dependencies if ">=" not in dependency.partition(";")[0]]:
        sys.exit(f"pyproject.toml gives no lower bound for {', '.join(unbounded)}.")
    return [re.sub(r">=([^,;]+)[^;]*", r"==\1", dependency, count=1) for dependency in dependencies]


def test_with_libraries(age, arguments):
    """The `age` is "newest" or "oldest". The environment is made anew when the request or the day has changed."""
    python, environment = sys.executable, OTHER_ENVIRONMENTS / age
    if arguments[:1] == ("--python",):
        python, arguments = shutil.which("".join(arguments[1:2])), arguments[2:]
        if not python:
            sys.exit("--python takes a Python that is installed, such as python3.15 or its full path.")
    stamp, wanted = environment / "installed", requirements() + f"{python} {date.today()}".encode()
    if not is_installed(stamp, wanted):
        with installing(stamp, wanted):
            call(python, "-m", "venv", "--clear", environment)
            pip_install("test", *(lower_bounds() if age == "oldest" else ()), environment=environment)
    leave_ctrl_c_to_the_child()
    # A FutureWarning is a library's notice that it will break us, and users would see it.
    run("python", *PYTEST, "-W", "error::FutureWarning", *arguments, environment=environment, cwd=ROOT)


def test_under_wine(arguments):
    if not shutil.which("apt-get"):
        sys.exit("test-windows takes Wine from Debian 12. On Windows itself, run `python dev.py test`.")
    environment = OTHER_ENVIRONMENTS / "windows"
    stamp, wanted = environment / "installed", requirements() + WINE.read_bytes()
    if not is_installed(stamp, wanted):
        with installing(stamp, wanted):
            call("bash", WINE, "install", environment)
    leave_ctrl_c_to_the_child()
    call("bash", WINE, "python", environment, *PYTEST, *arguments)


def leave_ctrl_c_to_the_child():
    """It reaches the child as well, which ends in its own time. So does Windows's Ctrl-Break."""
    for name in ("SIGINT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: None)


def main(command="", *arguments):
    if command in ("", "-h"):
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("epoc-bci needs Python 3.11 or later.")
    if command == "test-windows":
        test_under_wine(arguments)
    elif command in ("test-newest", "test-oldest"):
        test_with_libraries(command.removeprefix("test-"), arguments)
    else:
        install({"test": "test", "test-slow": "test", "lint": "lint"}.get(command, ""))
        leave_ctrl_c_to_the_child()
        if command in ("test", "test-slow"):
            run("python", *PYTEST, "-m", "not slow" if command == "test" else "slow", *arguments, cwd=ROOT)
        elif command == "lint":
            for check in (("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("lint-imports",)):
                run(*check, cwd=ROOT)
        else:
            run("epoc-bci", command, *arguments)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
