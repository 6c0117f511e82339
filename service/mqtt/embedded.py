"""A broker of our own, on loopback, for computers that have none."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from service.broker_address import LOCAL_BROKER

log = logging.getLogger(__name__)

SHUTDOWN_SECONDS = 2.0


@asynccontextmanager
async def local_broker() -> AsyncIterator[None]:
    """Serve MQTT on the usual port meanwhile, unless something already does.

    This is decided once: taking the port while the computer's own broker restarts would keep that one down.
    """
    listener = _take_port()
    if listener is None:
        yield
        return
    from service.mqtt.broker.server import LoopbackBroker

    broker = LoopbackBroker()
    await broker.serve(listener)
    log.info("No broker answers on %s, so an embedded one now does, for this computer only.", LOCAL_BROKER)
    try:
        yield
    finally:
        await asyncio.wait([asyncio.create_task(broker.finish())], timeout=SHUTDOWN_SECONDS)


def _take_port() -> socket.socket | None:
    address = (LOCAL_BROKER.host, LOCAL_BROKER.port)
    # Binding alone does not tell: Windows and macOS grant 127.0.0.1 beside a server on 0.0.0.0.
    with socket.socket() as probe:
        probe.settimeout(0.3)
        if probe.connect_ex(address) == 0:
            return None
    try:
        return socket.create_server(address)
    except OSError:
        return None  # another daemon was quicker
