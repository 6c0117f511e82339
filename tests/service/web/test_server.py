import asyncio
from contextlib import asynccontextmanager
from functools import wraps
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.source import StreamInfo
from service.errors import ServiceError
from service.web.live_page import LivePage
from service.web.tab import GATHER_SECONDS, MAX_BLOCKS

INFO = StreamInfo("simulated", EPOC_CHANNELS, 128.0)


def on_a_loop(test):
    return wraps(test)(lambda **arguments: asyncio.run(test(**arguments)))


@asynccontextmanager
async def serving(control=print):
    page = LivePage(control)
    url = await page.start(0)
    async with aiohttp.ClientSession(url) as client:
        try:
            yield page, client, urlsplit(url).port
        finally:
            await page.stop()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "127.0.0.1.other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
@on_a_loop
async def test_foreign_hosts_and_origins_are_refused(headers, status):
    async with serving() as (_, client, _):
        for path in ("/", "/static/live.js"):
            response = await client.get(path, headers=headers)
            assert response.status == status
            assert "default-src 'none'" in response.headers["Content-Security-Policy"]
        if status == 403:
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await client.ws_connect("/socket", headers=headers)


@on_a_loop
async def test_only_the_pages_own_files_are_served():
    async with serving() as (_, client, _):
        assert (await client.get("/static/..%2Fserver.py")).status == 404


@on_a_loop
async def test_only_the_pages_buttons_reach_the_daemon():
    pressed = asyncio.Queue()
    async with serving(pressed.put_nowait) as (_, client, _), client.ws_connect("/socket") as socket:
        for text in ("{", "[]", "[" * 5000, '{"action": {}}', '{"action": "reload"}', '{"action": "pause"}'):
            await socket.send_str(text)
        assert await pressed.get() == "pause"


@on_a_loop
async def test_a_tab_that_stops_reading_holds_up_nothing_and_its_backlog_is_bounded():
    async with serving() as (page, client, _):
        stalled, reading = await client.ws_connect("/socket"), await client.ws_connect("/socket", max_msg_size=0)
        block, rounds = np.zeros((128, 14)), 24
        for seq in range(rounds):
            for _ in range(MAX_BLOCKS):
                page.show_samples(INFO, block)
            page.show("decision", {"seq": seq})
            while (message := await reading.receive()).type is not aiohttp.WSMsgType.BINARY:
                newest = message.json()
            assert newest == {"kind": "decision", "payload": {"seq": seq}}
        await asyncio.sleep(GATHER_SECONDS)
        late = []
        while rounds - 1 not in late:
            message = await stalled.receive()
            if message.type is aiohttp.WSMsgType.TEXT and message.json()["kind"] == "decision":
                late.append(message.json()["payload"]["seq"])
        assert len(late) < rounds / 2, "it skips to the newest"


@on_a_loop
async def test_a_port_in_use_is_named_with_the_remedy():
    async with serving() as (_, _, port):
        with pytest.raises(ServiceError, match=rf"port {port}.*--web-port"):
            await LivePage(print).start(port)
