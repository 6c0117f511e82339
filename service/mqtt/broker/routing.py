"""Who gets which message on the embedded broker: its subscriptions, sessions and retained messages."""

import asyncio
from dataclasses import dataclass, replace

from amqtt.mqtt.publish import PublishPacket
from paho.mqtt.client import topic_matches_sub

from service.mqtt.topics import ROOT

BACKLOG_BYTES = 1 << 20
MOST_KEPT = 1000  # messages for a lasting session
_PACKET_IDS = 65535


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    qos: int
    retain: bool


def is_topic(name: str) -> bool:
    return bool(name) and not any(sign in name for sign in "+#\0")


def is_filter(name: str) -> bool:
    *levels, last = name.split("/")
    plain = [level for level in (*levels, "" if last == "#" else last) if level not in ("", "+")]
    return bool(name) and all(map(is_topic, plain))


class Session:
    """One client's. A `lasting` one outlives its connection, and keeps what the client has not confirmed."""

    def __init__(self, lasting: bool) -> None:
        self.lasting = lasting
        self.writer: asyncio.StreamWriter | None = None
        self.subscriptions: dict[str, int] = {}  # the QoS of each filter
        self.unconfirmed: dict[int, Message] = {}  # by packet id
        self.unreleased: set[int] = set()  # the packet ids of its own messages at QoS 2, which may come twice
        self._packet_id = 0

    def write(self, packet: bytes) -> None:
        """Never waits, since the daemon shares this loop. A client that has stopped reading is dropped."""
        if self.writer and not self.writer.is_closing():
            if self.writer.transport.get_write_buffer_size() > BACKLOG_BYTES:
                self.writer.transport.abort()
            else:
                self.writer.write(packet)

    def deliver(self, message: Message) -> None:
        self._packet_id = self._packet_id % _PACKET_IDS + 1
        if self.lasting and message.qos and len(self.unconfirmed) < MOST_KEPT:
            self.unconfirmed[self._packet_id] = message
        self._publish(message, self._packet_id)

    def deliver_unconfirmed(self) -> None:
        for packet_id, message in self.unconfirmed.items():
            self._publish(message, packet_id, again=True)

    def _publish(self, message: Message, packet_id: int, again: bool = False) -> None:
        number = packet_id if message.qos else None
        self.write(
            PublishPacket.build(message.topic, message.payload, number, again, message.qos, message.retain).to_bytes()
        )


class Router:
    def __init__(self) -> None:
        self._sessions: dict[str, Session] = {}
        self._retained: dict[str, Message] = {}

    def join(self, client_id: str, lasting: bool, writer: asyncio.StreamWriter) -> tuple[Session, bool]:
        """The client's session, and whether it is one from before. A client with the same id is displaced."""
        session = self._sessions.get(client_id)
        if session and session.writer:
            session.writer.transport.abort()
        resumed = session is not None and session.lasting and lasting
        if session is None or not resumed:
            session = self._sessions[client_id] = Session(lasting)
        session.writer = writer
        return session, resumed

    def part(self, client_id: str, writer: asyncio.StreamWriter) -> None:
        session = self._sessions.get(client_id)
        if session and session.writer is writer:
            session.writer = None
            if not session.lasting:
                del self._sessions[client_id]

    def publish(self, message: Message) -> None:
        if message.retain:
            # MQTT 3.1.1 hides the retain flag from those already subscribed, so the daemon could not ignore these.
            if message.topic.split("/")[:3:2] == [ROOT, "request"]:
                return
            self._retained[message.topic] = message
            if not message.payload:
                del self._retained[message.topic]
        for session in self._sessions.values():
            levels = [qos for wanted, qos in session.subscriptions.items() if topic_matches_sub(wanted, message.topic)]
            if levels:
                session.deliver(replace(message, qos=min(message.qos, max(levels)), retain=False))

    def deliver_retained(self, session: Session, wanted: str) -> None:
        for message in self._retained.values():
            if topic_matches_sub(wanted, message.topic):
                session.deliver(replace(message, qos=min(message.qos, session.subscriptions[wanted])))
