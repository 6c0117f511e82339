"""Who hears of each cue besides the wearer."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from calibration.sitting.session import Announce
from decoding.names import REST
from drivers.errors import DriverError
from drivers.source import Source
from drivers.sources.simulator import SimulatedSource
from drivers.trials import parse_label
from drivers.writing.lsl_outlets import MarkerOutlet

log = logging.getLogger(__name__)


@contextmanager
def announcer(source: Source) -> Iterator[Announce]:
    """The simulated wearer follows the cues, and needs no network. For any other source they go out over LSL."""
    if isinstance(source, SimulatedSource):
        source.intend(REST)
        yield partial(_follow, source)
        return
    try:
        outlet = MarkerOutlet()
    except (DriverError, RuntimeError) as error:
        log.warning("warning: the cues are recorded, but do not go out over LSL: %s", error)
        yield lambda _label, _time: None
        return
    with closing(outlet):
        yield outlet.push


def _follow(wearer: SimulatedSource, label: str, _time: float) -> None:
    name, effort, _ = parse_label(label) or (REST, None, "")
    wearer.intend(name, effort or 1.0)
