"""examples/game.html in Chromium, served as its guide says."""

import re
import sys

from playwright.sync_api import expect

from tests.service.actions.stand import start_act
from tests.service.rig import Process, answers
from tests.service.web.access import assert_accessible
from tests.tools import free_port, wait_for


def test_commands_steer_the_basket_until_decisions_stop(bare_rig, broker, daemon, page):
    port = free_port()
    Process(bare_rig, [sys.executable, "-m", "http.server", port, "--bind", "127.0.0.1", "--directory", "examples"])
    act = start_act(bare_rig, broker.url, flags=["--origin", f"http://127.0.0.1:{port}", "--websocket-port", 0])
    wait_for(lambda: answers(port), "the web server")
    socket_port = re.search(r"ws://127\.0\.0\.1:(\d+)/", act.stderr)[1]
    page.goto(f"http://127.0.0.1:{port}/game.html?port={socket_port}")
    expect(page.locator("#status")).to_contain_text("“left” moves the basket left")
    assert_accessible(page)
    place = "parseFloat(document.getElementById('basket').style.left)"
    daemon.start("left")
    page.wait_for_function(f"{place} < 30")
    daemon.start("right", 0.2)
    page.wait_for_function(f"{place} > 32")
    daemon.is_deciding = False
    page.wait_for_function("effort('right') === 0")
    assert page.evaluate(place) < 90
    act.kill()
    expect(page.locator("#status")).to_contain_text("Waiting for: epoc-bci act --origin")
