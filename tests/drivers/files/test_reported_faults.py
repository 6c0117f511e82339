"""The faults that users of EPOC software report, as they show in files."""

import numpy as np
import pytest

from calibration.training import train
from decoding.decoder import Decoder
from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.recording import SignalHints
from drivers.simulator.wearer import simulated_recording
from drivers.trials import LabelRules, find_trials
from tests.drivers.files.makers import (
    START,
    eeg,
    emotivpro_text,
    marks,
    named,
    save,
    table_text,
    warns,
    xdf_bytes,
    xdf_stream,
)

SAMPLES = eeg(1280)
ROWS = np.arange(1280)
TIMES = 5000 + ROWS / 128


@pytest.fixture
def read_xdf(tmp_path):
    return lambda *streams, **hints: read_recording(save(tmp_path / "a.xdf", xdf_bytes(*streams)), SignalHints(**hints))


@pytest.fixture
def read_values(tmp_path):
    def read(samples, **hints):
        return read_recording(save(tmp_path / "a.csv", table_text(named(samples))), SignalHints(128, **hints))

    return read


def headset(times, rate=128):
    return xdf_stream("Epoc X", "EEG", rate, SAMPLES, times, EPOC_CHANNELS)


def cues(*times):
    return xdf_stream("cues", "Markers", 0, ["left"] * len(times), times)


@pytest.mark.parametrize("width", [19, 18])
def test_time_and_counter_typed_as_eeg_are_not_electrodes(read_xdf, width):
    labels = ("Timestamp", "Counter", "Interpolate", *EPOC_CHANNELS, "HardwareMarker", "Markers")[:width]
    values = np.column_stack([START + ROWS / 128, ROWS % 128, ROWS * 0, SAMPLES, ROWS * 0, (ROWS == 256) * 4])
    recording = read_xdf(xdf_stream("EmotivDataStream-EEG", "EEG", 128, values[:, :width], TIMES, labels))
    assert (recording.channels, recording.warnings) == (EPOC_CHANNELS, ())
    assert marks(recording) == [(2, 0, "4")] * (width - 18)
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=1e-3)


@pytest.mark.parametrize("offset", [0, -4200])
def test_values_near_4200_are_microvolts_as_those_near_zero_are(read_values, offset):
    recording = read_values(SAMPLES + offset)
    np.testing.assert_array_equal(recording.samples, SAMPLES + offset)
    assert not recording.warnings


