"""Serves one page on loopback, with a WebSocket to each tab that shows it."""

import asyncio
import json
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from aiohttp import WSMsgType, web
from numpy.typing import NDArray

from drivers.source import StreamInfo, clock
from service.web.guard import add_headers, refuse_foreign
from service.web.listening import listen
from service.web.tab import Tab

log = logging.getLogger(__name__)

STATIC = Path(__file__).with_name("static")
# Stated here because Windows takes them from its registry, where .js is often text/plain, and modules then fail.
CONTENT_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
MAX_REQUEST_BYTES = 16_384
FAREWELL_SECONDS = 0.2

Request = dict[str, Any]


class PageServer:
    """Tabs send JSON objects with an `action`, and get `{kind, payload}` objects and float32 samples."""

    def __init__(
        self, page: str, on_request: Callable[[Tab, Request], None], on_leave: Callable[[Tab], None] | None = None
    ) -> None:
        self._page = page
        self._on_request = on_request
        self._on_leave = on_leave
        self._files = {path.name: path for path in STATIC.iterdir() if path.suffix in CONTENT_TYPES}
        self._tabs: dict[Tab, web.Request] = {}
        self._newest: dict[str, Mapping[str, Any]] = {}
        self._stream: StreamInfo | None = None
        self.app = web.Application(middlewares=[refuse_foreign])
        self.app.on_response_prepare.append(add_headers)
        self.app.add_routes(
            [web.get("/", self._file), web.get("/static/{name}", self._file), web.get("/socket", self.socket)]
        )
        self._runner = web.AppRunner(self.app, access_log=None, shutdown_timeout=FAREWELL_SECONDS)

    async def start(self, port: int) -> str:
        """Listen on `port`, or on a free one if it is 0, and return the page's address."""
        return f"http://{await listen(self._runner, port, 'the page', '--web-port')}/"

    async def stop(self) -> None:
        if self._tabs:
            await asyncio.sleep(FAREWELL_SECONDS)  # for the last messages to go out
        for request in self._tabs.values():
            if request.transport:
                request.transport.abort()  # a polite close would wait for a tab that has stopped reading
        if self._runner.server:
            await self._runner.cleanup()

    def show(self, kind: str, payload: Mapping[str, Any]) -> None:
        """Send to every tab, and to those that open later."""
        self._newest[kind] = payload
        for tab in self._tabs:
            tab.post(kind, payload)

    def show_samples(self, info: StreamInfo, samples: NDArray[np.float64]) -> None:
        """Send (n, channels) microvolts for the traces."""
        if info != self._stream:
            self._stream = info
            self.show("stream", {"name": info.name, "channels": info.channels, "rate": info.rate})
        if self._tabs:
            with np.errstate(over="ignore"):
                block = samples.astype("<f4").tobytes()
            for tab in self._tabs:
                tab.post_samples(block)

    async def _file(self, request: web.Request) -> web.Response:
        path = self._files.get(request.match_info.get("name", self._page))
        if path is None:
            raise web.HTTPNotFound
        body = await asyncio.to_thread(path.read_bytes)
        return web.Response(body=body, content_type=CONTENT_TYPES[path.suffix], charset="utf-8")

    async def socket(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=MAX_REQUEST_BYTES)
        await socket.prepare(request)
        tab = Tab(socket)
        for kind, payload in self._newest.items():
            tab.post(kind, payload)
        self._tabs[tab] = request
        delivery = asyncio.create_task(tab.deliver())
        try:
            with suppress(ConnectionError):
                async for message in socket:
                    if message.type is WSMsgType.TEXT:
                        await self._answer(tab, message.data)
        finally:
            delivery.cancel()
            del self._tabs[tab]
            if self._on_leave:
                self._on_leave(tab)
        return socket

    async def _answer(self, tab: Tab, text: str) -> None:
        try:
            request = json.loads(text)
        except (ValueError, RecursionError):
            request = None
        if not isinstance(request, dict) or not isinstance(request.get("action"), str):
            log.debug("ignored a malformed request from the page")
        elif request["action"] == "clock":
            await tab.send_now("clock", {"time": clock()})
        else:
            self._on_request(tab, request)
