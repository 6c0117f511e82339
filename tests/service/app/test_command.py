"""`epoc-bci app` as a process, asked as its page asks it, with no browser."""

import asyncio
from contextlib import suppress
from itertools import count

import aiohttp
import psutil
import pytest

from service.app.secret import Secret
from tests.service.app.serving import app_in_thread, app_process
from tests.systems import CTRL_C, KILL, assert_private, press_ctrl_c_in
from tests.tools import assert_refused, cli, wait_for

NUMBERS = count(1)


def ask(address, action, **details):
    url, _, key = address.partition("#key=")

    async def exchange():
        number = next(NUMBERS)
        async with aiohttp.ClientSession() as client, client.ws_connect(f"{url}socket?key={key}") as socket:
            await socket.send_json({"action": action, "number": number, **details})
            async for message in socket:
                if message.type is aiohttp.WSMsgType.TEXT and message.json()["kind"] == f"answer-{number}":
                    return message.json()["payload"]
        raise AssertionError(f"no answer to {action}")

    return asyncio.run(exchange())


def fetch(address, method, path, **options):
    async def exchange():
        async with aiohttp.ClientSession() as client:
            response = await client.request(method, address.partition("/#")[0] + path, **options)
            return response.status, await response.read(), response.headers

    return asyncio.run(exchange())


@pytest.fixture
def wearer(profiles, sim_model):
    profile = profiles.add("Wearer")
    profile.adopt_model(sim_model)
    return profile


def test_without_the_secret_nothing_can_be_read_or_changed(tmp_path, broker, wearer):
    with app_in_thread(tmp_path, broker) as address:
        key = address.partition("#key=")[2]
        guarded = [("GET", f"{page}/socket") for page in ("", "/calibrate", "/live")]
        guarded += [
            ("POST", "/wearers"),
            ("POST", f"/wearers/{wearer.id}/files"),
            ("GET", f"/wearers/{wearer.id}/archive"),
        ]
        for method, path in guarded:
            for offered in ({}, {"key": ""}, {"key": key[:-1]}, {"key": "é"}):
                assert fetch(address, method, path, params=offered)[0] == 403
            assert (
                fetch(address, method, path, params={"key": key}, headers={"Origin": "http://other.example"})[0] == 403
            )
            assert fetch(address, method, path, params={"key": key})[0] != 403
        for path in ("/", "/live/", "/calibrate/"):
            status, body, _ = fetch(address, "GET", path)
            assert status == 200 and key.encode() not in body and b"Wearer<" not in body

        ticket = Secret(key).ticket()
        assert fetch(address, "POST", "/unlock", data=ticket)[:2] == (200, key.encode())
        for offered in (ticket, Secret().ticket(), "", b"\xff."):
            assert fetch(address, "POST", "/unlock", data=offered)[0] == 403

        wearer.report_path(True).write_bytes(b"<script>alert(1)</script>")
        policy = fetch(address, "GET", f"/reports/{wearer.id}/rehearsal")[2]["Content-Security-Policy"]
        assert "sandbox" in policy and "script-src" not in policy


def test_a_bad_request_is_answered_and_changes_nothing(tmp_path, broker, profiles, wearer):
    with app_in_thread(tmp_path, broker) as address:
        for action, details, words in [
            ("use", {"wearer": wearer.id}, "choose a headset"),
            ("headset", {"source": "brainflow:anything"}, "cannot do that"),
            ("delete", {"wearer": ".."}, "no such wearer"),
            ("add", {"name": ["x"]}, "cannot read"),
            ("cortex", {"step": "certificate", "content": "x"}, "cannot read"),
        ]:
            assert words in ask(address, action, **details)["problem"]
    assert profiles.all() == [wearer]


def daemon_of(process):
    (daemon,) = [
        child for child in psutil.Process(process.popen.pid).children() if "spawn_main" in str(child.cmdline())
    ]
    return daemon


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_the_daemon_needs_no_tab_a_second_start_finds_the_first_and_quit_ends_both(bare_rig, broker, app, wearer):
    process, address = app_process(bare_rig, "--broker", broker.url, "--source", "sim")
    assert ask(address, "use", wearer=wearer.id) == {}
    app.expect("health", learning=True)
    app.collect(3)
    assert_private(bare_rig.folder / "running.json")

    second, same = app_process(bare_rig)
    assert (same, second.finish().returncode) == (address, 0)
    ask(address, "quit")
    assert process.finish().returncode == 0 and "Traceback" not in process.stderr
    app.expect_status("offline")


@pytest.mark.parametrize("ending", [CTRL_C, KILL], ids=["Ctrl-C", "killed"])
def test_the_daemon_loads_no_fitting_library_and_never_outlives_the_app(bare_rig, broker, app, wearer, ending):
    process, address = app_process(bare_rig, "--broker", broker.url, "--source", "sim")
    ask(address, "use", wearer=wearer.id)
    app.collect(1)
    daemon = daemon_of(process)
    if psutil.LINUX:
        mapped = " ".join(region.path for region in daemon.memory_maps())
        assert "/numpy/" in mapped and "/scipy/" not in mapped and "/sklearn/" not in mapped
    if ending == CTRL_C:
        press_ctrl_c_in(daemon)  # as Ctrl-C does
    process.finish(ending)
    wait_for(lambda: has_ended(daemon), "the daemon to end")
    app.expect_status("offline")
    assert "Traceback" not in process.stderr


def test_a_mistyped_source_or_folder_is_named_at_the_start(tmp_path):
    (tmp_path / "file").touch()
    assert_refused(cli("app", "--no-open", "--source", "emotive"), "'emotive' is not a source")
    assert_refused(cli("app", "--no-open", "--data-dir", tmp_path / "file/data"), "--data-dir")
