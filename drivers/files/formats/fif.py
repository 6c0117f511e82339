"""FIF, through MNE. GDF is offered here too, as it was released."""

import gzip
import io
import struct
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.contents import Contents
from drivers.files.formats.gdf import read_gdf
from drivers.files.formats.spliced import spliced
from drivers.files.mne_raw import annotation_markers, raw_contents, through_mne

__all__ = ["FIF_MARK", "read_fif", "read_gdf"]

# The first tag of a FIF file: the file's id, as a structure of 20 bytes.
FIF_MARK = struct.pack(">iii", 100, 31, 20)
_TAG = struct.Struct(">iiii")  # its kind, the type and the size of its data, and where the next is
_BLOCK_START, _BLOCK_END, _NOTHING, _DATA_BUFFER = 104, 105, 108, 300
_INTEGER, _LAST = 3, -1


def read_fif(path: Path, names: tuple[str, ...] | None) -> Contents:
    with ExitStack() as stack:
        file = _unpacked(path) if path.name.endswith(".gz") else stack.enter_context(path.open("rb"))
        mended = _up_to_its_cut(file)
        with through_mne("continuous FIF recording") as (mne, caught):
            by_name = mended is None
            raw = mne.io.read_raw_fif(path if by_name else mended, preload=not by_name, on_split_missing="warn")
            contents = raw_contents(raw, names, [1.0] * len(raw.ch_names))
            contents.markers = annotation_markers(raw.annotations, raw.info["sfreq"], "its annotations", raw.first_time)
    said = " ".join(str(warning.message) for warning in caught)
    seconds = len(contents.samples) / raw.info["sfreq"]
    if mended or "Invalid tag" in said:
        contents.warnings.append(f"The file is cut short: its first {seconds:.1f} s are there, and were read.")
    if "Split raw file detected" in said:
        contents.warnings.append(f"The file that continues this one is missing: the first {seconds:.1f} s were read.")
    return contents


def _unpacked(path: Path) -> BinaryIO:
    """As much of a gzip file as is whole."""
    unpacked = io.BytesIO()
    with gzip.open(path) as file, suppress(EOFError, gzip.BadGzipFile, zlib.error):
        while block := file.read1(2**20):
            unpacked.write(block)
            limits.check_size(unpacked.tell(), limits.MOST_XDF_BYTES)
    return unpacked


def _up_to_its_cut(file: BinaryIO) -> io.BufferedReader | None:
    """A file that stops early, as one that ends in good order after its last whole tag. None if it is whole."""
    size, position, has_samples = file.seek(0, io.SEEK_END), 0, False
    blocks: list[bytes] = []
    while position + _TAG.size <= size:
        file.seek(position)
        kind, _, length, following = _TAG.unpack(file.read(_TAG.size))
        if following or length < 0:
            return None  # the last tag, or a layout that is MNE's to judge
        if position + _TAG.size + length > size:
            break
        blocks = [*blocks, file.read(4)] if kind == _BLOCK_START else blocks[:-1] if kind == _BLOCK_END else blocks
        has_samples |= kind == _DATA_BUFFER
        position += _TAG.size + length
    if position == size and not blocks:
        return None
    if not has_samples:
        raise DriverError(f"the file is damaged: it stops after {size:,} bytes, before any sample. Copy it again.")
    ending = b"".join(_TAG.pack(_BLOCK_END, _INTEGER, 4, 0) + block for block in reversed(blocks))
    return spliced(file, size, [(position, size, ending + _TAG.pack(_NOTHING, 0, 0, _LAST))])
