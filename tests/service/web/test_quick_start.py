"""The quick start in the browser, by keyboard alone, and what follows it."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from calibration.sitting.folder import Folder
from calibration.sitting.plan import Pace
from calibration.sitting.unattended import calibrate_unattended
from calibration.sitting.wishes import Wishes
from decoding.model_file import load_model
from drivers.sources.simulator import SimulatedSource
from tests.service.web.access import NARROW, assert_accessible, press
from tests.service.web.serving import calibration_page
from tests.service.web.test_calibration_page import await_saved, trials_in
from tests.tools import wait_for

PACE = Pace(ready=0.5, fixation=0.6, relax=(0.9, 1.0))
CLOSE_TONES, OPEN_TONES = [660, 440], [660, 880, 1320]
LISTENER = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { tones.push(this.frequency.value); start.call(this, when); };
"""


class Flattenable(SimulatedSource):
    is_flat = False

    def read(self, timeout):
        chunk = super().read(timeout)
        return replace(chunk, samples=np.full_like(chunk.samples, 4200)) if chunk and self.is_flat else chunk


def button(page, name):
    found = page.get_by_role("button", name=name, exact=True)
    expect(found).to_be_enabled()
    return found


def check(page, screen):
    """Set SCREENSHOTS to a folder to keep pictures of the screens."""
    assert_accessible(page)
    if folder := os.environ.get("SCREENSHOTS"):
        for suffix, size in (("-narrow", NARROW), ("", page.viewport_size)):
            page.set_viewport_size(size)
            page.screenshot(path=Path(folder, f"{screen}{suffix}.png"), full_page=True)


def leave_fit(page, url):
    page.goto(url)
    expect(page.locator("#fit-summary")).to_contain_text("All 14")
    press(button(page, "Continue"))


@pytest.mark.slow
@pytest.mark.timeout(600)  # the trials alone take two minutes
def test_from_the_quick_start_to_each_of_its_commands_over_mqtt(page, tmp_path, bare_rig, broker, app):
    bare_rig.model = tmp_path / "me.model"
    with calibration_page(SimulatedSource(), bare_rig.model, Wishes(), PACE) as url:
        leave_fit(page, url)
        press(button(page, "Back"))
        check(page, "fit")
        press(button(page, "Continue"))
        expect(page.get_by_role("radio").first).to_be_checked()
        expect(page.get_by_role("radio").first).to_have_accessible_name("Quick start")
        expect(page.locator("#quick-length")).to_have_text("about 3 minutes")
        expect(page.get_by_role("group", name="eyes", exact=True)).to_contain_text("Read from brain rhythms")
        expect(page.get_by_role("group", name="brows")).to_contain_text("Read from muscles")
        check(page, "plan")
        page.get_by_label("Trials a class").fill("5")  # the least, since this runs in real time
        press(button(page, "Start"))
        press(button(page, "Begin"))

        expect(page.locator("#grade")).to_contain_text("simulated", timeout=400_000)
        cards = page.locator("#graded-commands > li")
        expect(cards).to_contain_text(["Read from muscles", "Read from muscles", "Read from brain rhythms"])
        expect(cards).to_contain_text(["in 5 trials"] * 3)
        check(page, "verdict")
        press(button(page, "Retrain clench"))
        expect(page.get_by_role("heading", name="Retrain clench")).to_be_focused()
        press(button(page, "Back"))
        press(button(page, "Try it"))
        press(button(page, "clench"))
        expect(page.locator(".command")).to_have_text("clench")
        check(page, "try")
        press(button(page, "Finish"))
        expect(page.locator("#next-command")).to_contain_text("epoc-bci run --model")
        check(page, "closed")

    bare_rig.daemon(broker.url, "--source", "sim")

    def started():
        return {each["command"] for each in app.values("command") if each["event"] == "start"}

    wait_for(lambda: started() == {"eyes", "brows", "clench"}, "each command", timeout=180)


def test_closed_eyes_are_cued_by_sound_and_a_flat_signal_opens_them_and_pauses(page, tmp_path):
    source = Flattenable()
    page.add_init_script(LISTENER)
    with calibration_page(source, tmp_path / "me.model", Wishes(), PACE) as url:
        leave_fit(page, url)
        page.get_by_text("Without gestures").click()
        expect(page.get_by_label("Class name")).to_have_count(2)
        press(button(page, "Start"))
        press(button(page, "Play the tones"))
        assert page.evaluate("tones.splice(0)") == OPEN_TONES
        check(page, "ready")
        press(button(page, "Begin"))
        expect(page.locator("#cues")).to_be_visible()
        page.keyboard.press("m")
        page.wait_for_function("() => document.getElementById('stage').dataset.kind === 'eyes'")
        source.is_flat = True
        expect(page.locator("#pause-note")).to_contain_text("gone flat")
        assert page.evaluate("tones")[-5:] == CLOSE_TONES + OPEN_TONES, "even when muted"
        check(page, "flat")
        press(button(page, "Continue"))
        expect(page.locator("#problem")).to_contain_text("gone flat")

        source.is_flat = False
        expect(page.locator("#signal-back")).to_be_visible()
        saved = int(page.locator("#progress-count").text_content().split()[0])
        press(button(page, "Continue"))
        expect(page.locator("#cue-name")).to_have_text("Close your eyes")
        check(page, "cue")
        await_saved(page, saved + 1)
    assert [trial.name for trial in trials_in(tmp_path)][: saved + 1] == ["rest"] * saved + ["eyes"]


@pytest.mark.slow
def test_one_command_is_added_or_retrained_on_the_page(page, tmp_path):
    folder = Folder(tmp_path / "me.model", simulated=True)
    sitting = Wishes(quick=True, trials=5).sitting(folder)
    calibrate_unattended(sitting, SimulatedSource(), None, print)
    sitting.finish(None)
    with calibration_page(SimulatedSource(), folder.model_path, Wishes(), PACE) as url:
        leave_fit(page, url)
        check(page, "offers")
        press(button(page, "Add a command"))
        page.locator("#command").get_by_label("Class name").fill("brows")
        expect(page.locator("#command-problem")).to_contain_text("has 'brows' already")
        page.locator("#command").get_by_label("Class name").fill("yes")
        press(button(page, "Start"))
        expect(page.locator("#reminders dt")).to_have_text(["yes", "rest"])
        press(button(page, "Change the plan"))
        expect(page.locator("#command-estimate")).to_contain_text("18 trials")
        check(page, "add")

    with calibration_page(SimulatedSource(), folder.model_path, Wishes(retrain="brows"), PACE, hosted=True) as url:
        leave_fit(page, url)
        expect(page.get_by_role("heading", name="Retrain brows")).to_be_focused()
        expect(page.locator("#kept b")).to_have_text(["eyes", "clench"])
        page.locator("#command").get_by_label("Task", exact=True).select_option(label="Smile")
        press(button(page, "Start"))
        expect(page.locator("#reminders")).to_contain_text("Smile broadly")
        expect(page.get_by_text("Try it").first).to_be_hidden()
    assert load_model(folder.model_path).recipe.tasks["brows"] == "brows", "until its new trials are recorded"
