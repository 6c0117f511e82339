"""How well the headset sits, and what to do about it."""

from dataclasses import dataclass, field

import numpy as np

from decoding.contact import assess_contact
from drivers.source import Chunk, DeviceStatus, StreamInfo

LISTEN_SECONDS = 2.0
GOOD_CONTACT = 0.7  # service/web/static/head-map.js gives its tick from here on
LOW_BATTERY = 20

_REMEDIES = {
    "poor": "weak contact. Add a few drops of saline, and press the pad on for some seconds.",
    "flat": "no signal. Check that the pad is there, wet, and locked into its arm.",
    "saturated": "the signal is off the scale. Wet the pad, and seat it again.",
    "noise": "random numbers, not EEG. Restart the bridge, and check that it supports this headset.",
    "mains": "mains hum. Wet the pad, and move away from chargers and power cables.",
    "noisy": "noisy. Part the hair under the pad, wet it, and relax your jaw and forehead.",
    "missing": "values are missing. Move nearer to the receiver.",
}
_REFERENCES = "When most electrodes are bad, begin with the two reference pads behind the ears: all depend on them."


@dataclass(frozen=True)
class Fit:
    """`contact` is 0 (none) to 1 (good) for each electrode."""

    summary: str
    advice: list[str] = field(default_factory=list)
    contact: dict[str, float] = field(default_factory=dict)
    from_headset: bool = False
    good: bool = False


class FitCheck:
    """Judges the newest samples."""

    def __init__(self) -> None:
        self._info = StreamInfo("", (), 0.0)
        self._window = np.empty((0, 0))

    def feed(self, info: StreamInfo, chunk: Chunk) -> None:
        earlier = self._window if info == self._info and not chunk.after_break else chunk.samples[:0]
        self._info = info
        self._window = np.concatenate([earlier, chunk.samples])[-round(LISTEN_SECONDS * info.rate) :]

    def assess(self, status: DeviceStatus) -> Fit | None:
        """None until there are enough samples. The headset's own figure wins, unless the signal is plainly not EEG."""
        if not self._window.size or len(self._window) < round(LISTEN_SECONDS * self._info.rate):
            return None
        contact: dict[str, float] = {}
        faults: dict[str, list[str]] = {}
        for name, ours in zip(self._info.channels, assess_contact(self._window, self._info.rate), strict=True):
            reported = None if ours.fault in ("flat", "saturated", "noise") else (status.contact or {}).get(name)
            contact[name] = float(ours.quality if reported is None else reported)
            if contact[name] < GOOD_CONTACT:
                faults.setdefault(ours.fault or "poor", []).append(name)
        bad = sum(map(len, faults.values()))
        advice = [_REFERENCES] if 2 * bad > len(contact) and "noise" not in faults else []
        advice += [f"{', '.join(names)}: {_REMEDIES[fault]}" for fault, names in faults.items()]
        if status.battery is not None and status.battery < LOW_BATTERY:
            advice.append(f"The battery is at {status.battery:.0f}%. Charge it first, or it may not last.")
        summary = f"{len(contact) - bad} of" if bad else "All"
        summary += f" {len(contact)} electrodes have good contact."
        return Fit(summary, advice, contact, from_headset=bool(status.contact), good=not bad)
