"""Runs a paho client on the asyncio event loop, through the calls that paho offers for a loop other than its own."""

import asyncio
import socket
import ssl
import struct
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from paho.mqtt.client import Client

KEEPALIVE_CHECK_SECONDS = 1.0
_MOST_PACKETS_AT_ONCE = 64  # so that a flood does not keep the loop from its other work
_LINGER_NOT_AT_ALL = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
_TCP_CORK: int | None = getattr(socket, "TCP_CORK", None)  # Linux only


class Wire:
    """Owns the client's socket. `read_packets` must call the client's `loop_read`, and say whether any came."""

    def __init__(self, client: Client, read_packets: Callable[[], bool], on_close: Callable[[], None]) -> None:
        self.closed = asyncio.Event()
        self._client = client
        self._read_packets = read_packets
        self._on_close = on_close
        self._socket: socket.socket | None = None
        self._timer: asyncio.TimerHandle | None = None
        # With this callback set, paho queues what we send until `flush`.
        client.on_socket_register_write = lambda *_: self._flush_soon()
        client.on_socket_close = lambda *_: self._release()

    async def open(self, connect: Callable[[], object]) -> None:
        """`connect` is the client's, which blocks. Raises its OSError."""
        self._loop = asyncio.get_running_loop()
        connected: Future[object] = Future()
        connected.set_running_or_notify_cancel()

        def in_thread() -> None:
            try:
                connected.set_result(connect())
            except Exception as error:
                connected.set_exception(error)

        # Not the loop's executor, which would hold up the exit until a name server has answered.
        threading.Thread(target=in_thread, name="mqtt-connect", daemon=True).start()
        try:
            await asyncio.wrap_future(connected)
        except asyncio.CancelledError:
            connected.add_done_callback(lambda _: self._close_unused())
            raise
        sock = self._client.socket()
        assert isinstance(sock, socket.socket)
        try:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._loop.add_reader(sock, self.read)
        except NotImplementedError:
            sock.close()
            raise RuntimeError("MQTT needs asyncio.SelectorEventLoop, which is not the default on Windows") from None
        self._socket = sock
        self.read()  # a TLS alert may be waiting, which a failed write would hide
        self.flush()
        self._keep_alive()

    def flush(self, whole: bool = True) -> None:
        """Write what paho has queued. With `whole`, Linux sends it at one stroke, so that no stall can split it."""
        if self._socket and self._client.want_write():
            self._cork(whole)
            self._client.loop_write()
            self._cork(False)
            if self._socket and self._client.want_write():
                self._loop.add_writer(self._socket, self._write_more)

    def reset(self) -> None:
        """Close in the way that discards all that the kernel has yet to deliver."""
        if sock := self._socket:
            self._release()
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _LINGER_NOT_AT_ALL)
            sock.close()
        self.closed.set()

    def _close_unused(self) -> None:
        if sock := self._client.socket():
            sock.close()

    def _cork(self, corked: bool) -> None:
        if self._socket and _TCP_CORK is not None:
            with suppress(OSError):
                self._socket.setsockopt(socket.IPPROTO_TCP, _TCP_CORK, corked)

    def _flush_soon(self) -> None:
        if self._socket:
            self._loop.call_soon(self.flush)

    def _write_more(self) -> None:
        if self._socket:
            self._loop.remove_writer(self._socket)
            self.flush()

    def read(self) -> None:
        for _ in range(_MOST_PACKETS_AT_ONCE):
            try:
                if not (self._socket and self._read_packets()):
                    break
            except Exception:  # paho raises all kinds on bytes that are not MQTT
                self.reset()
        # The loop cannot see what TLS has already taken from the socket.
        if isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._loop.call_soon(self.read)

    def _keep_alive(self) -> None:
        if self._socket:
            self._timer = self._loop.call_later(KEEPALIVE_CHECK_SECONDS, self._keep_alive)
            self._client.loop_misc()

    def _release(self) -> None:
        if sock := self._socket:
            self._socket = None
            if self._timer:
                self._timer.cancel()
            if not self._loop.is_closed():
                self._loop.remove_reader(sock)
                self._loop.remove_writer(sock)
                self.closed.set()
                self._on_close()
