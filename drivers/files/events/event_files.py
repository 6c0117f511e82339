"""Events that lie beside a recording: the `_events.tsv` of BIDS, and MNE's `-eve.fif` and `-annot.fif`."""

import math
import re
from collections.abc import Callable
from pathlib import Path

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.cells import is_missing, to_label, to_number
from drivers.files.columns import label_key
from drivers.files.contents import Contents
from drivers.files.events import bids
from drivers.files.events.sidecars import SidecarMarker, files_beside, split_table, tell_apart
from drivers.files.mne_raw import through_mne
from drivers.recording import Marker
from drivers.text import read_text

BESIDE = "the file "  # how the source of such a marker begins

_MNE_ENDING = re.compile(r"([-_]eve\.(fif|fif\.gz|txt|lst)|\.eve|[-_]annot\.fif(\.gz)?)$", re.IGNORECASE)
_RAW_ENDING = re.compile(r"([-_](raw|eeg))?(\.fif\.gz|\.[^.]*)?$")
_NAME_COLUMNS = ("trialtype", "eventtype", "condition", "label", "description", "type", "event", "marker")
_CODE_COLUMNS = ("value", "eventvalue", "code", "trigger", "stimtype")


def holds_events(path: Path) -> bool:
    """Whether a file has the name of an events file."""
    return bool(_MNE_ENDING.search(path.name)) or path.name.lower().endswith("_events.tsv")


def has_events_beside(path: Path) -> bool:
    return bool(bids.find_events(path) or _mne_files(path))


def add_events_beside(path: Path, contents: Contents, rate: float | None) -> None:
    """Add to the markers of `contents`. An events file that cannot be read gives a warning."""
    readers: list[tuple[Path, Callable[[Path, Contents, float | None], list[Marker]]]] = []
    if table := bids.find_events(path):
        readers.append((table, _read_table))
    readers += [(file, _read_mne) for file in _mne_files(path)]
    for file, read in readers:
        try:
            limits.check_sidecar_size(file.stat().st_size)
            markers = read(file, contents, rate)
            if len(markers) > limits.MOST_MARKERS:
                raise DriverError(f"it has more than the limit of {limits.MOST_MARKERS:,} events.")
            contents.markers += markers
        except (DriverError, OSError) as error:
            contents.warnings.append(f"The marker file {file.name} was not used: {error}")


def _mne_files(recording: Path) -> list[Path]:
    beside, name = files_beside(recording), recording.name.lower()
    stems = {_RAW_ENDING.sub("", name, count=1), re.sub(r"(\.fif\.gz|\.[^.]*)$", "", name)}
    is_fif = name.endswith((".fif", ".fif.gz"))
    if not is_fif and any(f"{stem}{mark}raw.fif" in beside for stem in stems for mark in "-_"):
        return []  # they count the samples of that file
    return [
        beside[other] for other in sorted(beside) if _MNE_ENDING.search(other) and _MNE_ENDING.sub("", other) in stems
    ]


def _read_mne(path: Path, contents: Contents, rate: float | None) -> list[Marker]:
    if not rate:
        raise DriverError("it counts in samples, and the recording states no rate. Give that with --rate.")
    source = BESIDE + path.name
    with through_mne("list of MNE's events") as (mne, _):
        if "annot." in path.name.lower():
            notes, start = mne.read_annotations(path), contents.first_sample / rate
            rows = zip(notes.onset.tolist(), notes.duration.tolist(), notes.description, strict=True)
            return [Marker(onset - start, length, str(label), source) for onset, length, label in rows]
        events = mne.read_events(path).tolist()
    return [
        Marker((sample - contents.first_sample) / rate, 0.0, str(code), source) for sample, _, code in events if code
    ]


def _read_table(path: Path, contents: Contents, rate: float | None) -> list[Marker]:
    keys, rows = split_table(read_text(path).replace("\0", ""), _is_header, "an onset")
    entries, unplaced = [], []
    for line, cells in rows:
        row = {key: cell for key, cell in zip(keys, cells, strict=False) if not is_missing(cell)}
        onset, duration = to_number(row.get("onset", "")), to_number(row.get("duration", ""))
        if "onset" not in row and rate:
            onset = to_number(row.get("sample", "")) / rate
        if not abs(onset) < 1e12 or (line == rows[-1][0] and len(cells) < min(len(keys), 3)):
            unplaced += [line] if re.search(r"\d", "".join(cells)) or len(row) < len(cells) else []
            continue
        name, code = (
            to_label(next((row[key] for key in own if key in row), "")) for own in (_NAME_COLUMNS, _CODE_COLUMNS)
        )
        length = duration if 0 < duration < 1e12 and duration * (rate or math.inf) > 1.5 else 0.0
        entries.append(SidecarMarker("", name or code or "event", code, math.nan, onset, length))
    if unplaced:
        contents.warnings.append(
            f"{len(unplaced)} markers of {path.name} have no onset or are cut short, and were left out. "
            f"The first is on line {unplaced[0]}."
        )
    markers = []
    for own, told in zip(entries, tell_apart(entries), strict=True):
        aliases = tuple(sorted({own.label, own.value} - {told.label, ""}))
        markers.append(
            contents.close_pauses(Marker(told.latency, told.duration, told.label, BESIDE + path.name, aliases))
        )
    return markers


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and "onset" in map(label_key, cells)
