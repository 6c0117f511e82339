"""The daemon of `epoc-bci run` as a child process, so that neither fitting nor an export can hold up a decision."""

import asyncio
import logging
import multiprocessing
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from multiprocessing.connection import Connection

from decoding.errors import ModelError
from drivers.errors import DriverError
from service.errors import ServiceError
from service.settings import Settings
from service.terminal.interrupts import quiet_interrupts
from service.terminal.stopping import exit_on_signals, run_until_stopped
from service.web.background import in_thread

STOP_SECONDS = 15.0
_LOOK_SECONDS = 0.05


class DaemonProcess:
    """Its live page is on `port`. It stops when the pipe to it closes, so it cannot outlive the app."""

    def __init__(self, settings: Settings) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port: int = probe.getsockname()[1]
        settings = settings.model_copy(update={"web": True, "web_port": self.port})
        context = multiprocessing.get_context("spawn")  # a fork would inherit the fitting libraries
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(settings, theirs), name="daemon")
        self._process.start()
        theirs.close()

    async def ready(self) -> None:
        while self._is_running():
            with suppress(OSError):
                (await asyncio.open_connection("127.0.0.1", self.port))[1].close()
                return
            await asyncio.sleep(_LOOK_SECONDS)
        raise ServiceError("the decoder was stopped.")

    async def ended(self) -> None:
        while self._is_running():
            await asyncio.sleep(5 * _LOOK_SECONDS)

    async def stop(self) -> None:
        self._pipe.close()
        await in_thread(lambda: self._process.join(STOP_SECONDS))
        self._process.kill()

    def _is_running(self) -> bool:
        """Raises ServiceError, with the daemon's own words, if it has failed."""
        if (code := self._process.exitcode) is None:
            return True
        with suppress(EOFError, OSError):
            raise ServiceError(self._pipe.recv())
        if code:
            raise ServiceError(f"the decoder stopped unexpectedly (exit code {code}). Start it again.")
        return False


@asynccontextmanager
async def running_daemon(settings: Settings) -> AsyncIterator[DaemonProcess]:
    daemon = DaemonProcess(settings)
    try:
        await daemon.ready()
        yield daemon
    finally:
        await daemon.stop()


def _serve(settings: Settings, pipe: Connection) -> None:
    with quiet_interrupts():
        exit_on_signals()
        logging.basicConfig(level=logging.WARNING, format="%(message)s")
        _decode(settings, pipe)


def _decode(settings: Settings, pipe: Connection) -> None:
    from drivers.sources import make_source
    from service.daemon.assembly import live_daemon

    def wait_for_parent() -> None:
        with suppress(EOFError, OSError):
            pipe.poll(None)

    async def run(stop: asyncio.Event) -> None:
        in_thread(wait_for_parent).add_done_callback(lambda _: stop.set())
        await daemon.run(stop)

    try:
        daemon = live_daemon(settings, make_source(settings.source, settings.source_options()))
        run_until_stopped(run)
    except (DriverError, ModelError, ServiceError, OSError) as error:
        with suppress(OSError):
            pipe.send(str(error)[:2000])
