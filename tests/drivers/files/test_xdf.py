import struct

import numpy as np
import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import read_recording
from tests.drivers.files.makers import eeg, marks, save, warns, xdf_bytes, xdf_stream

SAMPLES = eeg(640)
TIMES = 5000 + np.arange(640) / 128


def headset(samples=SAMPLES, source_id="EPOCX-1", times=TIMES):
    return xdf_stream("EmotivDataStream-EEG", "EEG", 128, samples, times, EPOC_CHANNELS, source_id)


def read(folder, *streams):
    return read_recording(save(folder / "session.xdf", xdf_bytes(*streams)))


def test_the_eeg_is_found_among_other_streams(tmp_path):
    recording = read(
        tmp_path,
        xdf_stream("EmotivDataStream-Contact-Quality", "Contact-Quality", 2, SAMPLES[:10], TIMES[::64], EPOC_CHANNELS),
        xdf_stream("Epoc X eQuality", "Raw", 128, SAMPLES * 0, TIMES, EPOC_CHANNELS),
        xdf_stream("Epoc X Motion", "SIGNAL", 128, SAMPLES[:, :3], TIMES, ("AccX", "AccY", "AccZ")),
        xdf_stream("never started", "EEG", 128, SAMPLES[:0], TIMES[:0], EPOC_CHANNELS),
        headset(),
    )
    assert (recording.channels, recording.rate, recording.warnings) == (EPOC_CHANNELS, 128, ())
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=1e-3)


def test_markers_of_every_stream_are_brought_to_the_eegs_clock(tmp_path):
    timed_values = np.array([[1.7e9, 2, 1.7e9]])
    recording = read(
        tmp_path,
        headset(),
        xdf_stream("PsychoPy", "Markers", 0, ["setup", "left"], [10.0, 101.0], clock_offset=4900),
        xdf_stream("timed", "Markers", 0, timed_values, [5002.0], ("MarkerTime", "MarkerValue", "CurrentTime")),
        xdf_stream("sampled", "Markers", 128, (TIMES[:, None] >= 5003) * 9.0, TIMES),
    )
    assert marks(recording) == [(1, 0, "left"), (2, 0, "2"), (3, 0, "9")]
    assert warns(recording, "1 markers lie before or after")


def test_one_of_two_headsets_is_chosen_by_id(tmp_path):
    recording = read(tmp_path, headset(), headset(SAMPLES + 100, "EPOCX-2"))
    assert warns(recording, "several EEG streams", "session.xdf#EPOCX-2")
    np.testing.assert_allclose(read_recording(tmp_path / "session.xdf#EPOCX-2").samples, SAMPLES + 100, atol=1e-3)
    with pytest.raises(DriverError, match=r"called 'EPOCX-3'.*EPOCX-1.*EPOCX-2"):
        read_recording(tmp_path / "session.xdf#EPOCX-3")


def test_a_file_without_eeg_lists_its_streams(tmp_path):
    with pytest.raises(DriverError, match=r"no EEG stream.*'cues'"):
        read(tmp_path, xdf_stream("cues", "Markers", 0, ["left"], [1.0]))


@pytest.mark.parametrize(
    ("true", "claimed", "words"),
    [
        (struct.pack("<HIBI", 3, 1, 4, 1), struct.pack("<HIBI", 3, 1, 4, 10**6), "claims more samples"),
        (b"<channel_count>1</channel_count><source_id></source_id>", b"<channel_count>99999</channel_count>", "limit"),
    ],
)
def test_claims_beyond_the_file_are_refused(tmp_path, true, claimed, words):
    whole = xdf_bytes(xdf_stream("cues", "Markers", 0, ["left"], [1.0]), headset())
    with pytest.raises(DriverError, match=words):
        read_recording(save(tmp_path / "session.xdf", whole.replace(true, claimed.ljust(len(true)))))


def test_a_file_cut_short_gives_its_whole_chunks(tmp_path):
    whole = xdf_bytes(headset())
    recording = read_recording(save(tmp_path / "session.xdf", whole[:-4000]))
    np.testing.assert_allclose(recording.samples, SAMPLES[:500], atol=1e-3)
    assert warns(recording, "cut short")


