import asyncio

import aiohttp

from tests.service.web.live import Live

REFUSED = [
    ({"action": "sensitivity", "false_per_minute": 0}, "greater than 0"),
    ({"action": "sensitivity", "false_per_minute": "3"}, "valid number"),
    ({"action": "missed", "name": "jump"}, "no class 'jump'"),
    ({"action": "missed", "name": ["left"]}, "valid string"),
    ({"action": "judge", "command": -1, "correct": False}, "a newer command came"),
    ({"action": "undo", "labels": 0}, "greater than or equal to 1"),
    ({"action": "forget-warm-up"}, "not the warm-up's"),
    ({"action": "reload"}, "no action 'reload'"),
]


async def problems(url, requests):
    async with aiohttp.ClientSession() as client, client.ws_connect(f"{url}socket") as socket:
        for request in requests:
            await socket.send_json(request)
            async for message in socket:
                if message.type is aiohttp.WSMsgType.TEXT and message.json()["kind"] == "answer":
                    yield message.json()["payload"]["problem"]
                    break


def ask(live, *requests):
    async def all_of_them():
        return [problem async for problem in problems(live.url, requests)]

    return asyncio.run(all_of_them())


def test_a_bad_request_from_the_page_is_told_why_and_changes_nothing(bare_rig, broker, app, sim_model):
    live = Live(bare_rig, broker, sim_model, learn=True)
    live.wearer.intend("left")
    app.expect("command", event="start")
    for problem, (_, words) in zip(ask(live, *(request for request, _ in REFUSED)), REFUSED, strict=True):
        assert words in problem
    assert (live.daemon.pipeline.learnt, live.daemon.pipeline.decoder.false_per_minute) == (None, 0.3)

    started, labelled = ask(live, {"action": "start-warm-up"}, {"action": "missed", "name": "left"})
    assert (started, labelled) == (None, "a warm-up gives its own labels")
