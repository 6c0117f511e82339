"""Connects to a broker again and again, in the newest MQTT that it speaks."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from paho.mqtt.client import MQTTMessage

from service.errors import ServiceError
from service.mqtt.client.connection import Connection, Will
from service.mqtt.client.failures import BrokerRefused, GreetingFailed
from service.mqtt.client.login import Login

log = logging.getLogger(__name__)

RETRY_SECONDS = 0.5


class Dialer:
    def __init__(
        self, login: Login, client_id: str, receive: Callable[[MQTTMessage], None], will: Will | None = None
    ) -> None:
        self._login = login
        self._client_id = client_id
        self._receive = receive
        self._will = will
        self._has_mqtt5 = False

    async def run(self, use: Callable[[Connection], Awaitable[None]], retry: bool) -> None:
        """Hand each connection to `use` until cancelled; it raises ServiceError to say why that one ended.

        Raises BrokerRefused if the first connection is refused, and any ServiceError without `retry`.
        """
        been_online, reported = False, ""
        while True:
            try:
                connection = await self._connect()
                been_online, reported = True, ""
                try:
                    await use(connection)
                finally:
                    connection.abort()
            except ServiceError as error:
                if not retry or (isinstance(error, BrokerRefused) and not been_online):
                    raise
                if str(error) != reported:
                    reported = str(error)
                    log.warning("Waiting for the broker: %s.", error)
            await asyncio.sleep(RETRY_SECONDS)

    async def _connect(self) -> Connection:
        # MQTT 5 tells of denied publishes and retained requests, and spares us huge packets. The embedded broker
        # lacks it.
        try:
            connection = await self._open(mqtt5=True)
        except GreetingFailed:
            if self._has_mqtt5:
                raise
            return await self._open(mqtt5=False)
        self._has_mqtt5 = True
        return connection

    async def _open(self, mqtt5: bool) -> Connection:
        connection = Connection(self._login, self._client_id, self._receive, self._will, mqtt5)
        await connection.open()
        return connection
