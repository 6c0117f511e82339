"""Looks over the chunks of an XDF before pyxdf does, and mends what would make pyxdf fail or drop samples."""

import math
import mmap
import re
import struct
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median
from typing import BinaryIO, NamedTuple

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.formats.spliced import Edit

MARK = b"XDF:"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _FOOTER = 1, 2, 3, 4, 6
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,30})")
_SAMPLE_COUNT = re.compile(rb"<sample_count>\s*(\d{1,15})\s*<")
_RATE = re.compile(rb"<nominal_srate>([^<]*)</nominal_srate>|<nominal_srate\s*/>")
_BARE_AMPERSAND = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)")
_CONTROL = re.compile(rb"[\0-\x08\x0b\x0c\x0e-\x1f]")
_WILD_OFFSET_SECONDS = 0.01
_CLOCK_RESET_SECONDS = 5.0


class _Offset(NamedTuple):
    start: int
    stop: int
    time: float
    value: float


@dataclass
class Survey:
    """`counted` is the number of samples in each stream's footer; `wild` are the streams with a bad last offset."""

    edits: list[Edit] = field(default_factory=list)
    counted: dict[int, int] = field(default_factory=dict)
    wild: set[int] = field(default_factory=set)
    is_cut: bool = False


def survey(file: BinaryIO) -> Survey:
    """Raises DriverError where a chunk claims more than it holds, since pyxdf would make room for it all."""
    found, channels, newest = Survey(), dict[int, int](), dict[int, float]()
    offsets: dict[int, list[_Offset]] = defaultdict(list)
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = len(MARK)
        while start < len(data):
            length, body = _read_length(data, start)
            if length < 2 or (stop := body + length) > len(data):
                boundary = data.find(_BOUNDARY, start)
                stop = len(data) if boundary < 0 else boundary + len(_BOUNDARY)
                found.edits.append((start, stop, b""))
                found.is_cut, start = True, stop
                continue
            tag, stream = (int.from_bytes(data[a:b], "little") for a, b in ((body, body + 2), (body + 2, body + 6)))
            if tag == _STREAM_HEADER:
                header = data[body : body + 6] + _mend_header(data[body + 6 : stop])
                found.edits.append((start, stop, struct.pack("<BQ", 8, len(header)) + header))
                channels[stream] = int(count[1]) if (count := _CHANNEL_COUNT.search(header)) else 1
                limits.check_columns(channels[stream])
            elif tag == _SAMPLES:
                samples, first = _read_length(data, body + 6)
                if samples * channels.get(stream, 1) > length:
                    raise DriverError("the file is damaged: a chunk claims more samples than it holds. Copy it again.")
                if first + 9 <= stop and data[first] == 8:
                    (newest[stream],) = struct.unpack_from("<d", data, first + 1)
            elif tag == _CLOCK_OFFSET:
                time, value = struct.unpack_from("<dd", data, body + 6) if length == 22 else (math.nan, math.nan)
                if stream in channels and abs(time) < 1e12 and abs(value) < 1e12:
                    offsets[stream].append(_Offset(start, stop, time, value))
                else:
                    found.edits.append((start, stop, b""))
            elif tag in (_FILE_HEADER, _FOOTER):
                # LabRecorder has long counted one sample too few, and pyxdf cuts a stream to that count.
                found.edits.append((start, stop, b""))
                if tag == _FOOTER and (count := _SAMPLE_COUNT.search(data[body + 6 : stop])):
                    found.counted[stream] = int(count[1])
            start = stop
    for stream, own in offsets.items():
        if _ends_wildly(own, newest.get(stream, math.nan)):
            found.wild.add(stream)
            found.edits.append((own[-1].start, own[-1].stop, b""))
    return found


def _read_length(data: mmap.mmap, start: int) -> tuple[int, int]:
    """A number that is preceded by its width in bytes, and where it ends; 0 in a damaged place."""
    width = data[start] if start < len(data) else 0
    stop = start + 1 + width
    return (int.from_bytes(data[start + 1 : stop], "little") if width in (1, 4, 8) else 0), stop


def _mend_header(xml: bytes) -> bytes:
    def plain_rate(match: re.Match[bytes]) -> bytes:
        number = re.match(rb"\s*\d{1,9}(\.\d*)?([eE][-+]?\d\d?)?", (match[1] or b"").replace(b",", b"."))
        return b"<nominal_srate>%b</nominal_srate>" % (number[0] if number else b"0")

    return _RATE.sub(plain_rate, _BARE_AMPERSAND.sub(b"&amp;", _CONTROL.sub(b"", xml)))


def _ends_wildly(offsets: list[_Offset], newest_stamp: float) -> bool:
    """Whether the last clock offset is nonsense, as it can be when an outlet closes during its measurement."""
    if len(offsets) < 3:
        return False
    *usual, jump = (abs(later.value - earlier.value) for earlier, later in pairwise(offsets))
    before, last = offsets[-2:]
    # After a true reset of the sender's clock, its samples are stamped on the new one.
    is_reset = abs(last.time - before.time) > 4 * _CLOCK_RESET_SECONDS and jump > _CLOCK_RESET_SECONDS
    is_reset &= abs(newest_stamp - last.time) < min(abs(newest_stamp - before.time), 4 * _CLOCK_RESET_SECONDS)
    return jump > _WILD_OFFSET_SECONDS + 10 * median(usual) and not is_reset
