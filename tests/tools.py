"""Small helpers that tests in every folder use."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.systems import IS_WINE, LINUX_FOLDERS

ROOT = Path(__file__).parent.parent
EPOC_BCI = [sys.executable, "-m", "service"]


def cli(*args, timeout=120, **options):
    """Run `epoc-bci` to its end."""
    command = [*EPOC_BCI, *map(str, args)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=timeout, check=False, **options)


def assert_refused(done, *words):
    """The command failed as it should on a user's mistake: with these words and no traceback."""
    assert done.returncode != 0, done.stdout
    assert "Traceback" not in done.stderr, done.stderr
    for word in words:
        assert word in done.stderr, done.stderr


def need(program):
    """The path of a program, or a skip that names it."""
    if IS_WINE:
        if program == "chromium":
            pytest.skip("Wine lacks the memory calls that Playwright's Node.js needs")
        found = [folder / program for folder in LINUX_FOLDERS if (folder / program).exists()]
        if found and program.startswith("mosquitto"):
            return str(found[0])
    # Debian keeps the Mosquitto broker in /usr/sbin, which is not on a user's PATH.
    return shutil.which(program, path=os.environ["PATH"] + os.pathsep + "/usr/sbin") or pytest.skip(
        f"{program} is not installed"
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what="the condition", timeout=30):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value
