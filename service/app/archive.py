"""A profile as one zip file, to keep or to take to another computer. An archive is trusted in nothing."""

import codecs
import shutil
import zipfile
import zlib
from pathlib import Path

from pydantic import ValidationError

from epoc_bci_files import open_privately
from service.app.profiles import CARD, RECORDING_SUFFIXES, Card, Profile, is_plain_file_name, load_as
from service.errors import ServiceError

MOST_BYTES = 4_000_000_000
MOST_FILES = 5000
_MOST_NOTE_BYTES = 2_000_000
# Not `rules.on`: rules that somebody else wrote must stay off until this user switches them on.
_CARRIED = (".model", ".json", ".html", *RECORDING_SUFFIXES)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def pack(profile: Profile, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        archive.writestr(CARD, Card(name=profile.name).model_dump_json(indent=2))
        for file in sorted(profile.folder.iterdir()):
            if file.is_file() and file.name != CARD and _is_carried(file.name):
                archive.write(file, file.name)


def unpack(path: Path, folder: Path) -> str:
    """Check the archive, write its files into the empty `folder`, and return the wearer's name."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = _members(archive)
            _check_sizes(members, shutil.disk_usage(folder).free)
            for name, member in members.items():
                with archive.open(member) as packed, open_privately(folder / name, "xb") as file:
                    shutil.copyfileobj(packed, file)
    except FileExistsError as error:
        raise ServiceError(f"this archive has two files named {Path(error.filename).name}.") from None
    except _DAMAGE as error:
        raise ServiceError(f"this is not an exported profile, or it is damaged ({str(error)[:200]}).") from None
    try:
        name = Card.model_validate_json((folder / CARD).read_bytes().removeprefix(codecs.BOM_UTF8)).name
    except ValidationError as error:
        fault = error.errors()[0]
        cause = ": ".join([*map(str, fault["loc"]), fault["msg"]])
        raise ServiceError(f"this archive's {CARD} is damaged, or from a newer epoc-bci ({cause}).") from None
    for model in folder.glob("*.model"):
        load_as(model, model.name)
    return name


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The files to take, by name. They may lie in one folder, as they do when a person has zipped it again."""
    listed = archive.infolist()
    if len(listed) > MOST_FILES:
        raise ServiceError(f"this archive has more than {MOST_FILES} files, which no profile has.")
    paths = [(member.filename.replace("\\", "/"), member) for member in listed]
    for path, member in paths:
        if path.startswith("/") or ".." in path.split("/") or ":" in path or member.header_offset < 0:
            raise ServiceError(f"this archive has a file that would lie outside the profile: {path[:80]!r}.")
    tops = [path.removesuffix(CARD) for path, _ in paths if path.rpartition("/")[2] == CARD]
    if len(tops) != 1:
        raise ServiceError(f"this is not an exported profile: one has exactly one {CARD}.")
    members: dict[str, zipfile.ZipInfo] = {}
    for path, member in paths:
        name = path.removeprefix(tops[0])
        if path.startswith(tops[0]) and "/" not in name and _is_carried(name):
            if not is_plain_file_name(name):
                raise ServiceError(f"this archive has a file whose name is not safe on every system: {name[:80]!r}.")
            if name.casefold() in map(str.casefold, members):
                raise ServiceError(f"this archive has two files named {name}.")
            members[name] = member
    return members


def _check_sizes(members: dict[str, zipfile.ZipInfo], free_bytes: int) -> None:
    for name, member in members.items():
        # Only these two methods let zipfile stop at the size that the member claims.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
            raise ServiceError(f"{name} in this archive has a password, or is packed in an unknown way.")
        if name.lower().endswith(".json") and member.file_size > _MOST_NOTE_BYTES:
            raise ServiceError(f"{name} in this archive is far too large.")
    total = sum(member.file_size for member in members.values())
    if total > min(MOST_BYTES, free_bytes):
        limit = "a profile may have" if total > MOST_BYTES else "the disk has free"
        raise ServiceError(f"this archive unpacks to {total / 1e6:.0f} MB, which is more than {limit}.")


def _is_carried(name: str) -> bool:
    return not name.startswith(".") and name.lower().endswith(_CARRIED)
