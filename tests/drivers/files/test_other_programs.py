"""BrainVision, EEGLAB, BIDS, and MNE's events files."""

import sys

import mne
import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.recording import SignalHints
from drivers.trials import LabelRules, find_trials
from tests.drivers.files.makers import (
    edf_bytes,
    eeg,
    events_text,
    marks,
    named,
    save,
    save_brainvision,
    save_eeglab,
    table_text,
    warns,
)

SAMPLES = np.rint(eeg(1280) * 2) / 2
SIGNALS = named(SAMPLES)
CODES = [("Stimulus", "S  1", 128, 1), ("Stimulus", "S  2", 640, 1)]


def test_brainvision_markers_and_segments(tmp_path):
    events = [CODES[0], ("Comment", "left/0.5", 256, 192), ("New Segment", "", 512, 1), ("Response", "R  1", 9999, 1)]
    recording = read_recording(save_brainvision(tmp_path / "a.vhdr", SIGNALS, events))
    assert (marks(recording)[:2], recording.breaks) == ([(1, 0, "S  1"), (2, 1.5, "left/0.5")], (512,))
    assert warns(recording, "1 markers lie after the end")
    for spelling in ("S  1", "S 1", "S1", "1", "Stimulus/S  1"):
        assert [trial.onset for trial in find_trials(recording, LabelRules({spelling: "up"}, 1))] == [1]


@pytest.mark.parametrize("named_part", ["b.vhdr", "b.eeg", "b.vmrk"])
def test_renamed_brainvision_files_open_by_any_of_the_three(tmp_path, named_part):
    save_brainvision(tmp_path / "a.vhdr", SIGNALS, CODES)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("b"))
    recording = read_recording(tmp_path / named_part)
    assert (len(recording.markers), recording.warnings) == (2, ())


def test_a_missing_part_of_brainvision_is_named(tmp_path):
    path = save_brainvision(tmp_path / "a.vhdr", SIGNALS, CODES)
    path.with_suffix(".vmrk").unlink()
    assert warns(read_recording(path), "a.vmrk", "not beside")
    path.with_suffix(".eeg").rename(tmp_path / "b.eeg")
    with pytest.raises(DriverError, match=r"a\.eeg, which is not beside"):
        read_recording(path)
    with pytest.raises(DriverError, match=r"without b\.vhdr"):
        read_recording(tmp_path / "b.eeg")


def test_eeglab_boundaries_lengths_and_unit(tmp_path):
    events = [("left", 128, 256.0), ("boundary", 512.5, 90.0), (2.0, 640, []), ("late", 5000, 0.0)]
    path = save_eeglab(tmp_path / "a.set", named((SAMPLES - 4200) / 1000), events)
    recording = read_recording(path, SignalHints(unit="mV"))
    assert (marks(recording), recording.breaks) == ([(1, 2, "left"), (5, 0, "2")], (513,))
    assert warns(recording, "1 markers have no time within")
    np.testing.assert_allclose(recording.samples, SAMPLES - 4200, atol=1e-3)


MATLAB_73 = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"


def test_eeglab_in_matlabs_hdf5_format(tmp_path):
    h5py = pytest.importorskip("h5py", reason="h5py has no build for this Python")

    def put(group, name, value):
        is_text = isinstance(value, str)
        values = np.array([list(map(ord, value))], "u2") if is_text else np.atleast_2d(value).astype("f8")
        dataset = group.create_dataset(name, data=values.T)
        dataset.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return dataset.ref

    structs = {"chanlocs": {"labels": list(SIGNALS)}, "event": {"type": ["left", "right"], "latency": [129, 641]}}
    fields = {"nbchan": 14, "pnts": len(SAMPLES), "trials": 1, "srate": 128, "xmin": 0, "data": SAMPLES.T}
    with h5py.File(path := tmp_path / "a.set", "w", userblock_size=512) as file:
        for name, value in fields.items():
            put(file, name, value)
        for struct, columns in structs.items():
            for name, values in columns.items():
                cells = [[put(file, f"#refs#/{name}{row}", value)] for row, value in enumerate(values)]
                file.create_dataset(f"{struct}/{name}", data=cells, dtype=h5py.ref_dtype)
    save(path, MATLAB_73 + path.read_bytes()[len(MATLAB_73) :])
    recording = read_recording(path)
    assert (marks(recording), recording.warnings) == ([(1, 0, "left"), (5, 0, "right")], ())
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=1e-3)


