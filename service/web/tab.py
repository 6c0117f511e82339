"""One open browser tab, and what is waiting to be sent to it."""

import asyncio
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from aiohttp import web

GATHER_SECONDS = 0.025
MAX_BLOCKS = 512


class Tab:
    """Posting never waits. A tab that falls behind gets the newest message of each kind, and loses old samples."""

    def __init__(self, socket: web.WebSocketResponse) -> None:
        self._socket = socket
        self._messages: dict[str, Mapping[str, Any]] = {}
        self._blocks: deque[bytes] = deque(maxlen=MAX_BLOCKS)
        self._posted = asyncio.Event()

    def post(self, kind: str, payload: Mapping[str, Any]) -> None:
        if kind == "stream":
            self._blocks.clear()  # they have the columns of the stream before
        self._messages[kind] = payload
        self._posted.set()

    def post_samples(self, block: bytes) -> None:
        self._blocks.append(block)
        self._posted.set()

    async def send_now(self, kind: str, payload: Mapping[str, Any]) -> None:
        await self._socket.send_json({"kind": kind, "payload": payload})

    async def deliver(self) -> None:
        """Send what is posted until the tab goes away."""
        with suppress(ConnectionError):
            while True:
                await self._posted.wait()
                # Whoever posted goes first, so that a decision reaches the broker before we spend time on the page.
                await asyncio.sleep(GATHER_SECONDS)
                self._posted.clear()
                messages, self._messages = self._messages, {}
                samples = b"".join(self._blocks)
                self._blocks.clear()
                for kind, payload in messages.items():
                    await self.send_now(kind, payload)
                if samples:
                    await self._socket.send_bytes(samples)
