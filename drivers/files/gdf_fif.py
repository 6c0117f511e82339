"""GDF and FIF, through MNE."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import assign_columns
from drivers.files.contents import Contents
from drivers.recording import Marker

# The first tag of a FIF file: the file's id, as a structure of 20 bytes.
FIF_MARK = struct.pack(">iii", 100, 31, 20)
_TOO_SHORT = "the file is damaged: it is shorter than its header says. Export or copy it again."


def read_gdf(path: Path, names: tuple[str, ...] | None, head: bytes) -> Contents:
    # MNE makes room for whatever the header claims.
    size, head = path.stat().st_size, head.ljust(256, b"\0")
    (records,) = struct.unpack_from("<q", head, 236)
    (signals,) = struct.unpack_from("<I" if head.startswith(b"GDF 1") else "<H", head, 252)
    if 256 * (signals + 1) + records * signals > size:
        raise DriverError(_TOO_SHORT)
    limits.check_columns(signals)
    with _through_mne("GDF") as mne, path.open("rb") as file:
        # By name MNE reads only `.gdf`, but then it need not load every channel.
        by_name = path.suffix.lower() == ".gdf"
        raw = mne.io.read_raw_gdf(path if by_name else file, preload=not by_name)
        if raw.n_times > size:
            raise DriverError(_TOO_SHORT)
        return _contents(raw, names)


def read_fif(path: Path, names: tuple[str, ...] | None) -> Contents:
    with _through_mne("FIF") as mne:
        return _contents(mne.io.read_raw_fif(path), names)


@contextmanager
def _through_mne(kind: str) -> Iterator[Any]:
    """MNE, silenced, with its failures turned into ours."""
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("WARNING"), mne.utils.catch_logging():
        warnings.simplefilter("always")
        try:
            yield mne
        except DriverError:
            raise
        except Exception as error:  # MNE raises whatever a damaged file leads it into
            cause = str(error).partition("\n")[0][:200] or type(error).__name__
            raise DriverError(f"the file is damaged, or is not a continuous {kind} recording ({cause}).") from error
    if any("Invalid tag" in str(warning.message) for warning in caught):
        raise DriverError(_TOO_SHORT)


def _contents(raw: Any, names: tuple[str, ...] | None) -> Contents:
    not_eeg = [channel for channel, kind in enumerate(raw.get_channel_types()) if kind not in ("eeg", "misc")]
    columns = assign_columns(raw.ch_names, names, not_eeg)
    limits.check_shape(raw.n_times, len(columns.eeg))
    samples = np.ascontiguousarray(raw.get_data(list(columns.eeg.values())).T, dtype=np.float64)
    contents = Contents(columns, samples, ["V"] * len(columns.eeg), float(raw.info["sfreq"]))
    for role, channel in columns.roles.items():
        values = raw.get_data([channel])[0]
        # MNE takes an Emotiv's counter and markers for microvolts, as their header says, and scales them to volts.
        contents.add_column(role, values * 1e6 if channel not in not_eeg and np.abs(values).max() < 0.1 else values)
    notes = raw.annotations
    contents.markers = [
        Marker(
            float(onset - raw.first_time), float(duration) if duration * raw.info["sfreq"] > 1.5 else 0.0, str(label)
        )
        for onset, duration, label in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]
    return contents
