"""A model on disk: a zip of `model.json` and the `.npy` arrays that it names. Nothing in it can run."""

import io
import json
import math
import zipfile
import zlib
from itertools import count
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from pydantic import ValidationError

from decoding.arrays import Floats
from decoding.errors import ModelError
from decoding.model import Model
from epoc_bci_files import write_privately as write_privately  # it was released from here

FORMAT = "epoc-bci model"
# Format 2 only adds fields, whose defaults are the migration from format 1.
FORMAT_VERSION = 2

_MANIFEST = "model.json"
_MOST_BYTES = 64_000_000
_MOST_MANIFEST_BYTES = 1_000_000
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, SyntaxError, TokenError, TypeError,
    ValueError,
)  # fmt: skip


def is_model_file(path: Path) -> bool:
    """Whether the file begins as a model does, which no kind of recording does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(30 + len(_MANIFEST))
    return start.startswith(b"PK\x03\x04") and start.endswith(_MANIFEST.encode())


def save_model(model: Model, path: Path, keep_copy: bool = True) -> Path | None:
    """Write the model for its owner's eyes only, all or nothing. Returns where a file it replaces was copied to."""
    arrays: dict[str, Floats] = {}
    fields = model.model_dump(mode="json", context=arrays)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        manifest = {"format": FORMAT, "version": FORMAT_VERSION, "model": fields}
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=1))
        for name, array in arrays.items():
            with archive.open(name, "w") as member:
                np.lib.format.write_array(member, array.astype("<f8"), version=(1, 0))
    path.parent.mkdir(parents=True, exist_ok=True)
    copy = None
    if keep_copy and path.exists():
        names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in count(1))
        copy = next(name for name in names if not name.exists())
        write_privately(copy, path.read_bytes())
    write_privately(path, packed.getvalue())
    return copy


def load_model(path: Path) -> Model:
    """Read and check a model. Raises ModelError on anything but a sound one."""
    if not path.exists():
        raise ModelError(f"there is no model at {path}. Make one with `epoc-bci calibrate` or `epoc-bci train`.")
    if not is_model_file(path):
        raise ModelError(f"{path} is not an epoc-bci model. Make one with `epoc-bci calibrate` or `epoc-bci train`.")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError(f"it is larger than {_MOST_BYTES // 10**6} MB")
        with zipfile.ZipFile(path) as archive:
            return _unpack(archive, path)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))!r}: {first['msg']}" if first["loc"] else first["msg"]
    except _DAMAGE as error:
        cause = str(error)
    raise ModelError(f"the model {path} is damaged ({cause[:200]}). Copy it again, or train a new one.")


def _unpack(archive: zipfile.ZipFile, path: Path) -> Model:
    members = archive.infolist()
    if sum(member.file_size for member in members) > _MOST_BYTES or len(members) > 200:
        raise ValueError(f"it unpacks to more than {_MOST_BYTES // 10**6} MB")
    if archive.getinfo(_MANIFEST).file_size > _MOST_MANIFEST_BYTES:
        raise ValueError(f"its {_MANIFEST} is too large")
    manifest: Any = json.loads(_read(archive, archive.getinfo(_MANIFEST)))
    if manifest["format"] != FORMAT or manifest["version"] < 1:
        raise ValueError("it has another format")
    if manifest["version"] > FORMAT_VERSION:
        raise ModelError(
            f"{path} has model format {manifest['version']}, from a newer epoc-bci; this one reads up to format "
            f"{FORMAT_VERSION}. Upgrade epoc-bci."
        )
    arrays = {member.filename: _array(_read(archive, member)) for member in members if member.filename != _MANIFEST}
    return Model.model_validate(manifest["model"], context=arrays)


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only these two methods let zipfile stop at the size that the member claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is packed in an unknown way")
    with archive.open(member) as file:
        return file.read(member.file_size)


def _array(content: bytes) -> Floats:
    """Unlike `numpy.load`, this never reserves more memory than the bytes that are really there."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype != "<f8" or by_columns or 8 * math.prod(shape) != len(content) - stream.tell():
        raise ValueError("an array is not the plain numbers that it claims to be")
    return np.frombuffer(content, "<f8", offset=stream.tell()).reshape(shape).copy()
