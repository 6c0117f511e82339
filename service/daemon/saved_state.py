"""Keeps a pause, the live page's sensitivity, and what the rebias has learnt, across a restart."""

import json
import logging
import os
import time
from pathlib import Path
from typing import Any

from decoding.decoder import Decoder
from decoding.errors import ModelError
from epoc_bci_files import make_private_folder, write_privately
from service.messages import SensitivityRequest

log = logging.getLogger(__name__)

OLDEST_SECONDS = 3600  # after longer than this the headset has most likely been off the head


class SavedState:
    def __init__(self, folder: Path, daemon_id: str) -> None:
        self._path = folder / f"{daemon_id}.json"
        self._pause_path = folder / f"{daemon_id}.paused"
        self._sensitivity_path = folder / f"{daemon_id}.sensitivity"
        self._has_warned = False

    @property
    def paused(self) -> bool:
        """A pause never grows old, and an empty file cannot be damaged."""
        return os.path.exists(self._pause_path)  # noqa: PTH110 (never raises)

    def keep_pause(self, paused: bool) -> None:
        """A failure is a warning: the pause itself holds all the same."""
        try:
            if paused and not self.paused:
                self._write(self._pause_path, b"")
            elif self.paused and not paused:
                self._pause_path.unlink()
        except OSError as error:
            outcome = "end the pause" if paused else "pause again"
            log.warning("Cannot change %s (%s), so a restart will %s.", self._pause_path, error.strerror, outcome)

    def sensitivity(self) -> float | None:
        """The false commands a minute that were last chosen on the live page."""
        try:
            rate = SensitivityRequest.model_validate_json(self._sensitivity_path.read_bytes()).false_per_minute
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError):
            log.warning("Cannot read %s, so the sensitivity is the usual one.", self._sensitivity_path)
            return None
        log.info("The sensitivity is the one chosen on the live page: %g false commands a minute.", rate)
        return rate

    def keep_sensitivity(self, false_per_minute: float) -> None:
        try:
            self._write(self._sensitivity_path, json.dumps({"false_per_minute": false_per_minute}).encode())
        except OSError as error:
            log.warning("Cannot write %s (%s), so a restart will forget it.", self._sensitivity_path, error.strerror)

    def restore(self, decoder: Decoder) -> None:
        try:
            if abs(time.time() - self._path.stat().st_mtime) > OLDEST_SECONDS:
                log.info("The saved rebias is over an hour old, so it starts afresh.")
                return
            decoder.restore(json.loads(self._path.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return
        except (OSError, ValueError, ModelError) as error:
            log.info("The rebias starts afresh, since %s does not fit: %s", self._path, error)
        else:
            log.info("The rebias goes on from where it was.")

    def save(self, state: dict[str, Any]) -> None:
        """Replace the file at one stroke. A failure is a warning, given once."""
        try:
            self._write(self._path, json.dumps(state).encode())
        except OSError as error:
            if not self._has_warned:
                log.warning("Cannot save the rebias in %s (%s); see state_dir.", self._path, error.strerror)
            self._has_warned = True

    @staticmethod
    def _write(path: Path, content: bytes) -> None:
        make_private_folder(path.parent)
        write_privately(path, content)
