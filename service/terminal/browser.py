"""Opens one of our pages in the user's browser."""

import os
import sys
import threading
import webbrowser

_OPENING_SECONDS = 10.0


def open_in_browser(url: str, wait: bool = False) -> None:
    """`wait` is for a program that is about to end."""
    # With no display, Python would start a text browser over our terminal.
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        opening = threading.Thread(target=webbrowser.open, args=[url], daemon=True)
        opening.start()
        opening.join(_OPENING_SECONDS if wait else 0)
