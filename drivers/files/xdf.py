"""XDF, as LabRecorder writes it, through pyxdf."""

import logging
import math
import re
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from drivers.electrodes import electrode_name
from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import to_label
from drivers.files.columns import Role, assign_columns
from drivers.files.contents import Contents
from drivers.recording import Marker

MARK = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,30})")


@dataclass(frozen=True)
class _Stream:
    name: str
    source_id: str
    kind: str
    rate: float
    labels: list[str]
    units: list[str]
    values: Any  # (n, channels) array, or a list of lists of text
    times: Any
    simulated: bool

    @property
    def holds_markers(self) -> bool:
        return (
            "marker" in self.kind.lower() or isinstance(self.values, list) or (not self.rate and len(self.labels) == 1)
        )

    @property
    def rank(self) -> tuple[bool, bool]:
        """How surely this is the EEG. Quality streams name their channels after the electrodes too."""
        named = any(map(electrode_name, self.labels)) and "quality" not in (self.name + self.kind).lower()
        return named, self.kind.lower() in ("eeg", "signal")

    def __str__(self) -> str:
        return repr(self.name) + (f" ({self.source_id!r})" if self.source_id else "")


def split_stream_name(path: Path) -> tuple[Path, str | None]:
    """`session.xdf#NAME` is the stream of that name or source id in `session.xdf`."""
    file, mark, stream = path.name.partition(".xdf#")
    return (path.with_name(file + ".xdf"), stream) if mark and not path.exists() else (path, None)


def read_xdf(path: Path, names: tuple[str, ...] | None, stream_name: str | None) -> Contents:
    _check_claims(path)
    streams, is_damaged = _load(path)
    eeg, *rivals = _eeg_streams(streams, stream_name)
    columns = assign_columns(eeg.labels, names)
    limits.check_shape(len(eeg.values), len(columns.eeg))
    picks = list(columns.eeg.values())
    samples = np.ascontiguousarray(eeg.values[:, picks], dtype=np.float64)
    contents = Contents(columns, samples, [eeg.units[column] for column in picks], eeg.rate or None)
    contents.simulated = eeg.simulated
    # LSL's own stamps are on the markers' clock; a Timestamp channel is not, and as float32 it has steps of minutes.
    for role in (Role.TIME, Role.MILLISECONDS):
        columns.roles.pop(role, None)
    contents.series[Role.TIME] = eeg.times
    for role, column in columns.roles.items():
        contents.add_column(role, eeg.values[:, column].astype(np.float64))
    contents.stamped_markers = [marker for stream in streams if stream.holds_markers for marker in _markers(stream)]
    if rivals:
        contents.warnings.append(
            f"It has several EEG streams: {eeg} was read, not {', '.join(map(str, rivals))}. "
            f"Choose one by its name or id, as in {path.name}#{rivals[0].source_id or rivals[0].name}"
        )
    if is_damaged:
        contents.warnings.append("The file is damaged or cut short; the parts that are whole were read.")
    return contents


def _check_claims(path: Path) -> None:
    """pyxdf makes room for as many values as a chunk claims, so see first that the chunks could hold them."""
    size, channels = path.stat().st_size, dict[bytes, int]()
    limits.check_size(size, limits.MOST_XDF_BYTES)
    with path.open("rb") as file:
        file.seek(len(MARK))
        while (length := _read_length(file)) >= 6 and (end := file.tell() + length) <= size:
            tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
            if tag == _STREAM_HEADER and (count := _CHANNEL_COUNT.search(file.read(length - 6))):
                channels[stream] = int(count[1])
                limits.check_columns(channels[stream])
            elif tag == _SAMPLES and _read_length(file) * channels.get(stream, 1) > length:
                raise DriverError("the file is damaged: a chunk claims more samples than it holds. Copy it again.")
            file.seek(end)


def _read_length(file: BinaryIO) -> int:
    """A number that is preceded by its width in bytes; 0 at the end of the file or in a damaged place."""
    width = file.read(1)
    return int.from_bytes(file.read(width[0]), "little") if width in (b"\1", b"\4", b"\10") else 0


def _load(path: Path) -> tuple[list[_Stream], bool]:
    """The streams that have samples, and whether pyxdf had to skip damage, which it tells only in its log."""
    import pyxdf

    log, errors = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**6)
    errors.setLevel(logging.ERROR)
    log.addHandler(errors)
    log.propagate = False
    try:
        # Smoothing the stamps would hide short gaps, and shift the markers around them.
        loaded, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
        return [_describe(stream) for stream in loaded if len(stream["time_stamps"])], bool(errors.buffer)
    except Exception as error:  # pyxdf raises whatever a damaged file leads it into
        raise DriverError(
            f"the file is damaged ({str(error)[:200] or type(error).__name__}). Copy it again."
        ) from error
    finally:
        log.removeHandler(errors)


def _child(node: Any, *names: str) -> Any:
    """pyxdf gives each XML element as a list, and an empty one as None."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node


def _describe(stream: Any) -> _Stream:
    info = stream["info"]
    count = len(stream["time_series"][0])
    described = (_child(info, "desc", "channels") or {}).get("channel", [])
    channels = described if len(described) == count else [None] * count
    labels = [
        _child(channel, "label") or _child(channel, "name") or f"Channel {n + 1}" for n, channel in enumerate(channels)
    ]
    units = [_child(channel, "unit") or "" for channel in channels]
    name, source_id, kind, rate = (_child(info, key) or "" for key in ("name", "source_id", "type", "nominal_srate"))
    values, times, simulated = stream["time_series"], stream["time_stamps"], _child(info, "desc", "simulated") == "true"
    return _Stream(name, source_id, kind, float(rate or 0), labels, units, values, times, simulated)


def _eeg_streams(streams: list[_Stream], wanted: str | None) -> list[_Stream]:
    """The streams that are likeliest to be the EEG, longest first."""
    signals = [stream for stream in streams if not stream.holds_markers and not 0 < stream.rate < limits.LEAST_RATE]
    if wanted:
        signals = [stream for stream in signals if wanted in (stream.name, stream.source_id)]
    else:
        signals = [stream for stream in signals if any(stream.rank)]
    if not signals:
        found = ", ".join(map(str, streams)) or "none"
        raise DriverError(
            f"it has no EEG stream{f' called {wanted!r}' if wanted else ''}. Its streams with samples: {found}. "
            "To choose one, add #NAME to the file's name."
        )
    best = max(stream.rank for stream in signals)
    return sorted((stream for stream in signals if stream.rank == best), key=lambda stream: -len(stream.times))


def _markers(stream: _Stream) -> list[Marker]:
    # Emotiv's three-channel markers have the value between two times.
    column = stream.labels.index("MarkerValue") if "MarkerValue" in stream.labels else 0
    markers, before = [], None
    for time, row in zip(stream.times.tolist(), stream.values, strict=True):
        label = str(row[column]).strip() if isinstance(row[column], str) else to_label(str(row[column]))
        # A marker stream with a rate sends a value for every sample, and only its changes are events.
        if label and math.isfinite(time) and not (stream.rate and label in (before, "0")):
            markers.append(Marker(time, 0.0, label))
        before = label
    return markers
