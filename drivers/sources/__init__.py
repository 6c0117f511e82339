"""The live sources. A driver, and the library behind it, is imported only when it is asked for."""

from drivers.errors import DriverError
from drivers.source import Source
from drivers.sources.options import SourceOptions

__all__ = ["SourceOptions", "make_source"]


def make_source(spec: str, options: SourceOptions | None = None) -> Source:
    """The source that `spec` names, not yet open."""
    options = options or SourceOptions()
    kind, _, name = spec.partition(":")
    match kind.strip().lower(), name.strip():
        case "lsl", name:
            from drivers.sources.lsl import LslSource

            return LslSource(name or None, options.hints)
        case "brainflow", name:
            from drivers.sources.boards import BoardSource

            return BoardSource(name, options.board, options.hints)
        case "cortex", name:
            from drivers.sources.cortex import CortexSource

            return CortexSource(name or options.cortex_headset, options)
        case "sim", "":
            from drivers.sources.simulator import simulated_source

            return simulated_source(options.hints.rate, options.hints.channels)
    raise DriverError(
        f"{spec!r} is not a source. Use lsl, lsl:NAME, cortex, brainflow:BOARD or sim; "
        "`epoc-bci sources` lists what can be reached, and `epoc-bci replay` plays a file."
    )
