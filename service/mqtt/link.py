"""Keeps the daemon connected to its broker, and its retained topics true."""

import asyncio
import logging
from collections.abc import Callable

import aiomqtt
from paho.mqtt.client import MQTTMessage

from service.errors import ServiceError
from service.mqtt.connection import BrokerRefused, BrokerUnavailable, Connection, GreetingFailed
from service.mqtt.login import Login
from service.mqtt.outbox import Outbox
from service.mqtt.topics import Topics

log = logging.getLogger(__name__)

RETRY_SECONDS = 0.5
LISTEN_SECONDS = 2.5  # in which a running daemon sends its health twice


class Link:
    """`changed` is called when the broker comes or goes, and when our retained topics must be sent again."""

    def __init__(self, login: Login, topics: Topics, client_id: str, changed: Callable[[], None]) -> None:
        self.outbox = Outbox(topics)
        self.online = asyncio.Event()
        self._login = login
        self._topics = topics
        self._client_id = client_id
        self._changed = changed
        self._connection: Connection | None = None
        self._leaving = False
        self._has_mqtt5 = False
        self._has_announced = False
        self._found_online = False
        self._handlers: dict[str, Callable[[MQTTMessage], None]] = {topics.status: self._check_status}

    def subscribe(self, topic: str, handler: Callable[[MQTTMessage], None]) -> None:
        """Call before `run`. The last level of the topic may be +."""
        self._handlers[topic] = handler

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """At QoS 1. Nothing is kept for a broker that is away."""
        if self._connection:
            self._connection.send(topic, payload, retain)

    async def run(self, retry: bool) -> None:
        """Stay connected until cancelled. Raises ServiceError if refused at first, or at all without `retry`."""
        been_online, reported = False, ""
        while True:
            try:
                connection = await self._connect()
                been_online, reported = True, ""
                await self._use(connection)
            except ServiceError as error:
                if not retry or (isinstance(error, BrokerRefused) and not been_online):
                    raise
                if str(error) != reported:
                    reported = str(error)
                    log.warning("Waiting for the broker: %s.", error)
            await asyncio.sleep(RETRY_SECONDS)

    async def leave(self) -> None:
        """End any command and go offline. The caller then cancels `run`."""
        self._leaving = True
        await self.outbox.drain()
        self.outbox.end_command()
        self.publish(self._topics.status, b"offline", retain=True)
        await self.outbox.confirm()
        if self._connection:
            await self._connection.close()

    async def _connect(self) -> Connection:
        # MQTT 5 lets us see that a request is retained and refuse huge packets; the embedded broker lacks it.
        try:
            connection = await self._open(mqtt5=True)
        except GreetingFailed:
            if self._has_mqtt5:
                raise
            return await self._open(mqtt5=False)
        self._has_mqtt5 = True
        return connection

    async def _open(self, mqtt5: bool) -> Connection:
        will = aiomqtt.Will(self._topics.status, b"offline", qos=1, retain=True)
        connection = Connection(self._login, self._client_id, self._receive, will, mqtt5)
        await connection.open()
        return connection

    async def _use(self, connection: Connection) -> None:
        try:
            for topic in self._handlers:
                if not await connection.listen_to(topic, reveal_retained=topic == self._topics.request("+")):
                    log.warning("The broker does not let us read %s; check its access rules.", topic)
            if self._found_online and not self._has_announced:
                await self._listen_first(connection)
            self._connection = connection
            self.outbox.attach(connection)
            self.online.set()
            self._announce()
            log.info("Publishing to %s/# on %s", self._topics.base, self._login.address)
            await connection.wait_closed()
        finally:
            self._connection = None
            self.outbox.detach()
            self.online.clear()
            connection.abort()
        if not self._leaving:
            self._changed()
            raise BrokerUnavailable(f"the broker at {self._login.address} went away or stopped answering")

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
