"""Ctrl-C at awkward moments, and the other ways to stop a command that is not the daemon."""

import os
import signal
import subprocess
import sys

import pytest

from drivers.files import read_recording
from tests.service.rig import Process
from tests.systems import WAYS_TO_STOP
from tests.tools import ROOT, cli, wait_for

SAMPLE = ROOT / "tests/formats/1"
# Python's own exit code for an unhandled Ctrl-C is the signal's, or on Windows STATUS_CONTROL_C_EXIT.
INTERRUPTED = (130, -signal.SIGINT, 0xC000013A)

_PRESSES_CTRL_C_AT_AN_IMPORT = """
import os, signal, sys
def press(event, details):
    if event == "import" and details[0] == os.environ.get("AT_IMPORT"):
        del os.environ["AT_IMPORT"]
        signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(press)
"""


@pytest.mark.parametrize(
    ("module", "arguments", "codes"),
    [
        ("epoc_bci_moved", ["sources"], INTERRUPTED),
        ("typer", ["record", "--source", "sim", "--out", "new.bdf"], (0, 130)),
        ("numpy", ["replay", SAMPLE / "simulated.bdf", "--model", SAMPLE / "simulated.model"], (0, 130)),
        ("numpy.linalg._umath_linalg", ["train", SAMPLE / "simulated.bdf", "--out", "new.model"], (130,)),
        ("pydantic_core._pydantic_core", ["run", "--source", "sim", "--model", SAMPLE / "simulated.model"], (0, 130)),
        ("drivers.sources.simulator", ["simulate"], (0,)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_ctrl_c_while_python_is_still_importing_gives_no_traceback(tmp_path, module, arguments, codes):
    (tmp_path / "sitecustomize.py").write_text(_PRESSES_CTRL_C_AT_AN_IMPORT)
    env = os.environ | {"AT_IMPORT": module, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    done = cli(*arguments, env=env, cwd=tmp_path)
    assert "Traceback" not in done.stderr
    assert "KeyboardInterrupt" not in done.stderr
    assert done.returncode in codes, done.stderr


@pytest.mark.parametrize(
    "library",
    [
        "try: signal.raise_signal(signal.SIGINT)\nexcept BaseException: pass",
        "try: signal.raise_signal(signal.SIGINT)\nexcept BaseException: raise ImportError from None",
        "class Brief:\n def __del__(self): raise KeyboardInterrupt\nBrief()",
    ],
    ids=["swallows it", "calls it a failed import", "gets it in a destructor"],
)
def test_no_library_can_lose_a_ctrl_c(tmp_path, library):
    (tmp_path / "library.py").write_text(f"import signal\n{library}")
    program = (
        "import signal, time; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from service.terminal.interrupts import quiet_interrupts\n"
        "with quiet_interrupts(): import library; time.sleep(60)"
    )
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b"")


@pytest.mark.parametrize("way", WAYS_TO_STOP)
def test_stopping_record_closes_the_file(bare_rig, way):
    path = bare_rig.folder / "take.bdf"
    recorder = bare_rig.start("record", "--source", "sim", "--out", path)
    wait_for(lambda: path.exists() and path.stat().st_size > 8000, "a second of signal", timeout=90)
    assert recorder.finish(way).returncode == 0, recorder.stderr
    recording = read_recording(path)
    assert f"{len(recording.samples) / recording.rate:.1f} s" in recorder.stdout


@pytest.mark.parametrize("way", WAYS_TO_STOP)
def test_a_loop_with_nothing_to_do_notices(bare_rig, way):
    program = (
        "import sys; from service.terminal import interrupts, stopping\n"
        "async def job(stop): print('idle', file=sys.stderr); await stop.wait(); print('cleaned up', flush=True)\n"
        "with interrupts.quiet_interrupts(): stopping.run_until_stopped(job)"
    )
    idler = Process(bare_rig, [sys.executable, "-c", program])
    idler.logs("idle")
    assert (idler.finish(way).returncode, idler.stdout) == (0, "cleaned up\n")
