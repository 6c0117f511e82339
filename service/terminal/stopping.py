"""Ctrl-C, SIGTERM and a closed terminal are how a daemon ends, so they end it cleanly and with exit code 0."""

import asyncio
import signal
import socket
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from service.terminal.interrupts import raising

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup has it ignored
    _SIGNALS.append(signal.SIGHUP)


def exit_on_signals() -> None:
    """For start-up, while there is nothing to tell anyone."""
    for number in _SIGNALS:
        signal.signal(number, raising(lambda: SystemExit(0)))


def run_until_stopped(job: Callable[[asyncio.Event], Awaitable[None]], seconds: float | None = None) -> None:
    """Run `job` on a new event loop. Its event is set by a signal, or after `seconds`."""

    async def main() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        for number in _SIGNALS:
            signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
        if seconds is not None:
            loop.call_later(seconds, stop.set)
        with _woken_by_signals(loop):
            await job(stop)

    # The MQTT connection cannot work with the proactor loop that is the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main())


@contextmanager
def _woken_by_signals(loop: asyncio.AbstractEventLoop) -> Iterator[None]:
    """On Windows a signal does not interrupt the loop's wait, so an idle loop would not notice it."""
    bell, button = socket.socketpair()
    with bell, button:
        bell.setblocking(False)
        button.setblocking(False)
        loop.add_reader(bell, bell.recv, 4096)
        before = signal.set_wakeup_fd(button.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
            loop.remove_reader(bell)
