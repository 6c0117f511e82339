"""A small MQTT 3.1.1 broker that can share a process with the daemon.

amqtt reads and writes the packets. Its own broker is not used: that one raises a message's QoS to the subscription's,
delivers once for each matching subscription, and never notices a client that falls silent.
"""

import asyncio
import logging
import math
import socket
import time
from itertools import count
from typing import Any

from amqtt.adapters import BufferReader, StreamReaderAdapter
from amqtt.mqtt import packet as kinds
from amqtt.mqtt import packet_class
from amqtt.mqtt.connack import CONNECTION_ACCEPTED, UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket, ConnectVariableHeader
from amqtt.mqtt.packet import MQTTFixedHeader
from amqtt.mqtt.pingresp import PingRespPacket
from amqtt.mqtt.puback import PubackPacket
from amqtt.mqtt.pubcomp import PubcompPacket
from amqtt.mqtt.pubrec import PubrecPacket
from amqtt.mqtt.pubrel import PubrelPacket
from amqtt.mqtt.suback import SubackPacket
from amqtt.mqtt.unsuback import UnsubackPacket

from service.mqtt.broker.routing import Message, Router, Session, is_filter, is_topic
from service.mqtt.client.connection import FALLS_BACK

log = logging.getLogger(__name__)

LINGER_SECONDS = 0.1
GREETING_SECONDS = 10.0
REPEAT_WARNING_SECONDS = 600.0  # most clients try again and again
LARGEST_PACKET_BYTES = 16 << 20
_KEEPALIVE_GRACE = 1.5
_PACKETS_A_TURN = 32
_MQTT_311 = 4
_BAD_FILTER = 0x80
_OTHER_VERSIONS = {3: "speaks MQTT 3.1", 5: "speaks MQTT 5"}
# By the first byte, which is 22 in a TLS handshake and G in HTTP's GET.
_OTHER_TRANSPORTS = {0x16: "asks for TLS", ord("G"): "asks for WebSocket or HTTP"}


class _TurnedAway(Exception):
    """Says what the client does, and what its user can do."""


