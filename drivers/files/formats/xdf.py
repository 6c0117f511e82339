"""XDF, as LabRecorder writes it, through pyxdf."""

import logging
import math
from collections import Counter
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from drivers.cues.marker_stream import cue_channels, has_own_time, read_sample, recorded_cues
from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import Role, assign_columns
from drivers.files.contents import Contents
from drivers.files.formats.spliced import spliced
from drivers.files.formats.xdf_chunks import MARK, Survey, survey
from drivers.files.formats.xdf_streams import Stream, eeg_streams
from drivers.files.stamps import BURST_SECONDS
from drivers.recording import Marker
from drivers.spare_columns import listing

__all__ = ["MARK", "read_xdf", "split_stream_name"]

_SLOWEST_LINE = 10  # Hz


def split_stream_name(path: Path) -> tuple[Path, str | None]:
    """`session.xdf#NAME` is the stream of that name, source id or number in `session.xdf`."""
    file, mark, stream = path.name.partition(".xdf#")
    return (path.with_name(file + ".xdf"), stream) if mark and not path.exists() else (path, None)


def read_xdf(path: Path, names: tuple[str, ...] | None, stream_name: str | None) -> Contents:
    size = path.stat().st_size
    limits.check_size(size, limits.MOST_XDF_BYTES)
    with path.open("rb") as file:
        found = survey(file)
        loaded, is_damaged = _load(spliced(file, size, found.edits))
    streams = [_without_stray_end(stream, found) for stream in loaded if len(stream.times)]
    if found.is_cut and not streams:
        raise DriverError(f"the file is damaged or cut short: its {size:,} bytes hold no whole sample. Copy it again.")
    eeg, *rivals = eeg_streams(streams, stream_name)
    contents = _contents(eeg, names)
    namesakes = Counter(stream.name for stream in streams if stream.holds_markers)
    for stream in streams:
        if stream.holds_markers:
            twin = f" #{stream.number}" if namesakes[stream.name] > 1 else ""
            _add_markers(stream, f"the stream '{stream.name}'{twin}", contents)
    if rivals:
        choices = ", ".join(f"{path.name}#{_handle(rival, streams)} for {rival}" for rival in rivals)
        contents.warnings.append(f"It has several EEG streams, and {eeg} was read. To choose another, name {choices}.")
    read = (eeg.number, *eeg.parts)
    if others := [str(s) for s in loaded if s.number not in read and not (s.holds_markers and len(s.times))]:
        contents.notes.append(f"Streams that were not read: {', '.join(others)}.")
    if found.is_cut or is_damaged:
        seconds = f" ({len(eeg.times) / eeg.rate:.1f} s)" if eeg.rate else ""
        contents.warnings.append(
            f"The file is damaged or cut short. {len(eeg.times):,} samples{seconds} are whole, and were read."
        )
    for stream in streams:
        counted = found.counted.get(stream.number, 0)
        if counted > len(stream.times) + 1 and (stream.number in read or stream.holds_markers):
            contents.warnings.append(f"{stream} has {len(stream.times):,} of the {counted:,} samples that it counts.")
    if strays := sum(len(stream.times) for stream in loaded) - sum(len(stream.times) for stream in streams):
        contents.notes.append(f"{strays} stray samples, which an outlet sent as it closed, were left out.")
    return contents


def _contents(eeg: Stream, names: tuple[str, ...] | None) -> Contents:
    columns = assign_columns(eeg.labels, names)
    limits.check_shape(len(eeg.values), len(columns.eeg))
    picks = list(columns.eeg.values())
    # LSL's own stamps are on the markers' clock; a Timestamp channel is not, and as float32 it has steps of minutes.
    for role in (Role.TIME, Role.MILLISECONDS):
        columns.roles.pop(role, None)
    with np.errstate(invalid="ignore"):  # a damaged float32 may be a signalling NaN
        samples = np.ascontiguousarray(eeg.values[:, picks], dtype=np.float64)
        contents = Contents(columns, samples, [eeg.units[column] for column in picks], eeg.rate or None)
        contents.add_columns(lambda column: eeg.values[:, column].astype(np.float64))
    contents.series[Role.TIME], contents.times_are_seconds, contents.breaks = eeg.times, True, list(eeg.breaks)
    contents.simulated = eeg.simulated
    if eeg.parts:
        how = "joined, with a break where it reconnected" if eeg.breaks else "the same samples, which count once"
        contents.notes.append(f"The file has {eeg} {len(eeg.parts) + 1} times: {how}.")
    return contents


