"""Who hears of each cue besides the wearer."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager

from calibration.sitting.plan import Plan
from calibration.sitting.session import EVERYDAY_MARK, Announce
from decoding.names import REST
from drivers.errors import DriverError
from drivers.source import Source
from drivers.sources.simulator import Act, SimulatedSource
from drivers.trials import parse_label
from drivers.writing.lsl_outlets import MarkerOutlet

log = logging.getLogger(__name__)


@contextmanager
def announcer(source: Source) -> Iterator[Announce]:
    """The simulated wearer follows the cues, and needs no network. For any other source they go out over LSL."""
    if isinstance(source, SimulatedSource):
        source.intend(REST)
        yield _Follower(source)
        return
    try:
        outlet = MarkerOutlet()
    except (DriverError, RuntimeError) as error:
        log.warning("warning: the cues are recorded, but do not go out over LSL: %s", error)
        yield lambda _label, _time: None
        return
    with closing(outlet):
        yield outlet.push


def explain(plan: Plan, announce: Announce) -> None:
    """If it is the simulated wearer who listens, tell it which task goes with each class."""
    if isinstance(announce, _Follower):
        announce.acts = {name: Act.of(name, plan.task(name), name in plan.gestures) for name in plan.classes}


class _Follower:
    def __init__(self, wearer: SimulatedSource) -> None:
        self.acts: dict[str, Act] = {}
        self._wearer = wearer

    def __call__(self, label: str, _time: float) -> None:
        if label.startswith(EVERYDAY_MARK):
            self._wearer.go_about(label.removeprefix(EVERYDAY_MARK))
            return
        name, effort, _ = parse_label(label) or (REST, None, "")
        act = self.acts.get(name, Act(name))
        self._wearer.intend(act.task or name, effort or 1.0, act.gesture)
