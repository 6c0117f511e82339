"""Where a BIDS folder keeps its recordings and their events."""

import re
from pathlib import Path

from drivers.errors import DriverError
from drivers.files.events.sidecars import files_beside

_RECORDING = re.compile(r"_eeg\.(edf|bdf|vhdr|set|fif|gdf|xdf)$", re.IGNORECASE)
_PLACES = ("", "eeg/", "ses-*/eeg/", "sub-*/eeg/", "sub-*/ses-*/eeg/")
_EVENTS = "_events.tsv"
_MOST_LISTED = 6


def only_recording(folder: Path) -> Path:
    """The recording of a folder that has one. With several, the order and the wearer are the user's to choose."""
    found = sorted(path for place in _PLACES for path in folder.glob(f"{place}*_eeg.*") if _RECORDING.search(path.name))
    if len(found) == 1:
        return found[0]
    if not found:
        raise DriverError("this is a folder with no BIDS recording of EEG in it. Name a recording.")
    listed = "".join(f"\n  {path}" for path in found[:_MOST_LISTED]) + ("\n  ..." if len(found) > _MOST_LISTED else "")
    raise DriverError(f"this BIDS folder has {len(found)} recordings. Name the ones to use:{listed}")


def find_events(recording: Path) -> Path | None:
    """The events file beside a recording, or else the nearest that it inherits from a folder above."""
    stem = re.sub(r"(_eeg|_raw)?(\.fif\.gz|\.[^.]*)?$", "", recording.name.lower(), count=1)
    beside = files_beside(recording)
    for name in (stem + _EVENTS, recording.stem.lower() + _EVENTS):
        if name in beside:
            return beside[name]
    if not (stem.startswith("sub-") and _RECORDING.search(recording.name)):
        return None
    entities = set(stem.split("_"))
    # Not resolved: in a DataLad dataset a recording is a link into the repository's store.
    for folder in recording.absolute().parents:
        fitting = [
            path
            for name, path in files_beside(folder / recording.name).items()
            if name.endswith(_EVENTS) and set(name.removesuffix(_EVENTS).split("_")) <= entities
        ]
        if fitting:
            return max(fitting, key=lambda path: path.name.count("_"))
        if not re.fullmatch(r"eeg|(sub|ses)-.+", folder.name):
            break
    return None
