"""An application's side of the broker: it stays subscribed, and may publish."""

import asyncio
import logging
import secrets
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from paho.mqtt.client import MQTTMessage

from service.mqtt.client.connection import Connection
from service.mqtt.client.dialer import Dialer
from service.mqtt.client.failures import BrokerUnavailable
from service.mqtt.client.login import Login

log = logging.getLogger(__name__)


class Subscriber:
    """Its session is clean, so that the broker saves up no commands while it is away.

    On the event loop, `receive` is called with each message, and `lost` whenever a connection ends. For the
    topics in `reveal_retained`, see `Connection.listen_to`.
    """

    def __init__(
        self,
        login: Login,
        name: str,
        topics: Sequence[str],
        receive: Callable[[MQTTMessage], None],
        lost: Callable[[], None] = lambda: None,
        reveal_retained: Collection[str] = (),
    ) -> None:
        self.online = asyncio.Event()
        self._topics = topics
        self._lost = lost
        self._reveal_retained = reveal_retained
        self._connection: Connection | None = None
        self._denied: set[str] = set()
        self._dialer = Dialer(login, f"epoc-{name}-{secrets.token_hex(5)}", receive)

    async def run(self, retry: bool = True) -> None:
        """Until cancelled. Raises BrokerRefused if refused at first, and BrokerUnavailable without `retry`."""
        await self._dialer.run(self._use, retry)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        """At QoS 1. False, and nothing is kept, while the broker is away. Raises ValueError for a bad topic."""
        if self._connection is None or not self._connection.is_open:
            return False
        self._connection.send(topic, payload, retain)
        return True

    async def _use(self, connection: Connection) -> None:
        connection.on_receipt = self._note_receipt
        self._connection = connection
        try:
            for topic in self._topics:
                if not await connection.listen_to(topic, topic in self._reveal_retained):
                    log.warning("The broker does not let us read %s; check its access rules.", topic)
            self.online.set()
            log.info("Listening to %s on %s", ", ".join(self._topics), connection.address)
            await connection.wait_closed()
        except asyncio.CancelledError:
            self._leave()
            with suppress(BrokerUnavailable):
                await connection.round_trip()  # closing with its answers unread would reset the connection
                await connection.close()
            raise
        finally:
            self._leave()
        raise BrokerUnavailable(f"the broker at {connection.address} went away or stopped answering")

    def _leave(self) -> None:
        if self._connection:
            self.online.clear()
            try:
                self._lost()  # which may still publish
            finally:
                self._connection = None

    def _note_receipt(self, topic: str, refusal: str | None) -> None:
        if refusal is None:
            self._denied.discard(topic)
        elif topic not in self._denied:
            self._denied.add(topic)
            log.warning("The broker denies our messages on %s (%s); check its access rules.", topic, refusal)
