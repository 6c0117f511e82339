"""Makes Ctrl-C end any command without a traceback, and Windows's other ways of ending one act as Ctrl-C."""

import _thread
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

INTERRUPTED = 130  # the exit code that shells give to Ctrl-C

_RETRY_SECONDS = 0.01
_LONGEST_IMPORT_SECONDS = 20.0
_CTRL_BREAK, _CONSOLE_CLOSED = 1, 2
_CLOSING_SECONDS = 30.0  # longer than Windows waits


@contextmanager
def quiet_interrupts() -> Iterator[None]:
    """For the whole of a process's work, on its main thread."""
    try:
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a shell has background jobs ignore it
            signal.signal(signal.SIGINT, raising(KeyboardInterrupt))
        sys.unraisablehook = _repeat_if_swallowed
        if sys.platform == "win32":
            _watch_console()
        try:
            yield
        finally:
            # From here on Python only winds down, where an exception could only be printed.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def raising(exception: Callable[[], BaseException]) -> Callable[[int, FrameType | None], None]:
    """A signal handler that raises, but not inside an import: libraries would swallow that, or call it a fault."""
    first_came: float | None = None

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal first_came
        first_came = first_came or time.monotonic()
        if _is_importing(frame) and time.monotonic() - first_came < _LONGEST_IMPORT_SECONDS:
            _repeat_soon(number)
        else:
            first_came = None
            raise exception()

    return handle


def _is_importing(frame: FrameType | None) -> bool:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None


def _repeat_soon(number: int) -> None:
    def repeat() -> None:
        time.sleep(_RETRY_SECONDS)
        if sys.platform == "win32":
            signal.raise_signal(number)
        else:
            os.kill(os.getpid(), number)  # unlike `raise_signal`, this wakes the main thread

    _thread.start_new_thread(repeat, ())  # `threading` may be the very module that is half imported


def _repeat_if_swallowed(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python prints and drops what is raised inside a destructor."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt | SystemExit):
        _repeat_soon(signal.SIGINT)
    else:
        sys.__unraisablehook__(unraisable)


if sys.platform == "win32":
    import ctypes

    @ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)  # type: ignore[untyped-decorator]
    def _on_console_event(event: int) -> bool:
        """Windows calls this on a new thread."""
        if event < _CTRL_BREAK:
            return False
        signal.raise_signal(signal.SIGINT)
        if event >= _CONSOLE_CLOSED:
            # Windows ends the process as soon as this returns, or after 5 s. The main thread exits before that.
            time.sleep(_CLOSING_SECONDS)
        return True

    def _watch_console() -> None:
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_on_console_event, True)
