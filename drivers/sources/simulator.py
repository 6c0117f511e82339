"""The simulated wearer as a live source."""

import math
import threading
from itertools import cycle

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.simulator.wearer import REST, Wearer
from drivers.source import Chunk, ChunkMarker, Source, StreamInfo
from drivers.sources.pacing import Pacer
from drivers.trials import trial_label

_TASKS = (("left", 1.0), ("right", 1.0), ("left", 0.4), ("right", 0.7), ("left", 0.7), ("right", 0.4))
_REST_SECONDS = 4.0
_TASK_SECONDS = 5.0
_SCRIPT = tuple(step for task in _TASKS for step in ((REST, 0.0, _REST_SECONDS), (*task, _TASK_SECONDS)))
LIVE_SEED = 1000  # not a simulated recording's, or a model would meet the very noise that it was trained on
_CHUNKS_PER_SECOND = 32
_MOST_BACKLOG_SECONDS = 2.0


class SimulatedSource(Source):
    """Runs through a script of tasks and rests, each of them marked, until `intend` takes over."""

    has_exact_times = True

    def __init__(self, wearer: Wearer | None = None, speed: float = 1.0, scripted: bool = True) -> None:
        self._wearer = wearer or Wearer(LIVE_SEED)
        self._speed = speed
        self._script = cycle(_SCRIPT) if scripted else None
        self._left_in_step = 0
        self._lock = threading.Lock()

    @property
    def intent(self) -> tuple[str, float]:
        """The task and the effort of this moment."""
        return self._wearer.intent

    def intend(self, name: str, effort: float = 1.0) -> None:
        """Leave the script, and do this from the next sample on. Any thread may call it."""
        with self._lock:
            self._script = None
            self._wearer.intend(name, effort)

    def open(self) -> StreamInfo:
        rate = self._wearer.rate
        step = rate * (self._speed if math.isfinite(self._speed) else 2) / _CHUNKS_PER_SECOND
        self._pacer = Pacer(rate, self._speed, min(math.ceil(step), math.ceil(rate)))
        return StreamInfo("simulated wearer", EPOC_CHANNELS, rate, simulated=True)

    def read(self, timeout: float) -> Chunk | None:
        # A headset does not save up its samples while the computer sleeps.
        if skipped := self._pacer.backlog > _MOST_BACKLOG_SECONDS:
            self._pacer.skip_to_now()
            timeout = math.inf
        most = self._left_in_step if self._script and self._left_in_step else math.ceil(self._wearer.rate)
        if (times := self._pacer.release(timeout, most)) is None:
            return None
        with self._lock:
            markers = self._follow_script(len(times))
            return Chunk(self._wearer.generate(len(times)), times, skipped, markers)

    def close(self) -> None:
        """There is no connection to release."""

    def _follow_script(self, count: int) -> tuple[ChunkMarker, ...]:
        if self._script is None:
            return ()
        if self._left_in_step:
            self._left_in_step -= count
            return ()
        name, effort, seconds = next(self._script)
        self._wearer.intend(name, effort)
        self._left_in_step = round(seconds * self._wearer.rate) - count
        return (ChunkMarker(0, trial_label(name, effort or None), seconds),)


def simulated_source(rate: float | None) -> SimulatedSource:
    if rate and not 64 <= rate <= 2048:
        raise DriverError("the simulated wearer takes a --rate from 64 to 2048; an EPOC has 128 or 256.")
    return SimulatedSource(Wearer(LIVE_SEED, rate or 128.0))