def test_without_its_library_matlabs_hdf5_format_is_not_called_damaged(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    with pytest.raises(DriverError, match=r"format 7\.3, which needs the package pymatreader"):
        read_recording(save(tmp_path / "a.set", MATLAB_73 + bytes(1000)))


def test_eeglabs_faults_are_named(tmp_path):
    with pytest.raises(DriverError, match="cut into epochs"):
        read_recording(save_eeglab(tmp_path / "a.set", SIGNALS, trials=2))
    path, data = save_eeglab(tmp_path / "a.set", SIGNALS, apart=True), tmp_path / "a.fdt"
    save(data, data.read_bytes()[: 640 * 56 + 5])
    recording = read_recording(data)
    np.testing.assert_allclose(recording.samples, SAMPLES[:640])
    assert warns(recording, "640 of 1,280 samples")
    data.unlink()
    with pytest.raises(DriverError, match=r"\.fdt file, which is not beside"):
        read_recording(path)


def test_bids_events_name_the_codes_and_give_them_lengths(tmp_path):
    path = save_brainvision(tmp_path / "sub-1_task-a_eeg.vhdr", SIGNALS, CODES)
    save(tmp_path / "sub-1_task-a_events.tsv", events_text((1, 3, "left"), (5, 3, "right"), (8.5, "n/a", "end")))
    save(tmp_path / "sub-1_task-a_run-2_events.tsv", events_text((2, 3, "other")))
    recording = read_recording(path)
    assert (marks(recording), recording.warnings) == ([(1, 3, "left"), (5, 3, "right"), (8.5, 0, "end")], ())
    assert recording.markers[0].source == "the file sub-1_task-a_events.tsv"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (events_text((1, 3, "left"), ("soon", 3, "right")), "line 3"),
        (events_text((1, 3, "left"), ("n/a", "n/a", "right")), "line 3"),
        (events_text((1, 3, "left"), (99, 3, "right")), "1 markers lie before or after"),
    ],
)
def test_events_that_cannot_be_placed_are_told_of(tmp_path, content, words):
    save(tmp_path / "a_events.tsv", content)
    recording = read_recording(save(tmp_path / "a.edf", edf_bytes(SIGNALS)))
    assert marks(recording) == [(1, 3, "left")]
    assert warns(recording, words)


def test_events_beside_a_table_that_states_no_rate_keep_their_seconds(tmp_path):
    save(tmp_path / "a_events.tsv", events_text((1, 3, "left"), (4, 0, "boundary")))
    recording = read_recording(save(tmp_path / "a.csv", table_text({"time": np.arange(1280) / 128, **SIGNALS})))
    assert (marks(recording), recording.breaks) == ([(1, 3, "left")], (512,))


def test_events_of_a_discontinuous_edf_keep_to_their_samples(tmp_path):
    lists = [b"+%d\x14\x14" % (second + 50 * (second > 4)) for second in range(10)]
    save(tmp_path / "a_events.tsv", events_text((1, 3, "left"), (56, 3, "right")))
    recording = read_recording(save(tmp_path / "a.edf", edf_bytes(SIGNALS, annotations=lists, variant="EDF+D")))
    assert marks(recording) == [(1, 3, "left"), (6, 3, "right")]


def test_a_bids_folder_with_several_recordings_lists_them(tmp_path):
    (folder := tmp_path / "sub-1" / "ses-1" / "eeg").mkdir(parents=True)
    for run in "12":
        save(folder / f"sub-1_run-{run}_eeg.edf", edf_bytes(SIGNALS))
    with pytest.raises(DriverError, match=r"(?s)2 recordings.*run-1_eeg\.edf.*run-2_eeg\.edf"):
        read_recording(tmp_path)


def test_mnes_files_beside_a_fif(tmp_path):
    raw = mne.io.RawArray(SAMPLES.T * 1e-6, mne.create_info(list(SIGNALS), 128, "eeg"), 640, verbose="error")
    raw.save(path := tmp_path / "a [1]_raw.fif", verbose="error")
    raw.set_annotations(mne.Annotations([2], [3], ["left"])).annotations.save(tmp_path / "a [1]-annot.fif")
    events = save(tmp_path / "a [1]-eve.fif", b"damaged")
    recording = read_recording(path)
    assert marks(recording) == [(2, 3, "left")]
    assert warns(recording, "a [1]-eve.fif was not used")
    with pytest.raises(DriverError, match="holds events, and no EEG"):
        read_recording(events)


def test_brainvision_files_that_stopped_early_give_what_is_whole(tmp_path):
    path = save_brainvision(tmp_path / "a.vhdr", SIGNALS, CODES)
    save(tmp_path / "a.vmrk", (tmp_path / "a.vmrk").read_bytes().replace(b"\n", b"\r")[:-7])
    save(tmp_path / "a.eeg", (tmp_path / "a.eeg").read_bytes()[: 640 * 28 + 5])
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples, SAMPLES[:640])
    assert marks(recording) == [(1, 0, "S  1")]
    assert warns(recording, "640 whole samples")
    assert warns(recording, "1 markers of a.vmrk")
