"""EDF, EDF+, BDF and BDF+.

edfio decodes the signals. It is handed a checked header and a block of records at a time, because it trusts any
header and holds a BDF in memory several times over. It has no times for the records of an EDF+D, so the annotations,
which carry them, are read here.
"""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import Role, assign_columns
from drivers.files.contents import Contents, Progress
from drivers.recording import Marker
from drivers.text import decode
from drivers.writing import edf_layout as layout

_BLOCK_BYTES = 4_000_000
_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")


@dataclass(frozen=True)
class _Header:
    raw: bytes
    fields: dict[str, str]
    signals: dict[str, list[str]]
    sample_bytes: int
    samples: list[int]  # of each signal in a record
    records: int

    @property
    def record_bytes(self) -> int:
        return sum(self.samples) * self.sample_bytes

    @property
    def is_ours(self) -> bool:
        return self.fields["recording"].endswith(layout.EQUIPMENT)

    @property
    def annotation_signals(self) -> list[int]:
        return [n for n, label in enumerate(self.signals["label"]) if label in ("EDF Annotations", "BDF Annotations")]


def is_edf(head: bytes) -> bool:
    starts_right = head.replace(b"\0", b" ").startswith(b"0       ") and b"\n" not in head[:168]
    return starts_right or head.startswith(layout.BDF_VERSION)


