"""Finds the headsets in reach, over LSL and Cortex."""

import asyncio
from contextlib import closing
from dataclasses import dataclass, field, replace

from drivers.errors import DriverError
from drivers.sources import SourceOptions, make_source
from service.web.background import in_thread


@dataclass(frozen=True)
class Headset:
    """`source` is a value of --source. With a `simulated` one, the app uses each wearer's rehearsal model."""

    source: str
    name: str
    detail: str
    simulated: bool = False


SIMULATOR = Headset("sim", "Simulated wearer", "Try everything with no headset", simulated=True)


@dataclass(frozen=True)
class Search:
    """`problem` says why this way of connecting cannot be searched."""

    found: list[Headset] = field(default_factory=list)
    problem: str | None = None


def named_headset(source: str) -> Headset:
    """The one that a flag or the settings name."""
    return SIMULATOR if source.strip().lower() == "sim" else Headset(source, source, "From your settings")


def looked_into(headset: Headset, options: SourceOptions) -> Headset:
    """Blocks. Only a stream that is opened tells whether it is that of `epoc-bci simulate`, or cannot be used."""
    if not headset.source.startswith("lsl"):
        return headset
    with closing(make_source(headset.source, options)) as source:
        return replace(headset, simulated=source.open().simulated)


async def search(options: SourceOptions) -> dict[str, Search]:
    """Takes about a second."""
    lsl, cortex = await asyncio.gather(in_thread(_on_lsl), in_thread(lambda: _on_cortex(options)))
    return {"lsl": lsl, "cortex": cortex}


def _on_lsl() -> Search:
    from drivers.sources.lsl_streams import eeg_candidates, find_streams

    try:
        streams = find_streams()
    except DriverError as error:
        return Search(problem=str(error))
    found = []
    for stream in eeg_candidates(streams, None):
        has_twin = len(eeg_candidates(streams, stream.name)) > 1
        detail = f"LSL, {stream.rate:g} Hz, from {stream.host}"
        found.append(Headset(f"lsl:{stream.origin if has_twin else stream.name}", str(stream), detail))
    return Search(found)


def _on_cortex(options: SourceOptions) -> Search:
    if not options.cortex_client_id:
        return Search()
    from drivers.sources.cortex import CortexSource

    try:
        states = CortexSource(None, options).headsets()
    except DriverError as error:
        return Search(problem=str(error))
    return Search([Headset(f"cortex:{name}", name, f"Emotiv Cortex, {state}") for name, state in states.items()])
