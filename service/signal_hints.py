"""What the user says of a signal that does not describe itself."""

import math
from typing import TYPE_CHECKING

from drivers.electrodes import EPOC_CHANNELS, electrode_name
from service.errors import ServiceError

if TYPE_CHECKING:
    from drivers.recording import SignalHints


def signal_hints(rate: float | None, unit: str | None, channels: str | None) -> "SignalHints":
    """The values of `--rate`, `--unit` and `--channels`, checked."""
    from drivers.recording import SignalHints
    from drivers.units import chosen_factor

    if rate is not None and not 0 < rate < math.inf:
        raise ServiceError(f"--rate takes the samples a second, such as 128, not {rate:g}.")
    if unit is not None:
        chosen_factor(unit)
    return SignalHints(rate, unit, None if channels is None else _channel_names(channels))


def _channel_names(text: str) -> tuple[str, ...]:
    if text.strip().lower() == "epoc":
        return EPOC_CHANNELS
    names = [electrode_name(word) or word for word in text.replace(",", " ").split()]
    kept = [name for name in names if name != "-"]
    if not kept or len(set(kept)) < len(kept):
        raise ServiceError(f"--channels takes each electrode once, as in AF3,F7,F3, not {text!r}.")
    return tuple(names)
