"""GDF 1 and 2 (Schlögl 2006, arXiv cs/0608052).

MNE's reader refuses a file with no event table, with the optional third header, or with signals of several types, and
stumbles on odd values in the patient's fields. So the few fields that we need are read here.
"""

import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import assign_columns
from drivers.files.contents import Contents
from drivers.recording import Marker
from drivers.text import decode

_BLOCK_BYTES = 4_000_000
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"}
_SIGNED_24, _UNSIGNED_24 = 279, 535
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_EVENT_NAMES_TAG = 1


@dataclass(frozen=True)
class _Header:
    """`fields` has a value for each signal. `record` is the layout of a record, with signals named by their number."""

    version: float
    length: int
    records: int  # as stated; -1 if the writer was interrupted
    record_seconds: float
    fields: dict[str, Any]
    record: np.dtype[Any]
    event_names: list[str]


def read_gdf(path: Path, names: tuple[str, ...] | None, head: bytes) -> Contents:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = _read_header(file, head, size)
        counts = header.fields["samples"]
        columns = assign_columns(header.fields["label"], names, [n for n, count in enumerate(counts) if not count])
        picks = list(columns.eeg.values())
        if len({counts[signal] for signal in picks}) > 1:
            raise DriverError("its EEG channels have different rates. Choose those of one rate with --channels.")
        whole = (size - header.length) // header.record.itemsize
        records = whole if header.records <= 0 else min(whole, header.records)
        if not records * counts[picks[0]]:
            raise _damaged("it stops before its first sample")
        limits.check_shape(records * counts[picks[0]], len(picks))
        rate = counts[picks[0]] / header.record_seconds
        samples = np.empty((records * counts[picks[0]], len(picks)))
        contents = Contents(columns, samples, [header.fields["unit"][signal] for signal in picks], rate)
        _read_signals(file, header, records, contents)
        if records < header.records:
            contents.warnings.append(
                f"The file stopped early: {records * header.record_seconds:.1f} s of the "
                f"{header.records * header.record_seconds:.1f} s in its header are there ({records:,} of "
                f"{header.records:,} records), and were read. A GDF keeps its markers at the end, so they are lost."
            )
        elif header.records > 0:
            _read_events(file.read(12 * limits.MOST_MARKERS + 8), header, rate, contents)
    return contents


def _damaged(how: str) -> DriverError:
    return DriverError(f"the file is damaged: {how}. Export or copy it again.")


def _text(raw: bytes) -> str:
    return decode(raw.partition(b"\0")[0]).strip()


def _read_header(file: BinaryIO, head: bytes, size: int) -> _Header:
    if len(head) < 256:
        raise _damaged("it ends within its header")
    version = float(head[4:8]) if head[6:8].isdigit() else float(head[4:5])
    is_old = version < 1.9
    (length,) = struct.unpack_from("<q" if is_old else "<H", head, 184)
    records, numerator, denominator, count = struct.unpack_from("<qIII" if is_old else "<qIIH", head, 236)
    seconds = struct.unpack_from("<d", head, 244)[0] if version >= 2.21 else math.nan
    if not 1e-9 < seconds < 1e9:
        seconds = (numerator or 1) / denominator if denominator else math.nan
    if not (count and 256 * (count + 1) <= size):
        raise _damaged(f"it is shorter than its header says, too short to describe {count} signals")
    if math.isnan(seconds):
        raise _damaged("its header gives no length for a record")
    limits.check_columns(count)
    length = max(length * (1 if is_old else 256), 256 * (count + 1))
    if length > size:
        raise _damaged("it ends within its header")
    file.seek(256)
    fields = _signal_fields(file.read(256 * count), count, is_old)
    layout = []
    for signal, (samples, code) in enumerate(zip(fields["samples"], fields["type"], strict=True)):
        if code not in (*_TYPES, _SIGNED_24, _UNSIGNED_24) and samples:
            raise DriverError(f"its signal {fields['label'][signal]!r} has the data type {code}, which is not read.")
        layout.append((str(signal), _TYPES.get(code, "u1"), (samples,) if code in _TYPES else (samples, 3)))
    if not 0 < sum(fields["samples"]) <= min(size, 2**27):
        raise _damaged("it stops before its first sample")
    names = [] if is_old else _event_names(file.read(length - file.tell()))
    return _Header(version, length, records, seconds, fields, np.dtype(layout), names)


