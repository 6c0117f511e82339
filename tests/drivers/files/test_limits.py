import pytest

from drivers.errors import DriverError
from drivers.files import limits, read_recording
from drivers.files.formats import table
from drivers.recording import SignalHints
from tests.drivers.files.makers import edf_bytes, eeg, emotivpro_text, named, save, table_text, warns


def test_a_missing_file_a_folder_and_a_misnamed_file(tmp_path):
    with pytest.raises(DriverError, match=r"gone\.edf: (No such file|The system cannot find|File not found)"):
        read_recording(tmp_path / "gone.edf")
    with pytest.raises(DriverError, match="folder"):
        read_recording(tmp_path)
    with pytest.raises(DriverError, match="no EDF header"):
        read_recording(save(tmp_path / "page.edf", "<html>Not found</html>"))
    assert read_recording(save(tmp_path / "really.csv", edf_bytes(named(eeg(128))))).rate == 128


def test_too_large_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    with pytest.raises(DriverError, match="over the limit"):
        read_recording(save(tmp_path / "a.csv", emotivpro_text(eeg())))


@pytest.mark.parametrize("content", [emotivpro_text(eeg(1280)), edf_bytes(named(eeg(1280)))], ids=["table", "EDF"])
def test_too_many_values_are_refused_before_they_are_read(tmp_path, monkeypatch, content):
    monkeypatch.setattr(limits, "MOST_VALUES", 1000)
    monkeypatch.setattr(table, "_BLOCK_CHARACTERS", 5000)
    shares = []
    with pytest.raises(DriverError, match="limit of 1,000 values"):
        read_recording(save(tmp_path / "long", content), progress=shares.append)
    assert max(shares, default=0) < 0.5


@pytest.mark.parametrize(("columns", "words"), [(600, "600 channels"), (5000, "5000 columns"), (30000, "line longer")])
def test_a_table_with_a_row_for_each_channel(tmp_path, columns, words):
    text = table_text(named(eeg(3, columns, level=0), range(columns)), header=False)
    with pytest.raises(DriverError, match=f"{words}.*A sample must be a row"):
        read_recording(save(tmp_path / "a.csv", text), SignalHints(rate=128))


@pytest.mark.parametrize("rate", [8, 10**6])
def test_a_rate_that_is_not_eegs(tmp_path, rate):
    with pytest.raises(DriverError, match="outside the limits"):
        read_recording(save(tmp_path / "a.csv", table_text(named(eeg()), above=f"sampling:{rate}\n")))


def test_a_marker_column_that_is_really_a_signal_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_MARKERS", 100)
    path = save(tmp_path / "a.csv", table_text(named(eeg()) | {"Marker": range(400)}))
    recording = read_recording(path, SignalHints(rate=128))
    assert not recording.markers
    assert warns(recording, "more than 100 markers")


def test_a_table_with_fewer_rows_than_it_states_is_said_to_be_cut(tmp_path):
    lines = emotivpro_text(eeg()).splitlines(keepends=True)
    assert warns(read_recording(save(tmp_path / "a.csv", "".join(lines[:202]))), "200 samples of a stated 400")
