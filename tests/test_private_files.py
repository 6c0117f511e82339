import errno
import os
import threading
from pathlib import Path

import pytest

from epoc_bci_files import open_privately, write_privately
from tests.systems import IS_WINDOWS, assert_private


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """A file that another program has open. Windows refuses to replace it; elsewhere that rule is imitated."""
    path = tmp_path / "左.model"
    path.write_bytes(b"old")
    replace = Path.replace

    def as_windows_does(new, target):
        if target == path and not file.closed:
            refusal = PermissionError(errno.EACCES, "Access is denied")
            refusal.winerror = 5
            raise refusal
        return replace(new, target)

    if not IS_WINDOWS:
        monkeypatch.setattr(Path, "replace", as_windows_does)
    with path.open("rb") as file:
        yield file


def test_new_and_replaced_files_are_private_and_others_are_not(tmp_path):
    (tmp_path / "replaced").write_bytes(b"old")
    if not IS_WINDOWS:
        with pytest.raises(AssertionError):
            assert_private(tmp_path / "replaced")
    write_privately(tmp_path / "replaced", b"new\n")
    for mode in ("xb", "ab", "wb", "ab"):
        with open_privately(tmp_path / "journal", mode) as file:
            file.write(f"{mode}\n".encode())
    with pytest.raises(FileExistsError):
        open_privately(tmp_path / "journal", "xb")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "replaced": b"new\n",
        "journal": b"wb\nab\n",
    }
    for path in tmp_path.iterdir():
        assert_private(path)


def test_a_file_that_is_open_for_a_moment_is_replaced(reader, monkeypatch):
    monkeypatch.setattr("epoc_bci_files.PATIENCE_SECONDS", 60)
    path = Path(reader.name)
    threading.Timer(0.2, reader.close).start()
    write_privately(path, b"new")
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"new"]


def test_when_a_file_stays_open_neither_version_is_lost(reader, monkeypatch):
    monkeypatch.setattr("epoc_bci_files.PATIENCE_SECONDS", 0.05)
    path = Path(reader.name)
    for content in (b"new", b"newer"):
        with pytest.raises(PermissionError, match=r"another program has it open.*左\.model\.unsaved") as raised:
            write_privately(path, content)
    assert raised.value.filename == str(path)
    files = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    assert files == {"左.model": b"old", "左.model.unsaved": b"newer"}


def test_a_failure_names_the_file_and_leaves_the_old_one_alone(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "me.model"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space") as raised:
        write_privately(path, b"new")
    assert raised.value.filename == str(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
