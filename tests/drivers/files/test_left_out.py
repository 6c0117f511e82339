"""Nothing is left out in silence, and a refusal names the true cause."""

import numpy as np
import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.recording import SignalHints
from tests.drivers.files.makers import (
    START,
    WIRE_ORDER,
    edf_bytes,
    eeg,
    named,
    save,
    table_text,
    warns,
    xdf_bytes,
    xdf_stream,
)

SAMPLES = np.rint(eeg(512) * 2) / 2
ROWS = np.arange(512)
WRITERS = {
    "table": lambda columns: table_text({"time": ROWS / 128, **columns}),
    "EDF": edf_bytes,
    "XDF": lambda columns: xdf_bytes(
        xdf_stream("Epoc", "EEG", 128, np.column_stack(list(columns.values())), ROWS / 128, list(columns))
    ),
}


@pytest.fixture
def read(tmp_path):
    return lambda content, **hints: read_recording(save(tmp_path / "take", content), SignalHints(**hints))


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(("true", "slip"), [("P7", "P"), ("O1", "01"), ("O1", "Q1"), ("AF4", "AF"), ("AF3", "AG3")])
@pytest.mark.parametrize("order", [EPOC_CHANNELS, WIRE_ORDER], ids=["usual order", "wire order"])
def test_a_mistyped_electrode_is_named_and_can_be_had_back(read, kind, true, slip, order):
    columns = named(SAMPLES, [slip if name == true else name for name in order])
    content = WRITERS[kind](columns | {"eyeDetection": ROWS // 256})
    assert warns(read(content), repr(slip), "--channels")
    whole = read(content, channels=EPOC_CHANNELS)
    np.testing.assert_array_equal(whole.samples, SAMPLES[:, [order.index(name) for name in EPOC_CHANNELS]])


def test_a_column_without_a_name_is_named_by_its_place(read):
    content = WRITERS["table"](named(SAMPLES)).replace("P7", "")
    assert warns(read(content), "column 7 (no name)", "P7")
    np.testing.assert_array_equal(read(content, channels=EPOC_CHANNELS).samples, SAMPLES)


def test_an_electrode_mistyped_as_another_is_settled_by_the_users_names(read):
    content = WRITERS["table"](named(SAMPLES)).replace("P7", "P8")
    with pytest.raises(DriverError, match=r"both name the electrode P8.*--channels"):
        read(content)
    np.testing.assert_array_equal(read(content, channels=EPOC_CHANNELS).samples, SAMPLES)


def test_another_kind_of_column_is_not_taken_for_a_lacking_electrode(read):
    content = WRITERS["table"](named(SAMPLES, (*EPOC_CHANNELS[:-1], "temperature")))
    assert warns(read(content, channels=EPOC_CHANNELS), "has no AF4")


def test_expected_columns_are_noted_without_alarm(read):
    recording = read(edf_bytes(named(SAMPLES) | {"GYROX": ROWS, "CQ_AF3": ROWS}))
    assert (recording.warnings, recording.notes) == ((), ("Not read: 'GYROX', 'CQ_AF3'.",))


def test_an_accelerometer_among_unnamed_channels_does_not_put_the_unit_in_doubt(read):
    values = np.column_stack([SAMPLES[:, :2] + 5000, np.full((512, 6), -187500.02), eeg(512, 3, 0) / 1000])
    recording = read(table_text(named(values, range(11)), header=False, above="%Sample Rate = 250.0 Hz\n"))
    assert warns(recording, "--channels")
    np.testing.assert_array_equal(recording.samples, values)


@pytest.mark.parametrize(
    "content",
    [
        table_text({"Time": [f"10:{row // 60:02}:{row % 60:02}" for row in ROWS], **named(SAMPLES)}),
        table_text({"Timestamp": START + ROWS, **named(SAMPLES)}, above="sampling rate:128\n"),
        table_text({"Timestamp": (START + ROWS * 1.008) * 1000, **named(SAMPLES)}),
        table_text({"time": ROWS * 1.008, **named(SAMPLES)}),
        table_text({"time": ROWS, **named(SAMPLES)}),
        table_text({"time (ms)": ROWS * 1000, **named(SAMPLES)}),
        edf_bytes(named(SAMPLES), per_record=1),
        xdf_bytes(xdf_stream("Epoc", "EEG", 1, SAMPLES, ROWS, EPOC_CHANNELS)),
        xdf_bytes(xdf_stream("Epoc", "EEG", 0, SAMPLES, ROWS, EPOC_CHANNELS)),
    ],
    ids=["clock", "stated", "Unix ms", "seconds", "whole seconds", "ms", "EDF", "XDF", "irregular XDF"],
)
def test_one_row_a_second_is_too_slow(read, content):
    with pytest.raises(DriverError, match=r"\b1 Hz.* too slow for EEG"):
        read(content)
