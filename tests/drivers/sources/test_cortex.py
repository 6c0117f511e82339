"""Against a local TLS server. No test goes near Cortex's real port."""

import logging
from contextlib import closing

import numpy as np
import pytest
import trustme

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError, SourceUnavailable
from drivers.source import clock
from drivers.sources import make_source
from tests.drivers.sources.cortex_mock import EEG, HEADSET, SECRET, Cortex
from tests.drivers.streams import reading
from tests.tools import wait_for


@pytest.fixture
def cortex(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.sources.cortex._WAIT_SECONDS", 0.3)
    monkeypatch.setattr("drivers.stream.acquisition._RETRY_SECONDS", 0.02)
    with closing(Cortex(tmp_path)) as server:
        yield server


def source(cortex, spec="cortex", **changes):
    return make_source(spec, cortex.options(**changes))


def refusal(headset):
    with closing(headset), pytest.raises(DriverError) as raised:
        headset.open()
    return raised.value


def test_from_first_approval_to_eeg_contact_markers_and_farewell(cortex, caplog):
    caplog.set_level(logging.DEBUG, logger="drivers")
    cortex.is_approved, cortex.headsets, cortex.found_by_scan, cortex.rate = False, {}, {HEADSET: "discovered"}, 256
    cortex.markers = {20: [{"label": "left", "value": 1}], 30: [{"label": "left", "isStop": True}], 40: [{"value": 7}]}
    began = clock()
    with reading(source(cortex)) as got:
        got.reaches("waiting", "approve this application")
        cortex.is_approved = True
        cortex.warn(9)
        chunk = got.first(100)
        assert got.status.battery == 71
        assert got.status.contact == dict.fromkeys(EPOC_CHANNELS, 1.0) | {"AF3": 0.25}
    assert (got.info.channels, got.info.rate) == (EPOC_CHANNELS, 256)
    assert np.array_equal(chunk.samples, EEG[:100])
    assert [(marker.index, marker.label) for marker in chunk.markers] == [(20, "left"), (40, "7")]
    assert began < chunk.times[0] < clock()
    assert np.median(np.diff(chunk.times)) == pytest.approx(1 / 256, abs=2e-4)
    wait_for(lambda: "closed" in cortex.calls)
    assert [call for call in cortex.calls if call not in ("getUserLogin", "hasAccessRight", "queryHeadsets")] == [
        "requestAccess", "authorize", "controlDevice", "controlDevice", "createSession", "subscribe", "updateSession",
        "closed",
    ]  # fmt: skip
    assert SECRET not in caplog.text + repr(cortex.options()) + str(got.history)
    assert "token-0" not in caplog.text


def test_a_marker_among_made_up_samples_goes_to_the_next_real_one(cortex):
    cortex.filled_in, cortex.markers = range(10, 30), {25: [{"label": "left"}]}
    with closing(source(cortex)) as headset:
        headset.open()
        chunks = [headset.read(30) for _ in range(25)]
    marked = [(chunk.samples.tolist(), marker.label) for chunk in chunks for marker in chunk.markers]
    assert marked == [([EEG[30].tolist()], "left")]


def test_a_declined_application_is_final(cortex):
    cortex.is_approved = False
    with reading(source(cortex)) as got:
        wait_for(lambda: "requestAccess" in cortex.calls)
        wait_for(lambda: cortex.warn(10) or got.error)
    assert "declined" in got.problem


def test_eeg_refused_inside_a_successful_reply_names_the_licence(cortex):
    cortex.refused_streams = {"eeg": -32016}
    error = refusal(source(cortex))
    assert "Developer API licence with the `eeg` scope" in str(error)
    assert not isinstance(error, SourceUnavailable)
    assert "updateSession" in cortex.calls


def test_without_the_contact_stream_the_eeg_still_comes(cortex):
    cortex.refused_streams = {"dev": -32016}
    with reading(source(cortex)) as got:
        assert np.array_equal(got.first(10).samples, EEG[:10])
        assert got.status.contact is None


@pytest.mark.parametrize(
    ("method", "code", "words", "may_pass"),
    [
        ("authorize", -32000, "cloud has a fault", True),
        ("authorize", -32002, "paid Emotiv Developer API licence", False),
        ("authorize", -32003, "internet", True),
        ("authorize", -32024, "Renew it", False),
        ("authorize", -32027, "Developer API licence", False),
        ("authorize", -32027, "EmotivPRO licence, start its LSL outlet", False),
        ("authorize", -32122, "Trying again", True),
        ("authorize", -32602, "Update EMOTIV Launcher", False),
        ("authorize", -32603, "internal error", True),
        ("authorize", -32102, "approve", True),
        ("authorize", -32130, "renewing", True),
        ("hasAccessRight", -32033, "Sign in", True),
        ("hasAccessRight", -32142, "not published", False),
        ("createSession", -32001, "Switch it on", True),
        ("createSession", -32004, "not available", True),
        ("createSession", -32005, "other copy", True),
        ("createSession", -32006, "cannot activate a session", False),
        ("createSession", -32019, "no sessions left", False),
        ("createSession", -32152, "not ready", True),
        ("subscribe", -32012, "not made the session active", True),
        ("subscribe", -32999, "In Cortex's own words", False),
    ],
)
def test_each_error_says_what_to_do_and_whether_waiting_helps(cortex, method, code, words, may_pass):
    cortex.errors[method] = [code, code]
    error = refusal(source(cortex))
    assert words in str(error)
    assert str(code) in str(error)
    assert isinstance(error, SourceUnavailable) == may_pass


def test_wrong_keys_are_refused_without_being_shown(cortex):
    error = str(refusal(source(cortex, client_secret="mistyped")))
    assert "client id or secret" in error
    assert "mistyped" not in error


def test_it_waits_for_a_sign_in_and_for_a_headset_without_asking_for_more_sessions(cortex):
    cortex.is_signed_in, cortex.headsets, cortex.connect_warning = False, {}, 113
    with reading(source(cortex)) as got:
        got.reaches("waiting", "Sign in")
        cortex.is_signed_in = True
        got.reaches("waiting", "sees no headset")
        cortex.headsets = {HEADSET: "discovered"}
        got.reaches("waiting", "motion")
        cortex.connect_warning = 104
        got.first(4)
    assert cortex.calls.count("authorize") == 1


@pytest.mark.parametrize(
    "mishap",
    [
        lambda cortex: cortex.hang_up(),
        lambda cortex: cortex.warn(0, {"sessionId": "x"}),
        lambda cortex: cortex.warn(1),
        lambda cortex: cortex.warn(103),
        lambda cortex: cortex.send("{not JSON"),
        lambda cortex: cortex.send({"eeg": [1, 2], "sid": "x", "time": 0}),
    ],
    ids=["socket closed", "streams cancelled", "session closed", "headset timed out", "not JSON", "short sample"],
)
def test_it_comes_back_after_a_mishap_with_a_new_token_for_the_expired_one(cortex, mishap):
    with reading(source(cortex)) as got:
        got.first(4)
        cortex.expire_tokens()
        mishap(cortex)
        got.reaches("lost", "Cortex")
        resumed = wait_for(lambda: [chunk for chunk in got.chunks if chunk.after_break])
    assert np.array_equal(resumed[0].samples[0], EEG[0])
    assert len(cortex.tokens) == 2


def test_our_watchdog_notices_silence_and_then_waits_for_that_same_headset(cortex, monkeypatch, caplog):
    monkeypatch.setattr("drivers.stream.acquisition._RECONNECT_AFTER_SECONDS", 0.7)
    with reading(source(cortex)) as got:
        got.first(4)
        cortex.warn(26, "The license expires in 3 days.")
        cortex.is_sending, cortex.headsets = False, {"EPOCPLUS-00000002": "connected"}
        got.reaches("lost", "sending no samples")
        got.reaches("lost", "sees EPOCPLUS-00000002", f"not {HEADSET}")
        cortex.is_sending, cortex.headsets[HEADSET] = True, "discovered"
        wait_for(lambda: got.state == "streaming")
    assert HEADSET in got.info.name
    assert "expires in 3 days" in caplog.text


def test_several_headsets_are_listed_and_one_can_be_chosen(cortex):
    cortex.headsets["EPOCPLUS-00000002"] = "connected"
    assert "--source cortex:EPOCPLUS-00000002" in str(refusal(source(cortex)))
    with closing(source(cortex, "cortex:epocplus-00000002")) as chosen:
        assert "EPOCPLUS-00000002" in chosen.open().name
    with closing(source(cortex, headset=HEADSET)) as chosen:
        assert HEADSET in chosen.open().name


def test_nothing_is_sent_to_a_server_of_another_root_or_name_or_without_tls(cortex, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    assert "not certified" in str(refusal(source(cortex, ca=tmp_path / "other.pem")))
    assert "wss://" in str(refusal(source(cortex, url=cortex.url.replace("wss", "ws"))))
    with closing(Cortex(tmp_path, certified_for="elsewhere.test")) as misnamed:
        assert "not certified" in str(refusal(source(misnamed)))
    assert cortex.calls == misnamed.calls == []


def test_a_launcher_that_is_not_running_is_waited_for(cortex):
    cortex.close()
    error = refusal(source(cortex))
    assert isinstance(error, SourceUnavailable)
    assert "Start EMOTIV Launcher" in str(error)


def test_missing_settings_are_named(cortex, tmp_path):
    (tmp_path / "page.html").write_text("<html>")
    for changes, words in [
        ({"client_secret": None}, "EPOC_BCI_CORTEX_CLIENT_SECRET"),
        ({"ca": None}, "EPOC_BCI_CORTEX_CA"),
        ({"ca": tmp_path / "absent.pem"}, "No such file"),
        ({"ca": tmp_path / "page.html"}, "not a PEM certificate"),
    ]:
        with pytest.raises(DriverError, match=words):
            source(cortex, **changes)
