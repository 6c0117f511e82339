"""From the display to the recording, through a real LSL stream that is late, chunked, and off its nominal rate."""

import threading
import time
import uuid
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from calibration.sitting.wishes import Wishes
from drivers.electrodes import EPOC_CHANNELS
from drivers.files import read_recording
from drivers.source import Chunk, clock
from drivers.sources import make_source
from drivers.sources.lsl_library import lsl_clock_lead, prepare_lsl
from drivers.trials import find_trials
from drivers.writing.lsl_outlets import EmotivOutlet
from tests.service.web.serving import calibration_page
from tests.service.web.test_calibration_page import await_saved, go_to_plan, press

TRUE_RATE, CHUNK, CUES = 127.09, 32, 3
FRAME_AND_SAMPLE = 1 / 60 + 1 / 128

# Holds every cue back, as a busy browser would, and notes in Unix time the frame at which each was on the screen.
WITNESS = """
const onmessage = Object.getOwnPropertyDescriptor(WebSocket.prototype, "onmessage");
Object.defineProperty(WebSocket.prototype, "onmessage", { set(handler) {
  onmessage.set.call(this, (event) => {
    if (String(event.data).includes('"state"')) setTimeout(handler, 150, event); else handler(event);
  });
} });
window.shown = [];
let painted = false, noted = false;
requestAnimationFrame(function frame(time) {
  if (painted && !noted) shown.push((performance.timeOrigin + time) / 1000);
  noted = painted;
  painted = document.getElementById("stage")?.dataset.phase === "task";
  requestAnimationFrame(frame);
});
"""


@contextmanager
def counting_headset(name):
    """Each sample's value is its number. Yields the time of the first on the stream clock."""
    outlet, start, stop = EmotivOutlet(EPOC_CHANNELS, 128, name, CHUNK), clock(), threading.Event()

    def send():
        numbers = np.arange(CHUNK, dtype=float)
        while not stop.wait(start + numbers[-1] / TRUE_RATE + 0.05 - clock()):
            outlet.push(Chunk(np.tile(numbers[:, None], len(EPOC_CHANNELS)), start + numbers / TRUE_RATE))
            numbers = numbers + CHUNK

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield start
    finally:
        stop.set()
        thread.join()
        outlet.close()


def test_cue_times_are_right_to_one_display_frame_and_one_sample(page, tmp_path):
    lsl, name = prepare_lsl(), uuid.uuid4().hex[:8]
    wishes = Wishes((f"a{name}", f"b{name}"), seconds=3, grading="none")
    page.add_init_script(WITNESS)
    with (
        counting_headset(name) as start,
        calibration_page(make_source(f"lsl:{name}"), tmp_path / "m.model", wishes) as url,
    ):
        go_to_plan(page, url)
        ours = [found for found in lsl.resolve_streams(2) if found.name() == "epoc-bci-cues"]
        inlets = [lsl.StreamInlet(found, recover=False) for found in ours]
        for inlet in inlets:
            with suppress(RuntimeError):  # that of a test running beside this one may be gone
                inlet.open_stream(timeout=10)
        press(page, "Start")
        press(page, "Begin")
        await_saved(page, CUES)
        shown = np.array(page.evaluate("shown")[:CUES]) - (time.time() - clock())
        pulled = []
        for inlet in inlets:
            with suppress(RuntimeError):
                pulled += zip(*inlet.pull_chunk(), strict=True)

    (recording,) = map(read_recording, tmp_path.glob("*.bdf"))
    trials = find_trials(recording)[:CUES]
    taken = start + recording.samples[[round(trial.onset * 128) for trial in trials], 0] / TRUE_RATE
    print("errors in ms:", 1000 * (taken - shown))
    assert taken == pytest.approx(shown, abs=FRAME_AND_SAMPLE)

    labels, stamps = zip(*[(label, stamp) for (label,), stamp in pulled if name in label][:CUES], strict=True)
    assert list(labels) == [trial.name for trial in trials]
    assert np.array(stamps) - lsl_clock_lead() == pytest.approx(shown, abs=1 / 60)
