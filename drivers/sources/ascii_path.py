"""On Windows, a compiled library that opens files by the code page cannot open one with other letters in its path."""

import ctypes
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def ascii_path(path: Path) -> Iterator[Path]:
    """The file, or a copy of it for this block, under a name that such a library can open."""
    if sys.platform != "win32" or str(path).isascii():
        yield path
    else:
        with TemporaryDirectory(prefix="epoc-bci-", ignore_cleanup_errors=True) as folder:
            # The folder's own path holds the user's name, so take its short form.
            short = ctypes.create_unicode_buffer(1024)
            ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short))
            yield shutil.copyfile(path, Path(short.value or folder, "copy"))
