"""What tests do in one way on Windows and in another elsewhere."""

import ctypes
import re
import signal
import stat
import sys
from importlib import import_module
from pathlib import Path

import pytest

IS_WINDOWS = sys.platform == "win32"
IS_WINE = IS_WINDOWS and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
LINUX_FOLDERS = [Path("Z:/usr/bin"), Path("Z:/usr/sbin")] if IS_WINE else []

# For `send_signal`. On Windows, tests/windows/children.py gives them their meaning.
CTRL_C, CTRL_BREAK = signal.SIGINT, getattr(signal, "SIGBREAK", None)
HANG_UP, FREEZE, THAW, KILL = (getattr(signal, name, name) for name in ("SIGHUP", "SIGSTOP", "SIGCONT", "SIGKILL"))
CLOSE_CONSOLE = HANG_UP
WAYS_TO_STOP = [
    pytest.param(CTRL_C, id="Ctrl-C"),
    pytest.param(CTRL_BREAK, id="Ctrl-Break") if IS_WINDOWS else pytest.param(signal.SIGTERM, id="SIGTERM"),
    pytest.param(CLOSE_CONSOLE, id="closed console"),
]


def windows_lacks(what):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {what}")


def press_ctrl_c_in(process):
    """For a psutil.Process that is not our own child."""
    if IS_WINDOWS:
        import_module("tests.windows.children").send_to(process.pid, CTRL_C)
    else:
        process.send_signal(CTRL_C)


def assert_private(path):
    """Nobody but the file's owner, the system and its administrators may read it."""
    if not IS_WINDOWS:
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        return
    allowed = _accounts_with_access(path)
    assert allowed
    assert len(allowed - {"SY", "BA", "OW", "S-1-3-4"}) <= 1, allowed
    assert not allowed & {"WD", "AU", "BU"}  # everyone, all who are signed in, all users


def _accounts_with_access(path):
    security, access_list = ctypes.WinDLL("advapi32"), 4
    descriptor, size, text = ctypes.create_string_buffer(4096), ctypes.c_ulong(), ctypes.c_wchar_p()
    assert security.GetFileSecurityW(str(path), access_list, descriptor, len(descriptor), ctypes.byref(size))
    convert = security.ConvertSecurityDescriptorToStringSecurityDescriptorW
    assert convert(descriptor, 1, access_list, ctypes.byref(text), None)
    return set(re.findall(r"\(A;[^)]*;([^;)]+)\)", text.value))
