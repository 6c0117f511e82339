"""Tables after an editor, a spreadsheet or a crash has had them."""

import re

import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.files import read_recording
from tests.drivers.files.makers import START, eeg, marks, named, save, sparse, table_text, warns

SAMPLES = eeg(320, channels=3)
COLUMNS = {
    "Timestamp": np.round(START + np.arange(320) / 128, 4),
    "Marker": sparse(320, {64: "Füße"}),
    **named(SAMPLES, ("AF3", "F7", "F3")),
}
CLEAN = table_text(COLUMNS)
HEADER, *BODY = CLEAN.splitlines(keepends=True)
SEMICOLONS = CLEAN.replace(",", ";")

SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-16 big-endian unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands with points": re.sub(r";4(\d{3}),", r";4.\1,", SEMICOLONS.replace(".", ",")),
    "thousands with spaces": re.sub(r";4(\d{3}),", ";4\u00a0\\1,", SEMICOLONS.replace(".", ",")),
    "thousands with commas": re.sub(r",4(\d{3}\.\d+)", r',"4,\1"', CLEAN),
    "all quoted": re.sub(r"([^,\n]+)", r'"\1"', CLEAN),
    "padded cells": CLEAN.replace(",", " , "),
    "a delimiter at each end": CLEAN.replace("\n", ",\n"),
    "a delimiter after the header only": HEADER.replace("\n", ",\n") + "".join(BODY).rstrip(),
    "empty rows": "\n,,,,\n" + CLEAN.replace("\n", "\n\n,,,,\n", 50) + "\n\n",
    "a title": "F3 study; day 2,,,,\n2024,,,,\n\n" + CLEAN,
    "Excel's delimiter line": "sep=;\n" + SEMICOLONS,
    "a row of units": HEADER + "s,,uV,uV,uV\n" + "".join(BODY),
    "a commented header": "# " + CLEAN,
    "accents apart": CLEAN.replace("ü", "u\u0308"),
    "a remark at the end": CLEAN + "Exported by Anna\n",
    "zero bytes at the end": CLEAN + "\0" * 4096,
}
SAME_WITH_WARNING = {
    "legacy code page": (CLEAN.encode("cp1252"), "not UTF-8"),
    "last row cut between cells": (CLEAN + "1700000002.75,,4201.5", "cut short"),
    "last row cut within its last number": (CLEAN + "1700000002.75,,4201.5,4202.5,42", "cut short"),
    "totals": (CLEAN + "Total,,1344000,1347000,1350000\n", "Line 322"),
}


def read(folder, content):
    return read_recording(save(folder / "saved.csv", content))


def assert_same(recording):
    assert (recording.channels, recording.rate, recording.breaks) == (("AF3", "F7", "F3"), 128, ())
    assert marks(recording) == [(0.5, 0, "Füße")]
    np.testing.assert_array_equal(recording.samples, SAMPLES)


@pytest.mark.parametrize("change", SAME)
def test_gives_the_same_as_the_clean_file(tmp_path, change):
    recording = read(tmp_path, SAME[change])
    assert_same(recording)
    assert not recording.warnings


@pytest.mark.parametrize("change", SAME_WITH_WARNING)
def test_gives_the_same_and_says_what_it_assumed(tmp_path, change):
    content, words = SAME_WITH_WARNING[change]
    recording = read(tmp_path, content)
    assert_same(recording)
    assert warns(recording, words)


def test_columns_parted_by_spaces(tmp_path):
    text = table_text({name: cells for name, cells in COLUMNS.items() if name != "Marker"}, "   ")
    np.testing.assert_array_equal(read(tmp_path, text).samples, SAMPLES)


@pytest.mark.parametrize(
    ("line", "missing", "words"),
    [
        ("1700000001.03,,4200,#DIV/0!,4200\n", 1, "line 102 has '#DIV/0!' under 'F7'"),
        ("1700000001.03,,4200,4201,4202,4203\n", 3, "line 102 has 6 cells"),
        ("1700000001.03,,4200\n", 3, "line 102 has only 3"),
        ("1700000001.03,,4200,inf,\n", 2, "missing values"),
    ],
)
def test_a_damaged_row_is_a_missing_sample_and_is_named(tmp_path, line, missing, words):
    recording = read(tmp_path, "".join([HEADER, *BODY[:100], line, *BODY[101:]]))
    assert np.isnan(recording.samples).sum() == np.isnan(recording.samples[100]).sum() == missing
    np.testing.assert_array_equal(recording.samples[101:], SAMPLES[101:])
    assert warns(recording, words)


def test_two_files_joined_have_a_break(tmp_path):
    recording = read(tmp_path, CLEAN + CLEAN)
    assert (len(recording.samples), recording.breaks) == (640, (320,))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace(".", ","), "decimal commas need another delimiter"),
        (re.sub(r";4(\d{3})\.(\d+)", r";4.\1.\2", SEMICOLONS), r"line 2 has '4\.\d+\.\d+'.*spreadsheet"),
        (CLEAN.replace("F7", "af3"), "both name the electrode AF3"),
        (HEADER, "no rows of numbers"),
        ("", "empty"),
        (b"PK\x03\x04" + bytes(100), "save it as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0" + bytes(range(256)), "known format"),
    ],
    ids=["commas twice", "mangled numbers", "electrode twice", "header only", "empty", "xlsx", "picture"],
)
def test_what_cannot_be_read_for_sure_is_refused_with_the_cause(tmp_path, content, words):
    with pytest.raises(DriverError, match=words):
        read(tmp_path, content)
