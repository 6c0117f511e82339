"""Against the stand-in for Cortex, which also serves its own root. No test goes near the real addresses."""

import ssl
from contextlib import closing

import pytest
import trustme

from drivers.errors import DriverError, SourceUnavailable
from drivers.sources import SourceOptions, make_source
from service.settings import load_settings
from tests.drivers.sources.cortex_mock import CLIENT_ID, HEADSET, SECRET, Cortex
from tests.systems import assert_private
from tests.tools import cli


@pytest.fixture
def cortex(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.sources.cortex._WAIT_SECONDS", 0.05)
    with closing(Cortex(tmp_path)) as server:
        monkeypatch.setenv("EPOC_BCI_CORTEX_URL", server.url)
        yield server


@pytest.fixture
def stored(cortex):
    setup = cortex.setup()
    setup.save_keys(f" {CLIENT_ID}\n", f"{SECRET} ")
    setup.fetch_certificate()
    return setup


def test_after_the_steps_every_command_reaches_the_headset_with_no_variables(cortex, stored):
    assert (stored.client_id, stored.has_certificate) == (CLIENT_ID, True)
    assert_private(stored.folder / "keys.json")
    with closing(make_source("cortex", load_settings().source_options())) as source:
        assert HEADSET in source.open().name
    done = cli("-v", "sources")
    assert f"--source cortex:{HEADSET}" in done.stdout
    assert SECRET not in done.stdout + done.stderr
    stored.forget()
    assert (stored.client_id, stored.has_certificate) == (None, False)
    assert load_settings().source_options().cortex_client_secret is None


def test_the_check_says_each_thing_that_is_left_to_do_and_uses_up_no_session(cortex, stored):
    options = SourceOptions(cortex_url=cortex.url)
    cortex.is_signed_in = cortex.is_approved = False
    with pytest.raises(SourceUnavailable, match="Sign in"):
        stored.check(options)
    cortex.is_signed_in = True
    with pytest.raises(SourceUnavailable, match="approve"):
        stored.check(options)
    cortex.is_approved, cortex.errors["authorize"] = True, [-32027]
    with pytest.raises(DriverError, match="Developer API licence"):
        stored.check(options)
    assert stored.check(options) == {HEADSET: "connected"}
    assert cortex.debited == 0
    assert "createSession" not in cortex.calls


def test_settings_come_first_and_the_stored_secret_goes_with_no_other_id(stored, monkeypatch, tmp_path):
    monkeypatch.setenv("EPOC_BCI_CORTEX_CLIENT_ID", "another-client")
    assert load_settings().source_options().cortex_client_secret is None
    monkeypatch.setenv("EPOC_BCI_CORTEX_CLIENT_SECRET", "another-secret")
    monkeypatch.setenv("EPOC_BCI_CORTEX_CA", str(tmp_path / "mine.pem"))
    options = load_settings().source_options()
    assert (options.cortex_client_secret, options.cortex_ca) == ("another-secret", tmp_path / "mine.pem")


@pytest.mark.parametrize(
    ("served", "words"),
    [(trustme.CA().cert_pem.bytes(), "not Emotiv's root"), (b"<html>Log in", "not a certificate"), (b"", "downloaded")],
    ids=["another root", "a web page", "not found"],
)
def test_a_wrong_download_is_refused_and_the_good_root_stays(cortex, stored, served, words):
    cortex.download = served
    with pytest.raises(DriverError, match=words):
        stored.fetch_certificate()
    assert (stored.folder / "rootCA.pem").read_bytes() == cortex.root.read_bytes()


def test_only_the_root_is_kept_of_a_file_however_it_was_saved(cortex):
    setup, pem = cortex.setup(), cortex.root.read_bytes()
    windows = pem.decode().replace("\n", "\r\n")
    bundle = trustme.CA().cert_pem.bytes() + pem
    for content in (bundle, windows.encode("utf-8-sig"), windows.encode("utf-16"), ssl.PEM_cert_to_DER_cert(windows)):
        setup.forget()
        setup.save_certificate(content)
        assert (setup.folder / "rootCA.pem").read_bytes() == pem


def test_a_root_that_the_system_has_needs_no_download(cortex, monkeypatch):
    roots = [ssl.PEM_cert_to_DER_cert(pem.decode()) for pem in (trustme.CA().cert_pem.bytes(), cortex.download)]
    monkeypatch.setattr("drivers.sources.cortex_setup._installed_roots", lambda: roots)
    cortex.download = b""
    cortex.setup().fetch_certificate()
    assert (cortex.setup().folder / "rootCA.pem").read_bytes() == cortex.root.read_bytes()


@pytest.mark.parametrize(
    ("keys", "words"),
    [(("", "hush"), "id is empty"), (("id", "hush hush"), "one word"), (("hush", "hush"), "the same")],
)
def test_keys_that_cannot_be_right_are_refused_without_being_shown(stored, keys, words):
    with pytest.raises(DriverError, match=words) as raised:
        stored.save_keys(*keys)
    assert "hush" not in str(raised.value)
    assert stored.client_id == CLIENT_ID


@pytest.mark.parametrize("content", [b"", b"[]", b'{"client_id": 1, "client_secret": 2}', b"\xff\x00\xfe"])
def test_damaged_keys_are_named_and_stop_no_other_source(stored, content, caplog):
    (stored.folder / "keys.json").write_bytes(content)
    assert load_settings().source_options().cortex_client_id is None
    assert "keys.json is damaged" in caplog.text
