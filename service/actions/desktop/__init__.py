"""The keyboard and pointer of this computer: one module for each way of reaching them."""

import os
import sys
from typing import Any

from service.actions.desktop.base import Desktop
from service.errors import ServiceError


def open_desktop(choice: str = "auto") -> Desktop[Any]:
    """`choice` is the setting `desktop`. Raises ServiceError, which says how to grant what is missing."""
    system: str = sys.platform
    if system in ("win32", "darwin"):
        if choice != "auto":
            raise ServiceError(f"the desktop {choice!r} is for Linux; leave out --desktop on this computer")
        from service.actions.desktop.windows_macos import PynputDesktop

        return PynputDesktop()
    # Wayland sessions set DISPLAY too, but keys sent there reach only the older programs.
    on_wayland = os.environ.get("WAYLAND_DISPLAY") or os.environ.get("XDG_SESSION_TYPE") == "wayland"
    if choice == "uinput" or (choice == "auto" and on_wayland):
        from service.actions.desktop.uinput import UinputDesktop

        return UinputDesktop()
    if not os.environ.get("DISPLAY"):
        raise ServiceError(
            "keys and the pointer need a display, and DISPLAY is not set. Start this from a terminal on the desktop, "
            "or set DISPLAY=:0. For Wayland or a text console, add --desktop uinput"
        )
    from service.actions.desktop.x11 import X11Desktop

    return X11Desktop(os.environ["DISPLAY"])
