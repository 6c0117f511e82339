"""Ctrl-C, SIGTERM and a closed terminal are how a daemon ends, so they end it cleanly and with exit code 0."""

import asyncio
import signal
import sys
from collections.abc import Awaitable, Callable

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup has it ignored
    _SIGNALS.append(signal.SIGHUP)


def exit_on_signals() -> None:
    """For start-up, while there is nothing to tell anyone."""
    for number in _SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))


def run_until_stopped(job: Callable[[asyncio.Event], Awaitable[None]], seconds: float | None = None) -> None:
    """Run `job` on a new event loop. Its event is set by a signal, or after `seconds`."""

    async def main() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        for number in _SIGNALS:
            signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
        if seconds is not None:
            loop.call_later(seconds, stop.set)
        await job(stop)

    # aiomqtt cannot work with the proactor loop that is the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main())
