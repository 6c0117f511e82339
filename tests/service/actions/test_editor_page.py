"""The rule editor in the real app, by keyboard alone, with a real window that gets the keys."""

import asyncio

import aiohttp
import pytest
from playwright.sync_api import expect

from service.actions import stage
from service.app.profiles import Profiles
from tests.service.app.keyboard import button, link, type_into
from tests.service.app.serving import app_in_thread
from tests.service.web.access import assert_accessible, press, tab_to
from tests.tools import wait_for


@pytest.fixture
def wearer(tmp_path, sim_model):
    profile = Profiles(tmp_path / "wearers").add("Wearer")
    profile.adopt_model(sim_model)
    return profile


def choose(field, first_letters):
    tab_to(field)
    field.page.keyboard.type(first_letters)


def test_only_the_apps_own_page_may_set_rules(tmp_path, broker, wearer):
    async def visit(address, key):
        async with aiohttp.ClientSession() as session:
            for query, origin in (("", None), ("?key=guess", None), (f"?key={key}", "http://localhost:8000")):
                with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                    await session.ws_connect(f"{address}socket{query}", origin=origin)
            async with session.ws_connect(f"{address}socket?key={key}") as socket:
                await socket.send_json({"action": "rules.switch", "on": True, "ticket": "mine"})
                while not (answer := (await socket.receive_json(timeout=30))["payload"].get("answer")):
                    pass
                return answer

    with app_in_thread(tmp_path, broker) as address:
        assert asyncio.run(visit(*address.split("#key=")))["ticket"] == "mine"


@pytest.mark.slow
def test_rules_are_made_tried_and_run(page, tmp_path, broker, app, screen, wearer, monkeypatch):
    monkeypatch.setenv("DISPLAY", screen.env["DISPLAY"])
    monkeypatch.setattr(stage, "COUNTDOWN_SECONDS", 2)
    rules = page.get_by_role("list", name="Rules", exact=True).get_by_role("listitem")
    with app_in_thread(tmp_path, broker, source="sim") as address:
        page.goto(address)
        press(button(page, "Wearer left, right"))
        press(link(page, "Actions"))
        expect(page.get_by_text("No rules yet")).to_be_visible()
        assert_accessible(page)

        choose(page.get_by_label("Set", exact=True), "A z")
        type_into(page.get_by_label("The lamp's name"), "<i>desk\n")
        expect(rules.first).to_contain_text("Switch “<i>desk” on or off")
        press(button(page, "Try rule 1"))
        expect(page.get_by_text("Done. The rule was carried out")).to_be_visible()
        assert [heard.value for heard in app.heard if heard.topic == "zigbee2mqtt/<i>desk/set"] == [{"state": "TOGGLE"}]

        press(button(page, "Remove rule 2"))
        expect(button(page, "Undo")).to_be_focused()
        page.keyboard.press("Enter")
        expect(rules).to_have_count(2)
        press(button(page, "Change rule 2"))
        expect(page.get_by_label("Command", exact=True)).to_be_focused()
        expect(page.get_by_label("Message")).to_have_value('{"brightness_step": 50}')
        choose(page.get_by_label("Action", exact=True), "H")
        type_into(page.get_by_label("Key", exact=True), "spcae\n")
        expect(page.get_by_role("alert")).to_have_text("There is no key 'spcae'; did you mean space?")
        assert_accessible(page)
        type_into(page.get_by_label("Key", exact=True), "w\n")
        expect(button(page, "Change rule 2, right: Hold the w key")).to_be_focused()

        press(button(page, "Try rule 2"))
        expect(page.get_by_label("Or stay here")).to_be_focused()
        page.keyboard.press("Enter")  # as a tried Enter would arrive
        screen.expect("press w", "release w")
        expect(page.get_by_text("once. The key Enter arrived")).to_be_visible()
        expect(button(page, "Try rule 2")).to_be_focused()

        choose(page.get_by_label("Action", exact=True), "Pr")
        type_into(page.get_by_label("Key", exact=True), "a\n")
        expect(rules.last).to_contain_text("Press the a key")
        press(page.get_by_role("switch", name="Run these rules"), "Space")
        expect(page.get_by_text("once the wearer is live")).to_be_visible()

        press(link(page, "Wearers"))
        press(button(page, "Wearer left, right"))
        expect(button(page, "Continue")).to_be_enabled()
        press(button(page, "Continue"))
        page.wait_for_url("**/live/**")
        page.goto(address.partition("#")[0] + "#actions")
        expect(page.get_by_text("Keys go to the window in front")).to_be_visible()
        assert_accessible(page)
        page.close()
        screen.seen.clear()
        wait_for(lambda: {"press a", "press w"} & set(screen.keys), "a key of the simulated wearer", timeout=90)
    wait_for(lambda: screen.keys[-1].startswith("release"), "the release at the app's end")
