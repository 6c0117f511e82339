"""Finds out which of the daemon's topics the broker's access rules deny.

MQTT 5 says so in its receipt for a message at QoS 1. MQTT 3.1.1 gives the same receipt either way, and a decision, at
QoS 0, gets none. For those we subscribe to our own topic, and see whether what we send comes back.
"""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from paho.mqtt.client import MQTTMessage

from service.mqtt.client.connection import Connection
from service.mqtt.client.failures import BrokerUnavailable

log = logging.getLogger(__name__)

ECHO_SECONDS = 2.0
RECHECK_SECONDS = 10.0  # decisions are too many to read them all back
_ECHO_PINGS = 2  # the second ping after a decision is surely behind it, and its answer behind the echo
NO_ECHO = "what we send does not come back, so we may not write there or may not read there"


class Access:
    """`changed` is called when `denied`, which gives the reason for each denied topic, has changed."""

    def __init__(self, decision_topic: str, changed: Callable[[], None]) -> None:
        self.denied: dict[str, str] = {}
        self.ever_denied: dict[str, str] = {}
        self._decision_topic = decision_topic
        self._changed = changed
        self._filters: list[str] = []
        self._unreadable: set[str] = set()
        self._connection: Connection | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._read_back: set[str] = set()  # filters whose next publish we expect to hear again
        self._checks: dict[str, tuple[asyncio.Event, asyncio.Task[None]]] = {}  # by topic, until its verdict
        self._ask_after_pings: int | None = None

    def watch(self, topic: str) -> None:
        """Before the first connection, name each topic that is published on at QoS 1. Its last level may be +."""
        self._filters.append(topic)

    async def attach(self, connection: Connection, subscribed: dict[str, bool]) -> None:
        """`subscribed` says for the filters already asked for whether they were granted. Raises BrokerUnavailable."""
        self._connection = connection
        connection.on_sent, connection.on_receipt = self._note_sent, self.judge
        for topic in [] if connection.mqtt5 else self._filters:
            if subscribed[topic] if topic in subscribed else await self._listen(connection, topic):
                self._read_back.add(topic)
        await self._sample_decisions(connection)

    def detach(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._connection, self._ask_after_pings = None, None
        self._read_back.clear()
        self._checks.clear()

    def hear(self, message: MQTTMessage) -> None:
        """Call with every message."""
        if not message.retain and (message.topic in self._checks or self.denied.get(message.topic) == NO_ECHO):
            self.judge(message.topic, None)

    def decision_qos(self) -> int:
        """For the next decision: 1 when only a receipt can tell whether decisions are denied, else 0."""
        due, connection = self._ask_after_pings, self._connection
        if due is None or connection is None or connection.pings_answered < due:
            return 0
        self._ask_after_pings = None
        return 1

    def judge(self, topic: str, refusal: str | None) -> None:
        """The broker has taken a message on this topic, or has given this reason not to."""
        if check := self._checks.pop(topic, None):
            check[0].set()
        if topic == self._decision_topic:
            self._ask_after_pings = None
        if refusal is None and topic in self.denied:
            del self.denied[topic]
            log.info("The broker now takes our messages on %s.", topic)
            self._changed()
        elif refusal and topic not in self.denied:
            self.denied[topic] = self.ever_denied[topic] = refusal
            log.warning("The broker denies our messages on %s (%s). Check its access rules.", topic, refusal)
            self._changed()

    async def settle(self) -> None:
        """Wait for the verdict on all that has been sent."""
        if waits := [task for _, task in self._checks.values()]:
            await asyncio.wait(waits)

    async def _listen(self, connection: Connection, topic: str) -> bool:
        allowed = await connection.listen_to(topic)
        if not allowed and not connection.mqtt5 and topic not in self._unreadable:
            self._unreadable.add(topic)
            log.warning("The broker does not let us read %s, so we cannot tell whether it takes our messages.", topic)
        return allowed

    async def _sample_decisions(self, connection: Connection) -> None:
        if await self._listen(connection, self._decision_topic) or connection.mqtt5:
            self._read_back.add(self._decision_topic)

    async def _recheck_decisions(self, connection: Connection) -> None:
        await connection.stop_listening(self._decision_topic)
        await asyncio.sleep(RECHECK_SECONDS)
        await self._sample_decisions(connection)

    def _note_sent(self, topic: str) -> None:
        connection = self._connection
        if connection is None or topic in self._checks:
            return
        if topic in self._read_back or f"{topic.rpartition('/')[0]}/+" in self._read_back:
            if topic == self._decision_topic:
                self._read_back.remove(topic)
                self._ask_after_pings = connection.pings_answered + _ECHO_PINGS if connection.mqtt5 else None
            judged = asyncio.Event()
            self._checks[topic] = judged, self._spawn(self._await_echo(connection, topic, judged))

    async def _await_echo(self, connection: Connection, topic: str, judged: asyncio.Event) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(ECHO_SECONDS):
                await judged.wait()
        if not judged.is_set():
            await connection.round_trip()  # in case it was the broker that stalled, or we
        if not judged.is_set() and connection.mqtt5:
            del self._checks[topic]  # too few decisions came to ask for a receipt; the next one does
        elif not judged.is_set():
            self.judge(topic, NO_ECHO)
        if topic == self._decision_topic:
            self._spawn(self._recheck_decisions(connection))

    def _spawn(self, job: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        task = asyncio.create_task(job)
        self._tasks.add(task)
        task.add_done_callback(self._reap)
        return task

    def _reap(self, task: "asyncio.Task[None]") -> None:
        self._tasks.discard(task)
        if not task.cancelled():
            try:
                task.result()
            except BrokerUnavailable:
                if self._connection:
                    self._connection.abort()


def describe_denials(denied: dict[str, str]) -> str:
    """One sentence, without its full stop."""
    reasons = "; ".join(dict.fromkeys(denied.values()))
    return f"the broker denies our messages on {', '.join(sorted(denied))} ({reasons}). Check its access rules"
