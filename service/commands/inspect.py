"""`epoc-bci inspect`."""

import json
from collections import defaultdict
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
_WIDEST_LABEL = 30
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
    from decoding.names import READ_FROM_WORDS
    from drivers.cues.rest_words import typed_rest_hint
    from service.terminal.lines import printable

    hints = signal_hints(rate, unit, channels)
    if is_model_file(file):
        description = load_model(file).describe()
        scores = {name: value for name, value in description["scores"].items() if name not in _FOR_JSON_ONLY}
        read_from = {name: READ_FROM_WORDS[part] for name, part in description["read_from"].items()}
        lines = _outline(description | {"scores": scores, "read_from": read_from})
        lines += [f"hint: {hint}" for hint in map(typed_rest_hint, description["classes"]) if hint]
    else:
        description = _describe(read_showing_progress(file, hints))
        lines = _recording_lines(description)
    typer.echo(json.dumps(description, indent=2) if as_json else "\n".join(map(printable, lines)))


def _describe(recording: "Recording") -> dict[str, Any]:
    import numpy as np

    from drivers.cues.rest_words import rest_hints
    from drivers.trials import parse_label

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
        "marker_sources": [marker.source for marker in recording.markers],
        "marker_aliases": [list(marker.aliases) for marker in recording.markers],
        "notes": list(recording.notes),
        "hints": rest_hints(own[0] for marker in recording.markers if (own := parse_label(marker.label))),
        "warnings": list(recording.warnings),
    }


def _recording_lines(description: dict[str, Any]) -> list[str]:
    channels = description["channels"]
    summary = "{file}: {count} channels at {rate:g} Hz, {samples} samples ({seconds:.1f} s)"
    summary += ", of the simulated wearer" if description["simulated"] else ""
    lines = [summary.format(count=len(channels), **description), "", f"{'Channel':<12}{'Mean uV':>12}{'SD uV':>12}"]
    for channel in channels:
        figures = ("missing" if channel[key] is None else f"{channel[key]:.1f}" for key in ("mean_uv", "sd_uv"))
        lines.append(f"{channel['name']:<12}" + "".join(f"{figure:>12}" for figure in figures))
    lines += ["", *_marker_lines(description["markers"], description["marker_sources"])]
    for kind in ("note", "hint", "warning"):
        if sentences := description[f"{kind}s"]:
            lines += ["", *(f"{kind}: {sentence}" for sentence in sentences)]
    return lines


def _marker_lines(markers: list[dict[str, Any]], sources: list[str]) -> list[str]:
    if not markers:
        return ["No markers."]
    groups = defaultdict(list)
    for marker, source in zip(markers, sources, strict=True):
        groups[marker["label"], source].append(marker)
    shown = sorted(groups.items(), key=lambda group: -len(group[1]))[:_MOST_LABELS]
    width = min(max(len("Marker"), *(len(label) for (label, _), _ in shown)), _WIDEST_LABEL)
    lines = [f"{'Count':>7}{'First at s':>12}{'Mean length s':>15}  {'Marker':<{width}}  From"]
    for (label, source), own in shown:
        length = sum(marker["duration"] for marker in own) / len(own)
        lines.append(f"{len(own):>7}{own[0]['t']:>12.2f}{length:>15.2f}  {label:<{width}}  {source}")
    if len(groups) > _MOST_LABELS:
        lines.append(f"and {len(groups) - _MOST_LABELS} other labels; --json lists them all")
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
