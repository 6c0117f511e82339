"""Rates and gaps."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.recording import SignalHints
from tests.drivers.files.makers import START, eeg, emotivpro_text, named, save, table_text, warns

ROWS = np.arange(1280)
BEFORE_MIDNIGHT = datetime(2024, 3, 1, 23, 59, 55)


@pytest.fixture
def read(tmp_path):
    def read(columns, names=("AF3", "AF4"), **hints):
        rows = len(next(iter(columns.values())))
        text = table_text(columns | named(eeg(rows, len(names)), names))
        return read_recording(save(tmp_path / "timed.csv", text), SignalHints(**hints))

    return read


CLOCKS = {
    "Unix seconds": lambda t: {"Timestamp": START + t},
    "rounded to seconds": lambda t: {"Timestamp": np.rint(START + t)},
    "Unix milliseconds": lambda t: {"Timestamp": np.rint((START + t) * 1000)},
    "Unix nanoseconds": lambda t: {"timestamp": ((START + t) * 1e9).astype(np.int64)},
    "milliseconds, said": lambda t: {"Time (ms)": np.rint(t * 1000)},
    "milliseconds, unsaid": lambda t: {"time": np.rint(t * 1000)},
    "seconds and milliseconds": lambda t: {"TimestampS": t // 1, "TimestampMs": t % 1 * 1000 // 1},
    "dates": lambda t: {"Time": [BEFORE_MIDNIGHT + timedelta(seconds=float(second)) for second in t]},
    "one stamp a chunk": lambda t: {"Timestamp": START + t[31::32].repeat(32)},
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_rate_and_a_gap_come_from_any_clock(read, clock):
    unbroken = read(CLOCKS[clock](ROWS / 127.1))
    assert (unbroken.rate, unbroken.breaks, unbroken.warnings) == (128, (), ())
    broken = read(CLOCKS[clock](ROWS / 256 + (ROWS >= 800) * 30))
    assert (broken.rate, broken.breaks) == (256, (800,))


def test_the_nearest_usual_rate_depends_on_the_headset(read):
    assert read({"time": ROWS / 126}).rate == 128
    assert read({"time": ROWS / 126}, names=("C3", "C4")).rate == 125


def test_an_unusual_rate_is_kept_and_told(read):
    recording = read({"time": ROWS / 140})
    assert recording.rate == 140
    assert warns(recording, "140.00 Hz")


@pytest.mark.parametrize(("cycle", "rate"), [(128, 128), (129, 128), (256, 256)])
def test_an_epocs_counter_gives_the_rate_when_the_timestamps_are_ruined(read, cycle, rate):
    recording = read({"Timestamp": ["1.64E+09"] * 1280, "Counter": (ROWS + 50) % cycle})
    assert (recording.rate, recording.breaks) == (rate, ())


def test_no_rate_is_guessed_from_row_numbers_or_another_headsets_counter(read):
    with pytest.raises(DriverError, match="--rate"):
        read({"time": ROWS, "Counter": ROWS % 256}, names=("C3", "C4"))


def test_the_counter_shows_gaps_and_short_losses(read):
    recording = read({"COUNTER": np.delete(ROWS, np.r_[200:203, 603:650]) % 128})
    assert recording.breaks == (600,)
    assert warns(recording, "3 samples lost")


@pytest.mark.parametrize(
    "counter", [ROWS % 128 + 1, np.where(ROWS % 129 == 128, 237, ROWS % 129)], ids=["from 1", "with a battery level"]
)
def test_a_counters_own_jumps_are_not_gaps(read, counter):
    assert read({"Counter": counter}, rate=128).warnings == ()


def test_a_clock_stuck_within_one_second_yields_to_the_counter(read):
    recording = read({"COUNTER": ROWS % 128, "TIME_STAMP_s": [16000] * 1280, "TIME_STAMP_ms": ROWS % 128 * 1000 // 128})
    assert (recording.rate, recording.breaks) == (128, ())
    assert warns(recording, "timestamps keep jumping")


def test_a_clock_that_goes_back_is_a_break(read):
    assert read({"time": ROWS % 640 / 128}).breaks == (640,)


def test_a_delay_that_is_caught_up_is_no_gap(read):
    times = ROWS / 128
    times[500:600] = times[600] - np.arange(100, 0, -1) * 1e-5
    assert read({"Time:128Hz": times}).breaks == ()


def test_short_epochs_with_pauses_keep_their_stated_rate(read):
    recording = read({"Time:256Hz": ROWS / 256 + ROWS // 16 / 16, "Epoch": ROWS // 16})
    assert (recording.rate, recording.breaks) == (256, tuple(range(16, 1280, 16)))


def test_epochs_without_times_are_breaks(read):
    assert read({"epoch": ROWS // 640}, rate=128).breaks == (640,)


def test_the_users_rate_holds_but_a_contradiction_is_told(tmp_path):
    recording = read_recording(save(tmp_path / "a.csv", emotivpro_text(eeg())), SignalHints(rate=256))
    assert (recording.rate, recording.breaks) == (256, ())
    assert warns(recording, "--rate 256", "128 Hz")


@pytest.mark.parametrize("unit", [1, 1e3, 1e6, 1e9, 1e7, 1 / 86400], ids=["s", "ms", "us", "ns", "ticks", "days"])
@pytest.mark.parametrize(("burst", "within"), [(2, 0), (12, 1e-3), (32, 3e-4), (100, 1e-5), (256, 1e-3)])
def test_bursts_are_neither_gaps_nor_a_rate_and_hide_no_gap(read, unit, burst, within):
    rows = np.arange(2560)
    jitter = np.random.default_rng(0).uniform(0, 0.004, 2560)[rows // burst]
    arrivals = np.round((rows // burst + 1) * burst / 128 + jitter + rows % burst * within, 3)
    unbroken = read({"time": arrivals * unit})
    assert (unbroken.rate, unbroken.breaks, unbroken.warnings) == (128, (), ())
    gap = 1280 // burst * burst
    broken = read({"time": (arrivals + 1.5 * (rows >= gap)) * unit})
    assert (broken.rate, broken.breaks) == (128, (gap,))


@pytest.mark.parametrize("rate", [128, 500])
def test_short_even_stretches_between_pauses_are_not_bursts(read, rate):
    rows = np.arange(rate * 8)
    recording = read({"time": rows / rate + rows // rate * 1.5}, names=("C3", "C4"))
    assert (recording.rate, recording.breaks) == (rate, tuple(range(rate, rate * 8, rate)))
