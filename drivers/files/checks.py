"""Faults of the signal itself that the owner of a file should hear of. The decoder judges each window on its own."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from drivers.electrodes import EPOC_CHANNELS
from drivers.units import EPOC_MIDPOINT

Samples = NDArray[np.float64]

_BLOCK_VALUES = 200_000
# Hardly any EEG deviates this much within a second; a broken bridge's noise has 2400 uV.
_HUGE_MICROVOLTS = 500
_WHITE_CORRELATION = 0.3
_STALL_SECONDS = 0.1
# With this many channels, two equal rows in succession are no accident.
_MANY_CHANNELS = 8


def signal_warnings(samples: Samples, channels: tuple[str, ...], rate: float) -> list[str]:
    """`samples` is (n, channels) in microvolts."""
    noise, huge, flat, missing = np.concatenate([_judge(seconds) for seconds in _by_second(samples, rate)], axis=1)
    is_noise = noise.mean(axis=1) > 0.5
    warnings = []
    if is_noise.any():
        warnings.append(
            f"This is not EEG: {_share(is_noise.mean())} of it is full-scale white noise, which is what a bridge sends "
            "when it cannot decrypt the headset. Check the bridge's headset model and firmware."
        )
    warnings += _beyond_epoc(samples, channels) + _repeated_rows(samples, rate)
    some_vary = ~flat.all(axis=1, keepdims=True)  # all flat at once is told as repeated rows
    for faulty, least, fault in (
        (flat & some_vary, 0.1, "Flat channels, with no signal (a dead or saturated electrode)"),
        (huge & ~is_noise[:, None], 0.5, "Channels that swing far beyond EEG (a loose electrode, or the wrong --unit)"),
        (missing, 0, "Channels with missing values, around which nothing is decoded"),
    ):
        shares = faulty.mean(axis=0)
        if names := [name for name, share in zip(channels, shares, strict=True) if share > least]:
            which = "all" if len(names) == len(channels) > 1 else ", ".join(names)
            warnings.append(f"{fault}: {which}, for up to {_share(shares.max())} of the time.")
    return warnings


def _share(share: float) -> str:
    return f"{max(share, 0.01):.0%}"


def _by_second(samples: Samples, rate: float) -> Iterator[Samples]:
    """Blocks of (seconds, samples, channels), small enough for the processor's cache."""
    length = min(len(samples), round(rate))
    whole = len(samples) // length * length
    step = length * max(1, _BLOCK_VALUES // (length * samples.shape[1]))
    for start in range(0, whole, step):
        yield samples[start : min(start + step, whole)].reshape(-1, length, samples.shape[1])
    if whole < len(samples):
        yield samples[None, -length:]


def _judge(seconds: Samples) -> NDArray[np.bool_]:
    """(4, seconds, channels): whether each is white noise, huge, flat, or has missing values."""
    centred = seconds - seconds[:, :1]
    centred -= centred.mean(axis=1, keepdims=True)
    power = np.einsum("snc,snc->sc", centred, centred)
    huge = power > _HUGE_MICROVOLTS**2 * seconds.shape[1]
    # One spike is uncorrelated too, but most samples around it are small.
    white = (np.abs(centred) > _HUGE_MICROVOLTS).mean(axis=1) > 0.5 if huge.any() else huge.copy()
    # Mains hum has no correlation at one lag or the other, but never at both.
    for lag in (1, 2) if huge.any() else ():
        white &= np.abs(np.einsum("snc,snc->sc", centred[:, lag:], centred[:, :-lag])) < _WHITE_CORRELATION * power
    return np.stack([white, huge, (power == 0) & (seconds.shape[1] > 1), np.isnan(power)])


def _beyond_epoc(samples: Samples, channels: tuple[str, ...]) -> list[str]:
    if set(channels) != set(EPOC_CHANNELS) or np.mean(samples[::16] > 1.8 * EPOC_MIDPOINT) < 0.5:
        return []
    return [
        f"Most values are above {1.8 * EPOC_MIDPOINT:.0f}, while an EPOC's microvolts lie near {EPOC_MIDPOINT:.0f}. "
        "If they are raw counts, give the microvolts in one with --unit, such as 0.51."
    ]


def _repeated_rows(samples: Samples, rate: float) -> list[str]:
    repeats = (samples[1:] == samples[:-1]).all(axis=1)
    edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    if len(lengths) and repeats[-1] and lengths[-1] < min(rate, len(repeats) / 2):
        lengths = lengths[:-1]  # the padding of an EDF's last record
    if not len(lengths) or (samples.shape[1] < _MANY_CHANNELS and lengths.max() < _STALL_SECONDS * rate):
        return []
    longest = lengths.argmax()
    return [
        f"Repeated rows: {lengths.sum()} are identical to the row before, as when a logger stalls. The longest run has "
        f"{lengths[longest] + 1} rows, from {edges[2 * longest] / rate:.2f} s."
    ]
