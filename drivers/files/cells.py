"""Numbers and times as they are spelled in the cells of a table."""

import math
import re
import unicodedata

# In the order of preference, since a comma may also be a decimal mark.
DELIMITERS = ("\t", ";", ",", "|")

_MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "?", "-", "inf", "-inf", "#num!"})
_SPACERS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3})")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_CLOCK = re.compile(r"(?:(?<![\d:])(\d{1,2}):)?(\d{1,2}):(\d{2}(?:[.,]\d+)?)(?::(\d{3}))?")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def to_number(cell: str, decimal: str | None = None) -> float:
    """The finite number in a cell, or NaN. With no `decimal` mark given, the cell's last mark is taken for it."""
    try:
        number = float(cell if decimal != "," else _plain_spelling(cell, decimal))
    except ValueError:
        try:
            number = float(_plain_spelling(cell, decimal)) if cell else math.nan
        except ValueError:
            return math.nan
    return number if math.isfinite(number) and "_" not in cell else math.nan


def _plain_spelling(cell: str, decimal: str | None) -> str:
    text = _SPACERS.sub("", unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("\u2212", "-"))
    decimal = decimal or ("," if text.rfind(",") > text.rfind(".") else ".")
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace("," if decimal == "." else ".", "")
    return text.replace(",", ".")


def to_label(cell: str) -> str:
    """A cell as a marker's text: `769.000000` is `769`, and accents are composed, as a keyboard types them."""
    number = to_number(cell)
    return unicodedata.normalize("NFC", cell.strip("\0").strip()) if math.isnan(number) else f"{number + 0:.15g}"


def decimal_mark(cells: list[str]) -> str:
    """The decimal mark of a table, by the vote of those of its numbers that can be read in one way only."""
    votes = {".": 0, ",": 0}
    for cell in map(str.strip, cells):
        for mark, other in (".,", ",."):
            if cell.rfind(mark) > cell.rfind(other) and cell.count(mark) == 1:
                votes[mark] += 1 if _GROUPED[other].fullmatch(cell) else len(cells)
    return "," if votes[","] > votes["."] else "."


def clock_seconds(cell: str) -> float:
    """Seconds since midnight in `2024-03-01 14:05:09.250`, or since the hour in `05:09.2`; NaN if it has no time."""
    match = _CLOCK.search(cell)
    if not match:
        return math.nan
    hours, minutes, seconds, milliseconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    return hours * 3600 + minutes * 60 + seconds + milliseconds / 1000
