"""The simulated wearer as a live source."""

import math
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.simulator.movements import EYES, GESTURES
from drivers.simulator.wearer import GESTURE_SECONDS, REST, Wearer
from drivers.source import Chunk, ChunkMarker, Source, StreamInfo
from drivers.sources.columns import choose_electrodes
from drivers.sources.pacing import Pacer
from drivers.trials import trial_label

_REST_SECONDS = 4.0
_TASK_SECONDS = 5.0
LIVE_SEED = 1000  # not a simulated recording's, or a model would meet the very noise that it was trained on
_CHUNKS_PER_SECOND = 32
_MOST_BACKLOG_SECONDS = 2.0
_NAME = "simulated wearer"


@dataclass(frozen=True)
class Act:
    """What the wearer does for the class `name`: `task` if that is given, else what the name itself says."""

    name: str
    effort: float = 1.0
    task: str = ""
    gesture: bool = False

    @classmethod
    def of(cls, name: str, task: str = "", gesture: bool = False, effort: float = 1.0) -> "Act":
        """For a class with this task in its plan. Mental tasks go by the class's name, whatever the task."""
        return cls(name, effort, task if task == EYES or task in GESTURES else "", gesture)

    @property
    def seconds(self) -> float:
        is_gesture = self.gesture or (self.task or self.name) in GESTURES
        return _REST_SECONDS if self.name == REST else GESTURE_SECONDS if is_gesture else _TASK_SECONDS


HAND_ACTS = (Act("left"), Act("right"), Act("left", 0.4), Act("right", 0.7), Act("left", 0.7), Act("right", 0.4))


class SimulatedSource(Source):
    """Runs through a script of tasks and rests, each of them marked, until `intend` takes over.

    `channels` picks or renames electrodes, as --channels does for any source.
    """

    has_exact_times = True

    def __init__(
        self,
        wearer: Wearer | None = None,
        speed: float = 1.0,
        scripted: bool = True,
        channels: Sequence[str] | None = None,
    ) -> None:
        self._wearer = wearer or Wearer(LIVE_SEED)
        self._speed = speed
        self._electrodes = choose_electrodes(f"the {_NAME}", EPOC_CHANNELS, channels)
        self._channels = channels
        self._script: Iterator[Act] | None = None
        self._left_in_step = 0
        self._lock = threading.Lock()
        if scripted:
            self.perform(HAND_ACTS)

    @property
    def intent(self) -> tuple[str, float]:
        """The task and the effort of this moment."""
        return self._wearer.intent

    def intend(self, name: str, effort: float = 1.0, gesture: bool = False) -> None:
        """Leave the script, and do this from the next sample on. Any thread may call it, and the next three."""
        with self._lock:
            self._script = None
            self._wearer.intend(name, effort, gesture)

    def go_about(self, activity: str) -> None:
        """Leave the script, and do something that is no command: see `Wearer.go_about`."""
        with self._lock:
            self._script = None
            self._wearer.go_about(activity)

    def change(self, amount: float = 1.0) -> None:
        """Do every task differently from now on: see `Wearer.change`."""
        with self._lock:
            self._wearer.change(amount)

    def perform(self, acts: Sequence[Act]) -> None:
        """Go round these for ever, with a rest before each."""
        with self._lock:
            self._script = cycle([step for act in acts for step in (Act(REST, 0.0), act)] or [Act(REST, 0.0)])
            self._left_in_step = 0

    def act_out(self, classes: Sequence[str], tasks: Mapping[str, str], gestures: Collection[str]) -> None:
        """Unless `intend` has taken over, make a model's commands the script. That of left and right stays."""
        acts = [Act.of(name, tasks.get(name, ""), name in gestures) for name in classes if name != REST]
        if self._script and not set(acts) <= set(HAND_ACTS):
            self.perform(acts)

    def hurried(self, seed: int) -> "SimulatedSource":
        """Another wearer with the same rate and electrodes, who never has to be waited for."""
        return SimulatedSource(Wearer(seed, self._wearer.rate), math.inf, channels=self._channels)

    def open(self) -> StreamInfo:
        rate = self._wearer.rate
        step = rate * (self._speed if math.isfinite(self._speed) else 2) / _CHUNKS_PER_SECOND
        self._pacer = Pacer(rate, self._speed, min(math.ceil(step), math.ceil(rate)))
        return StreamInfo(_NAME, tuple(self._electrodes), rate, simulated=True)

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
            samples = self._wearer.generate(len(times)).take(list(self._electrodes.values()), axis=1)
            return Chunk(samples, times, skipped, markers)

    def close(self) -> None:
        """There is no connection to release."""

    def _follow_script(self, count: int) -> tuple[ChunkMarker, ...]:
        if self._script is None:
            return ()
        if self._left_in_step:
            self._left_in_step -= count
            return ()
        act = next(self._script)
        self._wearer.intend(act.task or act.name, act.effort, act.gesture)
        self._left_in_step = round(act.seconds * self._wearer.rate) - count
        return (ChunkMarker(0, trial_label(act.name, act.effort or None), act.seconds),)


def simulated_source(rate: float | None, channels: Sequence[str] | None = None) -> SimulatedSource:
    if rate and not 64 <= rate <= 2048:
        raise DriverError("the simulated wearer takes a --rate from 64 to 2048; an EPOC has 128 or 256.")
    return SimulatedSource(Wearer(LIVE_SEED, rate or 128.0), channels=channels)