def _signal_fields(raw: bytes, count: int, is_old: bool) -> dict[str, Any]:
    def field(offset: int, kind: str) -> Any:
        return np.frombuffer(raw, kind, count, offset * count).tolist()

    units = [_text(unit) for unit in field(96, "S8" if is_old else "S6")]
    if not is_old:
        units = [_UNIT_CODES.get(code, unit) for code, unit in zip(field(102, "<u2"), units, strict=True)]
    digital = "<i8" if is_old else "<f8"
    ranges = zip(field(104, "<f8"), field(112, "<f8"), field(120, digital), field(128, digital), strict=True)
    labels = [_text(label) for label in field(0, "S16")]
    return {
        "label": labels,
        "unit": units,
        "range": list(ranges),
        "samples": field(216, "<u4"),
        "type": field(220, "<u4"),
    }


def _event_names(raw: bytes) -> list[str]:
    """The user's names for the event codes from 1 up. The third header is a list of tag, length and value."""
    while len(raw) > 4 and raw[0]:
        end = 4 + int.from_bytes(raw[1:4], "little")
        if raw[0] == _EVENT_NAMES_TAG:
            return [decode(name).strip() for name in raw[4:end].removeprefix(b"\0").split(b"\0")]
        raw = raw[end:]
    return []


def _read_signals(file: BinaryIO, header: _Header, records: int, contents: Contents) -> None:
    counts = header.fields["samples"]
    targets = dict(zip(contents.columns.eeg.values(), contents.samples.T, strict=True))
    others = {signal: np.empty(records * counts[signal]) for signal in contents.wanted_columns}
    step = max(1, _BLOCK_BYTES // header.record.itemsize)
    file.seek(header.length)
    for first in range(0, records, step):
        block = np.frombuffer(file.read(min(step, records - first) * header.record.itemsize), header.record)
        for signal, target in (targets | others).items():
            values = _physical(block[str(signal)], header, signal, must_scale=signal in targets)
            if signal in targets and header.fields["unit"][signal] == "uV":
                values = values * 1e-6 * 1e6  # the rounding of MNE's volts, which models hold in their digests
            target[first * counts[signal] :][: len(values)] = values
    contents.add_columns(others.__getitem__)


def _physical(stored: NDArray[Any], header: _Header, signal: int, must_scale: bool) -> NDArray[np.float64]:
    if stored.ndim == 3:
        is_signed = header.fields["type"][signal] == _SIGNED_24
        stored = stored @ np.array([1, 2**8, 2**16])
        stored = stored - (stored >= 2**23) * 2**24 * is_signed
    low, high, digital_low, digital_high = header.fields["range"][signal]
    gain = (high - low) / (float(digital_high) - digital_low) if digital_high != digital_low else math.nan
    with np.errstate(all="ignore"):
        values = stored.ravel().astype(np.float64)
        if gain and math.isfinite(gain):
            return np.asarray(values * gain + (low - digital_low * gain))
    if must_scale and stored.dtype.kind != "f":
        raise _damaged(
            f"its header gives {header.fields['label'][signal]} no usable range, so the values have no scale"
        )
    return values


def _read_events(table: bytes, header: _Header, rate: float, contents: Contents) -> None:
    if len(table) < 8 or not table[0]:
        return
    if table[0] not in (1, 3, 5, 7):
        contents.warnings.append("What follows the samples is not a table of markers, and was left out.")
        return
    short = int.from_bytes(table[1:4], "little")
    (long,) = struct.unpack_from("<I" if header.version < 1.94 else "<f", table, 4)
    count, own_rate = (long, short) if header.version < 1.94 else (short, long)
    # The old field holds only whole numbers, and some writers leave it empty.
    own_rate = own_rate if limits.LEAST_RATE <= own_rate < 1e6 and abs(own_rate - rate) >= 1 else rate

    def column(start: int, kind: str) -> list[int]:
        width = np.dtype(kind).itemsize
        part = table[8 + start * count :][: width * count]
        return list(np.frombuffer(part, kind, len(part) // width).tolist())

    lengths = column(8, "<u4") if table[0] & 2 else []
    events = list(zip(column(0, "<u4"), column(4, "<u2"), strict=False))
    if len(events) < count or (table[0] & 2 and len(lengths) < count):
        contents.warnings.append(
            f"The table of markers is cut short: {len(events)} of {count} markers are there"
            + (f", {len(lengths)} of them with their length." if table[0] & 2 else ".")
        )
    for number, (position, code) in enumerate(events):
        t, length = max(position - 1, 0) / own_rate, lengths[number] if number < len(lengths) else 0
        name = header.event_names[code - 1] if 0 < code <= len(header.event_names) else ""
        marker = Marker(
            t, length / own_rate if length > 1 else 0.0, str(code), "its event table", (name,) if name else ()
        )
        contents.markers.append(marker)
