"""Helpers of the MQTT tests, among them a relay on loopback that gives Mosquitto the habits of other brokers."""

import asyncio
import socket
import socketserver
import struct
import threading
import time
from contextlib import suppress

from service.messages import DecisionMessage

CONNECT, PUBLISH = 1, 3


def decision(seq, command=None, age=0.0):
    return DecisionMessage(
        seq=seq, t=seq / 16, time=time.time() - age, label="left", magnitude=1, confidence=1, probabilities={},
        command=command, signal="ok",
    )  # fmt: skip


def run(job):
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(job)


async def until(condition, timeout=30):
    async with asyncio.timeout(timeout):
        while not condition():
            await asyncio.sleep(0.01)


def _packets(stream):
    """The type, the whole packet and its body, for each that the client sends."""
    while head := stream.read(1):
        length = shift = 0
        while byte := stream.read(1):
            head += byte
            length, shift = length | (byte[0] & 127) << shift, shift + 7
            if byte[0] < 128:
                break
        body = stream.read(length)
        yield head[0] >> 4, head + body, body


class _Client(socketserver.StreamRequestHandler):
    def handle(self):
        relay = self.server
        with suppress(OSError), socket.create_connection(("127.0.0.1", relay.target)) as broker:
            for end in (broker, self.connection):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._pass_back, args=[broker], daemon=True).start()
            for kind, packet, body in _packets(self.rfile):
                if kind == CONNECT and body[6] == 5 and not relay.mqtt5:
                    self.wfile.write(b"\x20\x02\x00\x01")
                    break
                if kind == PUBLISH and body[2 : 2 + struct.unpack_from(">H", body)[0]].decode() == relay.hang_up_on:
                    self.wfile.write(b"\xe0\x02\x87\x00" if relay.mqtt5 else b"")  # DISCONNECT: not authorized
                    break
                broker.sendall(packet)
            broker.shutdown(socket.SHUT_RDWR)

    def _pass_back(self, broker):
        with suppress(OSError):
            while data := broker.recv(1 << 16):
                self.connection.sendall(data)
            self.connection.shutdown(socket.SHUT_RDWR)


class Relay(socketserver.ThreadingTCPServer):
    """Speaks only MQTT 3.1.1 unless `mqtt5`, and denies the topic `hang_up_on` by hanging up."""

    daemon_threads = True

    def __init__(self, rig, broker, mqtt5=False, hang_up_on=None):
        super().__init__(("127.0.0.1", 0), _Client)
        self.target, self.mqtt5, self.hang_up_on = broker.port, mqtt5, hang_up_on
        self.url = f"mqtt://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        rig.callback(self.server_close)
        rig.callback(self.shutdown)
