"""One daemon's topics, heard as any other application hears them."""

from collections.abc import Callable

from paho.mqtt.client import MQTTMessage

from service.errors import ServiceError
from service.mqtt.client.login import make_login
from service.mqtt.client.subscriber import Subscriber
from service.mqtt.topics import Topics
from service.settings import Settings

# The status comes first, so that it is known whether the retained info is that of a running daemon.
NAMES = ("status", "info", "health", "decision", "command")


class Subscription:
    """`hear` gets a topic's last level, its payload, and whether it was retained."""

    def __init__(
        self, settings: Settings, hear: Callable[[str, bytes, bool], object], lost: Callable[[], None]
    ) -> None:
        """Raises ServiceError on a login that cannot be used."""
        self._login, self._hear = make_login(settings), hear
        own = Topics(settings.id)
        topics = [f"{own.base}/{name}" for name in NAMES]
        self._subscriber = Subscriber(self._login, "act", topics, self._receive, lost, reveal_retained=[own.command])
        self.online = self._subscriber.online

    async def run(self) -> None:
        """Until cancelled. Waits for a broker that is away, and raises ServiceError if the first login is refused."""
        await self._subscriber.run()

    def publish(self, topic: str, payload: bytes) -> None:
        if not self._subscriber.publish(topic, payload):
            raise ServiceError(f"the broker at {self._login.address} cannot be reached")

    def _receive(self, message: MQTTMessage) -> None:
        self._hear(message.topic.rpartition("/")[2], bytes(message.payload), bool(message.retain))
