"""Takes the docs' pictures again, by going through the app as a new and then a returning simulated wearer.

    python -m benchmarks.screenshots [--every FOLDER]

It runs in real time, for about six minutes, and prints how long each way took. The pictures use the font Inter if it
is installed. With --every FOLDER it also saves each screen there, in a wide and a narrow window, for looking over.
"""

import argparse
import io
import os
import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.service.app.keyboard import button, link
from tests.service.app.serving import app_process
from tests.service.rig import Rig
from tests.service.web.access import NARROW
from tests.service.web.conftest import OFFLINE
from tests.tools import ROOT, need

WIDE = {"width": 1280, "height": 760}
MOST_BYTES = 200_000
CUT_AT = {"app": 610, "app-headset": 600, "app-wearers": 520, "app-wearer": 600, "calibration-plan": 488}
LONG_MS = 600_000
IN_DOCS = {
    "app",
    "app-headset",
    "app-wearers",
    "app-wearer",
    "calibration-fit",
    "calibration-plan",
    "calibration-verdict",
}


class Camera:
    """`seconds` is the time that went on taking pictures."""

    def __init__(self, page, every):
        self.page, self.every, self.seconds = page, every, 0.0

    def take(self, name, after_ms=500):
        page, began = self.page, time.monotonic()
        page.mouse.move(0, 0)
        page.wait_for_timeout(after_ms)
        if name in IN_DOCS:
            path = ROOT / "docs/images" / f"{name}.png"
            part = {"x": 0, "y": 0, "width": WIDE["width"], "height": CUT_AT.get(name, 2000)}
            Image.open(io.BytesIO(page.screenshot(full_page=True, clip=part))).convert("RGB").save(path, optimize=True)
            if path.stat().st_size > MOST_BYTES:
                Image.open(path).quantize(dither=Image.Dither.NONE).save(path, optimize=True)
            assert path.stat().st_size <= MOST_BYTES, path
        for suffix, size in (("-narrow", NARROW), ("", WIDE)) if self.every else ():
            page.set_viewport_size(size)
            page.screenshot(path=self.every / f"{name}{suffix}.png", full_page=True)
        self.seconds += time.monotonic() - began


def new_wearer(page, take):
    expect(page.locator("#looking")).to_contain_text("No headset")
    take("app-headset")
    button(page, "Simulated wearer").click()
    take("first-wearer")
    page.locator("#new-name").fill("Demo")
    button(page, "Add and start").click()
    expect(page.locator("#fit-summary")).to_contain_text("All 14")
    take("calibration-fit", after_ms=5000)
    button(page, "Continue").click()
    take("calibration-plan")
    button(page, "Start").click()
    take("ready")
    button(page, "Begin").click()
    expect(page.locator("#cue-name")).to_be_visible()
    take("cue", after_ms=0)
    while not button(page, "Use it").is_visible():
        page.locator("#use:visible, #proceed:visible").wait_for(timeout=LONG_MS)
        if page.locator("#proceed").is_visible():
            page.locator("#proceed").click()
    take("calibration-verdict")
    button(page, "Use it").click()
    expect(page.locator("#source")).to_have_text("Simulated wearer")


def look_around(page, take):
    page.wait_for_timeout(30_000)  # for a history of commands
    for command in ("clench", "eyes"):  # the start of closed eyes, which last long enough for a picture
        page.wait_for_function("name => document.querySelector('.command').textContent === name", arg=command)
    take("app")
    link(page, "Actions").click()
    take("actions")
    link(page, "Commands").click()
    page.locator("#wearer-folder").evaluate("hint => hint.hidden = true")  # it names a temporary folder
    take("app-wearer")
    button(page, "Quit the app").click()
    take("quit")
    page.locator("#confirm-yes").click()


def returning_wearer(page, take):
    button(page, "Simulated wearer").click()
    take("app-wearers")
    button(page, "Demo").click()
    expect(page.locator("#fit-summary")).to_contain_text("All 14")
    take("fit")
    button(page, "Continue").click()
    button(page, "Start the warm-up").wait_for()
    take("warm-up-offer")
    button(page, "Start the warm-up").click()
    button(page, "Start using it").wait_for(timeout=LONG_MS)
    take("warm-up-result")
    button(page, "Start using it").click()


def timed(way, rig, flags, camera):
    began, camera.seconds = time.monotonic(), 0.0
    process, address = app_process(rig, *flags)
    camera.page.goto(address)
    way(camera.page, camera.take)
    took = time.monotonic() - began
    print(f"{way.__name__}: {took:.0f} s from the command to live, with {camera.seconds:.0f} s of taking pictures")
    return process


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=Path, metavar="FOLDER")
    every = parser.parse_args().every
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CONFIG_HOME"] = folder  # not the user's own settings, or Cortex
        with Rig(Path(folder)) as rig, sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=need("chromium"), args=OFFLINE)
            camera = Camera(browser.new_page(viewport=WIDE), every)
            flags = ["--broker", rig.mosquitto().url]
            first = timed(new_wearer, rig, flags, camera)
            look_around(camera.page, camera.take)
            first.finish()
            timed(returning_wearer, rig, flags, camera)


if __name__ == "__main__":
    main()
