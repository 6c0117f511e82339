"""Keeps the daemon connected to its broker, and its retained topics true."""

import asyncio
import logging
from collections.abc import Callable

from paho.mqtt.client import MQTTMessage

from service.errors import ServiceError
from service.mqtt.access import Access, describe_denials
from service.mqtt.client.connection import Connection, Will
from service.mqtt.client.dialer import Dialer
from service.mqtt.client.failures import BrokerUnavailable
from service.mqtt.client.login import Login
from service.mqtt.outbox import Outbox
from service.mqtt.topics import Topics

log = logging.getLogger(__name__)

LISTEN_SECONDS = 2.5  # in which a running daemon sends its health twice
HANG_UPS_TO_BLAME = 3  # in a row, each with the same topic unconfirmed


class Link:
    """`changed` is called when the broker comes or goes, when it begins or ceases to deny a topic, and when our
    retained topics must be sent again.
    """

    def __init__(self, login: Login, topics: Topics, client_id: str, changed: Callable[[], None]) -> None:
        self.access = Access(topics.decision, changed)
        self.outbox = Outbox(topics, self.access.decision_qos)
        self.online = asyncio.Event()
        self._dialer = Dialer(login, client_id, self._receive, Will(topics.status, b"offline", qos=1, retain=True))
        self._topics = topics
        self._changed = changed
        self._connection: Connection | None = None
        self._leaving = False
        self._retries = True
        self._hang_ups: list[str] = []  # the oldest unconfirmed topic at each of the latest
        self._in_turn: list[tuple[str, bytes, bool]] | None = None  # while messages go one by one
        self._has_announced = False
        self._found_online = False
        self._handlers: dict[str, Callable[[MQTTMessage], None]] = {topics.status: self._check_status}
        for topic in (topics.command, topics.status, topics.health, topics.info, topics.response("+")):
            self.access.watch(topic)

    @property
    def problem(self) -> str | None:
        """What the broker denies, in words."""
        return describe_denials(self.access.denied) if self.access.denied else None

    def subscribe(self, topic: str, handler: Callable[[MQTTMessage], None]) -> None:
        """Call before `run`. The last level of the topic may be +."""
        self._handlers[topic] = handler

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """At QoS 1. Nothing is kept for a broker that is away."""
        if self._in_turn is not None:
            self._in_turn.append((topic, payload, retain))
        elif self._connection:
            self._connection.send(topic, payload, retain)

    async def run(self, retry: bool) -> None:
        """Stay connected until cancelled. Raises ServiceError if refused at first, or at all without `retry`."""
        self._retries = retry
        await self._dialer.run(self._use, retry)

    async def leave(self) -> None:
        """End any command and go offline. The caller then cancels `run`."""
        self._leaving, self._in_turn = True, None
        await self.outbox.drain()
        self.outbox.end_command()
        self.publish(self._topics.status, b"offline", retain=True)
        await self.outbox.confirm()
        if not self._retries:
            await self.access.settle()
        if self._connection:
            await self._connection.close()

    def raise_if_denied(self) -> None:
        """After `leave`. Raises ServiceError if the broker has denied any topic."""
        if self.access.ever_denied:
            raise ServiceError(describe_denials(self.access.ever_denied))

    async def _use(self, connection: Connection) -> None:
        try:
            granted = {}
            for topic in self._handlers:
                granted[topic] = await connection.listen_to(topic, reveal_retained=topic == self._topics.request("+"))
                if not granted[topic]:
                    log.warning("The broker does not let us read %s; check its access rules.", topic)
            if self._found_online and not self._has_announced:
                await self._listen_first(connection)
            await self.access.attach(connection, granted)
            self._connection = connection
            self.online.set()
            if self._hang_ups:
                await self._announce_one_by_one(connection)
                self.outbox.attach(connection)
            else:
                self.outbox.attach(connection)
                self._announce()
            log.info("Publishing to %s/# on %s", self._topics.base, connection.address)
            await connection.wait_closed()
        finally:
            self._connection = None
            self.outbox.detach()
            self.access.detach()
            self.online.clear()
        self._blame_a_topic(connection)
        if not self._leaving:
            self._changed()
            raise BrokerUnavailable(_describe_loss(connection))

    def _blame_a_topic(self, connection: Connection) -> None:
        """Some brokers deny a publish by hanging up, and in MQTT 3.1.1 they cannot say why."""
        topics = [] if connection.was_aborted else connection.unconfirmed_topics
        self._hang_ups = [*self._hang_ups, topics[0]][-HANG_UPS_TO_BLAME:] if topics else []
        is_plain = len(topics) == 1 and connection.farewell == "not authorized"
        if is_plain or (topics and self._hang_ups.count(topics[0]) == HANG_UPS_TO_BLAME):
            self.access.judge(topics[0], "it hangs up when we publish there")

    async def _announce_one_by_one(self, connection: Connection) -> None:
        """A broker that hangs up takes its last receipts with it. Only with a single message in doubt do we know."""
        self._in_turn = []
        try:
            self._announce()
            while self._in_turn:
                connection.send(*self._in_turn.pop(0))
                await connection.round_trip()
        except BrokerUnavailable:
            connection.abort()
        finally:
            self._in_turn = None

    async def _listen_first(self, connection: Connection) -> None:
        """The id seems taken. Say nothing until its owner has had time to be heard, and leave without the will."""
        try:
            await asyncio.sleep(LISTEN_SECONDS)
        except asyncio.CancelledError:
            await connection.close()
            raise

    def _announce(self) -> None:
        self._has_announced = True
        self._changed()
        self.publish(self._topics.status, b"online", retain=True)

    def _receive(self, message: MQTTMessage) -> None:
        self.access.hear(message)
        topic = message.topic
        handler = self._handlers.get(topic) or self._handlers.get(topic.rpartition("/")[0] + "/+")
        if handler and not self._leaving:
            handler(message)

    def _check_status(self, message: MQTTMessage) -> None:
        # The will of an earlier connection can fire after this one is up, and a daemon with our id can leave.
        if self._connection is None:
            self._found_online = message.payload == b"online"
        elif message.payload == b"offline" and not message.retain:
            self._announce()


def _describe_loss(connection: Connection) -> str:
    loss = f"the broker at {connection.address} went away or stopped answering"
    if connection.farewell:
        loss += f" ({connection.farewell})"
    if not connection.was_aborted and (topics := connection.unconfirmed_topics):
        loss += f" after a message on {' or '.join(topics)}; if it always does, check its access rules"
    return loss
