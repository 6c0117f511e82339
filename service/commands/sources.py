"""`epoc-bci sources`"""

from typing import TYPE_CHECKING, Annotated

import typer

from service.commands.options import ConfigOption

if TYPE_CHECKING:
    from drivers.sources import SourceOptions

Row = tuple[str, str]


def sources(
    boards: Annotated[bool, typer.Option("--boards", help="List BrainFlow's boards instead.")] = False,
    config: ConfigOption = None,
) -> None:
    """List the headsets and marker streams in reach."""
    if boards:
        from drivers.sources.boards import board_ids

        print("\n".join(f"brainflow:{name}" for name in sorted(board_ids())))
        return

    from service.settings import load_settings

    options = load_settings(config).source_options()
    _show("LSL", _lsl_rows())
    _show("Cortex", _cortex_rows(options))
    others = [
        ("--source sim", "a simulated wearer"),
        ("--source brainflow:BOARD", "another maker's headset; `epoc-bci sources --boards` lists them"),
    ]
    _show("Always there", others)


def _lsl_rows() -> list[Row]:
    from drivers.errors import LibraryMissing
    from drivers.sources.lsl_streams import find_streams, quoted, source_spec

    try:
        streams = find_streams()
    except LibraryMissing as error:
        return [("", str(error))]
    rows = [
        (f"--source {source_spec(s, streams)}", f"{s}: {s.channels} columns at {s.rate:g} Hz, on {s.host}")
        for s in streams
        if s.is_eeg
    ]
    rows = rows or [("", "No EEG stream. Start EmotivPRO's outlet or your bridge, or try `epoc-bci simulate`.")]
    rows += [(f"--markers {quoted(s.name)}", "markers, for `epoc-bci record`") for s in streams if s.is_markers]
    return rows + [("", f"{s}: {s.type}, not EEG") for s in streams if not (s.is_eeg or s.is_markers)]


def _cortex_rows(options: "SourceOptions") -> list[Row]:
    if not options.cortex_client_id:
        return [
            ("", "Not set up. Do that in `epoc-bci app`, or set EPOC_BCI_CORTEX_CLIENT_ID, _CLIENT_SECRET and _CA.")
        ]

    from drivers.errors import DriverError
    from drivers.sources.cortex import CortexSource
    from drivers.sources.cortex_errors import NO_HEADSET

    try:
        headsets = CortexSource(None, options).headsets()
    except DriverError as error:
        return [("", str(error))]
    return [(f"--source cortex:{name}", state) for name, state in headsets.items()] or [("", NO_HEADSET)]


def _show(heading: str, rows: list[Row]) -> None:
    width = max(len(flag) for flag, _ in rows)
    print(heading)
    for flag, text in rows:
        print(f"  {flag:{width}}  {text}" if flag else f"  {text}")
