"""The columns of a file or a stream that are not read as electrodes: which are expected, and which may be a mistake."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from drivers.electrodes import EPOC_CHANNELS, electrode_name

# What headsets and their programs put beside the EEG.
_EXPECTED = re.compile(
    r"(cq|eq|pow|pm|mc|fe|mot)[\W_].*|cq.+|eq.+|fw[a-z].*|raw.?cq|interpolate.*|batt.*|sync.*|.*time.*|date|.*counter.*"
    r"|(sample|packet|package|frame)[\W_]*(index|num|number|id|no)?|index|unnamed: 0|.*(quality|contact|impedance).*"
    r"|.*(delta|theta|alpha|beta|gamma).*|(gyro|acc|mag).*|.*mems?|q[03]|[xyz]( value)?|[hv]?e[ocmk]g.*|hsi.*"
    r"|(ref|cms|drl|gnd)\d?|[eb]df annotations|marker.?(index|type)"
)
_LONGEST_SLIP = 4  # characters of a label that may be an electrode's, mistyped


def is_expected(label: str, labels: Collection[str]) -> bool:
    """Whether a column among `labels` is known to hold something other than EEG or cues."""
    if label.upper() in ("Q1", "Q2"):  # part of a quaternion, or a slip for O1 or O2
        return "Q0" in labels or "q0" in labels
    return bool(_EXPECTED.fullmatch(label.strip().casefold().removeprefix("eeg.")))


def fill_in(
    names: Sequence[str], named: Mapping[str, int], spare: Collection[int], labels: Sequence[str]
) -> dict[str, int] | None:
    """The column of each of the user's `names`, where `spare` columns stand for those that are not `named`.

    A spare column takes a name if it lies beside that name's neighbour, or if there are just as many as are lacking.
    Columns that name an electrode keep it. None if that does not settle every name.
    """
    if not named.keys() & set(names):
        return None
    first, last = min(named.values()), max(named.values())
    free = [
        column
        for column in sorted(spare)
        if first < column < last or len(labels[column]) <= _LONGEST_SLIP or electrode_name(labels[column])
    ]
    lacking = [name for name in names if name not in named]
    found = dict(named)
    if len(lacking) == len(free):
        found |= zip(lacking, free, strict=True)
    for step, order in ((1, list(names)), (-1, list(names)[::-1])):
        for neighbour, name in pairwise(order):
            column = found[neighbour] + step if neighbour in found else None
            if name not in found and column in free and column not in found.values():
                found[name] = column
    return {name: found[name] for name in names} if found.keys() >= set(names) else None


def left_out_warning(labels: Sequence[str], columns: Sequence[int], electrodes: Collection[str]) -> str:
    """Names the unexpected `columns`, and says how to get them back."""
    lacking = [name for name in EPOC_CHANNELS if name not in electrodes]
    remedy = "If one is an electrode, correct its name, or name all the electrodes in order with --channels."
    if 0 < len(lacking) <= len(columns) and len(lacking) <= 4 and set(electrodes) <= set(EPOC_CHANNELS):
        remedy = f"An EPOC also has {', '.join(lacking)}: if that is what was meant, use --channels epoc."
    return f"Left out, as neither an electrode nor cues: {listing(labels, columns)}. {remedy}"


def listing(labels: Sequence[str], columns: Sequence[int], most: int | None = None) -> str:
    """Columns by their labels, or by their place where they have none."""
    shown = [repr(labels[n][:40]) if labels[n] else f"column {n + 1} (no name)" for n in columns[:most]]
    return ", ".join(shown) + (f" and {len(columns) - len(shown)} more" if len(shown) < len(columns) else "")
