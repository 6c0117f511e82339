import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.recording import Marker, Recording
from drivers.units import EPOC_STEP
from drivers.writing.edf_writer import Recorder, write_recording
from tests.drivers.files.makers import eeg, marks
from tests.systems import assert_private, windows_lacks
from tests.tools import ROOT

SAMPLES = eeg(1000)


def round_trip(path, samples, channels=EPOC_CHANNELS, rate=128.0, **parts):
    write_recording(Recording(Path(), channels, rate, samples, **parts), path)
    return read_recording(path)


@pytest.mark.parametrize(("name", "error"), [("take.bdf", EPOC_STEP / 60), ("take.edf", EPOC_STEP / 1.99)])
@pytest.mark.parametrize("rate", [128.0, 256.0, 127.09, 250.5])
def test_everything_survives_and_mne_agrees(tmp_path, name, error, rate):
    samples = SAMPLES.copy()
    samples[500, 3] = np.nan
    markers = (Marker(0.25, 2, "左手/850ms"), Marker(3.1234567, 0, "Füße"))
    recording = round_trip(tmp_path / name, samples, rate=rate, breaks=(1, 333), markers=markers)
    assert (recording.channels, recording.rate) == (EPOC_CHANNELS, rate)
    assert (recording.breaks, recording.markers) == ((1, 333), markers)
    np.testing.assert_allclose(recording.samples, samples, atol=error, rtol=0)

    raw = mne.io.read_raw(tmp_path / name, verbose="error")
    assert raw.info["sfreq"] == pytest.approx(rate)
    assert {"左手/850ms", "Füße"} < set(raw.annotations.description)
    np.testing.assert_allclose(raw.get_data(units="uV").T[:500], samples[:500], atol=error, rtol=0)


def test_an_edf_holds_an_epocs_own_values_exactly(tmp_path):
    on_grid = np.rint(SAMPLES / EPOC_STEP) * EPOC_STEP
    np.testing.assert_allclose(round_trip(tmp_path / "take.edf", on_grid).samples, on_grid, atol=1e-3, rtol=0)


@pytest.mark.parametrize("name", ["take.bdf", "take.edf"])
@pytest.mark.parametrize("level", [0, -187_000, 3_000_000])
def test_other_headsets_levels_fit(tmp_path, name, level):
    samples = eeg(300, 2, level)
    np.testing.assert_allclose(round_trip(tmp_path / name, samples, ("C3", "C4")).samples, samples, atol=0.4, rtol=0)


def test_a_value_beyond_the_range_is_clipped_with_one_warning(tmp_path, caplog):
    with Recorder(tmp_path / "take.bdf", ("AF3",), 128) as recorder:
        for samples in (SAMPLES[:128, :1], np.full((128, 1), 1e300), np.full((128, 1), -1e9)):
            recorder.write(samples)
    np.testing.assert_allclose(read_recording(recorder.path).samples[[128, 256], 0], [32768, -32768], atol=0.01)
    assert caplog.text.count("clipped") == 1


@given(
    st.lists(
        st.tuples(st.integers(1, 200), st.booleans(), st.sampled_from([0, 1, 30]), st.booleans()),
        min_size=1,
        max_size=5,
    )
)
def test_nothing_flushed_is_ever_missing_from_the_disk(tmp_path_factory, steps):
    path = tmp_path_factory.mktemp("steps") / "take.bdf"
    labels, breaks, saved_rows, saved_labels = [], [], 0, set()
    with Recorder(path, EPOC_CHANNELS, 128) as recorder:
        for rows, after_break, new_marks, flush in steps:
            start = recorder.samples_written
            breaks += [start] * (after_break and start > 0)
            recorder.write(SAMPLES[start : start + rows], after_break)
            for _ in range(new_marks):
                labels.append(f"a rather long class name {len(labels)}")
                recorder.mark(Marker(0, 0.5, labels[-1]))
            if flush:
                recorder.flush()
                saved_rows, saved_labels = recorder.samples_written, set(labels)
            if saved_rows or recorder.samples_written >= 128:
                seen = read_recording(path)
                assert len(seen.samples) >= max(saved_rows, recorder.samples_written - 127)
                assert {marker.label for marker in seen.markers} >= saved_labels
                np.testing.assert_allclose(seen.samples, SAMPLES[: len(seen.samples)], atol=0.002, rtol=0)
    final = read_recording(path)
    assert (len(final.samples), list(final.breaks)) == (recorder.samples_written, breaks)
    assert sorted(marker.label for marker in final.markers) == sorted(labels)


def start_recording(path, then):
    program = f"""
import pathlib, sys, numpy
from drivers.writing.edf_writer import Recorder
from drivers.recording import Marker
recorder = Recorder(pathlib.Path(sys.argv[1]), ("AF3", "AF4"), 128)
def write(rows):
    for row in range(recorder.samples_written, recorder.samples_written + rows):
        recorder.write(numpy.full((1, 2), 4000.0 + row))
{then}
"""
    command = [sys.executable, "-c", program, path]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=ROOT)


def test_a_killed_process_leaves_its_finished_trial_and_all_but_the_last_second(tmp_path):
    script = (
        "write(300); recorder.mark(Marker(0, 2.3, 'left')); recorder.flush(); write(700); print(flush=True); input()"
    )
    with start_recording(tmp_path / "take.bdf", script) as process:
        process.stdout.readline()
        process.kill()
    raw = mne.io.read_raw_bdf(tmp_path / "take.bdf", verbose="error")
    np.testing.assert_allclose(raw.get_data(units="uV")[0], 4000 + np.arange(896), atol=0.01, rtol=0)
    assert list(raw.annotations.description) == ["left"]


@windows_lacks("limit on the size of files, with which to imitate a full disk")
def test_a_full_disk_raises_and_leaves_a_whole_file(tmp_path):
    script = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))
try:
    write(2000)
except OSError as error:
    recorder.close()
    print(error.filename)
"""
    with start_recording(tmp_path / "take.bdf", script) as process:
        assert process.communicate()[0].strip() == str(tmp_path / "take.bdf")
    assert process.returncode == 0
    np.testing.assert_allclose(read_recording(tmp_path / "take.bdf").samples[:, 0], 4000 + np.arange(384), atol=0.01)
    assert mne.io.read_raw_bdf(tmp_path / "take.bdf", verbose="error").n_times == 384


def test_only_the_owner_can_read_it(tmp_path):
    Recorder(tmp_path / "take.bdf", EPOC_CHANNELS, 128).close()
    assert_private(tmp_path / "take.bdf")


def test_it_never_overwrites(tmp_path):
    (tmp_path / "take.bdf").write_text("precious")
    with pytest.raises(DriverError, match="never overwritten"):
        Recorder(tmp_path / "take.bdf", EPOC_CHANNELS, 128)
    assert (tmp_path / "take.bdf").read_text() == "precious"


def test_a_label_cannot_break_the_file(tmp_path):
    markers = (Marker(1, 0, "a\x14\0+2\x14b\nc"), Marker(2, 0, "é" * 900))
    assert marks(round_trip(tmp_path / "take.bdf", SAMPLES, markers=markers)) == [
        (1, 0, "a  +2 b c"),
        (2, 0, "é" * 200),
    ]


def test_a_channel_name_that_the_format_cannot_hold_is_refused(tmp_path):
    with pytest.raises(DriverError, match="16 ASCII characters"):
        Recorder(tmp_path / "take.bdf", ("Stirn über links",), 128)
    assert not list(tmp_path.iterdir())
