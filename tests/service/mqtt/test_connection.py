import asyncio

import pytest

from service.mqtt.connection import Connection
from service.mqtt.login import make_login
from service.settings import Settings


@pytest.mark.parametrize("answer", ["_on_connect", "_on_subscribe"])
def test_being_cancelled_just_as_the_broker_answers_is_not_lost(broker, monkeypatch, answer):
    """A daemon that failed or was stopped at that moment would never exit."""
    tasks = []
    handle = getattr(Connection, answer)

    def handle_and_cancel(*arguments):
        handle(*arguments)
        tasks[0].cancel()

    async def connect():
        tasks.append(asyncio.current_task())
        connection = Connection(make_login(Settings(broker=broker.url)), "test", print)
        try:
            await connection.open()
            await connection.listen_to("anything")
        finally:
            connection.abort()

    monkeypatch.setattr(Connection, answer, handle_and_cancel)
    with pytest.raises(asyncio.CancelledError):
        asyncio.run(connect())
