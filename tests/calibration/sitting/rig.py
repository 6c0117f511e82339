"""A session on a headset that the test makes up: each sample's value is its number, and time is what the test says."""

import numpy as np

from calibration.sitting.folder import Folder
from calibration.sitting.plan import Pace, Plan
from drivers.files import read_recording
from drivers.source import Chunk, StreamInfo
from drivers.trials import find_trials

INFO = StreamInfo("made-up headset", ("AF3", "AF4"), 128.0)
TRUE_RATE = 127.09  # an EPOC+, by its own timestamps
START = 1000.0


class Rig:
    def __init__(self, tmp_path, plan=None, sitting=None, chunk=16):
        self.folder = Folder(tmp_path / "me.model", simulated=False)
        self.sitting = sitting or self.folder.begin(plan or Plan.of(["left", "rest"], trials=6, seconds=3))
        self.announced = []
        self.session = self.sitting.session(lambda *cue: self.announced.append(cue), Pace())
        self.info, self.chunk, self.taken, self.draws = INFO, chunk, 0, True
        self.session.proceed(self.now)

    @property
    def now(self):
        return START + self.taken / TRUE_RATE

    def tick(self, after_break=False):
        numbers = self.taken + np.arange(self.chunk, dtype=float)
        self.taken += self.chunk
        samples = np.tile(numbers[:, None] % 30_000, len(self.info.channels))
        self.session.feed(self.info, Chunk(samples, START + numbers / TRUE_RATE, after_break), self.now)
        self.session.advance(self.now)
        if self.draws:
            self.session.drawn(self.session.step.number, self.now + 0.013)

    def until(self, *phases, saved=0):
        for _ in range(100_000):
            if self.session.step.phase in phases and len(self.session.saved) >= saved:
                return self.session.step
            self.tick()
        raise AssertionError(f"never came to {phases}")

    def wait(self, seconds):
        for _ in range(round(seconds * TRUE_RATE / self.chunk)):
            self.tick()

    def recordings(self):
        return [read_recording(path) for path in sorted(self.folder.model_path.parent.glob("*.bdf"))]

    def trials(self):
        return [trial for recording in self.recordings() for trial in find_trials(recording)]
