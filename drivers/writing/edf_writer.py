"""Writes EEG to BDF+ or EDF+ as it arrives, so that the file is whole whenever the process dies.

The EDF libraries write a file at once or its annotations on closing, so the records are laid out here.
"""

import logging
import math
import os
import re
from collections import deque
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.recording import Marker, Recording
from drivers.units import EPOC_MIDPOINT, EPOC_STEP
from drivers.writing import edf_layout as layout
from epoc_bci_files import open_privately

log = logging.getLogger(__name__)

_ANNOTATION_BYTES = 600  # in each record; a multiple of both sample widths
_LONGEST_LABEL_BYTES = 400
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Recorder:
    """A new recording, readable by its owner only: EDF+ for a `.edf` path, else BDF+. For one thread at a time.

    Each record, of at most a second, goes to the operating system as soon as it is full. After an OSError, such as
    a full disk, the file keeps what it had and the recorder can only be closed.
    """

    def __init__(self, path: Path, channels: tuple[str, ...], rate: float, simulated: bool = False) -> None:
        for name in channels:
            if not (name.isascii() and name.isprintable() and len(name) <= layout.SIGNAL_FIELDS["label"]):
                raise DriverError(f"a channel name in a recording has at most 16 ASCII characters, unlike {name!r}.")
        self.path = path
        self.samples_written = 0
        self._channels = channels
        self._rate = rate
        self._patient = layout.SIMULATED if simulated else "X"
        self._width = 2 if path.suffix.lower() == ".edf" else 3
        self._digital_max = 2 ** (8 * self._width - 1) - 1
        self._record_samples, self._record_seconds = _record_shape(rate)
        self._record_bytes = self._record_samples * len(channels) * self._width + _ANNOTATION_BYTES
        self._started = datetime.now()
        self._unwritten = np.empty((0, len(channels)))
        self._newest = np.full(len(channels), np.nan)
        self._annotations: deque[bytes] = deque()
        self._range = _physical_range(channels, self._unwritten, self._width)
        self._full_records = 0
        self._records_on_disk = 0
        self._has_clipped = False
        try:
            self._file = open_privately(path, "xb", buffering=0)
        except FileExistsError:
            raise DriverError(f"{path} exists, and a recording is never overwritten. Choose another name.") from None
        self._store([], first=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, samples: NDArray[np.float64], after_break: bool = False) -> None:
        """Append (n, channels) microvolts. `after_break` says that they do not follow on from the last."""
        if after_break and self.samples_written:
            # First in the queue: without it, a reader would filter across the break.
            self._annotations.appendleft(_annotation(self.samples_written / self._rate, 0, layout.BREAK_LABEL))
        self._unwritten = np.concatenate([self._unwritten, samples])
        self.samples_written += len(samples)
        if len(samples):
            self._newest = self._unwritten[-1]
        if len(self._unwritten) < self._record_samples:
            return
        self._settle_range()
        first, records = self._full_records, []
        while len(self._unwritten) >= self._record_samples:
            full, self._unwritten = np.split(self._unwritten, [self._record_samples])
            records.append(self._record(self._full_records, full, self._annotations))
            self._full_records += 1
        # These records replace what `flush` wrote, and nothing that it saved may be lost with that.
        was_flushed = self._records_on_disk > first
        self._store(records + (self._last_records() if was_flushed and self._annotations else []), first)

    def mark(self, marker: Marker) -> None:
        """Add a marker at any time, past or to come. It is saved with the next record, or by `flush`."""
        self._annotations.append(_annotation(marker.t, marker.duration, marker.label))

    def flush(self) -> None:
        """Put every sample and marker so far on the disk."""
        self._settle_range()
        self._store(self._last_records(), self._full_records)
        os.fsync(self._file.fileno())

    def close(self) -> None:
        """Save what is left; harmless if already closed."""
        if not self._file.closed:
            with self._file:
                self.flush()

    def _settle_range(self) -> None:
        if not self._full_records:
            self._range = _physical_range(self._channels, self._unwritten, self._width)

    def _last_records(self) -> list[bytes]:
        """What does not fill a record yet, padded: a valid end for the file, which later records overwrite."""
        if not len(self._unwritten) and not self._annotations:
            return []
        waiting = deque([_annotation(self.samples_written / self._rate, 0, layout.END_LABEL), *self._annotations])
        rows, records = self._unwritten, list[bytes]()
        while waiting:
            padding = np.tile(self._newest, (self._record_samples - len(rows), 1))
            records.append(self._record(self._full_records + len(records), np.concatenate([rows, padding]), waiting))
            rows = rows[:0]
        return records

    def _record(self, index: int, samples: NDArray[np.float64], waiting: deque[bytes]) -> bytes:
        """One data record, with as many of the `waiting` annotations as fit."""
        text = f"+{index * self._record_seconds:f}\x14\x14\0".encode()
        while waiting and len(text) + len(waiting[0]) <= _ANNOTATION_BYTES:
            text += waiting.popleft()
        little_endian = np.ascontiguousarray(self._digitise(samples).T, dtype="<i4")
        signals = little_endian.view(np.uint8).reshape(-1, 4)[:, : self._width]
        return signals.tobytes() + text.ljust(_ANNOTATION_BYTES, b"\0")

    def _digitise(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        low, high = self._range
        top, missing = self._digital_max, -self._digital_max - 1
        finite = np.isfinite(samples)
        if not self._has_clipped and (finite & ((samples < low - 1) | (samples > high + 1))).any():
            self._has_clipped = True
            log.warning("%s: the signal exceeds the range of the file and is clipped there.", self.path)
        digital = np.rint((np.clip(samples, low, high) - low) / (high - low) * (top - missing)) + missing
        return np.asarray(np.where(finite, np.maximum(digital, missing + 1), missing))

    def _store(self, records: list[bytes], first: int) -> None:
        """End the file with `records` from index `first` on. The header never counts more than the file holds."""
        header_bytes = 256 * (len(self._channels) + 2)
        count = first + len(records)
        try:
            self._write_at(header_bytes + first * self._record_bytes, b"".join(records))
            if first == 0:
                self._write_at(0, self._header(count))
            else:
                self._write_at(layout.RECORDS_FIELD.start, f"{count:<8}".encode())
            if count < self._records_on_disk:
                self._file.truncate(header_bytes + count * self._record_bytes)
        except OSError as error:
            with suppress(OSError), self._file:
                self._file.truncate(header_bytes + self._records_on_disk * self._record_bytes)
            raise OSError(error.errno, error.strerror, str(self.path)) from error
        self._records_on_disk = count

    def _write_at(self, offset: int, content: bytes) -> None:
        self._file.seek(offset)
        rest = memoryview(content)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _header(self, records: int) -> bytes:
        kind, start, count = "EDF" if self._width == 2 else "BDF", self._started, len(self._channels)
        fields = {
            "version": "0" if kind == "EDF" else layout.BDF_VERSION.decode("latin-1"),
            "patient": f"{self._patient} X X X",
            "recording": f"Startdate {start:%d}-{_MONTHS[start.month - 1]}-{start:%Y} X X {layout.EQUIPMENT}",
            "date": f"{start:%d.%m.%y}",
            "time": f"{start:%H.%M.%S}",
            "header_bytes": 256 * (count + 2),
            "variant": f"{kind}+C",
            "records": records,
            "record_seconds": self._record_seconds,
            "signals": count + 1,
        }
        signals: dict[str, list[object]] = {
            "label": [*self._channels, f"{kind} Annotations"],
            "unit": [*["uV"] * count, ""],
            "physical_min": [*(f"{value:.8g}" for value in self._range[0]), -1],
            "physical_max": [*(f"{value:.8g}" for value in self._range[1]), 1],
            "digital_min": [-self._digital_max - 1] * (count + 1),
            "digital_max": [self._digital_max] * (count + 1),
            "samples": [*[self._record_samples] * count, _ANNOTATION_BYTES // self._width],
        }
        text = "".join(str(fields[name]).ljust(width) for name, width in layout.FILE_FIELDS.items())
        for name, width in layout.SIGNAL_FIELDS.items():
            text += "".join(str(value).ljust(width) for value in signals.get(name, [""] * (count + 1)))
        return text.encode("latin-1")


def write_recording(recording: Recording, path: Path) -> None:
    """Write a whole recording, with its breaks and markers, to a new file."""
    with Recorder(path, recording.channels, recording.rate, recording.simulated) as recorder:
        for marker in recording.markers:
            recorder.mark(marker)
        for start, stop in recording.stretches():
            recorder.write(recording.samples[start:stop], after_break=start > 0)


def _record_shape(rate: float) -> tuple[int, Decimal]:
    """Samples and seconds of a record: a second or less, chosen so that eight characters state the rate best."""
    most = max(1, math.floor(rate))
    count = min(range(most, most // 2, -1), key=lambda count: abs(round(count / rate, 6) * rate / count - 1))
    return count, Decimal(f"{count / rate:.6f}").normalize()


def _physical_range(channels: tuple[str, ...], first: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """(2, channels) least and greatest microvolts that the file can hold, given the `first` samples."""
    first = np.clip(first[np.isfinite(first).all(axis=1)], -4e6, 4e6)
    is_epoc = set(channels) <= set(EPOC_CHANNELS)
    if width == 3:
        # Steps of 1/256 uV for an EPOC; 1/32 uV for the others, whose DC-coupled amplifiers swing over 200 mV.
        half = max(2**15 if is_epoc else 2**18, 2 * math.ceil(np.abs(first).max(initial=0)))
        return np.tile([[-float(half)], [float(half)]], len(channels))
    level = np.rint(np.median(first, axis=0)) if len(first) else np.full(len(channels), EPOC_MIDPOINT)
    if is_epoc and (np.abs(level - EPOC_MIDPOINT) < EPOC_MIDPOINT / 2).all():
        return np.tile([[0.0], [round(65535 * EPOC_STEP, 3)]], len(channels))  # the headset's own 16-bit grid
    return np.stack([level - 4096, level + 4096])


def _annotation(onset: float, duration: float, label: str) -> bytes:
    """A time-stamped annotation list with one text. Control characters would end it, so they become spaces."""
    text = re.sub(r"[\x00-\x1f]", " ", label).encode(errors="replace")[:_LONGEST_LABEL_BYTES].decode(errors="ignore")
    timing = np.format_float_positional(onset, precision=7, trim="-", sign=True)
    if duration > 0:
        timing += "\x15" + np.format_float_positional(duration, precision=7, trim="-")
    return f"{timing}\x14{text}\x14\0".encode()
