"""Whatever is done to a file, reading it gives a sound Recording or a DriverError."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import DriverError
from drivers.files import limits, read_recording
from drivers.recording import SignalHints
from tests.drivers.files.makers import (
    START,
    edf_bytes,
    eeg,
    gdf2_bytes,
    gdf_bytes,
    named,
    save,
    sparse,
    table_text,
    xdf_bytes,
    xdf_stream,
)

ROWS = np.arange(24)
SIGNALS = named(eeg(24, 2), ("AF3", "F7"))
TIMED = {"Timestamp": np.round(START + ROWS / 128, 4), "Counter": (ROWS + 120) % 128, **SIGNALS}
EVENTS = {"Event Id": sparse(24, {3: "769:1"}), "Event Date": sparse(24, {3: "0.02:0.03"}), "Event Duration": [0] * 24}
LISTS = [b"+0\x14\x14\0+0.1\x150.5\x14left\x14", b"+5\x14\x14\0+5.1\x14Recording ends\x14"]
FILES = {
    "EmotivPRO": table_text(
        TIMED | {"MarkerIndex": sparse(24, {3: 1, 9: -1})}, above="sampling rate:128, samples:24\n"
    ),
    "semicolons": table_text(TIMED | {"label": ["left"] * 24}, ";").replace(".", ","),
    "OpenViBE": table_text({"Time:128Hz": ROWS / 128, "Epoch": ROWS // 8, **SIGNALS, **EVENTS}),
    "clock": table_text({"Time": [f"59:{59.9 + row / 128:.3f}" for row in ROWS], **SIGNALS, "MARKERS": ["[]"] * 24}),
    "bare": table_text(TIMED, "\t", header=False),
    "EDF": edf_bytes({"COUNTER": ROWS, **SIGNALS}, 12, LISTS, "EDF+D", seconds=0.1),
    "GDF 1": gdf_bytes(SIGNALS, 128, [(3, 769, 5)]),
    "GDF 2": gdf2_bytes(SIGNALS, 24, [(3, 1)], third=b"\x01\x05\0\0left\0").replace(b"\1\0\0\0\1", b"\1\0\0\0\5", 1),
    "XDF": xdf_bytes(
        xdf_stream("eeg", "EEG", 128, eeg(24, 2), ROWS / 128, ("AF3", "F7")),
        xdf_stream("m", "Markers", 0, ["a"], [0.1]),
    ),
}
SIDECARS = {
    "take_intervalMarker.csv": f"latency,duration,type,marker_value,timestamp,marker_id\n0.1,2,left,1,{START},2\n" * 2,
    "take_events.tsv": "onset\tduration\ttrial_type\tvalue\n0.1\t2\tleft\t1\n0.15\tn/a\tn/a\t2\n",
    "take.json": '{"Markers": [{"index": 1, "label": "a", "value": 2, "startDatetime": "2023-11-14T22:13:20.3Z"}]}',
}
JUNK = [b"", b",", b";", b"\t", b" ", b"\n", b"\r", b'"', b"\0", b"-", b".", b":", b"0", b"\xff", b"[{", b"nan", b"inf"]
JUNK += [b"e308", b"e-320", b"9" * 30, b"AF3", b"\xef\xbb\xbf"]
# Each edit puts some bytes in the place of a span: of its own length when None, so that binary fields stay aligned.
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9999),
        st.sampled_from([None, None, 0, 1, 5, 40, 10**6]),
        st.sampled_from(JUNK) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=6,
)
HINTS = st.sampled_from([SignalHints(), SignalHints(rate=128), SignalHints(128, "mV", ("C3", "C4"))])


def damage(content, edits):
    content = content.encode() if isinstance(content, str) else content
    for place, length, junk in edits:
        start = place % (len(content) + 1)
        content = content[:start] + junk + content[start + (len(junk) if length is None else length) :]
    return content


def assert_sound_or_refused(path, hints):
    try:
        with warnings.catch_warnings(action="error"):
            recording = read_recording(path, hints)
    except DriverError as error:
        assert str(error).startswith(f"{path}: ")
        return
    rows, channels = recording.samples.shape
    assert rows > 0
    assert channels == len(set(recording.channels)) > 0
    assert not np.isinf(recording.samples).any()
    assert limits.LEAST_RATE <= recording.rate <= limits.MOST_RATE
    assert list(recording.breaks) == sorted({row for row in recording.breaks if 0 < row < rows})
    for marker in recording.markers:
        assert math.isfinite(marker.t + marker.duration)
        assert marker.duration >= 0
    "".join([*recording.channels, *recording.warnings, *(marker.label for marker in recording.markers)]).encode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.mark.parametrize("kind", FILES)
def test_the_undamaged_files_are_read(tmp_path, kind):
    assert read_recording(save(tmp_path / "whole", FILES[kind])).samples.shape == (24, 2)


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=80)
@given(edits=EDITS, hints=HINTS)
def test_a_damaged_recording(folder, kind, edits, hints):
    assert_sound_or_refused(save(folder / "alone", damage(FILES[kind], edits)), hints)


@pytest.mark.parametrize("name", SIDECARS)
@settings(max_examples=60)
@given(edits=EDITS)
def test_a_damaged_sidecar(folder, name, edits):
    sidecar = save(folder / name, damage(SIDECARS[name], edits))
    assert_sound_or_refused(save(folder / "take.csv", FILES["EmotivPRO"]), SignalHints())
    sidecar.unlink()
