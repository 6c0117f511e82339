"""What `epoc-bci act` does: follows one daemon, carries out the rules, and serves the WebSocket."""

import asyncio
import logging
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from typing import TYPE_CHECKING

from pydantic import BaseModel, ValidationError

from service.actions.calibration_sign import CalibrationSign
from service.actions.follower import Follower
from service.actions.performer import Performer
from service.actions.rules import parse_rules, unknown_class
from service.actions.subscription import Subscription
from service.errors import ServiceError
from service.mqtt.topics import Topics
from service.settings import Settings
from service.terminal.lines import printable

if TYPE_CHECKING:
    from service.actions.websocket import PayloadSocket

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 3.0  # before saying that no daemon is there


class _Info(BaseModel):
    classes: tuple[str, ...]


class Runner:
    def __init__(self, settings: Settings, dry_run: bool) -> None:
        """Raises ServiceError, before anything is connected, on a rule or an origin that cannot work."""
        if not (settings.on or settings.origin):
            raise ServiceError(
                "there is nothing to do. Give a rule, such as --on left=key:page_up, or a web page's --origin"
            )
        self._settings, self._dry_run = settings, dry_run
        self._rules = parse_rules(settings.on)
        self._socket: PayloadSocket | None = None
        if settings.origin:
            from service.actions import websocket

            self._socket = websocket.PayloadSocket(settings.origin)
        self._subscription = Subscription(settings, self._hear, self._lose_broker)
        # A terminal that has stopped taking text must not hold up a release.
        self._printer = ThreadPoolExecutor(1)
        self._performer = Performer(self._rules, self._subscription.publish, self._say, settings.desktop, dry_run)
        self._follower = Follower(self._performer, CalibrationSign(settings))
        self._status = b""
        self._classes: tuple[str, ...] | None = None
        self._failure: ServiceError | None = None

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. Everything is released however it ends."""
        self._stop = stop
        async with AsyncExitStack() as stack:
            stack.callback(self._printer.shutdown)
            stack.callback(self._performer.close)
            if self._socket:
                address = await self._socket.start(self._settings.websocket_port)
                stack.push_async_callback(self._socket.stop)
                log.info("Pages of %s can listen at %s", ", ".join(self._socket.origins), address)
            self._watch_terminal_keys()
            jobs = [asyncio.create_task(job) for job in (self._subscription.run(), stop.wait())]
            greeting = asyncio.create_task(self._greet())
            try:
                done, _ = await asyncio.wait(jobs, return_when=asyncio.FIRST_COMPLETED)
            finally:
                stop.set()
                self._follower.release("act is stopping")
                for task in (*jobs, greeting):
                    task.cancel()
                await asyncio.gather(*jobs, greeting, return_exceptions=True)
            for task in done:
                task.result()
        if self._failure:
            raise self._failure

    def _hear(self, name: str, payload: bytes, retained: bool) -> None:
        if self._stop.is_set():
            return
        try:
            if self._follower.hear(name, payload, retained) and self._socket:
                self._socket.send(name, payload)
            if name == "status":
                self._status = payload
            elif name == "info":
                self._check_classes(payload, is_running=not retained or self._status != b"offline")
        except ServiceError as error:
            self._failure = error
            self._stop.set()

    def _lose_broker(self) -> None:
        self._follower.lose_daemon("the broker was lost")
        if self._socket:
            self._socket.send("status", b"offline")

    def _check_classes(self, payload: bytes, is_running: bool) -> None:
        """A class that the first running daemon lacks is a slip. Later, the other rules are better than none."""
        try:
            classes = _Info.model_validate_json(payload).classes
        except ValidationError:
            return
        faults = [
            printable(f"the rule {str(rule)!r}: {fault}")
            for rule in self._rules
            if (fault := unknown_class(rule.command, classes))
        ]
        if faults and is_running and self._classes is None:
            raise ServiceError("\n".join(faults))
        if classes != self._classes:
            for fault in faults:
                log.warning("warning: %s%s", fault, "" if is_running else " (going by the daemon that ran last)")
        if is_running:
            self._classes = classes

    async def _greet(self) -> None:
        await self._subscription.online.wait()
        base = Topics(self._settings.id).base
        manner = " This is a dry run: actions are only printed." if self._dry_run else ""
        log.info("Following the commands on %s/command.%s", base, manner)
        await asyncio.sleep(PATIENCE_SECONDS)
        if self._status != b"online" and self._classes is None:
            log.warning("No daemon is online under %s yet. Start `epoc-bci run`, or check --id.", base)

    def _say(self, line: str) -> None:
        self._printer.submit(_print, printable(line))

    def _watch_terminal_keys(self) -> None:
        """Ctrl-Z and Ctrl-\\ would leave a key down, with nobody to release it."""
        if sys.platform == "win32":
            return
        loop = asyncio.get_running_loop()

        def suspend() -> None:
            self._follower.release("act was suspended")
            os.kill(os.getpid(), signal.SIGSTOP)

        loop.add_signal_handler(signal.SIGTSTP, suspend)
        loop.add_signal_handler(signal.SIGQUIT, self._stop.set)


def _print(line: str) -> None:
    with suppress(OSError):  # the rules go on when the reader of a pipe has left
        print(line, flush=True)
