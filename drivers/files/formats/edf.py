"""EDF, EDF+, BDF and BDF+.

edfio decodes the signals. It is handed a checked header and a block of records at a time, because it trusts any
header and holds a BDF in memory several times over. It has no times for the records of an EDF+D, so the annotations,
which carry them, are read here.
"""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import assign_columns
from drivers.files.contents import Contents, Progress
from drivers.files.formats.edf_header import Header, damaged, read_header
from drivers.files.formats.edf_length import length_warning
from drivers.recording import Marker
from drivers.text import decode
from drivers.writing import edf_layout as layout

_BLOCK_BYTES = 4_000_000
_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15(\d{1,12}(?:[.,]\d*)?)?)?\x14([^\0]*)")


def is_edf(head: bytes) -> bool:
    starts_right = head.replace(b"\0", b" ").startswith(b"0       ") and b"\n" not in head[:168]
    return starts_right or head.startswith(layout.BDF_VERSION)


def read_edf(path: Path, names: tuple[str, ...] | None, progress: Progress) -> Contents:
    with path.open("rb") as file:
        header = read_header(file, path.stat().st_size)
        warning = length_warning(file, header)
        contents = _prepare(header, names)
        contents.warnings += [warning] if warning else []
        contents.simulated = header.is_ours and header.fields["patient"].startswith(layout.SIMULATED)
        others = {signal: np.empty(header.records * header.samples[signal]) for signal in contents.wanted_columns}
        annotations = _Annotations()
        step = max(1, _BLOCK_BYTES // header.record_bytes)
        file.seek(header.length)
        for first in range(0, header.records, step):
            count = min(step, header.records - first)
            block = file.read(count * header.record_bytes)
            if len(block) < count * header.record_bytes:
                raise DriverError("the file shrank while it was read. Try again when it is finished.")
            _decode(header, block, first, contents, others)
            annotations.read(header, block)
            progress((first + count) / header.records)
    contents.add_columns(others.__getitem__)
    is_discontinuous = header.fields["variant"].startswith(("EDF+D", "BDF+D"))
    annotations.place(contents, len(contents.samples) // header.records, is_discontinuous)
    return contents


def _prepare(header: Header, names: tuple[str, ...] | None) -> Contents:
    """Check the signals of use, and make room for their samples."""
    labels, notes = header.signals["label"], header.annotation_signals
    empty = [signal for signal, count in enumerate(header.samples) if not count]
    status = [signal for signal in range(len(labels)) if _is_status(header, signal)]
    columns = assign_columns(labels, names, [*notes, *empty], status, notes)
    counts = {header.samples[signal] for signal in columns.eeg.values()}
    if len(counts) > 1:
        raise DriverError("its EEG channels have different rates. Choose those of one rate with --channels.")
    per_record = counts.pop()
    if not per_record:
        raise damaged("its header gives the EEG no samples")
    # Eight characters state the length of a record only so well: 127.09 Hz comes back as 127.090002.
    rate = round(per_record / header.record_seconds, 4)
    limits.check_shape(per_record * header.records, len(columns.eeg))
    for name, signal in columns.eeg.items():
        if not header.scale(signal):
            raise damaged(f"its header gives {name} no usable range, so the values have no scale")
    units = [header.signals["unit"][signal] for signal in columns.eeg.values()]
    return Contents(columns, np.empty((per_record * header.records, len(units))), units, rate)


def _is_status(header: Header, signal: int) -> bool:
    return header.sample_bytes == 3 and header.signals["label"][signal].lower() == "status"


def _decode(
    header: Header, block: bytes, first: int, contents: Contents, others: dict[int, NDArray[np.float64]]
) -> None:
    """Decode the records from number `first` on."""
    import edfio

    try:
        read = edfio.read_bdf if header.sample_bytes == 3 else edfio.read_edf
        decoded = read(header.plain(len(block) // header.record_bytes) + block).signals
    except ValueError as error:
        raise damaged(f"its header is invalid ({error})") from error
    signals: dict[int, Any] = dict(zip(np.flatnonzero(header.samples).tolist(), decoded, strict=True))
    picks = list(contents.columns.eeg.values())
    values = np.stack([signals[index].data for index in picks])
    if header.is_ours:
        digital = np.stack([signals[index].digital for index in picks])
        values[digital == -(2 ** (8 * header.sample_bytes - 1))] = np.nan
    contents.samples[first * header.samples[picks[0]] :][: values.shape[1]] = values.T
    for index in others.keys() & signals.keys():
        signal = signals[index]
        if _is_status(header, index):
            # BioSemi keeps the trigger in the low 16 bits of `Status`, and the amplifier's state above them.
            codes = signal.digital & 0xFFFF
        else:
            # A range too narrow for whole numbers is the EEG's, in volts, copied to a channel of codes.
            codes = signal.digital if max(map(abs, signal.physical_range)) < 0.5 else signal.data
        others[index][first * header.samples[index] :][: len(codes)] = codes


class _Annotations:
    """The annotations of an EDF+, and the time at which each record starts."""

    def __init__(self) -> None:
        self._record_starts: list[float] = []
        self._markers: list[Marker] = []

    def read(self, header: Header, block: bytes) -> None:
        edges = (np.cumsum([0, *header.samples]) * header.sample_bytes).tolist()
        spans = [(edges[signal], edges[signal + 1]) for signal in header.annotation_signals]
        for record in range(0, len(block), header.record_bytes) if spans else ():
            text = b"\0".join(block[record + start : record + stop].rstrip(b"\0") for start, stop in spans)
            lists = [
                (onset.replace(b",", b"."), duration.replace(b",", b"."), texts)
                for onset, duration, texts in _ANNOTATION_LIST.findall(text)
            ]
            self._record_starts.append(float(lists[0][0]) if lists and lists[0][2].startswith(b"\x14") else math.nan)
            for onset, duration, texts in lists:
                labels = [label for raw in texts.split(b"\x14") if (label := decode(raw).strip())]
                self._markers += [
                    Marker(float(onset), float(duration or 0), label, "its annotations") for label in labels
                ]
        if len(self._markers) > limits.MOST_MARKERS:
            raise DriverError(f"it has more than the limit of {limits.MOST_MARKERS:,} annotations. Split it.")

    def place(self, contents: Contents, per_record: int, is_discontinuous: bool) -> None:
        """Put the markers on the sample axis, which has no room for the pauses of an EDF+D."""
        starts = np.array(self._record_starts)
        if not (is_discontinuous and contents.rate and len(starts)):
            origin = float(np.nan_to_num(starts[0])) if len(starts) else 0.0
            contents.markers = [replace(marker, t=marker.t - origin) for marker in self._markers]
            return
        if np.isnan(starts).any() or (np.diff(starts) <= 0).any():
            raise damaged("it is discontinuous (EDF+D), and the times of its records are missing or out of order")
        seconds = per_record / contents.rate
        pauses = np.flatnonzero(np.diff(starts) - seconds > 0.5 / contents.rate) + 1
        contents.breaks = (pauses * per_record).tolist()

        def on_axis(time: float) -> float:
            record = max(0, int(np.searchsorted(starts, time, side="right")) - 1)
            return record * seconds + min(time - float(starts[record]), seconds)

        def close_pauses(marker: Marker) -> Marker:
            onset = on_axis(marker.t)
            return replace(marker, t=onset, duration=round(on_axis(marker.t + marker.duration) - onset, 7))

        contents.markers = [close_pauses(marker) for marker in self._markers]
        contents.close_pauses = lambda marker: close_pauses(replace(marker, t=marker.t + float(starts[0])))
