"""The app's own screens, worked by keyboard alone, each checked with axe-core."""

import asyncio
import re
import threading

import pytest
from playwright.sync_api import expect

from decoding.model_file import load_model
from drivers.errors import LibraryMissing
from drivers.sources import lsl_streams
from service.app.daemon_process import DaemonProcess
from tests.drivers.sources.cortex_mock import CLIENT_ID, HEADSET, SECRET, Cortex
from tests.service.app.keyboard import at_screen, button, choose_files, link, type_into
from tests.service.app.serving import app_in_thread, app_process
from tests.service.web.access import assert_accessible, press
from tests.systems import assert_private

ODD_NAME = "<b>../左</b> & CON"


@pytest.mark.slow
def test_a_headset_that_is_connected_later_is_found_and_its_fit_shown(page, bare_rig, broker, profiles, sim_model):
    profiles.add("Wearer").adopt_model(sim_model)
    _, address = app_process(bare_rig, "--broker", broker.url)
    page.goto(address.partition("#")[0])
    at_screen(page, "Open the app from its own address")
    assert_accessible(page)

    page.goto(address)
    at_screen(page, "Choose your headset")
    assert "key" not in page.url
    expect(page.locator("#looking")).to_contain_text("No headset found yet")
    expect(page.get_by_role("heading", name="With EmotivPRO")).to_be_visible()
    assert_accessible(page)

    bare_rig.start("simulate")
    press(button(page, "EmotivDataStream-EEG"))
    at_screen(page, "Who is wearing the headset?")
    expect(page.locator("#wearers-lead")).to_contain_text("rehearsal")
    press(button(page, "Wearer left, right"))
    at_screen(page, "Put the headset on")
    expect(page.get_by_role("img", name="O1: good")).to_be_visible()
    press(link(page, "Back"))
    expect(button(page, "Stop")).to_be_hidden()


@pytest.mark.slow
def test_profiles_are_added_renamed_filled_exported_imported_and_deleted(
    page, tmp_path, broker, profiles, sim_model_path, sim_recording_path
):
    with app_in_thread(tmp_path, broker) as address:
        page.goto(address)
        press(link(page, "Wearers"))
        press(button(page, "Add and start"))
        expect(page.get_by_role("alert")).to_have_text("A wearer needs a name.")
        type_into(page.locator("#new-name"), "First\n")
        expect(page.locator("#news")).to_have_text("Choose a headset first.")
        press(button(page, "Simulated wearer"))
        press(link(page, "Commands and profile of First"))
        type_into(page.locator("#other-name"), ODD_NAME + "\n")
        at_screen(page, ODD_NAME, focused=False)

        (tmp_path / "bad.model").write_bytes(b"junk")
        choose_files(button(page, "Bring in a model"), tmp_path / "bad.model")
        expect(page.get_by_role("alert")).to_contain_text("ad.model is not an epoc-bci model")
        choose_files(button(page, "Bring in a model"), sim_model_path, sim_recording_path)
        expect(page.locator("#news")).to_contain_text("The model is brought in")
        expect(page.locator("#commands b")).to_have_text(["left", "right"])
        assert_accessible(page)

        with page.expect_download() as download:
            press(link(page, "Export"))
        press(button(page, "Delete"))
        assert_accessible(page)
        page.keyboard.press("Enter")  # on Cancel, which has the focus
        expect(button(page, "Delete")).to_be_focused()
        assert len(profiles.all()) == 1
        press(button(page, "Delete"))
        press(button(page, "Delete for good"))
        expect(page.locator("#news")).to_contain_text("is deleted")
        assert not list(profiles.folder.iterdir())

        choose_files(button(page, "Import a profile"), sim_recording_path)
        expect(page.get_by_role("alert")).to_contain_text("not an exported profile")
        choose_files(button(page, "Import a profile"), download.value.path())
        expect(button(page, f"{ODD_NAME} left, right")).to_be_visible()
        assert_accessible(page)
        (profile,) = profiles.all()
        assert list(profiles.folder.iterdir()) == [profile.folder]
        assert load_model(profile.model_path(True)).fingerprint == load_model(sim_model_path).fingerprint
        assert (profile.folder / sim_recording_path.name).read_bytes() == sim_recording_path.read_bytes()

        press(button(page, "Quit the app"))
        press(page.get_by_role("dialog").get_by_role("button", name="Quit"))
        at_screen(page, "The app has stopped")
        assert_accessible(page)


@pytest.fixture
def cortex(tmp_path):
    cortex = Cortex(tmp_path)
    yield cortex
    cortex.close()


def test_cortex_is_set_up_step_by_step_even_where_lsl_is_missing(page, tmp_path, broker, cortex, monkeypatch):
    def no_library():
        raise LibraryMissing("liblsl is missing.")

    monkeypatch.setattr(lsl_streams, "find_streams", no_library)
    cortex.is_approved, cortex.download, setup, received = False, b"", cortex.setup(), []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: received.append(frame)))
    with app_in_thread(tmp_path, broker, cortex=setup, cortex_url=cortex.url) as address:
        page.goto(address)
        expect(page.locator("#lsl-problem")).to_have_text(re.compile("liblsl is missing", re.I))
        press(link(page, "Set up Cortex"))
        type_into(page.get_by_label("Client id"), CLIENT_ID)
        assert_accessible(page)
        type_into(page.get_by_label("Client secret"), SECRET + "\n")
        expect(button(page, "Get the certificate")).to_be_focused()
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("could not be downloaded")
        assert_accessible(page)
        choose_files(button(page, "Choose the file myself"), cortex.root)
        expect(page.locator("#cortex-waiting")).to_contain_text(re.compile("approve", re.I))
        assert_accessible(page)

        cortex.is_approved = True
        expect(link(page, "Back to headsets")).to_be_focused()
        page.keyboard.press("Enter")
        press(button(page, HEADSET))
        expect(page.locator("#wearers-lead")).to_contain_text(HEADSET)
    assert_private(setup.folder / "keys.json")
    assert CLIENT_ID in str(received) and SECRET not in str(received)


def test_a_daemon_that_cannot_start_says_why(page, tmp_path, broker, profiles, sim_model, monkeypatch):
    looked, ready = threading.Event(), DaemonProcess.ready

    async def slowly(daemon):
        await asyncio.to_thread(looked.wait, 90)
        await ready(daemon)

    monkeypatch.setattr(DaemonProcess, "ready", slowly)
    page.emulate_media(color_scheme="dark")
    profiles.add("Wearer").adopt_model(sim_model)
    with app_in_thread(tmp_path, broker, source="sim", record=tmp_path / "no.such") as address:
        page.goto(address)
        press(button(page, "Wearer left, right"))
        press(button(page, "Continue"))
        at_screen(page, "Starting your commands")
        assert_accessible(page)
        looked.set()
        expect(page.get_by_role("alert")).to_contain_text("no.such")
        at_screen(page, "Wearer")
        assert_accessible(page)
