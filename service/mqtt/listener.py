"""Prints what is published under `bci/`."""

import asyncio
import logging
import secrets
from collections.abc import Sequence

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from service.broker_address import LOCAL_BROKER
from service.errors import ServiceError
from service.messages import CommandMessage
from service.mqtt.client.connection import Connection
from service.mqtt.client.failures import BrokerUnavailable
from service.mqtt.client.login import Login
from service.mqtt.lateness import LATE_SECONDS, is_late
from service.terminal.lines import printable, summary

log = logging.getLogger(__name__)


async def print_messages(
    login: Login, topics: Sequence[str], count: int | None, raw: bool, stop: asyncio.Event, keep_late: bool = False
) -> None:
    """Until `stop` is set or `count` messages have come. Raises ServiceError if they do not, or the broker goes."""
    printed, failure = 0, None

    def receive(message: MQTTMessage) -> None:
        nonlocal printed, failure
        if stop.is_set() or (not keep_late and _drop_if_late(message)):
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


def _drop_if_late(message: MQTTMessage) -> bool:
    """A script that reads our output acts on each start."""
    if message.topic.split("/")[2:] != ["command"]:
        return False
    try:
        command = CommandMessage.model_validate_json(message.payload)
    except ValidationError:
        return False
    if late := command.event == "start" and is_late(command.time):
        log.warning(
            "Dropped a start of %r that is over %g s old. If the clocks disagree, set them or use --keep-late.",
            command.label, LATE_SECONDS,
        )  # fmt: skip
    return late
