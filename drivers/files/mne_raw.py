"""What the formats that MNE reads for us have in common."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.files import limits
from drivers.files.columns import assign_columns
from drivers.files.contents import Contents
from drivers.recording import Marker

_UNITS = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}


@contextmanager
def through_mne(kind: str) -> Iterator[tuple[Any, list[warnings.WarningMessage]]]:
    """MNE and the warnings that it gives, which it does not print. Its failures are turned into ours."""
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("WARNING"), mne.utils.catch_logging():
        warnings.simplefilter("always")
        try:
            yield mne, caught
        except DriverError:
            raise
        except Exception as error:  # MNE raises whatever a damaged file leads it into
            cause = str(error).partition("\n")[0][:200] or type(error).__name__
            raise DriverError(f"the file is damaged, or is not a {kind} ({cause}).") from error


def raw_contents(raw: Any, names: tuple[str, ...] | None, gains: Sequence[float], rows: int | None = None) -> Contents:
    """The first `rows` of MNE's `raw`, without its annotations.

    `gains` are the factors by which MNE took each channel to volts. They are undone, so that `--unit` speaks of the
    values as the file has them.
    """
    kinds, rows = raw.get_channel_types(), raw.n_times if rows is None else rows
    not_eeg = [channel for channel, kind in enumerate(kinds) if kind not in ("eeg", "misc")]
    triggers = [channel for channel in not_eeg if kinds[channel] == "stim"]
    columns = assign_columns(raw.ch_names, names, not_eeg, triggers, set(not_eeg) - set(triggers))
    limits.check_shape(rows, len(columns.eeg))
    if not rows:
        raise DriverError("it holds no samples: the recording stopped before its first.")
    picks = list(columns.eeg.values())
    samples = np.ascontiguousarray(raw.get_data(picks, stop=rows).T, dtype=np.float64)
    samples /= [gains[channel] for channel in picks]
    units = [_UNITS.get(gains[channel], "") for channel in picks]
    contents = Contents(columns, samples, units, float(raw.info["sfreq"]), first_sample=int(raw.first_samp))

    def values_of(channel: int) -> NDArray[np.float64]:
        values: NDArray[np.float64] = raw.get_data([channel], stop=rows)[0] / gains[channel]
        # Whoever made the file may have taken an Emotiv's counter and markers for microvolts, and saved volts.
        return values * 1e6 if np.abs(values).max() < 0.1 else values

    contents.add_columns(values_of)
    return contents


def annotation_markers(notes: Any, rate: float, source: str, start: float = 0.0) -> list[Marker]:
    """MNE's annotations, timed from `start`. An event of one sample is an instant."""
    return [
        Marker(float(onset - start), float(duration) if duration * rate > 1.5 else 0.0, str(label), source)
        for onset, duration, label in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]
