"""LSL outlets: cues, and EEG in the shape that EmotivPRO gives it."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from drivers.source import Chunk, clock
from drivers.sources.lsl_library import lsl_clock_lead, prepare_lsl
from drivers.stream.timeline import GAP_SECONDS


class MarkerOutlet:
    """A stream of labels, as LabRecorder and other LSL programs take markers."""

    def __init__(self, name: str = "epoc-bci-cues") -> None:
        lsl = prepare_lsl()
        self._outlet = lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", 1, lsl.IRREGULAR_RATE, "string", name))

    def push(self, label: str, time_on_clock: float) -> None:
        if self._outlet is not None:
            self._outlet.push_sample([label], time_on_clock + lsl_clock_lead())

    def close(self) -> None:
        self._outlet = None  # pylsl ends an outlet when the last reference goes


class EmotivOutlet:
    """EmotivPRO's EEG and Contact-Quality streams. `chunk` samples are sent at a time; the contact is always good."""

    def __init__(
        self, channels: Sequence[str], rate: float, headset: str, chunk: int = 1, simulated: bool = False
    ) -> None:
        sensors = [(name, "microvolts") for name in channels]
        before, after = [("Counter", ""), ("Interpolate", "")], [("HardwareMarker", ""), ("Markers", "")]
        self._eeg = _emotiv_outlet("EEG", [*before, *sensors, *after], rate, headset, chunk, simulated)
        quality = [(name, "") for name in ("BatteryPercent", "Overall", "Signal", *channels)]
        self._quality = _emotiv_outlet("Contact-Quality", quality, 2, headset, 1, simulated)
        self._good_contact = [100, 100, 1] + [4] * len(channels)
        self._cycle = round(rate)
        self._sent = 0
        self._silent_until = -np.inf

    def push(self, chunk: Chunk) -> None:
        """LSL can show a break only as a gap, so the samples just after one are left out."""
        if chunk.after_break:
            self._silent_until = chunk.times[0] + 1.5 * GAP_SECONDS
        chunk = chunk.part(int(np.searchsorted(chunk.times, self._silent_until)), len(chunk.times))
        count = len(chunk.times)
        numbers = self._sent + np.arange(count)
        self._sent += count
        unix_times, zeros = chunk.times + (time.time() - clock()), np.zeros(count)
        rows = np.column_stack([unix_times, numbers % self._cycle, zeros, chunk.samples, zeros, zeros])
        stamps = chunk.times + lsl_clock_lead()
        self._eeg.push_chunk(rows, stamps.tolist())
        if not (numbers % max(self._cycle // 2, 1)).all():
            self._quality.push_sample([unix_times[-1], *self._good_contact], stamps[-1])

    def close(self) -> None:
        self._eeg = self._quality = None


def _emotiv_outlet(
    kind: str, columns: list[tuple[str, str]], rate: float, headset: str, chunk: int, simulated: bool
) -> Any:
    lsl = prepare_lsl()
    columns = [("Timestamp", "seconds"), *columns]
    info = lsl.StreamInfo(f"EmotivDataStream-{kind}", kind, len(columns), rate, "double64", headset)
    info.desc().append_child_value("manufacturer", "Emotiv")
    if simulated:
        info.desc().append_child_value("simulated", "true")
    described = info.desc().append_child("channels")
    for label, unit in columns:
        channel = described.append_child("channel")
        channel.append_child_value("label", label).append_child_value("unit", unit).append_child_value("type", kind)
    return lsl.StreamOutlet(info, chunk_size=chunk)
