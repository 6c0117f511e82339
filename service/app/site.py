"""The app's one address. Its own screens are at /, the calibration at /calibrate/ and the daemon's page at /live/."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import aiohttp
from aiohttp import web
from aiohttp.typedefs import Handler

from service.app.secret import Secret
from service.web.server import MAX_REQUEST_BYTES, STATIC, PageServer, Request
from service.web.tab import Tab

_GUEST_PAGES = {"calibrate": "calibrate.html", "live": "live.html"}
_APP_BAR = '<link rel="stylesheet" href="/static/app-bar.css"><script type="module" src="/static/app-bar.js"></script>'
# A new route needs the secret unless it is listed here.
_PUBLIC = {"/", "/static/{name}", "/{page}/", "/unlock", "/report", "/reports/{wearer}/{model}"}


class Site(PageServer):
    """`calibration` and `daemon_port` say who answers for those two pages at present."""

    def __init__(self, secret: Secret, on_request: Callable[[Tab, Request], None]) -> None:
        super().__init__("app.html", on_request)
        self.calibration: GuestPage | None = None
        self.daemon_port: int | None = None
        self._secret = secret
        self.app.middlewares.append(self._refuse_strangers)
        self.app.add_routes(
            [
                web.post("/unlock", self._unlock),
                web.get("/{page:calibrate|live}/", self._guest_page),
                web.get("/calibrate/socket", self._calibration_socket),
                web.get("/live/socket", self._live_socket),
            ]
        )

    @web.middleware
    async def _refuse_strangers(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        resource = request.match_info.route.resource
        if resource and resource.canonical not in _PUBLIC and not self._secret.matches(request.query.get("key", "")):
            raise web.HTTPForbidden(text="Only the page that `epoc-bci app` opened may do this.")
        return await handler(request)

    async def _unlock(self, request: web.Request) -> web.Response:
        if key := self._secret.redeem((await request.read()).decode(errors="replace")):
            return web.Response(text=key)
        raise web.HTTPForbidden(text="This is not the secret of the app that is running.")

    async def _guest_page(self, request: web.Request) -> web.Response:
        page = await asyncio.to_thread((STATIC / _GUEST_PAGES[request.match_info["page"]]).read_text, "utf-8")
        page = page.replace("<html ", '<html class="in-app" ', 1).replace("</head>", f"{_APP_BAR}</head>", 1)
        return web.Response(text=page, content_type="text/html")

    async def _calibration_socket(self, request: web.Request) -> web.StreamResponse:
        if not self.calibration:
            raise web.HTTPServiceUnavailable(text="No calibration is under way.")
        return await self.calibration.socket(request)

    async def _live_socket(self, request: web.Request) -> web.StreamResponse:
        if not self.daemon_port:
            raise web.HTTPServiceUnavailable(text="The daemon is not running.")
        async with aiohttp.ClientSession() as client:
            try:
                daemon = await client.ws_connect(f"http://127.0.0.1:{self.daemon_port}/socket", max_msg_size=0)
            except aiohttp.ClientError:
                raise web.HTTPServiceUnavailable(text="The daemon does not answer.") from None
            tab = web.WebSocketResponse(compress=False, max_msg_size=MAX_REQUEST_BYTES)
            await tab.prepare(request)
            relays = [asyncio.create_task(_relay(daemon, tab)), asyncio.create_task(_relay(tab, daemon))]
            try:
                await asyncio.wait(relays, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for relay in relays:
                    relay.cancel()
            return tab


class GuestPage(PageServer):
    """The calibration's page, which answers on the app's port and has none of its own."""

    def __init__(
        self, site: Site, page: str, on_request: Callable[[Tab, Request], None], on_leave: Callable[[Tab], None] | None
    ) -> None:
        super().__init__(page, on_request, on_leave)
        self.stage = ""
        self._site = site

    def show(self, kind: str, payload: Mapping[str, Any]) -> None:
        if kind == "state" and payload["stage"] != "closed":
            self.stage = payload["stage"]
        super().show(kind, payload)

    async def start(self, port: int) -> str:
        self._site.calibration = self
        return "/calibrate/"

    async def stop(self) -> None:
        self._site.calibration = None
        await super().stop()


Socket = web.WebSocketResponse | aiohttp.ClientWebSocketResponse


async def _relay(sender: Socket, receiver: Socket) -> None:
    with suppress(ConnectionError):
        async for message in sender:
            if message.type is aiohttp.WSMsgType.TEXT:
                await receiver.send_str(message.data)
            elif message.type is aiohttp.WSMsgType.BINARY:
                await receiver.send_bytes(message.data)
