"""No cue is lost, and none counts twice."""

import numpy as np
import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.files import read_recording
from drivers.recording import SignalHints
from drivers.trials import LabelRules, find_trials
from tests.drivers.files.makers import eeg, marks, named, save, sparse, table_text, warns, xdf_bytes, xdf_stream

SAMPLES = eeg(1792)
TIMES = 5000 + np.arange(1792) / 128
CUES = [(1, "1"), (3, "1"), (5, "2"), (7, "2"), (9, "2"), (11, "1")]


def later(seconds, cues=CUES):
    return [(t + seconds, label) for t, label in cues]


def pulses(cues):
    return sparse(1792, {round(t * 128): label for t, label in cues}, 0)


def stream(cues, name="Cues", rate=0):
    return xdf_stream(name, "Markers", rate, [label for _, label in cues], [5000 + t for t, _ in cues])


@pytest.fixture
def read(tmp_path):
    def read(*streams, column=()):
        values = np.column_stack([SAMPLES, np.array(pulses(column), float)])
        headset = xdf_stream("Epoc", "EEG", 128, values, TIMES, (*EPOC_CHANNELS, "Markers"))
        return read_recording(save(tmp_path / "a.xdf", xdf_bytes(headset, *streams)))

    return read


@pytest.fixture
def read_table(tmp_path):
    def read(columns):
        return read_recording(save(tmp_path / "a.csv", table_text(named(SAMPLES) | columns)), SignalHints(128))

    return read


def cues_of(recording):
    return [(t, label) for t, _, label in marks(recording)]


@pytest.mark.parametrize("lag", [-0.125, 0, 0.125, 0.375, 0.75])
def test_an_echo_counts_once_at_the_cues_own_time(read, lag):
    recording = read(stream(CUES), column=later(lag))
    assert cues_of(recording) == CUES
    assert {marker.source for marker in recording.markers} == {"the stream 'Cues'"}
    assert "6 markers of the column 'Markers' repeat" in recording.notes[0]


@pytest.mark.parametrize(
    "column",
    [
        later(1),
        [(t + 0.25, "7") for t, _ in CUES],
        [(1.375, "1"), (2, "1"), (4, "1"), (6, "2")],
        [(1, "7"), (2, "7"), (4, "7")],
    ],
    ids=["a second later", "answers", "near by chance", "at once by chance"],
)
def test_a_columns_own_cues_are_kept(read, column):
    assert sorted(cues_of(read(stream(CUES), column=column))) == sorted(CUES + column)


def test_quick_repeats_and_their_echoes_stay_as_many_as_they_are(read):
    quick = [(1 + n / 4, "1") for n in range(8)]
    assert cues_of(read(stream(quick, rate=100), column=later(0.125, quick))) == quick


def test_a_cue_that_only_the_column_has_is_kept(read):
    assert cues_of(read(stream(CUES[:3]), column=later(0.125))) == CUES[:3] + later(0.125, CUES[3:])


def test_a_code_beside_its_name_is_one_cue_that_answers_to_both(read):
    words = [(t, {"1": "left", "2": "right"}[code]) for t, code in CUES]
    recording = read(stream(words), column=CUES)
    assert cues_of(recording) == words
    assert [trial.onset for trial in find_trials(recording, LabelRules({"2": "up"}, 1))] == [5, 7, 9]


def test_codes_that_say_more_than_the_stream_are_kept(read):
    starts = [(t, "trial") for t, _ in CUES]
    assert sorted(cues_of(read(stream(starts), column=CUES))) == sorted(starts + CUES)


@pytest.mark.parametrize(
    "streams",
    [
        [stream(CUES), stream(CUES)],
        [stream(CUES), stream(CUES, "Relay")],
        [stream(CUES), stream(later(0.1))],
        [stream(CUES[:4]), stream(CUES[2:])],
        [stream(CUES[:1]), stream(CUES[1:])],
        [stream(sorted(CUES * 2))],
    ],
    ids=["twice", "relayed", "on another clock", "overlapping", "restarted", "each sample twice"],
)
def test_a_stream_that_is_there_twice_counts_once(read, streams):
    assert cues_of(read(*streams)) == CUES


