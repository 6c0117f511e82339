"""One connection to a broker.

aiomqtt connects, subscribes and keeps the connection alive. It cannot publish without a task and several turns of
the event loop, nor discard what it has written. Both are added here, the only place that reaches into it.
"""

import asyncio
import logging
import socket
import ssl
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import MQTTMessage, MQTTMessageInfo
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from service.errors import ServiceError
from service.mqtt.login import Login

TIMEOUT_SECONDS = 2.0
KEEPALIVE_SECONDS = 5
LARGEST_PACKET_BYTES = 1 << 20
_LINGER_NOT_AT_ALL = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
_BAD_LOGIN = ("Bad user name or password", "Not authorized", "Banned", "Bad authentication method")

_quiet = logging.Logger("mqtt", logging.CRITICAL)  # we report each failure ourselves, once


class BrokerUnavailable(ServiceError):
    """A later try may work."""


class BrokerHungUp(BrokerUnavailable):
    """The broker turned the connection down before the login, as one that lacks MQTT 5 does."""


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
        self._probe: tuple[int | None, Callable[[], None]] | None = None
        self._mqtt5 = mqtt5
        self._is_open = False
        self._socket_errors: list[str] = []
        self._client.connect_timeout = TIMEOUT_SECONDS
        self._client.on_publish = None

    async def open(self) -> None:
        """Raises BrokerUnavailable or BrokerRefused."""
        # paho tells only its log of a TLS alert that comes after the handshake.
        self._client.on_log = lambda _client, _userdata, _level, text: self._socket_errors.append(text)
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

    def send(self, topic: str, payload: bytes, qos: int, retain: bool = False) -> MQTTMessageInfo:
        """Leaves at the next `flush` or turn of the event loop."""
        return self._client.publish(topic, payload, qos, retain)

    def probe(self, unused_topic: str, answered: Callable[[], None]) -> None:
        """Call back when the broker has read all that was sent before, unless a later probe takes over.

        Unsubscribing is the one request that every broker answers, that needs no permission and changes nothing.
        """
        self._probe = (self._client.unsubscribe(unused_topic)[1], answered)

    def flush(self) -> None:
        if self._client.want_write():
            self._client.loop_write()
            if self._client.want_write() and (sock := self._client.socket()):
                self._loop.add_writer(sock.fileno(), self.flush)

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

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        self._loop.call_soon(self._receive, message)

    def _on_unsubscribe(self, client: Any, userdata: Any, mid: int, reason_codes: Any, properties: Any = None) -> None:
        if self._probe and mid == self._probe[0]:
            self._loop.call_soon(self._probe[1])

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
        if any("_ALERT_" in text for text in [str(error), *self._socket_errors]):
            return BrokerRefused(f"{broker} wants a client certificate that it trusts; see --broker-cert")
        if isinstance(error, MqttConnectError) and str(error.rc) in _BAD_LOGIN:
            return BrokerRefused(
                f"{broker} refused the login ({str(error.rc).lower()}). Check the user in mqtt://USER@host, "
                "and the password in EPOC_BCI_BROKER_PASSWORD or --broker-password-file"
            )
        if isinstance(error, MqttConnectError):
            return BrokerHungUp(f"{broker} turned the connection down ({str(error.rc).lower()})")
        if str(error) == "hung up" or isinstance(cause, ssl.SSLError | ConnectionResetError):
            other = "mqtt://" if self._address.tls else "mqtts://"
            return BrokerHungUp(f"{broker} hung up; check the port, and whether it needs {other}")
        reason = getattr(cause, "strerror", None) or "no answer"
        return BrokerUnavailable(f"cannot reach {broker} ({reason.lower()}); start it, or check --broker")
