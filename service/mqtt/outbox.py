"""Sends decisions, and the starts and ends of commands, now or never.

A broker that stops reading still lets its kernel collect what we write, and would deliver it all on waking. So each
batch goes behind a ping, and the next waits for the answer. If none comes we reset the connection: the waking broker
fails to answer the ping, drops us, and never reads the batch behind it. A batch with a start in it is given up on
sooner, at the moment when that start would be late.
"""

import asyncio
import logging
import math
import time
from collections import deque
from collections.abc import Callable

from paho.mqtt.client import MQTTMessageInfo

from service.messages import CommandMessage, DecisionMessage
from service.mqtt.client.connection import Connection
from service.mqtt.lateness import LATE_SECONDS
from service.mqtt.topics import Topics

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 0.9  # for the answer to a ping
LAST_CHANCE_SECONDS = 0.1  # if it was we who stalled, the answer is there but unread
HOLD_SECONDS = 0.5  # a decision that has waited longer for the broker is dropped
MOST_HELD = 256
OLDEST_START_SECONDS = 0.75  # which leaves a start time to reach its subscribers before it is late
EXPIRY_SECONDS = 1  # for which an MQTT 5 broker keeps a start for a subscriber that is slow or away
WITHHELD_TO_WARN = 16  # batches in a row


class Outbox:
    """`decision_qos` gives the QoS of each decision in turn."""

    def __init__(self, topics: Topics, decision_qos: Callable[[], int] = lambda: 0) -> None:
        self.skipped = 0
        self._topics = topics
        self._decision_qos = decision_qos
        self._withheld = 0
        self._connection: Connection | None = None
        self._held: deque[tuple[float, DecisionMessage]] = deque(maxlen=MOST_HELD)
        self._deadline: asyncio.TimerHandle | None = None  # set while a ping is unanswered
        self._start_is_late_at = math.inf  # in Unix time, for a start behind that ping
        self._idle = asyncio.Event()
        self._idle.set()
        self._newest: DecisionMessage | None = None
        self._announced: str | None = None  # the command that subscribers take to be in force
        self._unconfirmed_ends: list[tuple[CommandMessage, MQTTMessageInfo]] = []

    def attach(self, connection: Connection) -> None:
        """Begin on a new connection by ending whatever may have been left running on the last."""
        self._connection = connection
        owed, self._unconfirmed_ends = self._unconfirmed_ends, []
        for end, receipt in owed:
            if not _confirmed(receipt):
                self._send_end(connection, end)
        self.end_command()

    def detach(self) -> None:
        self._connection = None
        self.skipped += len(self._held)
        self._held.clear()
        self._stop_waiting()

    def send(self, decisions: list[DecisionMessage]) -> None:
        self._newest = decisions[-1]
        if self._connection and time.time() >= self._start_is_late_at:
            self._give_up(self._connection)  # the timer would have to wait for more decoding first
        if self._connection is None:
            self.skipped += len(decisions)
        elif self._deadline:
            now = time.monotonic()
            self.skipped += max(len(self._held) + len(decisions) - MOST_HELD, 0)
            self._held.extend((now, decision) for decision in decisions)
        else:
            self._send_batch(self._connection, decisions)

    def end_command(self) -> None:
        if self._connection and self._newest:
            self._end(self._connection, self._newest)

    def withdraw_commands(self) -> None:
        """End the command now, and let no decision that is still held back start another."""
        for _, decision in self._held:
            decision.command = None
        self.end_command()

    async def drain(self) -> None:
        """Wait until no batch is held back or in doubt."""
        await self._idle.wait()

    async def confirm(self) -> None:
        """Wait until the broker has read everything written so far, or is gone."""
        await self.drain()
        if self._connection:
            self._send_batch(self._connection, [])
            await self.drain()

    def _send_batch(self, connection: Connection, decisions: list[DecisionMessage]) -> None:
        self._ping(connection)
        starts = []
        for decision in decisions:
            qos = self._decision_qos()
            connection.add(self._topics.decision, decision.to_json(), qos, EXPIRY_SECONDS if qos else None)
            if decision.command != self._announced:
                self._end(connection, decision)
                if self._start(connection, decision):
                    starts.append(decision.time)
        connection.flush()
        self._idle.clear()
        loop = asyncio.get_running_loop()
        self._start_is_late_at = starts[0] + LATE_SECONDS if starts else math.inf
        patience = self._start_is_late_at - time.time()
        if patience <= PATIENCE_SECONDS + LAST_CHANCE_SECONDS:
            # With no last chance: on a busy computer each further timer runs late too.
            self._deadline = loop.call_later(patience, self._give_up, connection)
        else:
            self._deadline = loop.call_later(PATIENCE_SECONDS, self._overdue, connection)
        if decisions:
            self._note_withheld(decisions[-1])

    def _note_withheld(self, newest: DecisionMessage) -> None:
        self._withheld = self._withheld + 1 if newest.command != self._announced else 0
        if self._withheld == WITHHELD_TO_WARN:
            lag = time.time() - newest.time
            log.warning("No command can start: the signal reaches us %.1f s late, which is too late to act on.", lag)

    def _ping(self, connection: Connection) -> None:
        connection.ping(lambda: self._answered(connection))

    def _overdue(self, connection: Connection) -> None:
        self._deadline = asyncio.get_running_loop().call_later(LAST_CHANCE_SECONDS, self._give_up, connection)

    def _give_up(self, connection: Connection) -> None:
        connection.poll()
        if connection.awaits_answer:
            connection.abort()

    def _answered(self, connection: Connection) -> None:
        if connection is not self._connection:
            return
        oldest = time.monotonic() - HOLD_SECONDS
        fresh = [decision for since, decision in self._held if since >= oldest]
        self.skipped += len(self._held) - len(fresh)
        self._held.clear()
        if fresh and self._deadline:
            self._deadline.cancel()
            self._send_batch(connection, fresh)
        else:
            self._stop_waiting()

    def _stop_waiting(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        self._deadline, self._start_is_late_at = None, math.inf
        self._idle.set()

    def _start(self, connection: Connection, at: DecisionMessage) -> bool:
        if at.command is None:
            return False
        payload = CommandMessage.start(at.command, at).to_json()
        connection.flush()
        # A last look at the clock, then one write with a ping of its own: a stall, ours or the broker's, that came
        # between any two of these would make the start late.
        age = time.time() - at.time
        if age >= OLDEST_START_SECONDS:
            return False
        self._ping(connection)
        connection.add(self._topics.command, payload, qos=1, expiry=EXPIRY_SECONDS)
        connection.flush()
        self._announced = at.command
        log.debug("Sent the start at decision %d, %.4f s old.", at.seq, age)
        return True

    def _end(self, connection: Connection, at: DecisionMessage) -> None:
        if self._announced is not None:
            self._send_end(connection, CommandMessage.end(self._announced, at))
            self._announced = None

    def _send_end(self, connection: Connection, end: CommandMessage) -> None:
        receipt = connection.send(self._topics.command, end.to_json())
        self._unconfirmed_ends = [sent for sent in self._unconfirmed_ends if not _confirmed(sent[1])]
        self._unconfirmed_ends.append((end, receipt))


def _confirmed(receipt: MQTTMessageInfo) -> bool:
    return not receipt.rc and receipt.is_published()