def test_another_programs_stream_is_its_own(read):
    answers, others = later(0.25), [(t, "flash") for t, _ in CUES]
    assert len(read(stream(CUES), stream(answers, "Keys"), stream(others, "Screen")).markers) == 18


def test_each_channel_of_a_trigger_stream_at_its_own_rate_gives_cues(read):
    lines = np.zeros((7000, 2))
    lines[500:520, 0], lines[1500:1510, 0], lines[2500, 1] = 4, 4, 8
    triggers = xdf_stream("Box", "TTL", 500, lines, 5000 + np.arange(7000) / 500)
    assert cues_of(read(triggers)) == [(1, "4"), (3, "4"), (5, "8")]


def test_an_idle_marker_column_does_not_hide_a_trigger(read_table):
    assert cues_of(read_table({"Marker": pulses([]), "Trigger In": pulses(CUES)})) == CUES


def test_trigger_lines_of_one_level_go_by_their_names(read_table):
    recording = read_table({"STI 001": pulses([(1, 5), (5, 5)]), "STI 002": pulses([(3, 5)])})
    assert cues_of(recording) == [(1, "STI 001"), (3, "STI 002"), (5, "STI 001")]


def test_a_column_of_any_name_gives_cues_only_where_there_are_no_others(read_table):
    alone = read_table({"Button": pulses(CUES), "Temperature": SAMPLES[:, 0]})
    assert cues_of(alone) == CUES
    assert warns(alone, "read from the column 'Button'")
    assert warns(alone, "Left out", "'Temperature'")
    beside = read_table({"Button": pulses(later(1)), "Marker": pulses(CUES)})
    assert cues_of(beside) == CUES
    assert warns(beside, "Left out", "'Button'")


def test_a_cue_and_the_class_that_it_begins_are_one(read_table):
    columns = {"Marker": pulses([(1, "left")]), "label": [""] * 128 + ["left"] * 256 + [""] * 1408}
    assert marks(read_table(columns)) == [(1, 2, "left")]


def test_every_marker_in_a_cortex_list_counts(read_table):
    cell = "\"[{'label': 'left', 'value': 1, 'isStop': False}, {'label': 'go', 'value': 2}]\""
    assert cues_of(read_table({"MARKERS": sparse(1792, {128: cell}, "[]")})) == [(1, "left"), (1, "go")]


def test_markers_on_rows_of_their_own_do_not_displace_each_other(tmp_path):
    lines = table_text(named(SAMPLES) | {"Marker": pulses([(1, "c")])}).splitlines(keepends=True)
    lines[129:129] = ["," * 14 + "a\n", "," * 14 + "b\n"]
    recording = read_recording(save(tmp_path / "a.csv", "".join(lines)), SignalHints(128))
    assert [label for _, label in cues_of(recording)] == ["c", "a", "b"]


def test_a_trial_that_lay_wholly_in_a_gap_is_told_of_and_not_trained_on(tmp_path):
    headset = xdf_stream("Epoc", "EEG", 128, SAMPLES, TIMES + 60 * (TIMES >= 5006), EPOC_CHANNELS)
    cues = stream([(1, "left"), (30, "right"), (70, "left")])
    recording = read_recording(save(tmp_path / "a.xdf", xdf_bytes(headset, cues)))
    assert len(recording.markers) == 3
    assert warns(recording, "1 markers came during a gap")
    assert [trial.onset for trial in find_trials(recording, LabelRules(duration=3))] == [1, 10]


def test_a_label_for_a_code_does_not_take_hardware_pulses_of_that_value(read_table):
    recording = read_table({"Marker": pulses(CUES), "MarkerHardware": pulses(later(1))})
    assert [trial.onset for trial in find_trials(recording, LabelRules({"1": "up"}, 1))] == [1, 3, 11]


@pytest.mark.parametrize(("lag", "count"), [(0.375, 6), (0.75, 7)])
def test_one_straggler_among_prompt_echoes(read, lag, count):
    assert len(read(stream(CUES), column=CUES[:5] + later(lag, CUES[5:])).markers) == count
