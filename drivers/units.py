"""From a source's own unit to microvolts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError

EPOC_STEP = 1 / 7.8  # microvolts per count at 16 bits; four times as much at 14
EPOC_MIDPOINT = 32768 * EPOC_STEP

_FACTORS = {
    "v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "uv": 1.0, "μv": 1.0, "microvolt": 1.0, "microv": 1.0,
    "nv": 1e-3, "nanovolt": 1e-3,
}  # fmt: skip
# No EEG, however quiet or badly recorded, has a typical deviation outside these bounds, in microvolts.
_LEAST_SPREAD, _MOST_SPREAD = 0.2, 1e5
_MOST_ROWS = 20_000


class Scale(NamedTuple):
    """Microvolts per unit of the values, and what to tell the user if that was inferred."""

    factor: float
    note: str | None = None


def stated_factor(unit: str | None) -> float | None:
    """Microvolts per `unit` (`uV`, `millivolts`), or None if that is no unit of voltage."""
    return _FACTORS.get((unit or "").strip().casefold().removesuffix("s"))


def chosen_factor(unit: str) -> float:
    """Microvolts per unit for the value of `--unit`: a unit of voltage, or the microvolts in one count."""
    try:
        factor = stated_factor(unit) or float(unit)
    except ValueError:
        factor = math.nan
    if not 1e-9 <= factor <= 1e9:
        raise DriverError(f"--unit takes uV, mV, V, nV or the microvolts in one count, such as 0.51, not {unit!r}.")
    return factor


def to_microvolts(samples: NDArray[np.float64], stated: str | None = None, chosen: str | None = None) -> Scale:
    """The scale of `samples` (n, channels), of which a second is enough.

    The user's `chosen` unit always holds. The source's `stated` one holds unless the values rule it out. Otherwise
    the values decide where they leave no doubt, and a DriverError asks for `--unit` where they do.
    """
    if chosen:
        return Scale(chosen_factor(chosen))
    factor = stated_factor(stated)
    rows = samples[:: 1 + len(samples) // _MOST_ROWS]
    varying = [values for column in rows.T if len(values := column[np.isfinite(column)]) and np.ptp(values) > 0]
    if not varying:
        return Scale(factor or 1.0)
    level = float(np.median([np.median(values) for values in varying]))
    spread = float(np.median([np.abs(values - np.median(values)).mean() for values in varying]))
    if factor in (None, 1.0) and all((values == np.rint(values)).all() for values in varying):
        for bits, step in ((14, 4 * EPOC_STEP), (16, EPOC_STEP)):
            if _is_epoc_level(level * step):
                return Scale(step, f"The values are an EPOC's raw {bits}-bit counts; converted to microvolts.")
    if _LEAST_SPREAD <= spread * (factor or 1.0) <= _MOST_SPREAD or _is_epoc_level(level * (factor or 1.0)):
        return Scale(factor or 1.0)
    return _infer(level, spread, stated if factor else None)


def _is_epoc_level(microvolts: float) -> bool:
    return abs(microvolts / EPOC_MIDPOINT - 1) < 0.15


def _infer(level: float, spread: float, stated: str | None) -> Scale:
    claim = f"although their unit is given as {stated}" if stated else "and no unit is given"
    for name, factor in (("volts", 1e6), ("millivolts", 1e3), ("microvolts", 1.0)):
        # As millivolts, deviations this small would be under half a microvolt; as volts, 1 and more would be a battery.
        beyond_doubt = {"volts": 2e-7 <= spread < 5e-4 and abs(level) < 1, "microvolts": 1 <= spread < 500}
        if _is_epoc_level(level * factor) or beyond_doubt.get(name):
            return Scale(factor, f"The values can only be {name}, {claim}; read as {name}.")
    raise DriverError(
        f"the values vary by about {spread:.2g} around {level:.4g}, which is not EEG in {stated or 'microvolts'}. "
        "Give their unit with --unit: V, mV, uV, nV, or the microvolts in one raw count."
    )
