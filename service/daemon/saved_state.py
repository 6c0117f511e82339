"""Keeps what the rebias has learnt across a restart."""

import json
import logging
import time
from pathlib import Path
from typing import Any

from decoding.decoder import Decoder
from decoding.errors import ModelError
from decoding.model_file import write_privately

log = logging.getLogger(__name__)

OLDEST_SECONDS = 3600  # after longer than this the headset has most likely been off the head


class SavedState:
    def __init__(self, folder: Path, daemon_id: str) -> None:
        self._path = folder / f"{daemon_id}.json"
        self._has_warned = False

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
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_privately(self._path, json.dumps(state).encode())
        except OSError as error:
            if not self._has_warned:
                log.warning("Cannot save the rebias in %s (%s); see state_dir.", self._path.parent, error.strerror)
            self._has_warned = True
