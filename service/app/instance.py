"""One app to a data folder. A second start leads to the page of the first."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from epoc_bci_files import make_private_folder, write_privately
from service.app.secret import Secret
from service.errors import ServiceError

_NOTE = "running.json"


@contextmanager
def sole_app(folder: Path) -> Iterator[bool]:
    """Yields whether this process is the one. The system lifts the lock if it crashes."""
    lock = filelock.FileLock(folder / "app.lock", timeout=0)
    try:
        make_private_folder(folder)
        lock.acquire()
    except filelock.Timeout:
        pass
    except OSError as error:
        raise ServiceError(
            f"cannot keep profiles in {folder} ({error.strerror}). Choose another folder with --data-dir."
        ) from error
    if not lock.is_locked:
        yield False
        return
    try:
        (folder / _NOTE).unlink(missing_ok=True)
        yield True
    finally:
        (folder / _NOTE).unlink(missing_ok=True)
        lock.release()


def note_address(folder: Path, url: str, secret: Secret) -> None:
    write_privately(folder / _NOTE, json.dumps({"url": url, "key": secret.key}).encode())


def noted_address(folder: Path) -> tuple[str, Secret]:
    try:
        note = json.loads((folder / _NOTE).read_bytes())
    except FileNotFoundError:
        raise ServiceError("the app is just starting or stopping in another terminal. Try again in a moment.") from None
    return note["url"], Secret(note["key"])