class LoopbackBroker:
    def __init__(self) -> None:
        self._router = Router()
        self._clients: set[asyncio.StreamWriter] = set()
        self._warned_at: dict[str, float] = {}

    async def serve(self, listener: socket.socket) -> None:
        self._listener = await asyncio.start_server(self._serve_client, sock=listener)

    async def finish(self) -> None:
        await asyncio.sleep(LINGER_SECONDS)  # for the daemon's last words to reach the subscribers
        self._listener.close()
        for writer in self._clients:
            writer.close()
        await asyncio.sleep(LINGER_SECONDS)
        for writer in self._clients:
            writer.transport.abort()  # it has stopped reading

    async def _serve_client(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer)
        try:
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            async with asyncio.timeout(GREETING_SECONDS):
                greeting = await _read_greeting(reader, writer)
            await self._converse(greeting, reader, writer)
        except _TurnedAway as reason:
            self._warn(str(reason))
        except (Exception, asyncio.CancelledError) as error:  # whatever one client sends or does ends that client only
            log.debug("The embedded broker dropped a client: %r", error)
        finally:
            self._clients.discard(writer)
            writer.close()

    def _warn(self, reason: str) -> None:
        if time.monotonic() - self._warned_at.get(reason, -math.inf) > REPEAT_WARNING_SECONDS:
            self._warned_at[reason] = time.monotonic()
            log.warning("The embedded broker turned away a client that %s.", reason)

    async def _converse(self, greeting: Any, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        will = None
        if greeting.will_flag:
            will = _message(greeting.will_topic, greeting.will_message, greeting.will_qos, greeting.will_retain_flag)
        session, resumed = self._router.join(greeting.client_id, not greeting.clean_session_flag, writer)
        try:
            session.write(ConnackPacket.build(int(resumed), CONNECTION_ACCEPTED).to_bytes())
            session.deliver_unconfirmed()
            for number in count(1):
                header, body = await _read_unless_silent(reader, greeting.keep_alive * _KEEPALIVE_GRACE or None)
                if header.packet_type == kinds.DISCONNECT and not (header.flags or body):
                    will = None
                    break
                self._answer(session, await packet_class(header).from_stream(BufferReader(body), header))
                if number % _PACKETS_A_TURN == 0:
                    await asyncio.sleep(0)  # reading what is already buffered would never let the daemon run
        finally:
            self._router.part(greeting.client_id, writer)
            if will:
                self._router.publish(will)

    def _answer(self, session: Session, packet: Any) -> None:
        packet_id = packet.variable_header.packet_id if packet.variable_header else 0
        match packet.fixed_header.packet_type:
            case kinds.PUBLISH:
                if packet_id not in session.unreleased:
                    self._router.publish(_message(packet.topic_name, packet.data, packet.qos, packet.retain_flag))
                if packet.qos == 1:
                    session.write(PubackPacket.build(packet_id).to_bytes())
                elif packet.qos == 2:
                    session.unreleased.add(packet_id)
                    session.write(PubrecPacket.build(packet_id).to_bytes())
            case kinds.PUBREL:
                session.unreleased.discard(packet_id)
                session.write(PubcompPacket.build(packet_id).to_bytes())
            case kinds.PUBACK | kinds.PUBCOMP:
                session.unconfirmed.pop(packet_id, None)
            case kinds.PUBREC:
                session.unconfirmed.pop(packet_id, None)
                session.write(PubrelPacket.build(packet_id).to_bytes())
            case kinds.SUBSCRIBE:
                self._subscribe(session, packet_id, packet.payload.topics)
            case kinds.UNSUBSCRIBE:
                for wanted in packet.payload.topics:
                    session.subscriptions.pop(wanted, None)
                session.write(UnsubackPacket.build(packet_id).to_bytes())
            case kinds.PINGREQ:
                session.write(PingRespPacket.build().to_bytes())
            case other:
                raise ValueError(f"a packet of type {other} has no place here")

    def _subscribe(self, session: Session, packet_id: int, asked: list[tuple[str, int]]) -> None:
        granted = {wanted: qos for wanted, qos in asked if is_filter(wanted) and qos <= 2}
        session.subscriptions |= granted
        codes = [granted.get(wanted, _BAD_FILTER) for wanted, _ in asked]
        session.write(SubackPacket.build(packet_id, codes).to_bytes())
        for wanted in granted:
            self._router.deliver_retained(session, wanted)


def _message(topic: str, payload: bytes, qos: int, retain: bool) -> Message:
    if not is_topic(topic) or qos > 2:
        raise _TurnedAway("publishes with a bad QoS, or on a topic that is empty or holds + or #")
    return Message(topic, bytes(payload), qos, retain)


async def _read_greeting(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> Any:
    header = await _read_header(reader)
    if transport := _OTHER_TRANSPORTS.get(header.packet_type << 4 | header.flags):
        raise _TurnedAway(f"{transport}. Have it use plain mqtt://, or install Mosquitto and set that up for it")
    if header.packet_type != kinds.CONNECT:
        raise ValueError("this is not MQTT")
    body = await _read_body(reader, header)
    version = (await ConnectVariableHeader.from_stream(BufferReader(body), header)).proto_level
    if version == _MQTT_311:
        return await ConnectPacket.from_stream(BufferReader(body), header)
    writer.write(ConnackPacket.build(0, UNACCEPTABLE_PROTOCOL_VERSION).to_bytes())
    if FALLS_BACK.encode() in body:
        raise ValueError("it is one of ours, and comes again with MQTT 3.1.1")
    raise _TurnedAway(
        f"{_OTHER_VERSIONS.get(version, 'speaks an unknown MQTT')} rather than 3.1.1. Set the client to MQTT 3.1.1, "
        "or install Mosquitto, which speaks them all, and start it before epoc-bci"
    )


async def _read_unless_silent(reader: asyncio.StreamReader, seconds: float | None) -> tuple[Any, bytes]:
    try:
        async with asyncio.timeout(seconds):
            header = await _read_header(reader)
    except TimeoutError:
        async with asyncio.timeout(LINGER_SECONDS):  # if it was this process that stalled, the packet is there
            header = await _read_header(reader)
    async with asyncio.timeout(seconds):
        return header, await _read_body(reader, header)


async def _read_header(reader: asyncio.StreamReader) -> Any:
    header = await MQTTFixedHeader.from_stream(StreamReaderAdapter(reader))
    if header is None:
        raise EOFError
    return header


async def _read_body(reader: asyncio.StreamReader, header: Any) -> bytes:
    if header.remaining_length > LARGEST_PACKET_BYTES:
        raise _TurnedAway(f"sends a message of over {LARGEST_PACKET_BYTES >> 20} MB. Install Mosquitto for those")
    return await reader.readexactly(header.remaining_length)
