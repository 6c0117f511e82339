"""`epoc-bci inspect`."""

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.commands.file_options import (
    ChannelsOption,
    RateOption,
    UnitOption,
    read_showing_progress,
    signal_hints,
)

if TYPE_CHECKING:
    from drivers.recording import Recording

_MOST_LABELS = 40
_FOR_JSON_ONLY = ("confusion", "kappa_course", "pairs")


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording in any format, or a model.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every marker.")] = False,
    rate: RateOption = None,
    unit: UnitOption = None,
    channels: ChannelsOption = None,
) -> None:
    """Show what a recording or a model holds, and its faults."""
    from decoding.model_file import is_model_file, load_model
    from service.terminal.lines import printable

    hints = signal_hints(rate, unit, channels)
    if is_model_file(file):
        description = load_model(file).describe()
        scores = {name: value for name, value in description["scores"].items() if name not in _FOR_JSON_ONLY}
        lines = _outline(description | {"scores": scores})
    else:
        description = _describe(read_showing_progress(file, hints))
        lines = _recording_lines(description)
    typer.echo(json.dumps(description, indent=2) if as_json else "\n".join(map(printable, lines)))


def _describe(recording: "Recording") -> dict[str, Any]:
    import numpy as np

    channels = []
    for name, column in zip(recording.channels, recording.samples.T, strict=True):
        values = column[np.isfinite(column)]
        mean, deviation = (float(values.mean()), float(values.std())) if len(values) else (None, None)
        channels.append({"name": name, "mean_uv": mean, "sd_uv": deviation})
    return {
        "file": str(recording.path),
        "simulated": recording.simulated,
        "rate": recording.rate,
        "samples": len(recording.samples),
        "seconds": len(recording.samples) / recording.rate,
        "channels": channels,
        "breaks": [row / recording.rate for row in recording.breaks],
        "markers": [
            {"t": marker.t, "duration": marker.duration, "label": marker.label} for marker in recording.markers
        ],
        "warnings": list(recording.warnings),
    }


def _recording_lines(description: dict[str, Any]) -> list[str]:
    channels, markers = description["channels"], description["markers"]
    summary = "{file}: {count} channels at {rate:g} Hz, {samples} samples ({seconds:.1f} s)"
    summary += ", of the simulated wearer" if description["simulated"] else ""
    lines = [summary.format(count=len(channels), **description), "", f"{'Channel':<12}{'Mean uV':>12}{'SD uV':>12}"]
    for channel in channels:
        figures = ("missing" if channel[key] is None else f"{channel[key]:.1f}" for key in ("mean_uv", "sd_uv"))
        lines.append(f"{channel['name']:<12}" + "".join(f"{figure:>12}" for figure in figures))
    lines += ["", f"{'Count':>7}{'First at s':>12}{'Mean length s':>15}  Marker" if markers else "No markers."]
    counts = Counter(marker["label"] for marker in markers)
    for label, count in counts.most_common(_MOST_LABELS):
        own = [marker for marker in markers if marker["label"] == label]
        lines.append(
            f"{count:>7}{own[0]['t']:>12.2f}{sum(marker['duration'] for marker in own) / count:>15.2f}  {label}"
        )
    if len(counts) > _MOST_LABELS:
        lines.append(f"and {len(counts) - _MOST_LABELS} other labels; --json lists them all")
    if description["warnings"]:
        lines += ["", *(f"warning: {warning}" for warning in description["warnings"])]
    return lines


def _outline(fields: dict[str, Any], indent: str = "") -> list[str]:
    lines = []
    for name, value in fields.items():
        if isinstance(value, dict):
            lines += [f"{indent}{name}:", *_outline(value, indent + "  ")]
        else:
            items = value if isinstance(value, list | tuple) else [value]
            lines.append(
                f"{indent}{name}: "
                + ", ".join(f"{item:.4g}" if isinstance(item, float) else str(item) for item in items)
            )
    return lines
