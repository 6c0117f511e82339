"""One connection to a broker.

aiomqtt connects, subscribes and keeps the connection alive. It cannot publish without a task and several turns of
the event loop, ping on demand, or discard what it has written. That is added here, the only place that reaches into
it and into paho beneath it.
"""

import asyncio
import logging
import socket
import ssl
import struct
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import PINGREQ, PUBLISH, Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties, VariableByteIntegers
from paho.mqtt.subscribeoptions import SubscribeOptions

from service.errors import ServiceError
from service.mqtt.login import Login

TIMEOUT_SECONDS = 2.0
KEEPALIVE_SECONDS = 5
LARGEST_PACKET_BYTES = 1 << 20
_LINGER_NOT_AT_ALL = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
_NO_PROPERTIES = b"\0"
_BAD_LOGIN = ("Bad user name or password", "Not authorized", "Banned", "Bad authentication method")

T = TypeVar("T")

_quiet = logging.Logger("mqtt", logging.CRITICAL)  # we report each failure ourselves, once


class BrokerUnavailable(ServiceError):
    """A later try may work."""


class GreetingFailed(BrokerUnavailable):
    """The port is open but the greeting failed, as it does with a broker that lacks MQTT 5."""


class BrokerRefused(ServiceError):
    """Trying again with the same settings will not help."""


