"""How well each electrode touches, judged from a few seconds of signal and no model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from decoding.arrays import Floats

Fault = Literal["missing", "flat", "saturated", "noise", "mains", "noisy"]

# Amplitudes from 8 to 30 Hz. Blinks are slower, so they do not count against an electrode.
_FAINT_UV, _CLEAN_UV, _POOR_UV, _NOT_EEG_UV = 0.02, 20.0, 80.0, 400.0
_CLEAN_MAINS_UV, _POOR_MAINS_UV = 30.0, 200.0
_EPOC_CEILING_UV = 8390.0


@dataclass(frozen=True)
class Contact:
    """`quality` runs from 0 (no signal) to 1 (good)."""

    quality: float
    fault: Fault | None = None


def assess_contact(samples: Floats, rate: float) -> list[Contact]:
    """One verdict an electrode, from about 2 s of (n, channels) µV."""
    return [_assess(column, rate) for column in samples.T]


def _assess(values: Floats, rate: float) -> Contact:
    if len(values) < 8 or not (np.abs(values) < 1e9).all():
        return Contact(0.0, "missing")
    if max(np.mean(values == values.max()), np.mean(values == values.min())) > 0.25:
        return Contact(0.0, "saturated" if np.ptp(values) > _POOR_UV or values[-1] > _EPOC_CEILING_UV else "flat")
    taper = np.hanning(len(values))
    power = 2 * np.abs(np.fft.rfft((values - values.mean()) * taper)) ** 2 / (len(values) * (taper**2).sum())
    hz = np.fft.rfftfreq(len(values), 1 / rate)
    rhythms = float(np.sqrt(power[(hz >= 8) & (hz <= 30)].sum()))
    mains = float(np.sqrt(power[(abs(hz - 50) <= 1.5) | (abs(hz - 60) <= 1.5)].sum()))
    if rhythms < _FAINT_UV:
        return Contact(0.0, "flat")
    if rhythms > _NOT_EEG_UV:
        return Contact(0.0, "noise")
    quiet, hum_free = _grade(rhythms, _CLEAN_UV, _POOR_UV), _grade(mains, _CLEAN_MAINS_UV, _POOR_MAINS_UV)
    quality = min(quiet, hum_free)
    return Contact(quality, None if quality > 0.7 else "noisy" if quiet < hum_free else "mains")


def _grade(amplitude: float, clean: float, poor: float) -> float:
    return float(np.interp(np.log(max(amplitude, clean)), np.log([clean, poor]), [1.0, 0.1]))
