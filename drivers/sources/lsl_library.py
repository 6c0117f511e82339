"""Loads pylsl, and relates its clock to ours."""

import contextlib
import functools
import logging
import os
import platform
import sys
from pathlib import Path
from typing import Any

from drivers.errors import DriverError, LibraryMissing
from drivers.source import clock
from drivers.text import read_text

log = logging.getLogger(__name__)

# liblsl logs every lost stream as an error, which we report in better words. Asking this computer's ports one by
# one finds its outlets even with no network, when there is no route for multicast.
_DEFAULT_SETTINGS = "[log]\nlevel = -3\n[lab]\nKnownPeers = {127.0.0.1}\n"
_SETTINGS_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@functools.cache
def prepare_lsl() -> Any:
    """The pylsl module, quiet unless the user has LSL settings of their own, which are then left as they are."""
    chosen = os.environ.get("LSLAPICFG")
    if chosen and not Path(chosen).is_file():
        # liblsl would fall back to searching the whole network, which such a file is often there to prevent.
        raise DriverError(f"LSLAPICFG names {chosen}, which is not a file. Correct the variable or unset it.")
    try:
        import pylsl
    except (AttributeError, OSError, RuntimeError) as error:  # AttributeError: a liblsl too old for pylsl
        log.debug("pylsl says: %s", error)
        raise LibraryMissing(_how_to_get_liblsl()) from error
    places = [Path(chosen)] if chosen else [Path(name).expanduser() for name in _SETTINGS_FILES]
    own = next((path for path in places if os.path.isfile(path)), None)  # noqa: PTH113 (a home may be closed to us)
    with contextlib.suppress(NotImplementedError):  # an old liblsl
        if own is None:
            pylsl.set_config_content(_DEFAULT_SETTINGS)
        elif sys.platform == "win32" and not str(own).isascii():
            pylsl.set_config_content(read_text(own))  # liblsl would not find it, and would not say so
    return pylsl


def _how_to_get_liblsl() -> str:
    if chosen := os.environ.get("PYLSL_LIB"):
        cause = f"PYLSL_LIB names {chosen}, which is not a liblsl that works here"
    elif sys.platform == "win32":
        cause = "it may lack Microsoft's Visual C++ Redistributable, so install that first"
    else:
        cause = "pip brings none for some computers, such as a Raspberry Pi"
    return (
        f"LSL needs the library liblsl, which cannot be loaded: {cause}. Get a liblsl for {platform.machine()} from "
        "https://github.com/sccn/liblsl/releases or build it, and name its file in PYLSL_LIB; docs/platforms.md shows "
        "how. Cortex, the simulator and recordings work without it."
    )


def lsl_clock_lead() -> float:
    """How far this computer's LSL clock is ahead of `clock`, in seconds."""
    lsl_clock = prepare_lsl().local_clock
    # The quickest of a few readings, since the thread can be interrupted between the clocks.
    readings = [(clock(), lsl_clock(), clock()) for _ in range(3)]
    before, lsl_time, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return float(lsl_time - (before + after) / 2)
