import re

from playwright.sync_api import expect

from tests.service.rig import Rig
from tests.service.web.serving import process_with_page


def test_the_live_page_shows_the_daemon_and_its_buttons_pause_and_reset_it(page, tmp_path, sim_model_path):
    with Rig(tmp_path) as rig:
        broker = rig.mosquitto()
        heard = rig.subscriber(broker.port)
        flags = ["--model", sim_model_path, "--source", "sim", "--broker", broker.url, "--web"]
        with process_with_page(tmp_path / "log", "run", *flags) as (process, url):
            page.goto(url)
            expect(page.locator("#source")).to_have_text("Simulated wearer")
            expect(page.locator("#broker")).to_have_text("Broker connected")
            expect(page.get_by_role("img", name="O1: good")).to_be_visible()
            expect(page.locator(".command")).to_have_text(re.compile("left|right"))

            page.keyboard.press("p")
            paused = heard.expect("health", paused=True)
            expect(page.locator(".command")).to_have_text("Paused")
            assert paused.value["drift"] > 0
            page.get_by_role("button", name="Reset drift").press("Enter")
            heard.expect("health", since=paused.at, drift=0)
            page.get_by_role("button", name="Resume").press("Enter")
            heard.expect("health", since=paused.at, paused=False)

            process.kill()
            expect(page.locator("#offline")).to_be_visible()
            expect(page.locator(".command")).to_have_text("Stopped")