def _handle(stream: Stream, streams: list[Stream]) -> str:
    """What after a `#` chooses just this stream."""
    others = [other for other in streams if other.number not in (stream.number, *stream.parts)]
    taken = {"", *(name for other in others if not other.holds_markers for name in (other.name, other.source_id))}
    names = (name for name in (stream.source_id, stream.name) if name not in taken and not set(name) & set("/\\"))
    return next(names, str(stream.number))


def _load(file: BinaryIO) -> tuple[list[Stream], bool]:
    """The streams, and whether pyxdf had to skip damage, which it tells only in its log."""
    import pyxdf

    log, errors = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**6)
    errors.setLevel(logging.ERROR)
    log.addHandler(errors)
    log.propagate = False
    try:
        # Smoothing the stamps would hide short gaps, and shift the markers around them.
        with np.errstate(all="ignore"):
            loaded, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
        return [_describe(stream) for stream in loaded], bool(errors.buffer)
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


def _describe(stream: Any) -> Stream:
    info = stream["info"]
    count, described = int(_child(info, "channel_count")), _child(info, "desc", "channels")
    channels = described.get("channel", []) if isinstance(described, dict) else []
    channels = channels if len(channels) == count else [None] * count
    labels = [
        _text(channel, "label") or _text(channel, "name") or f"Channel {n + 1}" for n, channel in enumerate(channels)
    ]
    units = [_text(channel, "unit") for channel in channels]
    name, source_id, host, kind = (_text(info, key) for key in ("name", "source_id", "hostname", "type"))
    rate, values, times = float(_text(info, "nominal_srate") or 0), stream["time_series"], stream["time_stamps"]
    simulated = _child(info, "desc", "simulated") == "true"
    return Stream(int(info["stream_id"]), name, source_id, host, kind, rate, labels, units, values, times, simulated)


def _text(node: Any, name: str) -> str:
    return text if isinstance(text := _child(node, name), str) else ""


def _without_stray_end(stream: Stream, found: Survey) -> Stream:
    """An outlet that closes may leave a wild clock offset, and a last sample that its footer does not count."""
    counted = found.counted.get(stream.number, 0)
    if stream.number not in found.wild or not 0 < counted < len(stream.times) or stream.holds_markers:
        return stream
    if 0 <= stream.times[-1] - stream.times[counted - 1] <= BURST_SECONDS:
        return stream
    return replace(stream, values=stream.values[:counted], times=stream.times[:counted])


def _add_markers(stream: Stream, source: str, contents: Contents) -> None:
    stamps = stream.times.tolist()
    if not stream.labels:
        return
    channels = [1] if has_own_time(stream.labels, stream.values[0], stamps[0]) else cue_channels(stream.labels)
    is_numeric = not isinstance(stream.values, list)
    # A sampled stream may have a trigger line in each channel. Otherwise, further channels describe the one cue.
    is_sampled = stream.rate >= _SLOWEST_LINE and len(stamps) > stream.rate * np.ptp(stream.times) / 2
    lines = channels if is_numeric and is_sampled else []
    for channel in lines or channels[:1]:
        rows = [(row, stamp) for row, stamp in zip(stream.values, stamps, strict=True) if math.isfinite(stamp)]
        samples = [read_sample(stream.labels, row, stamp, channel) for row, stamp in rows]
        cues = recorded_cues(stream.rate, [stamp for _, stamp in rows], samples)
        own = source if channel == channels[0] else f"the channel {stream.labels[channel]!r} of {source}"
        if len(cues) > limits.MOST_MARKERS or (lines and len(cues) > 50 + len(stamps) / 4):
            contents.warnings.append(f"Left out {own}, which changes too often to hold markers.")
            continue
        if channel != channels[0] and len({sample.label for sample in samples}) == 1:
            contents.notes.append(f"Not read: {own}, which never changes.")
            continue
        contents.stamped_markers += [Marker(cue.time, 0.0, cue.label, own) for cue in cues]
        if len(cues) < len(stamps):
            contents.notes.append(
                f"{len(cues)} of the {len(stamps)} samples of {own} are markers. The others are empty, or hold a value."
            )
    if channels[1:] and not lines:
        contents.notes.append(f"Not read from {source}: {listing(stream.labels, channels[1:])}.")
