"""A file as a library should see it: with its odd parts mended or left out, and no copy made."""

import io
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, BinaryIO

# The start and the stop of a span of bytes, and what stands in its place.
Edit = tuple[int, int, bytes]


class _Spliced(io.RawIOBase):
    def __init__(self, file: BinaryIO, pieces: list[range | bytes]) -> None:
        self._file, self._pieces = file, pieces
        self._starts = [0, *accumulate(map(len, pieces))]
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._starts[-1])[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._starts[-1]:
            return 0
        index = bisect_right(self._starts, self._position) - 1
        piece = self._pieces[index][self._position - self._starts[index] :][: len(buffer)]
        if isinstance(piece, range):
            self._file.seek(piece.start)
            piece = self._file.read(len(piece))
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)


def spliced(file: BinaryIO, size: int, edits: Sequence[Edit]) -> io.BufferedReader:
    """The first `size` bytes of `file`, with `edits` that do not overlap."""
    pieces: list[range | bytes] = []
    position = 0
    for start, stop, content in sorted(edits):
        pieces += [range(position, start), content]
        position = stop
    pieces.append(range(position, size))
    return io.BufferedReader(_Spliced(file, [piece for piece in pieces if len(piece)]), 2**16)
