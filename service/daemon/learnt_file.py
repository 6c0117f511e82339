"""Keeps what labels have taught in a model file, and never loses a file that was there."""

import logging
import os
from pathlib import Path

from decoding.errors import ModelError
from decoding.model import Model
from decoding.model_file import is_model_file, load_model, save_model
from epoc_bci_files import make_private_folder
from service.daemon.write_errors import naming
from service.errors import ServiceError

log = logging.getLogger(__name__)

_Stamp = tuple[Path, int, int]


class LearntFile:
    """At `path`, or without one in `folder`, where each calibration of each daemon has a file of its own."""

    def __init__(self, path: Path | None, folder: Path = Path(), daemon_id: str = "") -> None:
        """Raises ServiceError now, and not after an hour of labels, if `path` will not do."""
        self.is_owed = path is not None  # a file that the user named is written even if nothing is learnt
        self._path, self._folder, self._id = path, folder, daemon_id
        self._ours: _Stamp | None = None
        if path is None:
            return
        if path.exists() and not (path.is_file() and (is_model_file(path) or path.stat().st_size == 0)):
            raise ServiceError(f"--save-model would overwrite {path}, which is not a model; choose another name")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise ServiceError(f"--save-model cannot write {path}, since {folder} is no folder that you can write to")

    def path_for(self, model: Model) -> Path:
        return self._path or self._folder / f"{self._id}-{model.calibration.fingerprint}.model"

    def resume(self, model: Model, read_from: Path) -> Model:
        """What an earlier run has learnt on top of the model's calibration, or else the model."""
        path = self.path_for(model)
        if not os.path.isfile(path):  # noqa: PTH113 (never raises)
            return model
        try:
            saved = load_model(path)
        except (ModelError, OSError) as error:
            log.warning("Learning starts afresh: %s", error)
            return model
        if saved.calibration.fingerprint != model.calibration.fingerprint:
            log.info("Learning starts afresh, since %s is of another calibration.", path)
            return model
        self.is_owed = False
        if saved.learnt or not path.samefile(read_from):
            self._ours = _stamp(path)
        if saved.learnt:
            log.info("Learning goes on from the %d labels in %s.", saved.learnt.labels, path)
        return saved

    def save(self, model: Model) -> None:
        """A file that we neither wrote nor went on from is copied first. Raises OSError."""
        path = self.path_for(model)
        with naming(path):
            if self._path is None:
                make_private_folder(self._folder)
            copy = save_model(model, path, keep_copy=path.exists() and _stamp(path) != self._ours)
        self._ours, self.is_owed = _stamp(path), False
        if copy:
            log.info("The model that was in %s is kept as %s.", path, copy.name)


def _stamp(path: Path) -> _Stamp:
    status = path.stat()
    return path, status.st_mtime_ns, status.st_size