class Connection(aiomqtt.Client):
    """Opened once. `receive` is called on the event loop with each message."""

    def __init__(
        self,
        login: Login,
        client_id: str,
        receive: Callable[[MQTTMessage], None],
        will: aiomqtt.Will | None = None,
        mqtt5: bool = False,
    ) -> None:
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = LARGEST_PACKET_BYTES
        super().__init__(
            login.address.host,
            login.address.port,
            username=login.address.user,
            password=login.password,
            tls_context=login.tls,
            identifier=client_id,
            will=will,
            protocol=aiomqtt.ProtocolVersion.V5 if mqtt5 else aiomqtt.ProtocolVersion.V311,
            properties=limits if mqtt5 else None,
            timeout=TIMEOUT_SECONDS,
            keepalive=KEEPALIVE_SECONDS,
            max_inflight_messages=0,  # no limit, or QoS 1 messages would fall behind the decisions around them
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_quiet,
        )
        self._address = login.address
        self._receive = receive
        self._batch = bytearray()
        self._unanswered_pings = 0
        self._mqtt5 = mqtt5
        self._is_open = False
        self._greeting_log: list[str] = []
        self._client.connect_timeout = TIMEOUT_SECONDS
        self._client.on_publish = None
        self._client._handle_pingresp = self._on_pong  # type: ignore[method-assign]  # paho has no callback for it

    async def open(self) -> None:
        """Raises BrokerUnavailable or BrokerRefused."""
        # paho tells only its log of a TLS alert that comes after the handshake.
        self._client.on_log = lambda _client, _userdata, _level, text: self._greeting_log.append(text)
        try:
            await self.__aenter__()
        except aiomqtt.MqttError as error:
            self.abort()
            raise self._explain(error) from None
        self._client.on_log = None
        self._is_open = True

    async def listen_to(self, topic: str, reveal_retained: bool = False) -> bool:
        """Subscribe, and say whether the broker allowed it.

        Messages that the broker had stored always have `retain` set. With `reveal_retained` and MQTT 5, so do
        those that it is storing as it passes them on.
        """
        try:
            if self._mqtt5:
                codes = await self.subscribe(topic, options=SubscribeOptions(qos=1, retainAsPublished=reveal_retained))
            else:
                codes = await self.subscribe(topic, qos=1)
        except aiomqtt.MqttError:
            raise BrokerUnavailable(f"the broker at {self._address} stopped answering") from None
        return bool(codes[0] < 0x80)

    def send(self, topic: str, payload: bytes, retain: bool = False) -> MQTTMessageInfo:
        """Publish at QoS 1, at the next `flush` or turn of the event loop."""
        self._queue_batch()
        return self._client.publish(topic, payload, 1, retain)

    def add(self, topic: str, payload: bytes, qos: int) -> None:
        """Publish at the next `flush`, with no receipt.

        paho writes each packet by itself. Encoding these few bytes here lets a message share one write with its ping.
        """
        name = topic.encode()
        packet_id = self._client._mid_generate().to_bytes(2) if qos else b""
        body = len(name).to_bytes(2) + name + packet_id + (_NO_PROPERTIES if self._mqtt5 else b"") + payload
        length: bytes = VariableByteIntegers.encode(len(body))  # type: ignore[no-untyped-call]
        self._batch += bytes([PUBLISH | qos << 1]) + length + body

    def ping(self, answered: Callable[[], None]) -> None:
        """Ping at the next `flush`, and call back once every ping is answered. Only the latest callback is kept."""
        self._unanswered_pings += 1
        self._answered = answered
        self._batch += bytes([PINGREQ, 0])

    def flush(self) -> None:
        self._queue_batch()
        if self._client.want_write():
            self._client.loop_write()
            if self._client.want_write() and (sock := self._client.socket()):
                self._loop.add_writer(sock.fileno(), self.flush)

    def _queue_batch(self) -> None:
        if self._batch:
            batch, self._batch = self._batch, bytearray()
            self._client._packet_queue(PINGREQ, batch, mid=0, qos=0)

    async def wait_closed(self) -> None:
        await asyncio.wait([self._disconnected])

    async def close(self) -> None:
        """Say goodbye, so that the will is not sent."""
        with suppress(aiomqtt.MqttError):
            await self.__aexit__(None, None, None)
        self.abort()

    def abort(self) -> None:
        """Reset the connection, which discards all that the kernel has yet to deliver. The will is sent."""
        if isinstance(sock := self._client.socket(), socket.socket):
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _LINGER_NOT_AT_ALL)
            self._client._sock_close()
        if not self._disconnected.done():
            self._disconnected.set_result(None)
        elif not self._disconnected.cancelled():
            self._disconnected.exception()  # asyncio logs an exception that nobody has looked at

    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        # aiomqtt uses wait_for, which in Python 3.11 loses a cancellation that comes together with the answer.
        try:
            async with asyncio.timeout(timeout or TIMEOUT_SECONDS):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError("timed out") from None

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        self._loop.call_soon(self._receive, message)

    def _on_pong(self) -> MQTTErrorCode:
        if self._unanswered_pings:  # else it answers paho's own keep-alive
            self._unanswered_pings -= 1
            if not self._unanswered_pings:
                self._loop.call_soon(self._answered)
        return Client._handle_pingresp(self._client)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if self._is_open:
            self._loop.call_soon(self.flush)
        else:
            super()._on_socket_register_write(client, userdata, sock)

    def _on_disconnect(self, *details: Any, **more: Any) -> None:
        # aiomqtt would sit out its timeout when the broker hangs up before its answer.
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("hung up"))
        elif not self._connected.cancelled():
            super()._on_disconnect(*details, **more)

    def _explain(self, error: aiomqtt.MqttError) -> ServiceError:
        broker, cause = f"the broker at {self._address}", error.__context__
        if isinstance(cause, ssl.SSLCertVerificationError):
            return BrokerRefused(
                f"the certificate of {broker} failed the check: {cause.verify_message.rstrip('.')}. "
                "Use the host name that it was made for, and name its authority's file with --broker-ca"
            )
        if any("_ALERT_" in text for text in [str(error), *self._greeting_log]):
            return BrokerRefused(f"{broker} wants a client certificate that it trusts; see --broker-cert")
        if isinstance(error, MqttConnectError) and str(error.rc) in _BAD_LOGIN:
            return BrokerRefused(
                f"{broker} refused the login ({str(error.rc).lower()}). Check the user in mqtt://USER@host, "
                "and the password in EPOC_BCI_BROKER_PASSWORD or --broker-password-file"
            )
        if isinstance(error, MqttConnectError):
            return GreetingFailed(f"{broker} turned the connection down ({str(error.rc).lower()})")
        if str(error) == "hung up" or isinstance(cause, ssl.SSLError | ConnectionResetError):
            other = "mqtt://" if self._address.tls else "mqtts://"
            return GreetingFailed(f"{broker} hung up; check the port, and whether it needs {other}")
        if any(text.startswith("Sending CONNECT") for text in self._greeting_log):
            return GreetingFailed(f"{broker} does not answer; check the port")
        reason = getattr(cause, "strerror", None) or "no answer"
        return BrokerUnavailable(f"cannot reach {broker} ({reason.lower()}); start it, or check --broker")
