"""The daemon as others see it on the broker: what it retains, the requests that it takes, and its claim to its id."""

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import suppress

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from drivers.source import clock
from service.errors import PassingError
from service.messages import Health, Info, Request
from service.mqtt.client.login import make_login
from service.mqtt.home_assistant import discovery, discovery_topic
from service.mqtt.link import Link
from service.mqtt.requests import answer
from service.mqtt.topics import Topics
from service.settings import Settings

log = logging.getLogger(__name__)

NEWCOMER_SECONDS = 10.0
TWIN_MEMORY_SECONDS = 3.0


class IdTaken(PassingError):
    """Another daemon has our id, for now."""


class Device:
    """`control` carries out a request; `report` must lead to `publish_health`."""

    def __init__(
        self, settings: Settings, instance: str, control: Callable[[str, Request], None], report: Callable[[], None]
    ) -> None:
        self._settings = settings
        self._instance = instance
        self._control = control
        self._report = report
        self._topics = topics = Topics(settings.id)
        self._info: Info | None = None
        self._started = clock()
        self._twin_heard = -math.inf
        self._gives_way = False
        self.link = Link(make_login(settings), topics, f"epoc-bci-{instance}", self._publish_retained)
        self.link.subscribe(topics.health, self._look_for_twin)
        if settings.home_assistant:
            self.link.access.watch(discovery_topic(settings.id))
        if settings.remote_control:
            self.link.subscribe(topics.request("+"), self._answer)

    @property
    def has_twin(self) -> bool:
        return clock() - self._twin_heard < TWIN_MEMORY_SECONDS

    async def run(self, retry: bool) -> None:
        """Until cancelled. Raises ServiceError when the broker or the id cannot be used."""
        self._linking = asyncio.create_task(self.link.run(retry))
        try:
            await self._linking
        except asyncio.CancelledError:
            if self._gives_way:
                raise IdTaken(
                    f"another daemon already publishes with the id {self._settings.id!r}; stop it, or use --id"
                ) from None
            raise

    def publish_health(self, health: Health) -> None:
        self.link.publish(self._topics.health, health.to_json(), retain=True)

    def publish_info(self, info: Info) -> None:
        self._info = info
        self.link.publish(self._topics.info, info.to_json(), retain=True)
        if self._settings.home_assistant:
            self.link.publish(*discovery(self._settings.id, info), retain=True)

    def _publish_retained(self) -> None:
        if self._info:
            self.publish_info(self._info)
        self._report()

    def _answer(self, message: MQTTMessage) -> None:
        name = message.topic.rpartition("/")[2]
        if not message.retain:
            response = answer(name, bytes(message.payload), self._control)
            self.link.publish(self._topics.response(name[:64]), response.to_json())
        elif message.payload:
            log.warning("Ignoring a retained request on %r; send it without the retain flag.", message.topic)

    def _look_for_twin(self, message: MQTTMessage) -> None:
        if message.retain or self._instance.encode() in message.payload:
            return
        with suppress(ValidationError):
            self._meet_twin(Health.model_validate_json(message.payload))

    def _meet_twin(self, twin: Health) -> None:
        is_news, self._twin_heard = not self.has_twin, clock()
        if clock() - self._started < min(twin.uptime, NEWCOMER_SECONDS):
            self._gives_way = True
            self._linking.cancel()
        elif is_news:
            log.warning("Another daemon publishes with the same id, %r. Give each its own --id.", self._settings.id)
            self._report()
