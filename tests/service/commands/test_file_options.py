import io
import sys

import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.recording import SignalHints
from drivers.trials import LabelRules
from service.commands import file_options
from service.commands.file_options import label_rules, read_with_progress, signal_hints
from service.errors import ServiceError
from tests.drivers.files.makers import eeg, named, save, table_text


def test_flags_become_hints_and_rules():
    assert signal_hints(256, "mV", "af3, -,-,T3,left_ear") == SignalHints(
        256, "mV", ("AF3", "-", "-", "T7", "left_ear")
    )
    assert signal_hints(None, None, "EPOC").channels == EPOC_CHANNELS
    assert label_rules(["769 = left/0.5", "a=b=rest", "T0="], 4) == LabelRules(
        {"769": "left/0.5", "a=b": "rest", "T0": ""}, 4
    )


@pytest.mark.parametrize(
    ("parse", "values", "flag"),
    [
        (signal_hints, (0, None, None), "--rate"),
        (signal_hints, (float("nan"), None, None), "--rate"),
        (signal_hints, (None, "ohm", None), "--unit"),
        (signal_hints, (None, "-1", None), "--unit"),
        (signal_hints, (None, None, "AF3,af3"), "--channels"),
        (signal_hints, (None, None, "-"), "--channels"),
        (label_rules, (["769"], None), "--label"),
        (label_rules, (["769=a/b"], None), "--label"),
        (label_rules, (["1=left", "1=right"], None), "--label"),
        (label_rules, (None, -1), "--duration"),
    ],
)
def test_a_bad_value_names_its_flag(parse, values, flag):
    with pytest.raises((ServiceError, DriverError), match=flag):
        parse(*values)


def test_a_long_file_shows_progress_on_a_terminal_and_its_warnings_are_logged(tmp_path, monkeypatch, caplog):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(file_options, "_SLOW_BYTES", 1000)
    path = save(tmp_path / "[b]take.csv", table_text(named(eeg(), range(14), "Channel {}")))
    assert len(read_with_progress(path, SignalHints(rate=128)).samples) == 400
    assert "Reading [b]take.csv" in terminal.getvalue()
    assert "100%" in terminal.getvalue()
    assert "no electrode names" in caplog.text
