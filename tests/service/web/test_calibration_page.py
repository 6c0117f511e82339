import re
import shutil
import signal
from collections import Counter
from pathlib import Path

import pytest
from playwright.sync_api import expect

from calibration.sitting.wishes import Wishes
from calibration.training import train
from decoding.model_file import load_model, save_model
from drivers.files import read_recording
from drivers.sources.simulator import SimulatedSource
from drivers.trials import find_trials
from tests.service.web.serving import Unpluggable, calibration_page, process_with_page
from tests.tools import cli

MARKUP = "<img src=x>&"


def press(page, name):
    """By keyboard alone."""
    button = page.get_by_role("button", name=name, exact=True)
    expect(button).to_be_enabled()
    button.press("Enter")


def go_to_plan(page, url):
    page.goto(url)
    expect(page.locator("#fit-next")).to_be_enabled()
    page.locator("#fit-next").press("Enter")


def begin(page, url, how="Start"):
    go_to_plan(page, url)
    press(page, how)
    press(page, "Begin")


def await_saved(page, count):
    expect(page.locator("#progress-count")).to_have_text(re.compile(f"^{count} of"))


def await_phase(page, phase):
    page.wait_for_function("phase => document.getElementById('stage').dataset.phase === phase", arg=phase)


def trials_in(folder):
    return [trial for path in sorted(folder.glob("*.bdf")) for trial in find_trials(read_recording(path))]


@pytest.mark.slow
def test_a_short_calibration_on_the_simulator_ends_in_a_model_that_steers(page, tabs, tmp_path):
    with calibration_page(SimulatedSource(), tmp_path / "me.model", Wishes()) as url:
        page.goto(url)
        expect(page.locator("#fit-summary")).to_have_text("All 14 electrodes have good contact.")
        expect(page.get_by_role("img", name="AF3: good")).to_be_visible()
        page.locator("#fit-next").press("Enter")
        page.get_by_role("radio", name="Imagined movement").press("Space")
        press(page, "Remove right")
        page.get_by_label("Class name").first.fill("a/b")
        expect(page.get_by_role("alert")).to_contain_text("cannot name a class")
        expect(page.locator("#start")).to_be_disabled()
        page.get_by_label("Class name").first.fill("neutral")
        expect(page.get_by_role("alert")).to_contain_text("rest")
        page.get_by_label("Class name").first.fill(MARKUP)
        page.get_by_label("Task", exact=True).first.select_option(label="Count backwards")
        page.get_by_role("radio", name="None").press("Space")
        page.get_by_label("Trials a class").fill("5")
        page.get_by_label("Seconds a trial").fill("3.5")
        press(page, "Start")
        press(page, "Change the plan")
        press(page, "Start")
        press(page, "Begin")
        expect(page.locator("#cue-name")).to_have_text(MARKUP)
        expect(page.locator("#cue-below")).to_contain_text("in sevens")

        expect(page.locator("#grade")).to_contain_text("simulated", timeout=120_000)
        expect(page.locator("#graded-commands")).to_contain_text(MARKUP)
        with tabs.expect_page() as opened:
            page.get_by_role("link", name="Open the report").press("Enter")
        expect(opened.value.locator("body")).to_contain_text(MARKUP)
        opened.value.close()

        press(page, "Try it")
        press(page, MARKUP)
        expect(page.locator(".command")).to_have_text(MARKUP)
        expect(page.locator("#rings")).to_contain_text("reached")
        press(page, "rest")
        expect(page.locator(".command")).to_have_text("No command")
        press(page, "Finish")
        expect(page.locator("#next-command")).to_contain_text("epoc-bci run --model")
    assert Counter(trial.name for trial in trials_in(tmp_path)) == {MARKUP: 5, "rest": 5}
    assert set(load_model(tmp_path / "me.model").classes) == {MARKUP, "rest"}


@pytest.mark.slow
def test_a_killed_calibration_resumes_with_every_finished_trial(page, tmp_path):
    command = ["calibrate", "--source", "sim", "--out", tmp_path / "me.model", "--trials", 6, "--duration", 3]
    with process_with_page(tmp_path / "first.log", *command, "--no-open") as (process, url):
        begin(page, url)
        await_saved(page, 1)
        process.kill()
        expect(page.get_by_role("alert")).to_contain_text("Every finished trial is saved")
    (before_kill,) = trials_in(tmp_path)

    with process_with_page(tmp_path / "second.log", *command, "--no-open") as (process, url):
        begin(page, url, "Resume")
        await_saved(page, 2)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert "the same command resumes" in (tmp_path / "second.log").read_text()

    done = cli(*command, "--unattended")
    assert "Resuming with 2 of 18" in done.stderr, done.stderr
    assert before_kill in trials_in(tmp_path)
    assert Counter(trial.name for trial in trials_in(tmp_path)) == {"left": 6, "right": 6, "rest": 6}
    assert set(load_model(tmp_path / "me.model").recordings) == {path.name for path in tmp_path.glob("*.bdf")}


@pytest.mark.slow
def test_timed_movements_survive_redo_pause_a_lost_headset_and_a_closed_tab(page, tabs, tmp_path):
    source = Unpluggable()
    with calibration_page(source, tmp_path / "me.model", Wishes(("left", "right"), grading="timed")) as url:
        begin(page, url)
        page.evaluate("window.downs = []; addEventListener('keydown', (e) => e.key == ' ' && downs.push(e.timeStamp))")
        for redo in (True, False):
            await_phase(page, "await_movement")
            page.keyboard.press("Space")
            page.wait_for_timeout(400 if redo else 800)
            page.keyboard.press("Space")
            await_saved(page, 1)
            if redo:
                page.keyboard.press("r")
                await_saved(page, 0)
        began, arrived = page.evaluate("downs")[-2:]

        page.keyboard.press("p")
        expect(page.get_by_role("button", name="Stop and train")).to_be_disabled()
        page.keyboard.press("Enter")
        await_phase(page, "await_movement")
        source.plugged = False
        expect(page.locator("#pause-note")).to_contain_text("headset was lost")
        expect(page.locator("#pause-advice")).to_contain_text("unplugged")
        source.plugged = True
        expect(page.locator("#source")).to_have_text("Simulated wearer")
        press(page, "Continue")
        await_phase(page, "await_movement")
        page.close()

        page = tabs.new_page()
        page.goto(url)
        expect(page.locator("#pause-note")).to_contain_text("the cues stopped")
        await_saved(page, 1)
        press(page, "Finish later")
        expect(page.get_by_role("heading", name="Your trials are saved")).to_be_visible()
    (trial,) = trials_in(tmp_path)
    assert (trial.magnitude, trial.unit) == (pytest.approx(arrived - began, abs=1), "ms")


def test_a_model_is_offered_a_top_up_which_can_stop_early(page, tmp_path, sim_recording_path):
    model = tmp_path / "me.model"
    save_model(train([read_recording(Path(shutil.copy(sim_recording_path, tmp_path)))]).model, model)
    before = model.read_bytes()
    with calibration_page(SimulatedSource(), model, Wishes()) as url:
        begin(page, url, "Top up")
        await_saved(page, 1)
        page.keyboard.press("p")
        press(page, "Stop and train")
        expect(page.locator("#grade")).to_be_visible(timeout=90_000)
    assert len(load_model(model).recordings) == 2
    assert before in [path.read_bytes() for path in tmp_path.iterdir() if path != model]
