"""Wearers' profiles: a folder for each, with its models, recordings and reports."""

import logging
import re
import secrets
import shutil
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from calibration.assessment.report import report_path
from decoding.errors import ModelError
from decoding.model import Model
from decoding.model_file import load_model, save_model
from epoc_bci_files import make_private_folder, patiently, replace_file, write_privately
from service.errors import ServiceError

log = logging.getLogger(__name__)

CARD = "wearer.json"
LONGEST_NAME = 60
RECORDING_SUFFIXES = (".bdf", ".edf", ".gdf", ".fif", ".xdf", ".csv", ".tsv", ".txt", ".gz")

# What Windows forbids or gives a meaning of its own is refused everywhere, so that a profile can move.
_ODD_CHARACTER = re.compile(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]|^[. ]|[. ]$|~\d')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|com[\d¹²³]|lpt[\d¹²³]) *(\..*)?", re.IGNORECASE)
_TEXT_DIRECTION = re.compile("[\u202a-\u202e\u2066-\u2069]")


class Card(BaseModel):
    """The name is kept here and nowhere else, so that no name can lead out of the folder."""

    version: Literal[1] = 1
    name: str


@dataclass(frozen=True)
class Profile:
    """A rehearsal with the simulated wearer has its own model, which never replaces the person's."""

    folder: Path
    name: str

    @property
    def id(self) -> str:
        return self.folder.name

    def model_path(self, simulated: bool) -> Path:
        return self.folder / ("rehearsal.model" if simulated else "calibrated.model")

    def learnt_path(self, simulated: bool) -> Path:
        return self.folder / ("rehearsal-learnt.model" if simulated else "learnt.model")

    def report_path(self, simulated: bool) -> Path:
        return report_path(self.model_path(simulated))

    def adopt_model(self, model: Model) -> None:
        """Make it the wearer's model. The one that it replaces is kept, with its report."""
        report = self.report_path(model.simulated)
        copy = save_model(model, self.model_path(model.simulated))
        if copy and report.exists():
            replace_file(report, report_path(copy))

    def adopt_recording(self, path: Path, name: str) -> None:
        """Move in a recording, or a file that goes with one, under the name by which a model knows it."""
        if not is_plain_file_name(name) or not name.lower().endswith((*RECORDING_SUFFIXES, ".json")):
            raise ServiceError(f"{name} is neither a model nor a recording with a plain file name.")
        if name.casefold() in {CARD, "rules.json"} or name.casefold().endswith(".calibration.json"):
            raise ServiceError(f"{name} is not a recording: the profile has a file of its own by that name.")
        if (self.folder / name).exists():
            raise ServiceError(f"{self.name} already has a file named {name}, which stays as it is.")
        replace_file(path, self.folder / name)


class Profiles:
    """All the profiles in `folder`. Names that begin with a dot are work in progress."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def all(self) -> list[Profile]:
        cards = [card for card in self.folder.glob(f"*/{CARD}") if not card.parent.name.startswith(".")]
        return sorted((Profile(card.parent, _name_on(card)) for card in cards), key=lambda one: one.name.casefold())

    def get(self, profile_id: str) -> Profile:
        for profile in self.all():
            if profile.id == profile_id:
                return profile
        raise ServiceError("there is no such wearer any more.")

    def add(self, name: str) -> Profile:
        name = self._free(name)
        folder = self._new_folder(name)
        make_private_folder(folder)
        return _named(folder, name)

    def move_in(self, folder: Path, name: str) -> Profile:
        """Make a profile of an unpacked folder. A name that is taken gets a number."""
        name, taken = tidy_name(name), {profile.name.casefold() for profile in self.all()}
        names = [name, *(f"{name[: LONGEST_NAME - 8]} ({number})" for number in range(2, len(taken) + 3))]
        name = next(name for name in names if name.casefold() not in taken)
        _named(folder, name)
        return Profile(patiently(lambda: folder.rename(self._new_folder(name))), name)

    def rename(self, profile: Profile, name: str) -> Profile:
        return _named(profile.folder, self._free(name, but=profile))

    def delete(self, profile: Profile) -> None:
        if profile.folder.is_symlink():
            profile.folder.unlink()
        else:
            # Windows refuses this first step while a file is open, and the profile then stays whole.
            shutil.rmtree(patiently(lambda: profile.folder.rename(self.folder / f".deleted-{profile.id}")))

    def clear_leftovers(self) -> None:
        """Remove what a crash left of an import, an export or a deletion."""
        for folder in (*self.folder.glob(".transfer-*"), *self.folder.glob(".deleted-*")):
            shutil.rmtree(folder, ignore_errors=True)

    def _free(self, name: str, but: Profile | None = None) -> str:
        name = tidy_name(name)
        if any(other.name.casefold() == name.casefold() and other != but for other in self.all()):
            raise ServiceError(f"there is already a wearer named {name}. Choose another name.")
        return name

    def _new_folder(self, name: str) -> Path:
        return self.folder / f"{slug(name)}-{secrets.token_hex(6)}"


def tidy_name(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    categories = {unicodedata.category(character) for character in name}
    if not categories - {"Cf", "Zs"}:
        raise ServiceError("a wearer needs a name.")
    if len(name) > LONGEST_NAME:
        raise ServiceError(f"a name has at most {LONGEST_NAME} characters.")
    if categories & {"Cc", "Cs"} or _TEXT_DIRECTION.search(name):
        raise ServiceError("a name cannot contain control characters.")
    return name


def slug(name: str) -> str:
    """Enough of the name for a person to find its folder, in characters that every system takes."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", letters))[:20].strip("-") or "wearer"


def is_plain_file_name(name: str) -> bool:
    return bool(name) and not (_ODD_CHARACTER.search(name) or _DEVICE.fullmatch(name) or len(name.encode()) > 200)


def load_as(path: Path, name: str) -> Model:
    """Load a model, and call it `name` in any error."""
    try:
        return load_model(path)
    except ModelError as error:
        raise ModelError(str(error).replace(str(path), name)) from None


def _named(folder: Path, name: str) -> Profile:
    write_privately(folder / CARD, Card(name=name).model_dump_json(indent=2).encode())
    return Profile(folder, name)


def _name_on(card: Path) -> str:
    try:
        return tidy_name(Card.model_validate_json(card.read_bytes()).name)
    except (OSError, ValidationError, ServiceError):
        log.debug("%s is damaged, so the profile goes by its folder's name.", card)
        return card.parent.name
