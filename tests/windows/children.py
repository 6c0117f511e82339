"""Lets the tests steer their child processes on Windows as they do elsewhere. conftest.py puts it in place."""

import ctypes
import signal
import subprocess
import sys
from contextlib import suppress
from ctypes import c_void_p
from multiprocessing.connection import Listener
from pathlib import Path

import psutil

from tests.systems import CLOSE_CONSOLE, CTRL_BREAK, CTRL_C, FREEZE, KILL, LINUX_FOLDERS, THAW

_kernel, _native = ctypes.WinDLL("kernel32"), ctypes.WinDLL("ntdll")
_kernel.OpenProcess.restype = _kernel.CreateRemoteThread.restype = c_void_p
_ALL_ACCESS = 0x1FFFFF
_CONSOLE_EVENTS = {CTRL_C: 0, CTRL_BREAK: 1, signal.SIGTERM: 1, CLOSE_CONSOLE: 2}
_CLOSING_MILLISECONDS = 30_000  # Windows gives 5 s, which a busy test machine may not keep to


class Child(subprocess.Popen):
    """SIGINT is Ctrl-C, and SIGTERM is Ctrl-Break. Under Wine, the program may also be one of Linux's."""

    def __init__(self, args, *more, **options):
        self._linux = None
        if isinstance(args, list) and Path(args[0]).parent in LINUX_FOLDERS:
            with Listener(("127.0.0.1", 0)) as listener:
                relay = [sys.executable, "-S", Path(__file__).with_name("linux_program.py"), "windows"]
                super().__init__([*relay, str(listener.address[1]), *args], *more, **options)
                self._linux = listener.accept()
        else:
            super().__init__(args, *more, **options)

    def send_signal(self, number):
        if self.poll() is not None:
            return
        if number == KILL:
            self.kill()
        elif self._linux:
            self._signal_on_linux(getattr(number, "name", number))
        else:
            send_to(self._python_pid(), number)

    def kill(self):
        if self._linux:
            self._signal_on_linux("SIGKILL")
            self._linux.close()
        super().kill()

    def _python_pid(self):
        """In a virtual environment, python.exe only starts the real one."""
        if sys.prefix == sys.base_prefix:
            return self.pid
        children = psutil.Process(self.pid).children()
        return next((child.pid for child in children if child.name().lower().startswith("python")), self.pid)

    def _signal_on_linux(self, name):
        with suppress(OSError, EOFError):  # it has ended
            self._linux.send_bytes(name.encode())
            self._linux.recv_bytes()


def send_to(pid, number):
    process = c_void_p(_kernel.OpenProcess(_ALL_ACCESS, False, pid))
    try:
        if number in (FREEZE, THAW):
            assert (_native.NtSuspendProcess if number == FREEZE else _native.NtResumeProcess)(process) == 0
        else:
            _deliver(process, _CONSOLE_EVENTS[number])
    finally:
        _kernel.CloseHandle(process)


def _deliver(process, event):
    """As a console does it: on a new thread in the child. Sent through a console, it would reach pytest too."""
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, c_void_p)
    thread = c_void_p(_kernel.CreateRemoteThread(process, None, 0, routine, c_void_p(event), 0, None))
    assert thread
    if event == _CONSOLE_EVENTS[CLOSE_CONSOLE]:
        _kernel.WaitForSingleObject(thread, _CLOSING_MILLISECONDS)
        outcome = ctypes.c_ulong()
        _kernel.GetExitCodeThread(thread, ctypes.byref(outcome))
        if outcome.value:  # the handler returned or took too long; 0 is a clean exit of the whole process
            _kernel.TerminateProcess(process, 1)
    _kernel.CloseHandle(thread)
