"""EmotivPRO's markers, in its columns and in the files beside a recording."""

import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.files import read_recording
from tests.drivers.files.makers import START, edf_bytes, eeg, emotivpro_text, marks, named, save, sparse, warns

HEADER = "latency,duration,type,marker_value,key,timestamp,marker_id\n"
INTERVALS = f"{HEADER}0.5,1.250000,left,1,-1,{START + 0.5},1\n2.0,0.000000,Füße,NULL,-1,{START + 2},2\n"
EXPECTED = [(0.5, 1.25, "left"), (2, 0, "Füße")]
STEM = "take_EPOCX_2024.03.01T10.15.02+05.30"


def export(folder, marks=None, **options):
    return save(folder / f"{STEM}.md.pm.bp.csv", emotivpro_text(eeg(), marks=marks, **options))


def read_with(recording, content, ending="_intervalMarker.csv"):
    save(recording.with_name(STEM + ending), content)
    return read_recording(recording)


def json_marker(index, label, start, seconds=0):
    begins = datetime.fromtimestamp(START + start, timezone(timedelta(hours=8)))
    times = {"startDatetime": begins.isoformat(), "endDatetime": (begins + timedelta(seconds=seconds)).isoformat()}
    return {"index": index, "label": label, "value": "cue", **times}


@pytest.mark.parametrize(
    "content",
    [
        INTERVALS,
        INTERVALS.encode("utf-16"),
        INTERVALS.encode("cp1252"),
        "Markers\n\n" + INTERVALS.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        INTERVALS.replace(str(START + 0.5), "1.7E+09").replace(str(START + 2), "1700000002"),
        INTERVALS + "2.5,1.0,rig",
    ],
    ids=["clean", "UTF-16", "legacy", "title, semicolons and decimal commas", "rounded timestamps", "cut short"],
)
def test_interval_markers_however_saved(tmp_path, content):
    assert marks(read_with(export(tmp_path), content)) == EXPECTED


def test_a_marker_in_both_the_columns_and_the_sidecar_counts_once(tmp_path):
    recording = export(tmp_path, {64: (1, 2, 1), 224: (-1, 3, 1), 256: (2, 1, ""), 320: (3, 1, 9)})
    assert marks(read_with(recording, INTERVALS)) == [*EXPECTED, (2.5, 0, "9")]


def test_without_the_sidecar_the_columns_give_what_they_can(tmp_path):
    recording = read_recording(export(tmp_path, {64: (1, 2, 7), 224: (1, 3, 7), 256: (2, 1, ""), 320: (2, 1, 9)}))
    assert marks(recording) == [(0.5, 1.25, "7"), (2, 0, "marker 2"), (2.5, 0, "9")]
    assert warns(recording, "marker file")


@pytest.mark.parametrize("ending", [".json", "cortex.marker.json", ".JSON"])
def test_json_markers_are_joined_on_their_index_else_on_their_time(tmp_path, ending):
    content = json.dumps({"Markers": [json_marker(1, "left", 0.3, 1.25), json_marker(2, "Füße", 2)]})
    assert marks(read_with(export(tmp_path, {64: (1, 1, "")}), content, ending)) == EXPECTED


def test_an_edf_takes_its_markers_by_latency(tmp_path):
    signals = {**named(eeg(384)), "MarkerValueInt": sparse(384, {64: 1}, 0)}
    assert marks(read_with(save(tmp_path / f"{STEM}.edf", edf_bytes(signals)), INTERVALS)) == EXPECTED


def test_markers_keep_to_their_samples_across_a_gap(tmp_path):
    times = START + np.arange(400) / 128 + (np.arange(400) >= 128) * 10
    content = f"{HEADER}0.5,4,left,1,-1,{START + 0.5},1\n11.5,1,right,2,-1,{START + 11.5},2\n"
    first, second = read_with(export(tmp_path, times=times), content).markers
    assert (first.t, first.duration) == pytest.approx((0.5, 0.5), abs=0.01)
    assert (second.t, second.duration) == pytest.approx((1.5, 1))


def test_codes_that_share_a_label_are_told_apart(tmp_path):
    content = HEADER + "".join(f"{n / 2},0,serial,{n % 2 + 1},-1,,{n}\n" for n in range(4))
    assert [marker.label for marker in read_with(export(tmp_path), content).markers] == ["serial:1", "serial:2"] * 2


@pytest.mark.parametrize(
    ("content", "ending", "words"),
    [
        (INTERVALS.replace("\n0.5,", "\nnow,").replace("2.0,", "soon,"), "_intervalMarker.csv", "line 2"),
        ('{"Markers": [', ".json", "not valid JSON"),
        (INTERVALS.replace("17000", "16000"), "_intervalMarker.csv", "never overlap"),
    ],
    ids=["bad numbers", "bad JSON", "another recording's"],
)
def test_an_unusable_sidecar_is_named_and_the_eeg_still_read(tmp_path, content, ending, words):
    recording = read_with(export(tmp_path), content, ending)
    assert (len(recording.samples), recording.markers) == (400, ())
    assert warns(recording, words)


def test_files_that_are_not_this_recordings_markers_are_left_alone(tmp_path):
    save(tmp_path / f"{STEM}2_intervalMarker.csv", INTERVALS)
    recording = read_with(export(tmp_path), '{"SamplingFrequency": 128}', ".json")
    assert (recording.markers, recording.warnings) == ((), ())


@pytest.mark.parametrize("content", [INTERVALS, json.dumps({"Markers": [json_marker(1, "left", 0)]}, indent=4)])
def test_a_sidecar_given_as_the_recording_points_to_the_right_file(tmp_path, content):
    with pytest.raises(DriverError, match="Name the recording beside it"):
        read_recording(save(tmp_path / "markers.txt", content))


@pytest.mark.parametrize(
    ("line", "kept"),
    [
        (f"soon,0,right,2,-1,{START + 2.5},3", [(2.5, 0, "right")]),
        ("soon,0,right,2,-1,,3", []),
        (f"2.5,long,right,2,-1,{START + 2.5},3", []),
        (f"2,5,0,right,2,-1,{START + 2.5},3", []),
    ],
    ids=["bad latency", "no time at all", "bad duration", "one cell too many"],
)
def test_one_damaged_line_is_named_and_costs_no_other_marker(tmp_path, line, kept):
    recording = read_with(export(tmp_path), f"{INTERVALS}{line}\n")
    assert marks(recording) == EXPECTED + kept
    assert warns(recording, "line 4")
