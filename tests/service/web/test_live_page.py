import re

import pytest
from playwright.sync_api import expect

from calibration.training import train
from drivers.simulator.wearer import simulated_recording
from service.daemon.assembly import live_daemon
from service.settings import load_settings
from tests.service.rig import Rig
from tests.service.web.access import assert_accessible, press
from tests.service.web.live import Live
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

            expect(page.locator("#not-learning")).to_contain_text("with --learn")
            expect(page.get_by_role("button", name="Warm up")).to_be_hidden()
            expect(page.get_by_role("button", name="That was wrong")).to_be_hidden()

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
            assert_accessible(page)


def command(live, page, name):
    live.wearer.intend(name)
    expect(page.locator(".command")).to_have_text(name)
    live.rest(7)  # until the window holds no trace of it


def test_it_shows_evidence_origins_history_and_the_address(page, bare_rig, broker, mixed_model):
    live = Live(bare_rig, broker, mixed_model, id="desk")
    live.wearer.intend("clench")
    live.live_for(2)
    live.rest(3)
    page.goto(live.url)
    expect(page.locator("#history li").last).to_contain_text("clench")
    expect(page.locator("#addresses code")).to_have_text([broker.url, "bci/desk/command"])
    origins = ["brows.*From muscles", "clench.*From muscles", "eyes.*From brain rhythms"]
    expect(page.locator("#evidence p")).to_have_text([re.compile(words) for words in origins])
    expect(page.locator("#announcer")).to_be_empty()

    live.wearer.intend("eyes")
    expect(page.get_by_role("meter", name="Evidence for eyes")).to_have_attribute("aria-valuenow", "100")
    expect(page.get_by_role("meter", name="Evidence for brows")).to_have_attribute("aria-valuenow", "0")
    expect(page.locator("#history li").first).to_contain_text("eyes")
    expect(page.locator("#announcer")).to_have_text("Command: eyes")


def test_the_sensitivity_moves_by_steps_and_outlasts_a_restart_unless_one_is_set(
    page, bare_rig, broker, app, sim_model
):
    live = Live(bare_rig, broker, sim_model)
    page.goto(live.url)
    expect(page.locator("#level")).to_have_text("Balanced")
    stricter = page.get_by_role("button", name="Fewer false commands")
    for words in ("Careful", "Very careful"):
        press(stricter)
        expect(page.locator("#level")).to_have_text(words)
    expect(page.locator("#level-words")).to_contain_text("one false command in 33 minutes")
    expect(stricter).to_be_disabled()
    expect(stricter).to_be_focused()
    app.expect("health", false_per_minute=0.03)
    live.stop()

    def restarted(**settings):
        settings = load_settings(model=live.model_path, state_dir=bare_rig.folder, **settings)
        return live_daemon(settings, live.wearer).pipeline.decoder.false_per_minute

    assert (restarted(), restarted(false_per_minute=2)) == (0.03, 2)
    (bare_rig.folder / "simulated" / "epoc.sensitivity").write_text('{"false_per_minute": -1}')
    assert restarted() == 0.3


@pytest.mark.slow
def test_keys_teach_a_wrong_and_a_missed_command_and_take_them_back(page, bare_rig, broker, app, mixed_model):
    live = Live(bare_rig, broker, mixed_model, learn=True, false_per_minute=0.03)
    page.goto(live.url)
    command(live, page, "brows")
    page.keyboard.press("x")
    expect(page.locator("#history li").first).to_contain_text("wrong")
    expect(page.locator("#labels")).to_contain_text("It had 0 of the last 1 right")
    expect(page.get_by_role("button", name="That was wrong")).to_be_disabled()
    page.keyboard.press("3")
    expect(page.locator("#label-answer")).to_have_text("Learnt that you meant eyes.")
    expect(page.locator("#history li").first).to_contain_text("missed")
    taught = app.expect("health", labels=2)
    assert_accessible(page)

    page.keyboard.press("u")
    app.expect("health", since=taught.at, labels=1)
    expect(page.locator("#history")).not_to_contain_text("missed")
    live.wearer.plugged = False
    expect(page.locator("#announcer")).to_have_text("Headset lost")
    live.live_for(4)
    page.keyboard.press("2")
    expect(page.locator("#label-answer")).to_contain_text("The signal was bad or missing")

    press(page.get_by_label("Single-key shortcuts"), "Space")
    page.get_by_role("button", name="Forget all…").focus()
    page.keyboard.press("p")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Keep it")).to_be_focused()
    press(page.get_by_role("button", name="Forget all", exact=True))
    assert not app.expect("health", since=taught.at, labels=0).value["paused"]
    expect(page.locator("#history")).not_to_contain_text("wrong")


def test_a_long_name_with_markup_stays_text_and_fits(page, bare_rig, broker):
    name = "<img src=x onerror=alert(1)><b>wide-wide"
    live = Live(
        bare_rig, broker, train([simulated_recording(6, classes=(name, "rest"), graded=False)]).model, learn=True
    )
    page.goto(live.url)
    command(live, page, name)
    for part in ("#evidence", "#history", "#missed", "#judge-title"):
        expect(page.locator(part)).to_contain_text(name)
    assert_accessible(page)
    page.get_by_role("button", name="Warm up").click()
    expect(page.locator("#offer-commands")).to_contain_text(name)
    page.keyboard.press("Enter")
    expect(page.locator("#game-cue")).to_have_text(name)
    assert_accessible(page)
    expect(page.locator("main img")).to_have_count(0)
