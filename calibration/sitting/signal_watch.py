"""Notices during the trials that the signal has gone flat, or that the headset has come off.

Unlike the decoder's signal check it lets artifacts pass, since gestures and everyday activity are recorded on purpose.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from decoding.arrays import Floats
from drivers.source import Chunk, DeviceStatus, StreamInfo

_WINDOW_SECONDS = 0.5
_FLAT_UV = 0.02
_FAINT_SHARE, _LOUD_TIMES = 1 / 8, 5.0  # of the electrode's usual amplitude
_FAINT_UV, _LOUD_UV, _NOT_EEG_UV = 1.0, 80.0, 400.0
_NO_CONTACT = 0.25
_USUAL_WINDOWS, _FEWEST_WINDOWS = 120, 12
_SOUND_AGAIN_SECONDS = 1.0
_LETTING_GO_SECONDS = 1.5  # after the end of a gesture's cue

# How long each symptom may last, in seconds, and what to tell the wearer then.
_SYMPTOMS = {
    "flat": (0.0, "The signal has gone flat. Check that the headset is on, and that the pads behind the ears touch."),
    "dead": (1.0, "There is no signal from {names}. Wet those pads, and seat them on the scalp again."),
    "loose": (1.0, "The headset reports that it has lost contact. Put it back on, and wet the pads."),
    "loud": (1.5, "The signal is far too large to be EEG: the headset may have come off. Seat it, and sit still."),
}


@dataclass(frozen=True)
class Fault:
    """`since` is when the signal was last sound, on the stream clock."""

    reason: str
    since: float


class SignalWatch:
    """`fault` is the present one, if any. Electrodes that were dead from the first are the wearer's own choice."""

    def __init__(self) -> None:
        self.fault: Fault | None = None
        self._movements: deque[tuple[float, float]] = deque(maxlen=8)
        self._had_contact = False
        self._start(StreamInfo("", (), 0.0))

    def _start(self, info: StreamInfo) -> None:
        self._info = info
        self._samples, self._times = np.empty((0, len(info.channels))), np.empty(0)
        self._amplitudes: deque[Floats] = deque(maxlen=_USUAL_WINDOWS)
        self._began: dict[str, float] = {}
        self._last_symptom = -math.inf

    def expect_movement(self, start: float, end: float) -> None:
        """A signal that grows loud between these times is the wearer's doing."""
        self._movements.append((start, end + _LETTING_GO_SECONDS))

    def feed(self, info: StreamInfo, chunk: Chunk, status: DeviceStatus | None = None) -> Fault | None:
        """The fault that these samples show, even if it is over by their end."""
        if (info.channels, info.rate) != (self._info.channels, self._info.rate):
            self._start(info)
        if chunk.after_break or (len(self._times) and chunk.times[0] - self._times[-1] > _SOUND_AGAIN_SECONDS):
            self._samples, self._times, self._began = self._samples[:0], self._times[:0], {}
        self._samples = np.concatenate([self._samples, chunk.samples])
        self._times = np.concatenate([self._times, chunk.times])
        size, found = round(_WINDOW_SECONDS * info.rate), self.fault
        while len(self._times) >= size:
            self._judge(self._samples[:size], float(self._times[0]), float(self._times[size - 1]), status)
            self._samples, self._times = self._samples[size // 2 :], self._times[size // 2 :]
            found = found or self.fault
        return found

    def _judge(self, window: Floats, start: float, end: float, status: DeviceStatus | None) -> None:
        count = window.shape[1]
        window = np.where((np.abs(window) < 1e9).all(axis=0), window, 0.0)
        amplitude, rhythms = _amplitudes(window, self._info.rate)
        flat, loud, died = window.std(axis=0) < _FLAT_UV, rhythms > _NOT_EEG_UV, np.zeros(count, dtype=bool)
        if (known := len(self._amplitudes)) >= _FEWEST_WINDOWS:
            # A stream may begin with a filter settling, so faintness is judged against its quiet moments.
            quiet, usual = np.sort(self._amplitudes, axis=0)[[known // 10, known // 2]]
            flat |= amplitude < np.minimum(_FAINT_SHARE * quiet, _FAINT_UV)
            loud |= amplitude > np.maximum(_LOUD_TIMES * usual, _LOUD_UV)
            died = flat & (usual > _FLAT_UV)
        present = {
            "flat": 2 * flat.sum() > count or 2 * len({row.tobytes() for row in window}) <= len(window),
            "dead": died.sum() > min(2, count // 4),
            "loose": self._has_lost_contact(status),
            "loud": 2 * (loud | died).sum() > count,
        }
        self._began = {symptom: self._began.get(symptom, start) for symptom, shows in present.items() if shows}
        if self._began:
            self._last_symptom = end
        elif end - self._last_symptom >= _SOUND_AGAIN_SECONDS:
            self.fault = None
            self._amplitudes.append(amplitude)
        for symptom, began in self._began.items():
            if self.fault is None and end >= self._borne_until(symptom, began):
                names = ", ".join(name for name, is_out in zip(self._info.channels, died, strict=True) if is_out)
                since = min(self._began.values()) - _WINDOW_SECONDS / 2
                self.fault = Fault(_SYMPTOMS[symptom][1].format(names=names), since)

    def _borne_until(self, symptom: str, began: float) -> float:
        """A hard gesture can swamp every electrode and lift some, but it does not flatten them."""
        excuses = [end for start, end in self._movements if start - _WINDOW_SECONDS <= began <= end]
        return max([began + _SYMPTOMS[symptom][0], *(excuses if symptom != "flat" else ())])

    def _has_lost_contact(self, status: DeviceStatus | None) -> bool:
        """Some bridges report no contact at all times, so only a fall counts."""
        if not (status and status.contact):
            return False
        is_off = 2 * sum(contact <= _NO_CONTACT for contact in status.contact.values()) > len(status.contact)
        self._had_contact |= not is_off
        return is_off and self._had_contact


def _amplitudes(window: Floats, rate: float) -> tuple[Floats, Floats]:
    """Each electrode's RMS in microvolts: above 4 Hz, and from 8 to 30 Hz."""
    taper = np.hanning(len(window))[:, None]
    spectrum = np.fft.rfft((window - window.mean(axis=0)) * taper, axis=0)
    power = 2 * np.abs(spectrum) ** 2 / (len(window) * (taper**2).sum())
    hz = np.fft.rfftfreq(len(window), 1 / rate)
    return np.sqrt(power[hz > 4].sum(axis=0)), np.sqrt(power[(hz >= 8) & (hz <= 30)].sum(axis=0))
