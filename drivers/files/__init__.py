"""Recordings in every format that we read. Each format's reader fills a `Contents`; `assemble` does the rest."""

from pathlib import Path

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.assemble import assemble
from drivers.files.contents import Contents, Progress
from drivers.files.events import bids
from drivers.files.events.event_files import holds_events
from drivers.files.events.sidecars import files_beside
from drivers.files.formats import brainvision, edf, eeglab, fif, gdf, xdf
from drivers.recording import Recording, SignalHints

_ARCHIVE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_ONLY_EVENTS = "this file holds events, and no EEG. Name the recording beside it: its markers are read from here."
# The parts of a recording that cannot be read alone, and the file that describes each.
_HEADER_SUFFIXES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_KINDS = {".vhdr": "BrainVision", ".set": "EEGLAB"} | {
    f".{kind.lower()}": kind for kind in ("EDF", "BDF", "GDF", "FIF", "XDF")
}


def read_recording(path: Path, hints: SignalHints = SignalHints(), progress: Progress | None = None) -> Recording:
    """The EEG and markers of a file. `progress` is told the share read so far. Raises DriverError on any bad file."""
    try:
        main = _main_file(path)
        return assemble(main, _read(main, hints.channels, progress or (lambda _: None)), hints)
    except DriverError as error:
        raise DriverError(f"{path}: {_ONLY_EVENTS if holds_events(path) else error}") from error
    except OSError as error:
        raise DriverError(f"{error.filename or path}: {error.strerror or error}") from error


def _main_file(path: Path) -> Path:
    """The file to open, where the user has named a BIDS folder or one part of a recording."""
    if path.is_dir():
        return bids.only_recording(path)
    if path.is_file() and (suffix := _HEADER_SUFFIXES.get(path.suffix.lower())):
        return files_beside(path).get((path.stem + suffix).lower(), path)
    return path


def _read(path: Path, names: tuple[str, ...] | None, progress: Progress) -> Contents:
    """Read a file by what its first bytes say it is, since names are often wrong."""
    path, stream_name = xdf.split_stream_name(path)
    if path.exists() and not path.is_file():
        raise DriverError("this is a folder or a device, not a file. Name a recording.")
    limits.check_size(path.stat().st_size, limits.MOST_BYTES)
    with path.open("rb") as file:
        head = file.read(256)
    if head.startswith(xdf.MARK):
        return xdf.read_xdf(path, names, stream_name)
    if head.startswith((b"GDF 1.", b"GDF 2.")):
        return gdf.read_gdf(path, names, head)
    if head.startswith(fif.FIF_MARK) or path.name.endswith(".fif.gz"):
        return fif.read_fif(path, names)
    if edf.is_edf(head):
        return edf.read_edf(path, names, progress)
    if brainvision.is_header(head):
        return brainvision.read_brainvision(path, names)
    if head.startswith(eeglab.MARK) and b"MAT-file" in head[:30]:
        return eeglab.read_eeglab(path, names)
    if head.startswith(_ARCHIVE_MARKS):
        raise DriverError("this is a spreadsheet or an archive, not a recording. Unpack it or save it as CSV.")
    return _read_text(path, names, progress)


def _read_text(path: Path, names: tuple[str, ...] | None, progress: Progress) -> Contents:
    from drivers.files.formats.table import read_table  # a third of this package's import time, which an EDF can spare

    try:
        return read_table(path, names, progress)
    except DriverError as error:
        if suffix := _HEADER_SUFFIXES.get(path.suffix.lower()):
            raise DriverError(f"it cannot be read without {path.stem}{suffix}, which is not beside it.") from error
        if kind := _KINDS.get(path.suffix.lower()):
            raise DriverError(f"the file is damaged or misnamed: it has no {kind} header. Export it again.") from error
        raise
