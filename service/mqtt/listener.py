"""Prints what is published under `bci/`."""

import asyncio
import logging
import secrets
from collections.abc import Sequence

from paho.mqtt.client import MQTTMessage

from service.broker_address import LOCAL_BROKER
from service.errors import ServiceError
from service.mqtt.connection import BrokerUnavailable, Connection
from service.mqtt.login import Login
from service.terminal.lines import printable, summary

log = logging.getLogger(__name__)


async def print_messages(
    login: Login, topics: Sequence[str], count: int | None, raw: bool, stop: asyncio.Event
) -> None:
    """Until `stop` is set or `count` messages have come. Raises ServiceError if they do not, or the broker goes."""
    printed, failure = 0, None

    def receive(message: MQTTMessage) -> None:
        nonlocal printed, failure
        if stop.is_set():
            return
        short = None if raw else summary(message.topic.rpartition("/")[2], bytes(message.payload))
        try:
            print(printable(f"{message.topic} {short or message.payload.decode(errors='replace')}"), flush=True)
        except OSError as error:
            failure = error
        printed += 1
        if failure or printed == count:
            stop.set()

    connection = Connection(login, f"epoc-listen-{secrets.token_hex(5)}", receive)
    try:
        await connection.open()
    except BrokerUnavailable as error:
        if login.address != LOCAL_BROKER:
            raise
        raise ServiceError(f"{error}. `epoc-bci run` and `epoc-bci demo` start one there") from None
    try:
        for topic in topics:
            if not await connection.listen_to(topic):
                raise ServiceError(f"the broker does not let this user read {topic}; check its access rules")
        log.info("Listening to %s on %s", ", ".join(topics), login.address)
        waits = [asyncio.create_task(job) for job in (stop.wait(), connection.wait_closed())]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await connection.close()
    if failure:
        raise failure
    if not stop.is_set():
        raise ServiceError(f"the broker at {login.address} went away")
    if count and printed < count:
        raise ServiceError(f"only {printed} of {count} messages came; is a daemon running on this broker?")