def read_edf(path: Path, names: tuple[str, ...] | None, progress: Progress) -> Contents:
    with path.open("rb") as file:
        size = path.stat().st_size
        header = _read_header(file, size)
        contents, others = _prepare(header, names)
        contents.warnings += _surplus_warning(header, size)
        contents.simulated = header.is_ours and header.fields["patient"].startswith(layout.SIMULATED)
        annotations = _Annotations()
        per_record = len(contents.samples) // header.records
        step = max(1, _BLOCK_BYTES // header.record_bytes)
        for first in range(0, header.records, step):
            count = min(step, header.records - first)
            block = file.read(count * header.record_bytes)
            if len(block) < count * header.record_bytes:
                raise DriverError("the file shrank while it was read. Try again when it is finished.")
            _decode(header, block, slice(first * per_record, (first + count) * per_record), contents, others)
            annotations.read(header, block)
            progress((first + count) / header.records)
    for role, values in others.items():
        contents.add_column(role, values)
    annotations.place(contents, per_record, is_discontinuous=header.fields["variant"].startswith(("EDF+D", "BDF+D")))
    return contents


def _damaged(how: str) -> DriverError:
    return DriverError(f"the file is damaged: {how}. Export or copy it again.")


def _record_seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 1e-9 < value < 1e9:
        raise _damaged(f"its header gives {text!r} for the length of a record")
    return value


def _count(text: str, name: str, least: int) -> int:
    if not re.fullmatch(r"[-+]?[0-9]+", text) or int(text) < least:
        raise _damaged(f"its header gives {text!r} for the number of {name}")
    return int(text)


def _split_fields(raw: bytes, widths: dict[str, int], count: int) -> dict[str, list[str]]:
    fields, start = {}, 0
    for name, width in widths.items():
        fields[name] = [decode(raw[start + n * width : start + (n + 1) * width]).strip() for n in range(count)]
        start += count * width
    return fields


def _read_header(file: BinaryIO, size: int) -> _Header:
    # TestBench pads its fields with zero bytes, where the standard has spaces.
    raw = file.read(256).replace(b"\0", b" ")
    if len(raw) < 256:
        raise _damaged("it ends within its header")
    fields = {name: text for name, (text,) in _split_fields(raw, layout.FILE_FIELDS, 1).items()}
    count = _count(fields["signals"], "signals", least=1)
    limits.check_columns(count)
    raw += file.read(256 * count).replace(b"\0", b" ")
    if len(raw) < 256 * (count + 1):
        raise _damaged(f"it is shorter than its header says, too short to describe {count} signals")
    if _count(fields["header_bytes"], "its own bytes", least=0) != len(raw):
        raise _damaged(f"its header gives {fields['header_bytes']} bytes for its own length, and has {len(raw)}")
    signals = _split_fields(raw[256:], layout.SIGNAL_FIELDS, count)
    samples = [_count(text, "samples in a record", least=1) for text in signals["samples"]]
    sample_bytes = 3 if raw.startswith(layout.BDF_VERSION) else 2
    records = _count_records(fields["records"], size - len(raw), sum(samples) * sample_bytes)
    return _Header(raw, fields, signals, sample_bytes, samples, records)


def _count_records(stated: str, data_bytes: int, record_bytes: int) -> int:
    """A writer that was interrupted leaves too low a count, or -1; a count that is too high means lost bytes."""
    lacking = _count(stated, "records", least=-1) * record_bytes - data_bytes
    if lacking > 0:
        raise _damaged(
            f"it is {lacking:,} bytes shorter than its header says, and every sample after a lost byte is misaligned"
        )
    if data_bytes < record_bytes:
        raise DriverError("it holds no samples: the recording stopped before its first second.")
    return data_bytes // record_bytes


def _surplus_warning(header: _Header, size: int) -> list[str]:
    stated = int(header.fields["records"])
    surplus = size - len(header.raw) - stated * header.record_bytes
    if stated <= 0 or header.is_ours or not surplus % header.record_bytes:
        return []
    return [
        f"The file is {surplus:,} bytes longer than its header says. If they were not added at its end, as when it is "
        "copied as text, it is damaged and its samples are misaligned."
    ]


def _prepare(header: _Header, names: tuple[str, ...] | None) -> tuple[Contents, dict[Role, NDArray[np.float64]]]:
    """Check the signals of use, and make room for their samples."""
    columns = assign_columns(header.signals["label"], names, header.annotation_signals)
    counts = {header.samples[signal] for signal in columns.eeg.values()}
    if len(counts) > 1:
        raise DriverError("its EEG channels have different rates. Choose those of one rate with --channels.")
    per_record = counts.pop()
    seconds = _record_seconds(header.fields["record_seconds"])
    rows = per_record * header.records
    limits.check_shape(rows, len(columns.eeg))
    for name, signal in columns.eeg.items():
        if not _has_scale(header, signal):
            raise _damaged(f"its header gives {name} no usable range, so the values have no scale")
    units = [header.signals["unit"][signal] for signal in columns.eeg.values()]
    # Eight characters state the length of a record only so well: 127.09 Hz comes back as 127.090002.
    rate = round(per_record / seconds, 4)
    contents = Contents(columns, np.empty((rows, len(units))), units, rate)
    usable = [role for role, n in columns.roles.items() if header.samples[n] == per_record and _has_scale(header, n)]
    return contents, {role: np.empty(rows) for role in usable}


def _has_scale(header: _Header, signal: int) -> bool:
    low, high, digital_low, digital_high = (
        header.signals[name][signal] for name in ("physical_min", "physical_max", "digital_min", "digital_max")
    )
    try:
        return 1e-12 < abs(float(high) - float(low)) < 1e12 and int(digital_low) < int(digital_high)
    except ValueError:
        return False


def _decode(
    header: _Header, block: bytes, rows: slice, contents: Contents, others: dict[Role, NDArray[np.float64]]
) -> None:
    import edfio

    with warnings.catch_warnings(action="ignore"):  # that the block has fewer records than the header counts
        try:
            read = edfio.read_bdf if header.sample_bytes == 3 else edfio.read_edf
            ordinary = read(header.raw + block).signals
        except ValueError as error:
            raise _damaged(f"its header is invalid ({error})") from error
    kind = "BDF" if header.sample_bytes == 3 else "EDF"
    indices = [n for n, label in enumerate(header.signals["label"]) if label != f"{kind} Annotations"]
    signals: dict[int, Any] = dict(zip(indices, ordinary, strict=False))
    values = np.stack([signals[index].data for index in contents.columns.eeg.values()])
    if header.is_ours:
        digital = np.stack([signals[index].digital for index in contents.columns.eeg.values()])
        values[digital == -(2 ** (8 * header.sample_bytes - 1))] = np.nan
    contents.samples[rows] = values.T
    for role, column in others.items():
        signal = signals[contents.columns.roles[role]]
        # BioSemi keeps the trigger in the low 16 bits of `Status`, and the amplifier's state above them.
        is_status = signal.label == "Status" and header.sample_bytes == 3
        column[rows] = signal.digital & 0xFFFF if is_status else signal.data


class _Annotations:
    """The annotations of an EDF+, and the time at which each record starts."""

    def __init__(self) -> None:
        self._record_starts: list[float] = []
        self._markers: list[Marker] = []

    def read(self, header: _Header, block: bytes) -> None:
        edges = (np.cumsum([0, *header.samples]) * header.sample_bytes).tolist()
        spans = [(edges[signal], edges[signal + 1]) for signal in header.annotation_signals]
        for record in range(0, len(block), header.record_bytes) if spans else ():
            text = b"\0".join(block[record + start : record + stop].rstrip(b"\0") for start, stop in spans)
            lists = _ANNOTATION_LIST.findall(text)
            self._record_starts.append(float(lists[0][0]) if lists and lists[0][2].startswith(b"\x14") else math.nan)
            for onset, duration, texts in lists:
                labels = [label for raw in texts.split(b"\x14") if (label := decode(raw).strip())]
                self._markers += [Marker(float(onset), float(duration or 0), label) for label in labels]
        if len(self._markers) > limits.MOST_MARKERS:
            raise DriverError(f"it has more than the limit of {limits.MOST_MARKERS:,} annotations. Split it.")

    def place(self, contents: Contents, per_record: int, is_discontinuous: bool) -> None:
        """Put the markers on the sample axis, which has no room for the pauses of an EDF+D."""
        starts = np.array(self._record_starts)
        if not (is_discontinuous and contents.rate and len(starts)):
            origin = float(np.nan_to_num(starts[0])) if len(starts) else 0.0
            contents.markers = [Marker(marker.t - origin, marker.duration, marker.label) for marker in self._markers]
            return
        if np.isnan(starts).any() or (np.diff(starts) <= 0).any():
            raise _damaged("it is discontinuous (EDF+D), and the times of its records are missing or out of order")
        seconds = per_record / contents.rate
        pauses = np.flatnonzero(np.diff(starts) - seconds > 0.5 / contents.rate) + 1
        contents.breaks = (pauses * per_record).tolist()

        def on_axis(time: float) -> float:
            record = max(0, int(np.searchsorted(starts, time, side="right")) - 1)
            return record * seconds + min(time - float(starts[record]), seconds)

        for marker in self._markers:
            onset = on_axis(marker.t)
            contents.markers.append(Marker(onset, round(on_axis(marker.t + marker.duration) - onset, 7), marker.label))
