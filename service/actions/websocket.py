"""The daemon's payloads for web pages, which cannot speak plain MQTT. It only sends, and only to listed origins."""

import asyncio
import json
import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web

from service.errors import ServiceError
from service.terminal.lines import printable
from service.web.listening import listen

log = logging.getLogger(__name__)

RETAINED = ("status", "info", "health")
MOST_WAITING = 1024
HEARTBEAT_SECONDS = 10.0
MOST_REFUSALS_LOGGED = 20
_USUAL_PORTS = {"http": 80, "https": 443}


def parse_origin(text: str) -> str:
    """The origin of a page's address, spelt as browsers send it. Raises ServiceError."""
    if text.strip().lower().startswith(("null", "file:")) or "*" in text:
        raise ServiceError(
            f"the origin {text!r} would let other web sites read the wearer's commands. Serve the page, for example "
            "with `python -m http.server --bind 127.0.0.1`, and give its address: --origin http://localhost:8000"
        )
    with suppress(ValueError):
        parts = urlsplit(text.strip())
        if parts.scheme and parts.hostname and " " not in parts.hostname:
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname.encode("idna").decode()
            port = "" if parts.port in (None, _USUAL_PORTS.get(parts.scheme)) else f":{parts.port}"
            return f"{parts.scheme}://{host}{port}"
    raise ServiceError(
        f"{text!r} is not an origin; write the start of the page's address, such as http://localhost:8000"
    )


class PayloadSocket:
    """Each message is JSON with `topic`, `payload` and `relayed`. A page that connects first gets the retained ones."""

    def __init__(self, origins: Iterable[str]) -> None:
        self.origins = list(dict.fromkeys(map(parse_origin, origins)))
        self._newest = {"status": _frame("status", b"offline")}
        self._pages: dict[asyncio.Queue[str], web.Request] = {}
        self._refused: set[str] = set()
        application = web.Application()
        application.add_routes([web.get("/", self._serve)])
        self._runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.2)

    async def start(self, port: int) -> str:
        """Listen on this computer only, and return the address."""
        return f"ws://{await listen(self._runner, port, 'the WebSocket', '--websocket-port')}/"

    async def stop(self) -> None:
        for request in self._pages.values():
            _hang_up(request)
        await self._runner.cleanup()

    def send(self, name: str, payload: bytes) -> None:
        """Never waits. A page that has stopped reading is cut off, since leaving out an end would be worse."""
        try:
            frame = _frame(name, payload)
        except (ValueError, RecursionError):
            return
        if name in RETAINED:
            self._newest[name] = frame
        for waiting, request in self._pages.items():
            try:
                waiting.put_nowait(frame)
            except asyncio.QueueFull:
                _hang_up(request)

    async def _serve(self, request: web.Request) -> web.WebSocketResponse:
        origin = request.headers.get("Origin", "")
        if origin not in self.origins:
            self._log_refusal(origin)
            raise web.HTTPForbidden(text="This WebSocket is only for the pages that were listed with --origin.")
        socket = web.WebSocketResponse(compress=False, heartbeat=HEARTBEAT_SECONDS, max_msg_size=1024)
        await socket.prepare(request)
        waiting: asyncio.Queue[str] = asyncio.Queue(MOST_WAITING)
        for frame in self._newest.values():
            waiting.put_nowait(frame)
        self._pages[waiting] = request
        delivery = asyncio.create_task(_deliver(waiting, socket))
        try:
            with suppress(ConnectionError):
                async for _ in socket:
                    pass  # read only to notice the page leave
        finally:
            delivery.cancel()
            del self._pages[waiting]
        return socket

    def _log_refusal(self, origin: str) -> None:
        if origin and origin not in self._refused and len(self._refused) < MOST_REFUSALS_LOGGED:
            self._refused.add(origin)
            if origin in ("null", "file://"):
                log.warning("Refused a page that was opened as a file. If it is yours, open it from a web server.")
            else:
                log.warning("Refused a page of %s. If it is yours, list it with --origin.", printable(origin[:200]))


async def _deliver(waiting: asyncio.Queue[str], socket: web.WebSocketResponse) -> None:
    with suppress(ConnectionError):
        while True:
            await socket.send_str(await waiting.get())


def _frame(name: str, payload: bytes) -> str:
    value = payload.decode() if name == "status" else json.loads(payload)
    return json.dumps({"topic": name, "payload": value, "relayed": round(time.time(), 4)}, allow_nan=False)


def _hang_up(request: web.Request) -> None:
    if request.transport:
        request.transport.abort()
