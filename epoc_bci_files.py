"""Writes files that only their owner can read, and replaces files without losing one, on every system.

It lies beside the packages because all four of them need it.
"""

import errno
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Literal, TypeVar

T = TypeVar("T")

PATIENCE_SECONDS = 2.0  # a virus scanner, an indexer or a reader of ours lets go of a file sooner than this
_IN_USE = (5, 32, 33)  # Windows: access denied, sharing violation, lock violation


def open_privately(path: Path, mode: Literal["xb", "wb", "ab"], buffering: int = -1) -> BinaryIO:
    """Open a file for writing. If that creates it, only its owner can read it."""
    return open(path, mode, buffering, opener=_private_descriptor)


def make_private_folder(path: Path) -> None:
    """Make a folder that only its owner can enter, unless it exists. Missing parents are made as usual."""
    path.mkdir(mode=0o700, parents=True, exist_ok=True)


def write_privately(path: Path, content: bytes) -> None:
    """Replace the file in one step with one that only its owner can read. An OSError names `path`."""
    draft = path.with_name(f".{path.name[:40]}.{os.urandom(6).hex()}")
    try:
        with open_privately(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        replace_file(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def replace_file(new: Path, path: Path) -> None:
    """Move the closed file `new` over `path` in one step.

    Windows refuses while a program has `path` open. If that lasts, `path` stays as it is, `new` becomes
    `PATH.unsaved`, and the PermissionError says so.
    """
    try:
        patiently(lambda: new.replace(path))
    except PermissionError as error:
        if not _is_in_use(error) or path.is_dir():
            raise
        kept = patiently(lambda: new.replace(path.with_name(f"{path.name}.unsaved")))
        cause = f"it is read-only, or another program has it open. The new version is kept beside it as {kept.name}"
        raise PermissionError(errno.EACCES, cause, str(path)) from error


def patiently(action: Callable[[], T]) -> T:
    """Rename or delete something, trying again for a moment while Windows says that it is in use."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return action()
        except PermissionError as error:
            if not _is_in_use(error) or time.monotonic() > deadline:
                raise
        time.sleep(0.02)


def _is_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE


def _private_descriptor(name: str, flags: int) -> int:
    if sys.platform == "win32" and _create_with_access_list(os.fspath(name)):
        flags &= ~(os.O_CREAT | os.O_EXCL)
    return os.open(name, flags, 0o600)


if sys.platform == "win32":
    import ctypes
    import functools
    from ctypes import wintypes

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _security = ctypes.WinDLL("advapi32", use_last_error=True)
    _kernel.CreateFileW.restype = _kernel.GetCurrentProcess.restype = wintypes.HANDLE
    _GENERIC_WRITE, _CREATE_NEW, _NORMAL_FILE, _TOKEN_QUERY, _TOKEN_USER, _SDDL_1 = 0x40000000, 1, 0x80, 8, 1, 1

    class _SecurityAttributes(ctypes.Structure):
        _fields_ = (("size", wintypes.DWORD), ("descriptor", wintypes.LPVOID), ("is_inherited", wintypes.BOOL))

    def _create_with_access_list(name: str) -> bool:
        """Windows ignores a mode, and would give the file its folder's readers. False if no new file was made."""
        attributes = ctypes.byref(_owner_only())
        handle = _kernel.CreateFileW(
            name, wintypes.DWORD(_GENERIC_WRITE), 0, attributes, _CREATE_NEW, _NORMAL_FILE, None
        )
        if handle == wintypes.HANDLE(-1).value:
            return False  # it exists or cannot be made, which `os.open` tells apart
        _kernel.CloseHandle(wintypes.HANDLE(handle))
        return True

    @functools.cache
    def _owner_only() -> _SecurityAttributes:
        # This user; the file's owner, who on a network drive is another account; the system; its administrators.
        allowed = (_this_user(), "S-1-3-4", "SY", "BA")
        text, descriptor = "D:P" + "".join(f"(A;;FA;;;{account})" for account in allowed), wintypes.LPVOID()
        convert = _security.ConvertStringSecurityDescriptorToSecurityDescriptorW
        _require(convert(text, _SDDL_1, ctypes.byref(descriptor), None))
        return _SecurityAttributes(ctypes.sizeof(_SecurityAttributes), descriptor, False)

    def _this_user() -> str:
        token, size, text = wintypes.HANDLE(), wintypes.DWORD(), wintypes.LPWSTR()
        user = (wintypes.LPVOID * 32)()  # a TOKEN_USER, which begins with a pointer to the user's identifier
        process = wintypes.HANDLE(_kernel.GetCurrentProcess())
        _require(_security.OpenProcessToken(process, _TOKEN_QUERY, ctypes.byref(token)))
        try:
            _require(_security.GetTokenInformation(token, _TOKEN_USER, user, ctypes.sizeof(user), ctypes.byref(size)))
        finally:
            _kernel.CloseHandle(token)
        _require(_security.ConvertSidToStringSidW(wintypes.LPVOID(user[0]), ctypes.byref(text)))
        return str(text.value)

    def _require(has_succeeded: int) -> None:
        if not has_succeeded:
            raise ctypes.WinError(ctypes.get_last_error())
