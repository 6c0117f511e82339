"""From an empty data folder to commands over MQTT, by keyboard alone. The trials take real time."""

import time

import pytest
from playwright.sync_api import expect

from calibration.sitting.folder import Folder
from calibration.sitting.plan import Pace
from calibration.sitting.unattended import calibrate_unattended
from calibration.sitting.wishes import Wishes
from decoding.model_file import load_model
from drivers.sources.simulator import SimulatedSource
from tests.service.app.keyboard import at_screen, button, link, type_into
from tests.service.app.serving import app_in_thread, app_process
from tests.service.web.access import assert_accessible, press
from tests.tools import wait_for

PACE = Pace(ready=0.5, fixation=0.6, relax=(0.9, 1.0))
TRIALS_MS = 400_000


def pass_the_fit(page):
    at_screen(page, "Put the headset on")
    expect(page.locator("#fit-summary")).to_contain_text("All 14")
    assert_accessible(page)
    press(button(page, "Continue"))


def await_use(page):
    expect(link(page, "Use")).to_have_attribute("aria-current", "page", timeout=90_000)
    expect(page.locator("#source")).to_have_text("Simulated wearer")


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_a_new_wearer_gets_a_command_and_gets_one_again_after_a_restart(
    tabs, tmp_path, bare_rig, broker, app, profiles
):
    page = tabs.new_page()
    with app_in_thread(tmp_path, broker, PACE) as address:
        page.goto(address)
        press(button(page, "Simulated wearer"))
        expect(page.locator("#new-name")).to_be_focused()
        page.keyboard.type("Wearer\n")
        pass_the_fit(page)
        expect(page.get_by_role("radio", name="Quick start")).to_be_checked()
        type_into(page.get_by_label("Trials a class"), "5")
        type_into(page.get_by_label("Seconds a trial"), "4")
        assert_accessible(page)
        press(button(page, "Start"))
        button(page, "Begin").wait_for()
        assert_accessible(page)
        press(button(page, "Begin"))
        expect(button(page, "Use it")).to_be_visible(timeout=TRIALS_MS)
        assert_accessible(page)
        assert "Kappa" in tabs.request.get(address.partition("#")[0] + "report").text().title()
        press(button(page, "Use it"))
        await_use(page)
        assert_accessible(page)
        page.close()

        closed_at = time.time()
        app.expect("command", since=closed_at, event="start")
        (profile,) = profiles.all()
        calibrated = profile.model_path(True).read_bytes()
        wait_for(lambda: app.request("feedback", correct=True)["status"] == "ok", "a label to be taken")
    app.expect_status("offline")
    assert load_model(profile.learnt_path(True)).learnt.labels == 1
    assert profile.model_path(True).read_bytes() == calibrated

    restarted_at, page = time.time(), tabs.new_page()
    page.goto(app_process(bare_rig, "--broker", broker.url)[1])
    press(button(page, "Simulated wearer"))
    press(button(page, "Wearer"))
    pass_the_fit(page)
    expect(button(page, "Start the warm-up")).to_be_focused(timeout=90_000)
    assert_accessible(page)
    press(button(page, "Skip"))
    await_use(page)
    app.expect("health", since=restarted_at, labels=1)
    app.expect("command", since=restarted_at, event="start")

    press(link(page, "Actions"))
    at_screen(page, "Make your commands do something")
    assert_accessible(page)
    press(page.get_by_role("button", name="Stop", exact=True))
    app.expect_status("offline")


def test_retraining_stops_the_daemon_and_records_that_command_alone(page, tmp_path, broker, app, profiles):
    profile = profiles.add("Wearer")
    sitting = Wishes(quick=True, trials=5).sitting(Folder(profile.model_path(True), simulated=True))
    calibrate_unattended(sitting, SimulatedSource(), None, print)
    before = sitting.finish(None).model
    with app_in_thread(tmp_path, broker, PACE, source="sim") as address:
        page.goto(address)
        press(button(page, "Wearer"))
        press(button(page, "Continue"))
        await_use(page)
        press(link(page, "Commands"))
        expect(page.locator("#commands li", has_text="brows")).to_contain_text("Raise your brows. Read from muscles.")
        press(button(page, "Retrain brows"))
        press(button(page, "Stop them"))
        pass_the_fit(page)
        app.expect_status("offline")
        at_screen(page, "Retrain brows")
        expect(page.locator("#kept b")).to_have_text(["eyes", "clench"])
        assert_accessible(page)
        press(button(page, "Start"))
        expect(page.locator("#reminders dt")).to_have_text(["brows", "rest"])
        press(page.get_by_role("button", name="Stop", exact=True))

        press(button(page, "Add a command"))
        pass_the_fit(page)
        expect(page.locator("#kept b")).to_have_text(["eyes", "brows", "clench"])
    assert load_model(profile.model_path(True)).fingerprint == before.fingerprint
