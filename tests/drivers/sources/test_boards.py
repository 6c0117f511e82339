"""Against the real BrainFlow library, with the two boards that need no hardware."""

import time

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.data_filter import DataFilter

from drivers.errors import DriverError
from drivers.recording import SignalHints
from drivers.source import clock
from drivers.sources import SourceOptions, make_source
from tests.drivers.streams import reading


def board(name, hints=None, **settings):
    return make_source(f"brainflow:{name}", SourceOptions(hints or SignalHints(), settings))


def test_the_synthetic_board_streams_named_channels_on_our_clock_and_can_be_reopened():
    source = board("synthetic")
    for _ in range(2):
        began = clock()
        with reading(source) as got:
            chunk = got.first(100)
            assert 0 < got.status.battery <= 100
        assert (got.info.channels[:3], len(got.info.channels), got.info.rate) == (("Fz", "C3", "Cz"), 16, 250)
        assert began - 0.5 < chunk.times[0] < chunk.times[-1] < clock() + 0.01
        assert (chunk.samples.std(axis=0) > 1).all()


def write_session(path, board_id, count):
    layout = BoardShim.get_board_descr(board_id)
    table = np.zeros((layout["num_rows"], count))
    table[layout["eeg_channels"]] = np.random.default_rng(0).normal(0, 20, (len(layout["eeg_channels"]), count))
    table[layout["timestamp_channel"]] = time.time() - 86400 + np.arange(count) / layout["sampling_rate"]
    table[layout["marker_channel"], [30, 70]] = 769, 2.5
    DataFilter.write_file(table, str(path), "w")
    return table[layout["eeg_channels"]].T


def test_the_playback_board_gives_its_file_with_the_markers_and_ends(tmp_path):
    written = write_session(tmp_path / "cyton.csv", BoardIds.CYTON_BOARD, 150)
    with reading(board("PLAYBACK_FILE_BOARD", file=str(tmp_path / "cyton.csv"), master_board="cyton")) as got:
        got.reaches("ended")
    assert got.info.channels == ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
    assert got.count == 150
    assert got.first(150).samples == pytest.approx(written, abs=1e-5)
    assert [(marker.index, marker.label) for marker in got.first(150).markers] == [(30, "769"), (70, "2.5")]


def test_a_board_without_electrode_names_takes_them_from_the_user(tmp_path):
    written = write_session(tmp_path / "ganglion.csv", BoardIds.GANGLION_BOARD, 80)
    path = (tmp_path / "ganglion.csv").rename(tmp_path / "記録.csv")  # which BrainFlow cannot open on Windows
    settings = {"file": str(path), "master_board": "1"}
    with pytest.raises(DriverError, match="--channels"):
        board("-3", **settings)
    with reading(board("-3", SignalHints(channels=("C3", "-", "C4", "Cz"), unit="mV"), **settings)) as got:
        assert got.first(80).samples == pytest.approx(1000 * written[:, [0, 2, 3]], abs=1e-2)
    assert got.info.channels == ("C3", "C4", "Cz")


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("epoc_x", {}, "no Emotiv board.*lsl"),
        ("cytn", {}, "Did you mean cyton"),
        ("", {}, "brainflow:cyton"),
        ("cyton", {"port": "COM3"}, "serial_port"),
        ("cyton", {"timeout": "soon"}, "whole number"),
        ("playback_file", {}, "master_board"),
        ("emotibit", {}, "no EEG channels"),
    ],
)
def test_a_wrong_board_or_setting_is_refused_with_the_remedy(name, settings, words):
    with pytest.raises(DriverError, match=words):
        board(name, **settings)


def test_a_missing_setting_fails_and_an_absent_device_is_waited_for(tmp_path, capfd):
    with reading(board("cyton")) as got:
        got.reaches("failed", "serial_port=COM3")
    with reading(board("cyton", serial_port=str(tmp_path / "unplugged"))) as got:
        got.reaches("waiting", "UNABLE_TO_OPEN_PORT", "Switch it on")
    assert capfd.readouterr() == ("", ""), "BrainFlow's own log is off"


def test_a_file_that_is_missing_or_of_another_board_is_refused(tmp_path):
    settings = {"file": str(tmp_path / "session.csv"), "master_board": "cyton"}
    with pytest.raises(DriverError, match="no file"):
        board("playback_file", **settings).open()
    write_session(tmp_path / "session.csv", BoardIds.GANGLION_BOARD, 80)
    with pytest.raises(DriverError, match="no rows of 24 values"):
        board("playback_file", **settings).open()
