"""JSON-RPC with Cortex over one WebSocket, on which replies, samples and warnings come in any order."""

import asyncio
import contextlib
import json
import logging
import ssl
from collections import deque
from itertools import count
from pathlib import Path
from typing import Any

import aiohttp

from drivers.errors import DriverError, SourceUnavailable
from drivers.source import clock
from drivers.sources.cortex_errors import interruption

log = logging.getLogger(__name__)

Message = dict[str, Any]

_CONNECT_SECONDS = 3.0
_CLOSE_SECONDS = 0.5
_TLS_FAREWELL_SECONDS = 0.02  # aiohttp returns before TLS has let go of the socket
_LEAST_SECONDS = 1e-4  # aiohttp takes a timeout of 0 for none
REPLY_SECONDS = 20.0  # `authorize` goes to Emotiv's cloud
_LICENCE_EXPIRES_SOON = 26
_ROOT_FILE = "certificates/rootCA.pem of Emotiv's cortex-example repository"


def trust(root: Path | None) -> ssl.SSLContext:
    """TLS that accepts only a server certified by the root in this file."""
    if root is None:
        raise DriverError(
            "Cortex is verified against Emotiv's root certificate. Let `epoc-bci app` fetch it, or save "
            f"{_ROOT_FILE} and name it in EPOC_BCI_CORTEX_CA."
        )
    # Not create_default_context: from Python 3.13 on that rejects a root with no keyUsage, as Emotiv's is.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(root)
    except OSError as error:
        cause = "it is not a PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise DriverError(f"cannot use {root} as Emotiv's root: {cause}. It should be {_ROOT_FILE}.") from None
    return context


class Link:
    """An open connection. Any call raises what a warning from Cortex calls for, and SourceUnavailable on a loss."""

    def __init__(self, url: str, context: ssl.SSLContext) -> None:
        self._ids = count(1)
        self._samples: deque[Message] = deque(maxlen=4096)
        if not url.lower().startswith("wss://"):
            raise _bad_address(url)
        # The loop runs only inside our calls, so the connection needs no thread of its own.
        self._loop = asyncio.SelectorEventLoop()
        self._opened = contextlib.AsyncExitStack()
        try:
            self._socket = self._loop.run_until_complete(self._connect(url, context))
        except BaseException:
            self.close()
            raise

    def call(self, method: str, params: Message, timeout: float = REPLY_SECONDS) -> Message:
        """The reply, which holds `result` or `error`."""
        number, deadline = next(self._ids), clock() + timeout
        request = {"jsonrpc": "2.0", "id": number, "method": method, "params": params}
        try:
            self._loop.run_until_complete(self._socket.send_json(request))
        except OSError as error:
            raise _closed() from error
        while (message := self._receive(deadline)) is not None:
            if message.get("id") == number:
                return message
        raise SourceUnavailable(f"Cortex did not answer `{method}`. If this goes on, restart EMOTIV Launcher.")

    def await_warning(self, code: int, timeout: float) -> None:
        """Return when this warning comes, or after `timeout` seconds."""
        deadline = clock() + timeout
        while (message := self._receive(deadline)) is not None and message.get("warning", {}).get("code") != code:
            pass

    def next_sample(self, deadline: float) -> Message | None:
        """The next sample of any stream, if it comes before the time `deadline`."""
        while not self._samples:
            if self._receive(deadline) is None:
                return None
        return self._samples.popleft()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._loop.run_until_complete(asyncio.wait_for(self._opened.aclose(), _CLOSE_SECONDS))
        self._loop.run_until_complete(asyncio.sleep(_TLS_FAREWELL_SECONDS))
        self._loop.close()

    async def _connect(self, url: str, context: ssl.SSLContext) -> aiohttp.ClientWebSocketResponse:
        session = await self._opened.enter_async_context(aiohttp.ClientSession())
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                return await self._opened.enter_async_context(session.ws_connect(url, ssl=context))
        except aiohttp.ClientConnectorCertificateError as error:
            raise DriverError(
                f"the server at {url} is not certified by the root that we have of Emotiv, so nothing was sent to it. "
                f"Update EMOTIV Launcher, or name the current {_ROOT_FILE} in EPOC_BCI_CORTEX_CA. "
                f"{error.certificate_error}"
            ) from None
        except ValueError:
            raise _bad_address(url) from None
        except (OSError, aiohttp.ClientError) as error:
            raise SourceUnavailable(f"Cortex does not answer at {url}. Start EMOTIV Launcher and sign in.") from error

    def _receive(self, deadline: float) -> Message | None:
        try:
            frame = self._loop.run_until_complete(self._socket.receive(max(deadline - clock(), _LEAST_SECONDS)))
        except TimeoutError:
            return None
        if frame.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
            raise _closed()
        message: Message = json.loads(frame.data)
        if "sid" in message:
            self._samples.append(message)
        elif warning := message.get("warning"):
            if stop := interruption(warning.get("code")):
                raise stop
            level = logging.WARNING if warning.get("code") == _LICENCE_EXPIRES_SOON else logging.DEBUG
            log.log(level, "Cortex warns (%s): %s", warning.get("code"), warning.get("message"))
        return message


def _bad_address(url: str) -> DriverError:
    return DriverError(f"{url!r} is not an address for Cortex. Give one like wss://localhost:6868.")


def _closed() -> SourceUnavailable:
    return SourceUnavailable("Cortex has closed the connection. Check that EMOTIV Launcher is still running.")
