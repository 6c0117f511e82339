"""The dialects of delimited text."""

import numpy as np
import pytest
from brainflow.data_filter import DataFilter

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.files.formats import table
from drivers.recording import SignalHints
from tests.drivers.files.makers import (
    START,
    WIRE_ORDER,
    eeg,
    emotivpro_text,
    marks,
    named,
    save,
    sparse,
    table_text,
    warns,
)

SAMPLES = eeg()
ROWS = np.arange(len(SAMPLES))
AT_128 = SignalHints(rate=128)


@pytest.fixture
def read(tmp_path):
    return lambda text, hints=SignalHints(): read_recording(save(tmp_path / "table.csv", text), hints)


def assert_whole(recording, channels=EPOC_CHANNELS, rate=128):
    assert (recording.channels, recording.rate, recording.breaks, recording.warnings) == (channels, rate, (), ())
    np.testing.assert_array_equal(recording.samples, SAMPLES)


@pytest.mark.parametrize("rate", [128, 256])
def test_emotivpro(read, rate):
    recording = read(emotivpro_text(SAMPLES, rate, marks={rate // 2: (1, 1, "22.000000")}))
    assert_whole(recording, rate=rate)
    assert marks(recording) == [(0.5, 0, "22")]


def test_testbench_has_its_names_in_the_first_line(read):
    columns = {"COUNTER": ROWS % 129, **named(SAMPLES), "MARKER": sparse(400, {64: 3}, 0), "CQ_AF3": [4] * 400}
    columns |= {"TIME_STAMP_s": 675 + ROWS // 128, "TIME_STAMP_ms": ROWS % 128 * 1000 // 128 // 15 * 15}
    above = f"title:F3   , recorded:06.11.20 11.26.50, sampling:128, labels:{' '.join(columns)}, units:emotiv,,,\n"
    recording = read(table_text(columns, above=above, header=False))
    assert_whole(recording)
    assert marks(recording) == [(0.5, 0, "3")]


def test_cortex_logger_with_lists_of_markers(read):
    cells = sparse(400, {32: "[{'label': 'left', 'value': 1, 'port': 'app'}]"}, "[]")
    columns = {
        "Timestamp": np.round(START + ROWS / 126.9, 4),
        "COUNTER": ROWS % 128,
        **named(SAMPLES),
        "MARKERS": cells,
    }
    recording = read(table_text(columns, ", "))
    assert_whole(recording)
    assert marks(recording) == [(0.25, 0, "left")]


def test_emokit_with_times_cut_to_minutes_that_pass_the_hour(read):
    seconds = (3598.5 + ROWS / 128) % 3600
    columns = {"Timestamp": [f"{int(time // 60):02}:{time % 60 // 0.1 / 10:04.1f}" for time in seconds]}
    for name, values in named(SAMPLES, WIRE_ORDER).items():
        columns |= {f"{name} Value": values, f"{name} Quality": ROWS}
    assert_whole(read(table_text(columns | {"X Value": ROWS, "Z Value": ["?"] * 400})), WIRE_ORDER)


def test_openvibe_events_fall_on_their_dates_and_chunks_are_not_epochs(read):
    columns = {"Time:128Hz": 8 + ROWS / 128, "Epoch": ROWS // 32, **named(SAMPLES), "Ref1": ROWS}
    columns["Event Id"] = sparse(400, {95: "768:769", 96: "769"})
    columns["Event Date"] = sparse(400, {95: "8.5:8.625", 96: "8.75"})
    columns["Event Duration"] = sparse(400, {95: "0:1.5", 96: "0"})
    recording = read(table_text(columns))
    assert_whole(recording)
    assert marks(recording) == [(0.5, 0, "768"), (0.625, 1.5, "769"), (0.75, 0, "769")]


def test_older_openvibe_states_the_rate_in_a_column(read):
    assert_whole(read(table_text({**named(SAMPLES), "Sampling Rate": sparse(400, {0: 256})}, ";")), rate=256)


def test_a_file_written_by_brainflow(tmp_path):
    board = np.vstack([ROWS % 256, SAMPLES[:, :4].T, np.zeros((3, 400)), START + ROWS / 250, (ROWS == 125) * 2.0])
    DataFilter.write_file(np.ascontiguousarray(board), str(tmp_path / "board.csv"), "w")
    assert warns(read_recording(tmp_path / "board.csv"), "no electrode names", "--channels")
    recording = read_recording(tmp_path / "board.csv", SignalHints(channels=("C3", "Cz", "-", "C4")))
    assert (recording.channels, recording.rate, marks(recording)) == (("C3", "Cz", "C4"), 250, [(0.5, 0, "2")])
    np.testing.assert_array_equal(recording.samples, SAMPLES[:, [0, 1, 3]])


def test_a_class_on_every_row_gives_trials_that_end_at_a_gap(read):
    labels = [0] * 128 + [1] * 272
    recording = read(table_text({"time": ROWS / 128 + (ROWS >= 256) * 9, **named(SAMPLES), "label": labels}))
    assert marks(recording) == [(0, 1, "0"), (1, 1, "1"), (2, 1.125, "1")]


def test_a_trigger_pulse_of_several_rows_is_one_instant(read):
    columns = {**named(SAMPLES), "Trigger": sparse(400, dict.fromkeys(range(64, 70), 5), 0)}
    assert marks(read(table_text(columns), AT_128)) == [(0.5, 0, "5")]


@pytest.mark.parametrize("above", ["# Sample Rate = 128 Hz\n", "sampling rate,128\n", "fs: 128\n"])
def test_a_rate_stated_above_the_header(read, above):
    assert_whole(read(table_text(named(SAMPLES), above=above)))


def test_units_in_the_labels_may_differ(read):
    columns = {"C3 (mV)": SAMPLES[:, 0] / 1e3, "C4 [µV]": SAMPLES[:, 1]}
    np.testing.assert_allclose(read(table_text(columns), AT_128).samples, SAMPLES[:, :2])


@pytest.mark.parametrize("header", [False, True], ids=["no header", "numbered by pandas"])
def test_a_bare_table_takes_names_and_rate_from_flags(read, header):
    text = table_text(named(SAMPLES, range(14)), header=header)
    with pytest.raises(DriverError, match="--rate 128"):
        read(text)
    assert_whole(read(text, SignalHints(128, channels=EPOC_CHANNELS)))
    with pytest.raises(DriverError, match="gives 2 names, but there are 14"):
        read(text, SignalHints(128, channels=("C3", "C4")))


def test_flags_choose_among_named_channels_but_never_rename_them(read):
    text = emotivpro_text(SAMPLES)
    np.testing.assert_array_equal(read(text, SignalHints(channels=("F7", "AF3"))).samples, SAMPLES[:, [1, 0]])
    recording = read(text, SignalHints(channels=("C3", "C4")))
    assert recording.channels == EPOC_CHANNELS
    assert warns(recording, "--channels was not used")


def test_an_export_without_raw_eeg_is_refused(read):
    with pytest.raises(DriverError, match="no EEG"):
        read(table_text({"Timestamp": START + ROWS / 8, **named(SAMPLES, pattern="POW.{}.Theta")}))


def test_rows_of_another_stream_are_not_samples_but_their_markers_count(read):
    lines = table_text({**named(SAMPLES), "MOT.AccX": [""] * 400, "Marker": [0] * 400}).splitlines(keepends=True)
    lines.insert(350, "," * 14 + "0.98,\n")
    lines.insert(129, "," * 15 + "left\n")
    recording = read("".join(lines), AT_128)
    assert_whole(recording)
    assert marks(recording) == [(1, 0, "left")]


def test_blocks_do_not_show_in_the_result_and_progress_reaches_the_end(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_CHARACTERS", 3000)
    path = save(tmp_path / "t.csv", table_text({**named(SAMPLES), "class": ["rest"] * 128 + ["left"] * 272}))
    shares = []
    recording = read_recording(path, AT_128, shares.append)
    assert_whole(recording)
    assert marks(recording) == [(0, 1, "rest"), (1, 2.125, "left")]
    assert len(shares) > 10
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1
