"""Flags that several commands share. None means "not given", so that variables and the settings file can speak."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from decoding.names import DEFAULT_FALSE_PER_MINUTE, REBIAS_NAMES

if TYPE_CHECKING:
    from service.settings import Settings

ConfigOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A TOML settings file. Flags and EPOC_BCI_* variables override it.")
]
SourceOption = Annotated[
    str | None,
    typer.Option(metavar="SRC", help="lsl (the default), lsl:NAME, brainflow:BOARD, cortex, or sim (simulated)."),
]
BoardOption = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="A BrainFlow connection setting, such as serial_port=COM3. Repeatable."),
]
ModelOption = Annotated[Path | None, typer.Option(metavar="FILE", help="A model from `calibrate` or `train`.")]
RebiasOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"How to follow drift: {', '.join(REBIAS_NAMES)}."),
]
FalsePerMinuteOption = Annotated[
    float | None,
    typer.Option(metavar="N", help=f"False commands a minute to allow at rest. Default: {DEFAULT_FALSE_PER_MINUTE}."),
]
BrokerOption = Annotated[
    str | None,
    typer.Option(metavar="URL", help="mqtt://[user@]host[:port] or mqtts://... Default: the one on 127.0.0.1:1883."),
]
IdOption = Annotated[str | None, typer.Option("--id", metavar="ID", help="Publish under bci/ID/. Default: epoc.")]
PasswordFileOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A file with the broker's password. Or set EPOC_BCI_BROKER_PASSWORD."),
]
BrokerCaOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The authority to trust for mqtts://. Default: the system's.")
]
BrokerCertOption = Annotated[Path | None, typer.Option(metavar="FILE", help="A client certificate for mqtts://.")]
BrokerKeyOption = Annotated[Path | None, typer.Option(metavar="FILE", help="The client certificate's key.")]
HomeAssistantOption = Annotated[
    bool | None, typer.Option("--home-assistant/--no-home-assistant", help="Appear as a device in Home Assistant.")
]
LslOutletOption = Annotated[
    bool | None, typer.Option("--lsl-outlet/--no-lsl-outlet", help="Also send the decisions as an LSL stream.")
]
SecondsOption = Annotated[float | None, typer.Option(metavar="N", min=0, help="Stop after this long.")]
WebOption = Annotated[bool | None, typer.Option("--web/--no-web", help="Serve the live page on this computer.")]
WebPortOption = Annotated[int | None, typer.Option(metavar="PORT", help="The page's port. Default: any free one.")]


def source_settings(
    config: Path | None,
    source: str | None,
    board: list[str] | None,
    rate: float | None,
    unit: str | None,
    channels: str | None,
    **flags: object,
) -> "Settings":
    """The settings of a command that reads a live source."""
    from service.settings import load_settings

    return load_settings(config, source=source, board=board or None, rate=rate, unit=unit, channels=channels, **flags)
