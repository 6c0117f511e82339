"""One connection to a broker, on paho's public calls."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

from paho.mqtt.client import Client, DisconnectFlags, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from service.mqtt.client.failures import (
    BrokerRefused,
    BrokerUnavailable,
    GreetingFailed,
    hung_up,
    turned_down,
    unreachable,
)
from service.mqtt.client.login import Login
from service.mqtt.client.wire import Wire
from service.mqtt.topics import ROOT

__all__ = ["BrokerRefused", "BrokerUnavailable", "Connection", "GreetingFailed", "Will"]

TIMEOUT_SECONDS = 2.0
KEEPALIVE_SECONDS = 5
LARGEST_PACKET_BYTES = 1 << 20
FALLS_BACK = "epoc-bci-falls-back"  # in our MQTT 5 greeting, so that the embedded broker need not warn of us
_PING_TOPIC = f"{ROOT}/ping"  # never subscribed to, and never published on
_MOST_REMEMBERED = 1000

T = TypeVar("T")


class Will(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class Connection:
    """Opened once, on a selector event loop. `receive` is called on that loop with each message.

    `on_sent` is called with the topic of each publish. With MQTT 5, `on_receipt` is called with the topic of each
    one at QoS 1, and with the broker's reason if it did not take it.
    """

    def __init__(
        self,
        login: Login,
        client_id: str,
        receive: Callable[[MQTTMessage], None],
        will: Will | None = None,
        mqtt5: bool = False,
    ) -> None:
        self.address = login.address
        self.mqtt5 = mqtt5
        self.on_sent: Callable[[str], None] = lambda topic: None
        self.on_receipt: Callable[[str, str | None], None] = lambda topic, refusal: None
        self.pings_answered = 0
        self.farewell: str | None = None  # the reason that an MQTT 5 broker gave for hanging up
        self.was_aborted = False
        self._receive = receive
        self._will = will
        self._has_heard = False
        self._replies: dict[int, asyncio.Future[Any]] = {}  # by packet id; 0 for the greeting
        self._pings: set[int] = set()
        self._unconfirmed: deque[tuple[int, str]] = deque(maxlen=_MOST_REMEMBERED)  # id, and topic or "" for a ping
        self._confirmed: set[str] = set()
        self._receipts_due: dict[int, str] = {}

        protocol = MQTTProtocolVersion.MQTTv5 if mqtt5 else MQTTProtocolVersion.MQTTv311
        self._client = client = Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=False
        )
        client.connect_timeout = TIMEOUT_SECONDS
        client.max_inflight_messages = 0  # no limit, or QoS 1 messages would fall behind the decisions around them
        if login.address.user is not None:
            client.username_pw_set(login.address.user, login.password)
        if login.tls:
            client.tls_set_context(login.tls)
        if will:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        client.on_connect = lambda _c, _u, _flags, reason, _p: self._on_reply(0, reason)
        client.on_subscribe = lambda _c, _u, mid, reasons, _p: self._on_reply(mid, reasons[0])
        client.on_unsubscribe = lambda _c, _u, mid, _reasons, _p: self._on_unsubscribed(mid)
        client.on_message = lambda _c, _u, message: self._hear(self._receive, message)
        client.on_disconnect = lambda _c, _u, flags, reason, _p: self._on_disconnect(flags, reason)
        self._wire = Wire(client, self._read_packets, self._on_close)

    @property
    def is_open(self) -> bool:
        return not self._wire.closed.is_set()

    @property
    def awaits_answer(self) -> bool:
        """A ping is unanswered."""
        return bool(self._pings)

    @property
    def unconfirmed_topics(self) -> list[str]:
        """Those that we have published on, and on which the broker is not known to have read anything; oldest first."""
        return list(dict.fromkeys(topic for _, topic in self._unconfirmed if topic and topic not in self._confirmed))

    async def open(self) -> None:
        """Raises BrokerUnavailable or BrokerRefused."""
        greeting = None
        if self.mqtt5:
            greeting = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            greeting.MaximumPacketSize = LARGEST_PACKET_BYTES
            greeting.UserProperty = (FALLS_BACK, "3.1.1")
        address, clues = self.address, []
        # paho tells only its log of a TLS alert that comes after the handshake.
        self._client.on_log = lambda _c, _u, _level, text: clues.append(text)
        reply = self._expect(0)
        try:
            try:
                await self._wire.open(
                    partial(self._client.connect, address.host, address.port, KEEPALIVE_SECONDS, properties=greeting)
                )
            except OSError as error:
                raise unreachable(address, error) from None
            reason = await self._await_reply(reply)
            if reason is None and not self.is_open:
                raise hung_up(address, clues)
            if reason is None:
                raise GreetingFailed(f"the broker at {address} does not answer; check the port")
            if reason.is_failure:
                raise turned_down(address, reason, self._will.topic if self._will else None)
        except BaseException:
            self.abort()
            raise
        self._client.on_log = None

    async def listen_to(self, topic: str, reveal_retained: bool = False) -> bool:
        """Subscribe, and say whether the broker allowed it. Raises BrokerUnavailable.

        Messages that the broker had stored always have `retain` set. With `reveal_retained` and MQTT 5, so do
        those that it is storing as it passes them on.
        """
        if self.mqtt5:
            _, mid = self._client.subscribe(topic, options=SubscribeOptions(qos=1, retainAsPublished=reveal_retained))
        else:
            _, mid = self._client.subscribe(topic, qos=1)
        return not (await self._require_reply(mid)).is_failure

    async def stop_listening(self, topic: str) -> None:
        """Raises BrokerUnavailable."""
        await self._require_reply(self._client.unsubscribe(topic)[1])

    async def round_trip(self) -> None:
        """Wait until the broker has read all that was sent before. Raises BrokerUnavailable."""
        await self.stop_listening(_PING_TOPIC)

    def send(self, topic: str, payload: bytes, retain: bool = False) -> MQTTMessageInfo:
        """Publish at QoS 1, at the next `flush` or turn of the event loop."""
        return self._publish(topic, payload, 1, retain)

    def add(self, topic: str, payload: bytes, qos: int, expiry: int | None = None) -> None:
        """Publish likewise, with no receipt. An MQTT 5 broker keeps it for a subscriber for `expiry` seconds only."""
        properties = None
        if expiry and self.mqtt5:
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.MessageExpiryInterval = expiry
        self._publish(topic, payload, qos, properties=properties)

    def ping(self, answered: Callable[[], None]) -> None:
        """Ping at the next `flush`, and call back once every ping is answered. Only the latest callback is kept.

        paho has no call for MQTT's own ping. Giving up a subscription that we never had does as well: it changes
        nothing, and every broker must answer it.
        """
        self._answered = answered
        if mid := self._client.unsubscribe(_PING_TOPIC)[1]:
            self._pings.add(mid)
            self._unconfirmed.append((mid, ""))

    def flush(self) -> None:
        self._wire.flush()

    def poll(self) -> None:
        """Read what has come, without waiting for a turn of the event loop."""
        self._wire.read()

    async def wait_closed(self) -> None:
        await self._wire.closed.wait()

    async def close(self) -> None:
        """Say goodbye, so that the will is not sent."""
        try:
            if self.is_open:
                self._client.disconnect()
                self._wire.flush(whole=False)  # paho closes the socket in this call, which may discard what is held
                with suppress(TimeoutError):
                    async with asyncio.timeout(TIMEOUT_SECONDS):
                        await self.wait_closed()
        finally:
            self.abort()

    def abort(self) -> None:
        """Reset the connection, which discards all that the kernel has yet to deliver. The will is sent."""
        self.was_aborted |= self.is_open
        self._wire.reset()

    def _publish(
        self, topic: str, payload: bytes, qos: int, retain: bool = False, properties: Properties | None = None
    ) -> MQTTMessageInfo:
        receipt = self._client.publish(topic, payload, qos, retain, properties)
        if self.is_open:
            self._unconfirmed.append((receipt.mid, topic))
            if qos:
                self._receipts_due[receipt.mid] = topic
            self.on_sent(topic)
        return receipt

    def _expect(self, mid: int) -> "asyncio.Future[Any]":
        reply = self._replies[mid] = asyncio.get_running_loop().create_future()
        return reply

    async def _await_reply(self, reply: "asyncio.Future[T]") -> T | None:
        """None if the broker hangs up or stays silent."""
        self.flush()
        with suppress(TimeoutError):
            async with asyncio.timeout(TIMEOUT_SECONDS if self.is_open else 0):
                await reply
        return None if reply.cancelled() else reply.result()

    async def _require_reply(self, mid: int | None) -> Any:
        if mid is None or (reply := await self._await_reply(self._expect(mid))) is None:
            raise BrokerUnavailable(f"the broker at {self.address} stopped answering")
        return reply

    def _read_packets(self) -> bool:
        # Set only while reading: paho would also call it, at some cost, in the midst of writing each decision.
        self._client.on_publish = lambda _c, _u, mid, reason, _p: self._on_puback(mid, reason)
        self._has_heard = False
        self._client.loop_read()
        self._client.on_publish = None
        return self._has_heard

    def _hear(self, handler: Callable[..., object], *arguments: object) -> None:
        """Handlers run after paho has let go of its locks, in the order of the packets."""
        self._has_heard = True
        asyncio.get_running_loop().call_soon(handler, *arguments)

    def _on_reply(self, mid: int, value: object) -> None:
        self._has_heard = True
        if (reply := self._replies.pop(mid, None)) and not reply.done():
            reply.set_result(value)

    def _on_close(self) -> None:
        for mid in list(self._replies):
            self._on_reply(mid, None)

    def _on_unsubscribed(self, mid: int) -> None:
        self._on_reply(mid, True)
        if mid in self._pings:
            self._confirm(mid)
            self._pings.remove(mid)
            if not self._pings:
                self.pings_answered += 1
                self._hear(self._answered)

    def _on_puback(self, mid: int, reason: ReasonCode) -> None:
        self._has_heard = True
        self._confirm(mid)
        if (topic := self._receipts_due.pop(mid, None)) and self.mqtt5:
            self._hear(self.on_receipt, topic, str(reason).lower() if reason.is_failure else None)

    def _confirm(self, mid: int) -> None:
        """The broker reads in order, so its answer to one packet vouches for all before it."""
        count = next((place for place, (sent, _) in enumerate(self._unconfirmed, 1) if sent == mid), 0)
        for _ in range(count):
            topic = self._unconfirmed.popleft()[1]
            if len(self._confirmed) < _MOST_REMEMBERED:
                self._confirmed.add(topic)

    def _on_disconnect(self, flags: DisconnectFlags, reason: ReasonCode) -> None:
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            self.farewell = str(reason).lower()
