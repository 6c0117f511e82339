import struct

import mne
import numpy as np
import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.recording import SignalHints
from tests.drivers.files.makers import eeg, gdf2_bytes, gdf_bytes, marks, named, save, sparse, warns

SAMPLES = np.rint(eeg(1000) * 2) / 2
GDF = gdf_bytes(named(SAMPLES[:, :4], ("EEG-C3", "EEG-0", "EEG:C4", "EOG-left")), 250, [(250, 769, 500), (750, 800, 1)])


def make_raw(scale=1e-6):
    info = mne.create_info([*EPOC_CHANNELS, "STI 014"], 128, ["eeg"] * 14 + ["stim"])
    return mne.io.RawArray(np.vstack([SAMPLES.T * scale, sparse(1000, {512: 5}, 0)]), info, verbose="error")


def save_raw(raw, path):
    raw.save(path, fmt="double", verbose="error")
    return path


@pytest.mark.parametrize("name", ["take.gdf", "take.dat"])
def test_gdf_with_events_and_channels_named_in_part(tmp_path, name, capfd):
    recording = read_recording(save(tmp_path / name, GDF))
    assert (recording.channels, recording.rate, marks(recording)) == (("C3", "C4"), 250, [(1, 2, "769"), (3, 0, "800")])
    np.testing.assert_allclose(recording.samples, SAMPLES[:, [0, 2]])
    assert warns(recording, "name all 3")
    assert read_recording(tmp_path / name, SignalHints(channels=("C3", "Cz", "C4"))).channels == ("C3", "Cz", "C4")
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    "content",
    [GDF[:1282], GDF[:100], GDF[:252] + b"\xff" * 4 + GDF[256:]],
    ids=["cut before a sample", "cut in the header", "too many signals"],
)
def test_a_damaged_gdf_is_refused(tmp_path, content):
    with pytest.raises(DriverError, match="damaged"):
        read_recording(save(tmp_path / "take.gdf", content))


def test_a_gdf_that_stopped_early_says_how_much_is_there(tmp_path):
    recording = read_recording(save(tmp_path / "take.gdf", GDF[:-3000]))
    np.testing.assert_allclose(recording.samples, SAMPLES[:629, [0, 2]])
    assert warns(recording, "629 of 1,000 records", "markers")
    boastful = read_recording(save(tmp_path / "take.gdf", GDF[:236] + struct.pack("<q", 2**60) + GDF[244:]))
    assert warns(boastful, "stopped early")
    assert warns(read_recording(save(tmp_path / "take.gdf", GDF[:-14])), "1 of 2 markers")


@pytest.mark.parametrize("content", [GDF, gdf2_bytes(named(SAMPLES), 250, [(250, 769)])], ids=["GDF 1", "GDF 2"])
def test_a_gdf_gives_the_very_samples_and_events_that_mne_reads(tmp_path, content):
    recording = read_recording(save(tmp_path / "take.gdf", content))
    raw = mne.io.read_raw_gdf(tmp_path / "take.gdf", verbose="error")
    np.testing.assert_array_equal(recording.samples[:, 0], raw.get_data()[0] * 1e6)
    assert [marker.t for marker in recording.markers] == raw.annotations.onset.tolist()


def test_a_gdf_with_a_third_header_mixed_types_and_events_at_their_own_rate(tmp_path):
    signals = {**named(SAMPLES), "trigger": sparse(2000, {1501: 9}, 0)}
    third = b"\x03\x04\0\0acme\x01\x0c\0\0left\0right\0\0"
    options = {"third": third, "event_rate": 1000, "types": {"trigger": "u1", "F7": "<f8"}, "patient": b"\xff" * 176}
    recording = read_recording(save(tmp_path / "take.gdf", gdf2_bytes(signals, 250, [(1000, 2)], **options)))
    np.testing.assert_allclose(recording.samples, SAMPLES)
    assert (marks(recording), recording.warnings) == ([(1, 0, "2"), (3.002, 0, "9")], ())
    assert recording.markers[0].aliases == ("right",)


@pytest.mark.parametrize("unit", [b"mV", b"\xb5V"])
def test_an_old_gdfs_unit_is_converted(tmp_path, unit):
    recording = read_recording(save(tmp_path / "take.gdf", GDF.replace(b"uV      ", unit.ljust(8))))
    np.testing.assert_allclose(recording.samples, SAMPLES[:, [0, 2]] * (1000 if unit == b"mV" else 1))


@pytest.mark.parametrize("name", ["take_raw.fif", "take.fif.gz"])
def test_fif_markers_count_from_the_first_sample_kept(tmp_path, name, capfd):
    raw = make_raw().set_annotations(mne.Annotations([2], [1.5], ["left/0.5"])).crop(tmin=1)
    recording = read_recording(save_raw(raw, tmp_path / name))
    assert (recording.channels, recording.rate, recording.warnings) == (EPOC_CHANNELS, 128, ())
    assert marks(recording) == [(1, 1.5, "left/0.5"), (3, 0, "5")]
    np.testing.assert_allclose(recording.samples, SAMPLES[128:])
    assert capfd.readouterr().out == ""


def test_recordings_joined_by_mne_have_a_break(tmp_path):
    recording = read_recording(save_raw(mne.concatenate_raws([make_raw(), make_raw()]), tmp_path / "two_raw.fif"))
    assert (recording.breaks, [marker.label for marker in recording.markers]) == ((1000,), ["5", "5"])


def test_samples_that_mne_marks_as_never_taken_are_not_signal(tmp_path):
    raw = make_raw().set_annotations(mne.Annotations([1, 7], [1, 104 / 128], ["BAD_ACQ_SKIP"] * 2))
    raw.save(tmp_path / "skip_raw.fif", buffer_size_sec=0.3, verbose="error")
    recording = read_recording(tmp_path / "skip_raw.fif")
    assert (len(recording.samples), recording.breaks) == (896, (128, 256))
    assert np.flatnonzero(np.isnan(recording.samples[:, 0])).tolist() == list(range(128, 256))


def test_microvolts_stored_as_volts_are_recognised(tmp_path):
    recording = read_recording(save_raw(make_raw(scale=1), tmp_path / "take_raw.fif"))
    np.testing.assert_allclose(recording.samples, SAMPLES)
    assert warns(recording, "read as microvolts")


@pytest.mark.parametrize("name", ["take_raw.fif", "take_raw.fif.gz"])
def test_a_fif_cut_short_gives_its_whole_buffers(tmp_path, name):
    whole = save_raw(make_raw(), tmp_path / name).read_bytes()
    recording = read_recording(save(tmp_path / name, whole[: len(whole) * 5 // 7]))
    np.testing.assert_allclose(recording.samples, SAMPLES[:640])
    assert marks(recording) == [(4, 0, "5")]
    assert warns(recording, "cut short", "5.0 s")
    with pytest.raises(DriverError, match="damaged"):
        read_recording(save(tmp_path / name, whole[:300]))
