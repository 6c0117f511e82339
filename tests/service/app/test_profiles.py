import unicodedata

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from decoding.model_file import load_model
from service.app.profiles import CARD, Profiles, is_plain_file_name, tidy_name
from service.app.views import wearer_view
from service.errors import ServiceError
from tests.systems import assert_private


@given(name=st.text(max_size=70))
@example(name="../../outside")
@example(name="C:\\Windows\\x")
@example(name="CON")
@example(name="nul.txt ")
@example(name="..")
@example(name="左")
@example(name="<img src=x onerror=alert(1)>")
def test_any_name_is_refused_or_kept_as_text_inside_the_folder(tmp_path_factory, name):
    top = tmp_path_factory.mktemp("data")
    profiles = Profiles(top / "wearers")
    try:
        profile = profiles.add(name)
    except ServiceError:
        assert not list(top.iterdir())
        assert not name.isalnum() or len(name) > 60
        return
    assert [path for path in top.rglob("*") if path.is_file()] == [top / "wearers" / profile.id / CARD]
    assert profile.id.isascii() and is_plain_file_name(profile.id)
    assert [one.name.split() for one in profiles.all()] == [unicodedata.normalize("NFC", name).split()]


@pytest.mark.parametrize(
    ("name", "words"), [(" ", "needs a name"), ("\u200b", "needs a name"), ("x" * 61, "60"), ("a\u202eb", "control")]
)
def test_a_name_that_cannot_be_shown_is_refused(name, words):
    with pytest.raises(ServiceError, match=words):
        tidy_name(name)


def test_names_are_unique_however_they_are_typed_and_a_rename_moves_no_file(profiles):
    zoe, other = profiles.add("Zoë"), profiles.add("Other")
    assert_private(zoe.folder / CARD)
    with pytest.raises(ServiceError, match="already"):
        profiles.add(" zoe\u0308 ")
    with pytest.raises(ServiceError, match="already"):
        profiles.rename(other, "ZOË")
    assert profiles.rename(zoe, "ZOË").folder == zoe.folder
    assert [one.name for one in profiles.all()] == ["Other", "ZOË"]


def test_deleting_removes_one_profile_and_an_id_is_never_a_path(profiles):
    gone, kept = profiles.add("Gone"), profiles.add("Kept")
    profiles.delete(gone)
    assert list(profiles.folder.iterdir()) == [kept.folder]
    for wanted in (gone.id, "..", "", f"../wearers/{kept.id}"):
        with pytest.raises(ServiceError, match="no such wearer"):
            profiles.get(wanted)


def test_a_damaged_card_or_model_hides_no_profile(profiles):
    profile = profiles.add("Wearer")
    (profile.folder / CARD).write_bytes(b"\xff{")
    profile.model_path(False).write_bytes(b"not a model")
    (found,) = profiles.all()
    assert found.folder == profile.folder
    assert "calibrated.model is not an epoc-bci model" in wearer_view(found, False)["problem"]


def test_a_model_that_is_brought_in_keeps_the_earlier_one_and_a_rehearsal_stays_apart(profiles, sim_model):
    profile = profiles.add("Wearer")
    profile.adopt_model(sim_model)
    profile.report_path(True).write_bytes(b"of the first")
    profile.adopt_model(sim_model.model_copy(update={"sharpness": 1.5}))
    assert load_model(profile.model_path(True)).sharpness == 1.5
    assert load_model(profile.folder / "rehearsal.1.model").fingerprint == sim_model.fingerprint
    assert (profile.folder / "rehearsal.1.report.html").read_bytes() == b"of the first"
    assert wearer_view(profile, True)["model"]["report"] is None
    assert wearer_view(profile, False)["model"] is None


@pytest.mark.parametrize(
    "name", ["../x.edf", "..\\x.edf", "c:x.edf", "aux.edf", "x.exe", "Rules.json", "rules.on", CARD, "day1.edf", ""]
)
def test_a_recording_that_is_brought_in_replaces_nothing_and_stays_inside(profiles, tmp_path, name):
    profile, upload = profiles.add("Wearer"), tmp_path / "upload"
    (profile.folder / "day1.edf").write_bytes(b"first")
    upload.write_bytes(b"second")
    with pytest.raises(ServiceError):
        profile.adopt_recording(upload, name)
    assert upload.exists() and (profile.folder / "day1.edf").read_bytes() == b"first"