def test_a_stream_that_says_it_is_simulated_gives_a_simulated_recording(tmp_path):
    plain = xdf_bytes(xdf_stream("EEG", "EEG", 128, SAMPLES, TIMES, EPOC_CHANNELS, "x" * 27))
    marked = plain.replace(b"x" * 27, b"").replace(b"<desc>", b"<desc><simulated>true</simulated>")
    assert read_recording(save(tmp_path / "marked.xdf", marked)).simulated
    assert not read_recording(save(tmp_path / "plain.xdf", plain)).simulated


@pytest.mark.parametrize("ids", [("EPOCX-1", "EPOCX-1"), ("", ""), ("-4179230157761390912", "8210475503310127741")])
def test_a_headset_that_reconnected_is_one_recording_with_a_break(tmp_path, ids):
    first, second = headset(SAMPLES[:200], ids[0], TIMES[:200]), headset(SAMPLES[200:], ids[1], TIMES[200:] + 9)
    recording = read(tmp_path, second, first, xdf_stream("cues", "Markers", 0, ["a", "b"], [5001, 5012]))
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=1e-3)
    assert (recording.breaks, marks(recording)) == ((200,), [(1, 0, "a"), (3, 0, "b")])
    assert not warns(recording, "several")


def test_a_headset_that_was_recorded_twice_counts_once(tmp_path):
    recording = read(tmp_path, headset(SAMPLES[:400], times=TIMES[:400]), headset(SAMPLES[9:], times=TIMES[9:] + 1e-4))
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=1e-3)
    assert (recording.breaks, recording.warnings) == ((), ())


def test_two_headsets_are_never_joined_and_each_can_be_chosen(tmp_path):
    assert len(read(tmp_path, headset(), headset(source_id="EPOCX-2", times=TIMES + 9)).samples) == 640
    assert warns(read(tmp_path, headset(), headset(SAMPLES + 100)), "session.xdf#2")
    np.testing.assert_allclose(read_recording(tmp_path / "session.xdf#2").samples, SAMPLES + 100, atol=1e-3)


@pytest.mark.parametrize("last", [(5015, 4e-5), (5015, 3.0), (-7e5, 7e5), (5015, np.nan)])
@pytest.mark.parametrize("is_stray", [False, True])
def test_an_odd_last_clock_offset_costs_no_true_sample(tmp_path, last, is_stray):
    offsets = [(5000, 1e-5), (5005, 1.1e-5), (5010, 0.9e-5), last]
    times = np.append(TIMES[:-1], 9e5) if is_stray and last[1] > 1 else TIMES
    recording = read(
        tmp_path,
        xdf_stream("Epoc", "EEG", 128, SAMPLES, times, EPOC_CHANNELS, offsets=offsets, counted=639),
        xdf_stream("cues", "Markers", 0, ["a", "b"], [5001, 5004], offsets=offsets, counted=1),
    )
    assert (len(recording.samples), recording.breaks) == (640 if times is TIMES else 639, ())
    assert marks(recording) == [(1, 0, "a"), (4, 0, "b")]


def test_a_true_reset_of_the_senders_clock_is_followed(tmp_path):
    offsets = [(4985, 0), (4990, 0), (4995, 0), (5000, 0), (5, 5000)]
    before, after = TIMES[:400], TIMES[400:] - 5000
    stream = xdf_stream("Epoc", "EEG", 128, SAMPLES, np.append(before, after), EPOC_CHANNELS, offsets=offsets)
    assert read(tmp_path, stream).breaks == ()


def test_a_cut_in_any_place_gives_only_true_samples(tmp_path):
    whole = xdf_bytes(xdf_stream("Epoc", "EEG", 128, SAMPLES, TIMES, EPOC_CHANNELS, counted=640))
    for lacking in range(1, 200, 7):
        recording = read_recording(save(tmp_path / "session.xdf", whole[:-lacking]))
        np.testing.assert_allclose(recording.samples, SAMPLES[: max(600, len(recording.samples))], atol=1e-3)
        assert len(recording.samples) == 640 or warns(recording, "600 samples (4.7 s)")
