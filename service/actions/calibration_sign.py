"""Lets `calibrate` silence the actions on this computer, since a daemon beside it takes each cue for a command.

The sign is a file that is touched again and again, so that one left by a crash means nothing after a moment.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from epoc_bci_files import make_private_folder
from service.settings import Settings

TOUCH_SECONDS = 1.0
VALID_SECONDS = 10.0


class CalibrationSign:
    def __init__(self, settings: Settings) -> None:
        self._path = settings.state_dir / f"calibrating-{settings.id}"

    def is_up(self) -> bool:
        try:
            return abs(time.time() - self._path.stat().st_mtime) < VALID_SECONDS
        except OSError:
            return False

    @contextmanager
    def raised(self) -> Iterator[None]:
        """A folder that cannot be written does not stop a calibration."""
        finished = threading.Event()

        def keep_up() -> None:
            while not finished.wait(TOUCH_SECONDS):
                self._touch()

        self._touch()
        keeper = threading.Thread(target=keep_up, daemon=True)
        keeper.start()
        try:
            yield
        finally:
            finished.set()
            keeper.join()
            with suppress(OSError):
                self._path.unlink()

    def _touch(self) -> None:
        with suppress(OSError):
            make_private_folder(self._path.parent)
            self._path.touch()
