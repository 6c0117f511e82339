"""Text files in the encodings that editors and spreadsheets save."""

import codecs
import io
import locale
import logging
from pathlib import Path

log = logging.getLogger(__name__)

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def read_text(path: Path) -> str:
    """The whole of a small text file, with `\\n` for every kind of line end."""
    with path.open("rb") as file, as_text(file) as stream:
        text = stream.read()
    mended = mend_legacy(text)
    if mended != text:
        log.warning("%s: %s", path, legacy_warning())
    return mended.lstrip("\ufeff").rstrip("\x1a")


def as_text(file: io.BufferedReader) -> io.TextIOWrapper:
    """The text of an open file of any size. Pass what is kept of it through `mend_legacy`."""
    encoding = _encoding(file.peek(1024)[:1024])
    return io.TextIOWrapper(file, encoding, errors="surrogateescape" if encoding == "utf-8-sig" else "replace")


def mend_legacy(text: str) -> str:
    """Text from `as_text`, read again in the legacy code page if it was not UTF-8."""
    return decode(text.encode("utf-8", "surrogateescape"))


def decode(raw: bytes) -> str:
    """UTF-8 if it is that, else the legacy code page."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(_legacy_code_page(), "replace")


def legacy_warning() -> str:
    """No file says which code page it is in, so the user is told of the guess."""
    return f"The text is not UTF-8 and was read as {_legacy_code_page()}. If letters look wrong, save it as UTF-8."


def _legacy_code_page() -> str:
    own = locale.getencoding()
    return own if own.startswith("cp") and own != "cp65001" else "cp1252"


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each Latin letter and digit.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"
