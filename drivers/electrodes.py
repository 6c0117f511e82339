"""Electrode names, found in the labels that files and streams give their channels."""

import re
from collections import Counter
from collections.abc import Sequence

from drivers.errors import DriverError

EPOC_CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")

# The 10-05 system (Oostenveld and Praamstra 2001) names a site by its row and its place along the row.
_ROWS = "N Fp AFp AF AFF F FFC FFT FC FT FCC FTT C CCP TTP CP TP CPP TPP P PPO PO POO O OI I"
_PLACES = ["z", *(f"{number}{half}" for number in range(1, 11) for half in ("", "h"))]
_SITES = [row + place for row in _ROWS.split() for place in _PLACES] + ["T7", "T8", "T9", "T10"]
_CANONICAL = {site.lower(): site for site in _SITES} | {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}

_WORD = re.compile(r"[^\W_]+")
_SAYS_SIGNAL = re.compile(r"eeg|raw|value|ref|le|avg|car|[am][12]|[nuµμm]?v|(micro|milli)?volts?")
_SAYS_OTHER = re.compile(
    r"[ce]q|q|qual\w*|contact\w*|imp\w*|hsi|pow\w*|psd|fft|(low|high)?(delta|theta|alpha|beta|gamma)\w*"
    r"|e[ocmk]g|mot|gyro\w*|acc\w*|pm|mc|fe"
)


def electrode_name(label: str) -> str | None:
    """The electrode whose signal `label` names (`EEG.AF3`, `Af3.`, `AF3 Value`), or None (`CQ.AF3`, `Counter`)."""
    return _parse(label)[0]


def find_electrodes(labels: Sequence[str], wanted: Sequence[str] | None = None) -> dict[str, int]:
    """The column of each electrode among `labels`, in their order.

    An electrode that is named twice is refused. But where the labels differ from the `wanted` names by just such
    slips, each column keeps the name that its place has among them.
    """
    parsed = [(column, *_parse(label)) for column, label in enumerate(labels)]
    named = [(column, name) for column, name, _ in parsed if name]
    plain = [(column, name) for column, name, is_plain in parsed if name and is_plain]
    # Beside `AF3`, a column such as `AF3_filtered` is derived from it; alone, `IED_AF3` is the signal.
    if 2 * len(plain) >= len({name for _, name in named}):
        named = plain
    if wanted and len(wanted) == len(named):
        counts = Counter(name for _, name in named)
        placed = list(zip(named, wanted, strict=True))
        if all(own == name or (counts[own] > 1 and name not in counts) for (_, own), name in placed):
            return {name: column for (column, _), name in placed if name != "-"}
    columns: dict[str, int] = {}
    for column, name in named:
        if name in columns:
            raise DriverError(
                f"columns {columns[name] + 1} ({labels[columns[name]]!r}) and {column + 1} ({labels[column]!r}) both "
                f"name the electrode {name}. Rename one of them, or name all in order with --channels."
            )
        columns[name] = column
    return columns


def _parse(label: str) -> tuple[str | None, bool]:
    """The electrode in a label, and whether all its other words are known to mean the plain signal."""
    words = _WORD.findall(re.sub(r"^eeg", "eeg ", label.strip().lower()))
    sites = [_CANONICAL[word] for word in words if word in _CANONICAL]
    others = [word for word in words if word not in _CANONICAL]
    if len(sites) != 1 or any(_SAYS_OTHER.fullmatch(word) for word in others):
        return None, False
    return sites[0], all(_SAYS_SIGNAL.fullmatch(word) for word in others)
