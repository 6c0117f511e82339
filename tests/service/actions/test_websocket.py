import asyncio
import json
import re
from socket import create_server

import aiohttp
import pytest

from service.actions.websocket import parse_origin
from service.errors import ServiceError
from tests.service.actions.stand import start_act
from tests.tools import wait_for

ORIGIN = "http://localhost:8000"


def serve(rig, broker, origin):
    act = start_act(rig, broker.url, flags=["--origin", origin, "--websocket-port", 0])
    return act, re.search(r"ws://127\.0\.0\.1:\d+/", act.stderr)[0]


@pytest.mark.parametrize(
    ("text", "origin"),
    [
        ("HTTP://Localhost:8000/game.html", ORIGIN),
        ("https://bücher.example:443", "https://xn--bcher-kva.example"),
        ("http://[::1]:80/", "http://[::1]"),
    ],
)
def test_an_origin_is_spelt_as_browsers_send_it(text, origin):
    assert parse_origin(text) == origin


@pytest.mark.parametrize(
    "text", ["*", "https://*.example", "null", "file:///game.html", "localhost:8000", "http://a:b"]
)
def test_what_is_not_one_site_cannot_be_listed(text):
    with pytest.raises(ServiceError, match=re.escape(ORIGIN)):
        parse_origin(text)


def test_listed_pages_get_the_payloads_and_can_send_nothing(bare_rig, broker, daemon, app):
    act, address = serve(bare_rig, broker, ORIGIN)

    async def until(socket, topic):
        while (message := await socket.receive_json(timeout=30))["topic"] != topic:
            pass
        return message["payload"]

    async def visit():
        async with aiohttp.ClientSession() as session:
            for origin in (None, "null", "http://localhost:8001", ORIGIN + ".example"):
                with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                    await session.ws_connect(address, origin=origin)
            async with session.ws_connect(address, origin=ORIGIN) as socket:
                assert await until(socket, "status") == "online"
                assert await until(socket, "info") == {"classes": ["left", "right", "rest"]}
                await socket.send_json({"topic": "request/pause", "payload": {}, "action": "pause"})
                decision = await until(socket, "decision")
                assert decision == app.expect("decision", seq=decision["seq"]).value
                daemon.start("right", age=5)
                start = daemon.give("left")
                assert await until(socket, "command") == json.loads(start)
                assert (await until(socket, "command"))["event"] == "end"
                broker.process.kill()
                assert await until(socket, "status") == "offline"

    asyncio.run(visit())
    assert {heard.topic.split("/")[2] for heard in app.heard} == {"status", "info", "decision", "command"}
    wait_for(lambda: "Refused a page of http://localhost:8001" in act.stderr, "the refusal in the log")


def test_a_port_that_is_taken_is_named_and_worth_a_restart(bare_rig, broker):
    with create_server(("127.0.0.1", 0)) as other:
        flags = ("--broker", broker.url, "--origin", ORIGIN, "--websocket-port", other.getsockname()[1])
        act = bare_rig.start("--supervised", "act", *flags).finish()
    assert act.returncode == 1
    assert "--websocket-port" in act.stderr
