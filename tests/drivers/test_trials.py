from pathlib import Path

import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.recording import Marker, Recording
from drivers.trials import LabelRules, Trial, find_trials, parse_label, trial_label


def trials(markers, mapping=None, duration=None):
    recording = Recording(Path("take.edf"), ("Cz",), 100, np.zeros((6000, 1)), (), tuple(Marker(*m) for m in markers))
    return find_trials(recording, LabelRules(mapping or {}, duration))


@pytest.mark.parametrize(
    "parts",
    [("left", None, ""), ("left", 0.75, ""), ("lift arm", 850.0, "ms"), ("左", -1.5e-7, "m/s"), ("2", 1200.0, "")],
)
def test_a_label_gives_back_what_it_was_made_of(parts):
    assert parse_label(trial_label(*parts)) == parts


@pytest.mark.parametrize("label", ["", "/1", "left/", "left/hard", "left/nan", "left/1e999", "left/1.2.3"])
def test_what_is_not_a_trials_label(label):
    assert parse_label(label) is None


def test_trials_are_the_markers_with_a_duration_in_time_order(caplog):
    markers = [(10, 4, "left/0,5 N"), (5, 0, "pause"), (1, 3, " Rest"), (20, 2, "BAD_blink"), (30, 4, "left/hard")]
    assert trials(markers) == [Trial(1, 3, "rest"), Trial(10, 4, "left", 0.5, "N")]
    assert "'left/hard' x1" in caplog.text


def test_trials_are_cut_to_the_recording():
    assert trials([(-1, 4, "a"), (58, 4, "b"), (70, 4, "c")]) == [Trial(0, 3, "a"), Trial(58, 2, "b")]


def test_codes_are_mapped_and_given_a_duration_that_ends_at_the_next_trial():
    markers = [(0, 8, "768"), (2, 1.25, "769"), (5, 0, "770"), (9, 5, "instructions")]
    found = trials(markers, {"769": "left", "770": "right/0.5"}, duration=4)
    assert found == [Trial(2, 3, "left"), Trial(5, 4, "right", 0.5)]


def test_renaming_keeps_magnitudes_rest_and_markers_that_already_have_the_name():
    markers = [(0, 2, "left/0.5"), (2, 2, "move"), (4, 2, "rest"), (6, 2, "feet")]
    assert trials(markers, {"left": "move"}) == [Trial(0, 2, "move", 0.5), Trial(2, 2, "move"), Trial(4, 2, "rest")]


def test_a_class_can_be_left_out(caplog):
    assert trials([(0, 2, "left/1"), (2, 2, "feet")], {"left": ""}) == [Trial(2, 2, "feet")]
    assert not caplog.text


def test_a_duration_makes_trials_of_instants_only_where_there_are_no_others():
    assert trials([(0, 0, "left")], duration=3) == [Trial(0, 3, "left")]
    cued = [(0, 0, "fixation"), (1, 5, "left"), (8, 5, "left")]
    assert trials(cued, duration=3) == [Trial(1, 3, "left"), Trial(8, 3, "left")]


def test_a_baseline_does_not_hide_keystroke_markers(caplog):
    markers = [(0, 15, "Eyes_Opened"), (20, 15, "Eyes_Closed"), (45, 0, "push")]
    trials(markers)
    assert "not used as trials: 'push' x1. See --label and --duration" in caplog.text
    assert trials(markers, duration=3) == [Trial(45, 3, "push")]


@pytest.mark.parametrize(
    ("markers", "listed", "flags"),
    [
        ([(0, 4, "T0"), (4, 4, "T1"), (8, 4, "T0")], "'T0' x2, 'T1' x1", "--label T0=rest --label T1=left"),
        ([(0, 0, "769"), (4, 0, "770")], "'769' x1", "--label 769=left --label 770=right --duration 4"),
        ([(0, 0, "rest"), (1, 0, "push")], "'push' x1", "--label rest=rest --label push=push --duration 4"),
        ([(0, 0, "marker 1")], "'marker 1' x1", '--label "marker 1=left" --duration 4'),
    ],
)
def test_without_usable_labels_the_markers_and_the_flags_are_shown(markers, listed, flags):
    with pytest.raises(DriverError) as refusal:
        trials(markers)
    assert listed in str(refusal.value)
    assert str(refusal.value).endswith(flags)


def test_without_markers_calibration_is_suggested():
    with pytest.raises(DriverError, match=r"no markers.*calibrate"):
        trials([])
