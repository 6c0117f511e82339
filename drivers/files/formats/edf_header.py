"""The header of an EDF or BDF. Only the fields that the samples depend on have to be in order."""

import math
from dataclasses import dataclass
from typing import BinaryIO

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import to_number
from drivers.text import decode
from drivers.writing import edf_layout as layout

_RANGE_FIELDS = ("physical_min", "physical_max", "digital_min", "digital_max")


@dataclass(frozen=True)
class Header:
    """`length` and `data_bytes` make up the file. `stated_records` is -1 where the writer did not get to count them."""

    length: int
    data_bytes: int
    fields: dict[str, str]
    signals: dict[str, list[str]]
    sample_bytes: int
    samples: list[int]  # of each signal in a record
    stated_records: int

    @property
    def record_bytes(self) -> int:
        return sum(self.samples) * self.sample_bytes

    @property
    def records(self) -> int:
        """The whole records that are there. A writer that was interrupted leaves too low a count."""
        return self.data_bytes // self.record_bytes

    @property
    def record_seconds(self) -> float:
        text = self.fields["record_seconds"]
        if not 1e-9 < (seconds := to_number(text)) < 1e9:
            raise damaged(f"its header gives {text!r} for the length of a record")
        return seconds

    @property
    def is_ours(self) -> bool:
        return self.fields["recording"].endswith(layout.EQUIPMENT)

    @property
    def annotation_signals(self) -> list[int]:
        labels = (label.lower() for label in self.signals["label"])
        return [signal for signal, label in enumerate(labels) if label in ("edf annotations", "bdf annotations")]

    def scale(self, signal: int) -> list[str] | None:
        """A signal's physical and digital range in plain spelling, or None if they give it no scale."""
        texts = [self.signals[name][signal].replace(",", ".") for name in _RANGE_FIELDS]
        try:
            low, high, digital_low, digital_high = map(float, texts)
        except ValueError:
            return None
        if not (1e-12 < abs(high - low) < 1e12 and digital_low > -1e7 and digital_low + 1 <= digital_high < 1e8):
            return None
        return [*texts[:2], str(round(digital_low)), str(round(digital_high))]

    def plain(self, records: int) -> bytes:
        """This header for so many `records`, without its oddities and the signals that have no samples."""
        used = [signal for signal, count in enumerate(self.samples) if count]
        fields = {"header_bytes": 256 * (len(used) + 1), "records": records, "record_seconds": 1, "signals": len(used)}
        text = "".join(str(fields.get(name, "")).ljust(width) for name, width in layout.FILE_FIELDS.items())
        rows = [
            dict(zip(_RANGE_FIELDS, self.scale(signal) or ["0", "1", "0", "1"], strict=True))
            | {"samples": str(self.samples[signal])}
            for signal in used
        ]
        text += "".join(row.get(name, "").ljust(width) for name, width in layout.SIGNAL_FIELDS.items() for row in rows)
        version = layout.BDF_VERSION if self.sample_bytes == 3 else b"0".ljust(8)
        return version + text[8:].encode("ascii", "replace")


def damaged(how: str) -> DriverError:
    return DriverError(f"the file is damaged: {how}. Export or copy it again.")


def read_header(file: BinaryIO, size: int) -> Header:
    # TestBench pads its fields with zero bytes, where the standard has spaces.
    raw = file.read(256).replace(b"\0", b" ")
    if len(raw) < 256:
        raise damaged("it ends within its header")
    fields = {name: text for name, (text,) in _split_fields(raw, layout.FILE_FIELDS, 1).items()}
    count = _count(fields["signals"], "signals", least=1)
    limits.check_columns(count)
    raw += file.read(256 * count).replace(b"\0", b" ")
    if len(raw) < 256 * (count + 1):
        raise damaged(f"it is shorter than its header says, too short to describe {count} signals")
    signals = _split_fields(raw[256:], layout.SIGNAL_FIELDS, count)
    samples = [_count(text, "samples in a record", least=0) for text in signals["samples"]]
    sample_bytes = 3 if raw.startswith(layout.BDF_VERSION) else 2
    if not any(samples):
        raise damaged("its header gives no signal any samples")
    length = _length(fields["header_bytes"], len(raw), size, sum(samples) * sample_bytes)
    records = to_number(fields["records"])
    header = Header(length, size - length, fields, signals, sample_bytes, samples, int(records) if records >= 0 else -1)
    if not header.records:
        raise DriverError("it holds no samples: the recording stopped before its first second.")
    return header


def _length(text: str, own: int, size: int, record_bytes: int) -> int:
    """Where the records begin. If the header misstates that, the size of the file must settle it."""
    stated = to_number(text)
    if stated == own or math.isnan(stated) or not (size - own) % record_bytes:
        return own
    if own < stated < size and not (size - stated) % record_bytes:
        return int(stated)
    raise damaged(f"its header gives {text} bytes for its own length, and has {own}")


def _count(text: str, name: str, least: int) -> int:
    if not (least <= (number := to_number(text)) < 1e8 and number.is_integer()):
        raise damaged(f"its header gives {text!r} for the number of {name}")
    return int(number)


def _split_fields(raw: bytes, widths: dict[str, int], count: int) -> dict[str, list[str]]:
    fields, start = {}, 0
    for name, width in widths.items():
        fields[name] = [decode(raw[start + n * width : start + (n + 1) * width]).strip() for n in range(count)]
        start += count * width
    return fields
