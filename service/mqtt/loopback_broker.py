"""amqtt's broker, made safe to share a process with the daemon."""

import asyncio
import logging
import socket
from contextlib import suppress
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from service.mqtt.topics import ROOT

BACKLOG_BYTES = 1 << 20
LINGER_SECONDS = 0.1
GREETING_SECONDS = 10.0
_MQTT_311 = 4
_WRONG_VERSION = b"\x20\x02\x00\x01"  # CONNACK: unacceptable protocol version

_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class _RewoundReader(StreamReaderAdapter):  # type: ignore[misc]
    """Gives out again the bytes that were read to find the protocol's version."""

    def __init__(self, reader: asyncio.StreamReader, head: bytes) -> None:
        super().__init__(reader)
        self._head = head

    async def read(self, n: int = -1) -> Any:
        if not self._head:
            return await super().read(n)
        taken, self._head = self._head[:n], self._head[n:]
        return taken + await super().read(n - len(taken))


class _BoundedWriter(StreamWriterAdapter):  # type: ignore[misc]
    """Drops a subscriber that has stopped reading, for which amqtt would queue without end."""

    def write(self, data: bytes) -> None:
        transport = self._writer.transport
        if transport.get_write_buffer_size() > BACKLOG_BYTES:
            transport.abort()
        elif not transport.is_closing():
            super().write(data)

    async def drain(self) -> None:
        """Never waits: the messages behind this one would pile up out of sight."""

    async def close(self) -> None:
        with suppress(OSError):  # raised for a peer that is gone, which would cut amqtt's clean-up short
            await super().close()


class LoopbackBroker(Broker):  # type: ignore[misc]
    def __init__(self) -> None:
        for chatty in ("amqtt", "transitions"):
            logging.getLogger(chatty).setLevel(logging.CRITICAL)
        super().__init__(_CONFIG)
        self._clients: set[asyncio.StreamWriter] = set()

    async def serve(self, listener: socket.socket) -> None:
        await self.start()
        self._listener = await asyncio.start_server(self._serve_client, sock=listener)

    async def finish(self) -> None:
        await asyncio.sleep(LINGER_SECONDS)  # for the daemon's last words to reach the subscribers
        self._listener.close()
        for writer in self._clients:
            writer.close()
        await asyncio.sleep(LINGER_SECONDS)  # amqtt's shutdown trips over sessions that are still ending
        await self.shutdown()

    async def _serve_client(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.add(writer)
        try:
            # amqtt misreads an MQTT 5 greeting and waits for more, so the client would not know to fall back.
            async with asyncio.timeout(GREETING_SECONDS):
                head = await reader.readuntil(b"MQTT") + await reader.readexactly(1)
            if head[-1] == _MQTT_311:
                await self.external_connected(_RewoundReader(reader, head), _BoundedWriter(writer), "default")
            else:
                writer.write(_WRONG_VERSION)
        except (Exception, asyncio.CancelledError) as error:  # whatever one client sends or does ends that client only
            logging.getLogger(__name__).debug("The embedded broker dropped a client: %r", error)
        finally:
            self._clients.discard(writer)
            writer.close()

    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt would greet a new client with the retained messages of every other client's subscriptions.
        if any(subscriber is session for subscriber, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _handle_message_delivery(self, session: Any, handler: Any, delivery: "asyncio.Future[Any]") -> Any:
        # MQTT 3.1.1 hides the retain flag from those already subscribed, so the daemon could not ignore these itself.
        message = delivery.result()
        retained = message and message.publish_packet and message.publish_packet.retain_flag
        if retained and message.topic.split("/")[:3:2] == [ROOT, "request"]:
            return True
        return await super()._handle_message_delivery(session, handler, delivery)