@pytest.mark.parametrize(("declared", "true"), [(128, 256), (256, 128)])
@pytest.mark.parametrize("chunk", [1, 32])
def test_a_wrong_declared_rate_is_found_and_named(read_xdf, declared, true, chunk):
    # LSL stamps a chunk's last sample, and dates the others back at the declared rate.
    times = 5000 + (ROWS // chunk + 1) * chunk / true - (chunk - 1 - ROWS % chunk) / declared
    recording = read_xdf(headset(times, declared))
    assert (recording.rate, recording.breaks) == (true, ())
    assert warns(recording, f"states a rate of {declared} Hz", f"read at {true} Hz")


def test_a_wrong_rate_in_a_table_is_found_too(tmp_path):
    recording = read_recording(save(tmp_path / "a.csv", emotivpro_text(SAMPLES, rate=256, stated=128)))
    assert recording.rate == 256
    assert warns(recording, "states a rate of 128 Hz")


def test_cues_stay_aligned_after_an_hour_at_127_hz_with_lost_samples(tmp_path):
    taken = np.delete(np.arange(127 * 3600), np.s_[::997])
    times = np.round(START + taken / 127, 4)
    path = save(
        tmp_path / "hour.csv", table_text({"Timestamp": times.tolist(), "AF3": eeg(len(taken), 1)[:, 0].tolist()})
    )
    row = len(taken) - 500
    save(tmp_path / "hour_intervalMarker.csv", f"latency,duration,type\n{times[row] - times[0]},2,left\n")
    recording = read_recording(path)
    assert (recording.rate, recording.breaks) == (128, ())
    assert recording.markers[0].t * recording.rate == pytest.approx(row, abs=0.1)


def test_bursts_at_irregular_times_read_as_a_smooth_stream(read_xdf):
    ends = np.array([1, 257, 260, 400, 401, 657, 700, 900, 1100, 1280])
    arrivals = 5000 + ends.repeat(np.diff(ends, prepend=0)) / 128 + ROWS * 1e-6
    recording = read_xdf(headset(arrivals))
    assert (recording.rate, recording.breaks, recording.warnings) == (128, (), ())


def test_full_scale_noise_with_a_mean_of_4200_is_not_eeg(read_values):
    noise = np.random.default_rng(1).uniform(0, 8402, SAMPLES.shape)
    assert warns(read_values(noise), "This is not EEG", "100%")
    assert warns(read_values(np.vstack([SAMPLES[:640], noise[640:]])), "This is not EEG", "50%")


def test_strong_hum_or_one_spike_is_not_called_noise(read_values):
    assert not warns(read_values(SAMPLES + 2000 * np.sin(ROWS * np.pi / 2 + 1)[:, None]), "not EEG")
    assert not warns(read_values(SAMPLES + 50000 * (ROWS == 77)[:, None]), "not EEG")


def test_runs_of_identical_rows_are_named(read_values):
    stalled = SAMPLES.copy()
    stalled[256:640] = stalled[256]
    (warning,) = read_values(stalled).warnings
    assert "Repeated rows" in warning
    assert "384 rows, from 2.00 s" in warning


def test_a_dead_or_loose_electrode_is_named(read_values):
    faulty = SAMPLES.copy()
    faulty[:, 4] = 8401.9
    faulty[:, 6] += 3000 * np.sin(ROWS / 10)
    recording = read_values(faulty)
    assert warns(recording, "Flat", ": T7,")
    assert warns(recording, "loose", ": O1,")


@pytest.mark.parametrize(
    ("values", "words"), [(SAMPLES / 1e6, "read as volts"), (np.rint(SAMPLES * 1.95), "raw 14-bit counts")]
)
def test_volts_and_raw_counts_are_converted_where_certain(read_values, values, words):
    recording = read_values(values)
    np.testing.assert_allclose(recording.samples, SAMPLES, atol=0.26)
    assert warns(recording, words)


def test_an_uncertain_unit_is_asked_for(read_values):
    millivolts = (SAMPLES - 4200) / 1000
    with pytest.raises(DriverError, match="--unit"):
        read_values(millivolts)
    np.testing.assert_allclose(read_values(millivolts, unit="mV").samples, SAMPLES - 4200, atol=1e-9)
    assert warns(read_values(SAMPLES * 1.95), "raw counts", "--unit")


def test_a_stream_of_type_signal_without_labels_takes_them_from_the_user(read_xdf):
    stream = xdf_stream("openvibeSignal", "signal", 128, SAMPLES, TIMES)
    assert warns(read_xdf(stream), "no electrode names", "--channels")
    recording = read_xdf(stream, channels=EPOC_CHANNELS)
    assert (recording.channels, recording.warnings) == (EPOC_CHANNELS, ())


def test_clocks_that_never_overlap_are_named_instead_of_zero_trials(read_xdf):
    recording = read_xdf(headset(TIMES), cues(START, START + 4))
    with pytest.raises(DriverError, match="clocks that never overlap"):
        find_trials(recording, LabelRules(duration=3))


def test_an_average_referenced_table_of_rank_13_trains_and_decodes(tmp_path):
    def referenced(seed):
        simulated = simulated_recording(trials_per_class=6, seed=seed, graded=False)
        labels = np.full(len(simulated.samples), "", dtype=object)
        for marker in simulated.markers:
            labels[round(marker.t * 128) : round((marker.t + marker.duration) * 128)] = marker.label
        samples = simulated.samples - simulated.samples.mean(axis=1, keepdims=True)
        assert np.linalg.matrix_rank(samples) == 13
        path = save(tmp_path / f"{seed}.csv", table_text(named(samples) | {"label": labels}))
        return read_recording(path, SignalHints(rate=128))

    model, later = train([referenced(0)]).model, referenced(1)
    decisions = Decoder(model, later.channels, later.rate).push(later.samples)
    right = [
        decision.label == trial.name
        for trial in find_trials(later)
        for decision in decisions
        if trial.onset + 2 <= decision.sample / 128 < trial.onset + trial.duration
    ]
    assert np.mean(right) > 0.6  # chance is a third


def test_an_outlet_that_vanished_and_returned_leaves_a_break(read_xdf):
    recording = read_xdf(headset(TIMES + (ROWS >= 512) * 0.75), cues(5001.0, 5006.75))
    assert (recording.breaks, marks(recording)) == ((512,), [(1, 0, "left"), (6, 0, "left")])
