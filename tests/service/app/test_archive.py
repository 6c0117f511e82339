import json
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoding.errors import ModelError
from service.app import archive
from service.app.profiles import CARD, Profiles
from service.errors import ServiceError

NAMED = {CARD: json.dumps({"name": "Wearer"})}


def zipped(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def empty(tmp_path):
    (tmp_path / "deep/empty").mkdir(parents=True)
    return tmp_path / "deep/empty"


def test_a_profile_comes_back_whole_under_a_free_name_with_its_rules_switched_off(tmp_path, empty, sim_model):
    profiles = Profiles(tmp_path / "wearers")
    profile = profiles.add("左 Wearer")
    profile.adopt_model(sim_model)
    for name in ("día 1.bdf", "rehearsal.report.html", "rules.json", "rules.on"):
        (profile.folder / name).write_bytes(name.encode())
    archive.pack(profile, tmp_path / "out.zip")
    copy = profiles.move_in(empty, archive.unpack(tmp_path / "out.zip", empty))

    assert [one.name for one in profiles.all()] == ["左 Wearer", "左 Wearer (2)"]
    before, after = contents(profile.folder), contents(copy.folder)
    assert {name for name in before | after if before.get(name) != after.get(name)} == {CARD, "rules.on"}
    assert "rules.on" not in after


def test_one_that_a_person_zipped_again_is_taken_without_what_does_not_belong(tmp_path, empty):
    files = {"p/": "", f"p/{CARD}": "\ufeff" + NAMED[CARD], "p\\a.edf": "eeg", "p/state/epoc.json": "", "p/run.bat": ""}
    files |= {"__MACOSX/p/._a.edf": "", "p/.DS_Store": "", "p/rules.on": "", "p/RULES.ON": ""}
    assert archive.unpack(zipped(tmp_path / "in.zip", files), empty) == "Wearer"
    assert sorted(path.name for path in empty.iterdir()) == ["a.edf", CARD]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (NAMED | {"../x.edf": ""}, "outside"),
        (NAMED | {"..\\x.edf": ""}, "outside"),
        (NAMED | {"/x.edf": ""}, "outside"),
        (NAMED | {"C:x.edf": ""}, "outside"),
        (NAMED | {"rules.on:x.edf": ""}, "outside"),
        (NAMED | {"COM1.edf": ""}, "not safe"),
        (NAMED | {"a.edf": "", "A.EDF": ""}, "two files"),
        (NAMED | {"calibrated.model": "pickle"}, "^calibrated.model is not an epoc-bci model"),
        (NAMED | {"rules.json": " " * 3_000_000}, "too large"),
        (NAMED | {"a.edf": "0" * 6_000_000}, "more than a profile may have"),
        ({"a.edf": ""}, "not an exported profile"),
        ({CARD: '{"name": 3}'}, "damaged"),
        ({CARD: '{"version": 2, "name": "x"}'}, "newer"),
    ],
)
def test_an_unsound_archive_is_refused_and_writes_nothing_outside(tmp_path, empty, monkeypatch, files, words):
    monkeypatch.setattr(archive, "MOST_BYTES", 5_000_000)
    path = zipped(tmp_path / "in.zip", files)
    with pytest.raises((ServiceError, ModelError), match=words):
        archive.unpack(path, empty)
    assert [found for found in tmp_path.rglob("*") if found.is_file() and found.parent != empty] == [path]


def test_a_packing_whose_size_cannot_be_bounded_is_refused(tmp_path, empty):
    with pytest.raises(ServiceError, match="unknown way"):
        archive.unpack(zipped(tmp_path / "in.zip", NAMED, zipfile.ZIP_BZIP2), empty)


@given(place=st.floats(0, 1, exclude_max=True), value=st.integers(0, 255), cut=st.booleans())
def test_damage_is_named_or_changes_no_content(tmp_path_factory, place, value, cut):
    folder = tmp_path_factory.mktemp("damaged")
    path = zipped(tmp_path_factory.mktemp("zip") / "in.zip", NAMED | {"a.edf": "eeg" * 50})
    damaged = bytearray(path.read_bytes())
    index = int(place * len(damaged))
    damaged[index] = value
    path.write_bytes(damaged[:index] if cut else damaged)
    try:
        name = archive.unpack(path, folder)
    except ServiceError:
        return
    assert name == "Wearer" and contents(folder).get("a.edf", b"eeg" * 50) == b"eeg" * 50
