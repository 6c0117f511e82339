"""Takes the EEG, the markers and the headset's own notes out of a stream's columns."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.cues.echoes import Echoes
from drivers.cues.trigger_names import names_trigger
from drivers.electrodes import find_electrodes
from drivers.errors import DriverError
from drivers.source import Chunk, ChunkMarker, DeviceStatus
from drivers.spare_columns import fill_in, is_expected

_FILLED_IN_LABEL = re.compile(r"interpolated?", re.IGNORECASE)
_MOST_FILLED_IN = 8  # samples in a row
_BEST_CONTACT = 4
_RATES = (16, 20_000)


def choose_electrodes(stream: str, labels: Sequence[str], given: Sequence[str] | None) -> dict[str, int]:
    """The column of each electrode. The names that the user has `given` stand in for the stream's `labels`."""
    if given is not None and len(given) == len(labels):
        return {name: column for column, name in enumerate(given) if name != "-"}
    found = find_electrodes(labels, given)
    if given is None and found:
        return found
    if given is not None and set(given) <= set(found):
        return {name: found[name] for name in given}
    if given is not None and (filled := fill_in(given, found, unexpected_columns(labels, found), labels)):
        return filled
    if given is not None and set(given) & set(found):
        lacking = ", ".join(name for name in given if name not in found)
        raise DriverError(f"--channels names {lacking}, which {stream} lacks. It has {', '.join(found)}.")
    if given is not None:
        raise DriverError(
            f"--channels has {len(given)} names, but {stream} has {len(labels)} channels. "
            "Name each in order, with - for one that is not EEG."
        )
    called = f"they are called {', '.join(labels[:3])}, ..." if any(labels) else "they have no labels"
    raise DriverError(
        f"none of the {len(labels)} channels of {stream} names an electrode: {called}. "
        "Name them in order with --channels AF3,F7,..., or with --channels epoc for the EPOC's usual 14."
    )


def unexpected_columns(labels: Sequence[str], electrodes: dict[str, int]) -> list[int]:
    """The columns that are neither `electrodes`, nor cues, nor what headsets usually add."""
    return [
        column
        for column, label in enumerate(labels)
        if not (column in electrodes.values() or names_trigger(label) or is_expected(label, labels))
    ]


def choose_rate(stream: str, declared: float, given: float | None) -> float:
    rate = given or declared
    if not _RATES[0] <= rate <= _RATES[1]:
        said = f"{rate:g} Hz is too {'slow' if rate < _RATES[0] else 'fast'} for EEG" if rate else "it declares no rate"
        raise DriverError(f"cannot read {stream}: {said}. Give the samples a second with --rate.")
    return float(rate)


def code_label(code: float) -> str:
    """A numeric marker as text: 769.0 becomes `769`."""
    return f"{code:.15g}"


def emotiv_status(labels: Sequence[str], values: Sequence[float]) -> DeviceStatus:
    """Contact and battery from a sample of Emotiv's quality stream, which grades each sensor from 0 to 4."""
    grades = {name: values[column] for name, column in find_electrodes(labels).items()}
    contact = {name: grade / _BEST_CONTACT for name, grade in grades.items() if 0 <= grade <= _BEST_CONTACT}
    battery = dict(zip(labels, values, strict=True)).get("BatteryPercent", -1)
    return DeviceStatus(contact or None, float(battery) if 0 <= battery <= 100 else None)


class RowReader:
    """Makes chunks of rows with these `labels`.

    Emotiv's software fills in the samples that the radio loses. A few are kept; a longer run is made up, so it
    is left out, and shows as the gap that it is.
    """

    def __init__(self, labels: Sequence[str], electrodes: dict[str, int]) -> None:
        self._electrodes = np.array(list(electrodes.values()))
        others = {column: label.strip() for column, label in enumerate(labels) if column not in electrodes.values()}
        self._filled_in = [column for column, label in others.items() if _FILLED_IN_LABEL.fullmatch(label)]
        self._last_codes = {column: 0.0 for column, label in others.items() if names_trigger(label)}
        self._notes = np.array([*self._filled_in, *self._last_codes], dtype=int)
        self._run = 0
        self._was_noted = False
        self._echoes = Echoes()
        self._unplaced: list[str] = []  # markers on rows that were left out

    def chunk(self, rows: NDArray[Any], times: NDArray[np.float64], cues: Sequence[str] = ()) -> Chunk | None:
        """`rows` is (n, len(labels)) of any numeric type. None if nothing in them was really measured.

        `cues` came with the first row, and are in none of its columns.
        """
        self._unplaced += cues
        samples = rows.take(self._electrodes, axis=1).astype(np.float64, copy=False)
        is_noted = bool(np.count_nonzero(rows.take(self._notes, axis=1)))
        if not (is_noted or self._was_noted or self._unplaced):
            return Chunk(samples, times)
        self._was_noted = is_noted
        kept = self._kept(rows)
        found = [*((0, label) for label in self._unplaced), *self._markers(rows, times)]
        # A cue among made-up samples goes to the next real one.
        places = [(bisect_left(kept, index), label) for index, label in found]
        self._unplaced = [label for place, label in places if place == len(kept)]
        markers = tuple(ChunkMarker(place, label) for place, label in places if place < len(kept))
        return Chunk(samples[kept], times[kept], markers=markers) if kept else None

    def _kept(self, rows: NDArray[Any]) -> list[int]:
        kept = []
        for index, is_filled_in in enumerate(np.count_nonzero(rows[:, self._filled_in] > 0, axis=1)):
            self._run = self._run + 1 if is_filled_in else 0
            if self._run <= _MOST_FILLED_IN:
                kept.append(index)
        return kept

    def _markers(self, rows: NDArray[Any], times: NDArray[np.float64]) -> list[tuple[int, str]]:
        """The row where each code begins, for however many samples it is held, and in however many columns."""
        begun = []
        for column, last in self._last_codes.items():
            codes = np.nan_to_num(rows[:, column].astype(np.float64))
            begins = np.flatnonzero((codes != 0) & (np.diff(codes, prepend=last) != 0))
            begun += [(int(index), column, code_label(codes[index])) for index in begins]
            self._last_codes[column] = codes[-1]
        return [(row, label) for row, column, label in sorted(begun) if self._echoes.is_new(column, times[row], label)]
