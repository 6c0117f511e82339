import numpy as np
import pytest

from calibration.assessment.evaluation import Take, split_in_time
from calibration.assessment.measures import (
    NONE,
    Trace,
    bits_per_decision,
    class_measures,
    command_measures,
    interval,
    kappa_course,
)
from drivers.trials import Trial, find_trials

CLASSES = ("go", "rest")
TIMES = np.arange(1, 16 * 40 + 1) / 16
TRIALS = [Trial(0, 4, "go"), Trial(4, 32, "rest"), Trial(36, 4, "go")]


def during(*spans, otherwise):
    values = np.full(len(TIMES), otherwise)
    for start, stop, value in spans:
        values[(start <= TIMES) & (stop >= TIMES)] = value
    return values


TRACE = Trace(
    TRIALS,
    TIMES,
    labels=during((1, 4, 0), (36, 40, NONE), otherwise=1),
    commands=during((1.5, 5, 0), (20, 21, 0), otherwise=NONE),
)


def test_classes_weigh_alike_and_no_class_is_a_miss():
    result = class_measures([TRACE], CLASSES)
    assert result["confusion"] == [
        [0.5, 0, 0.5],
        [0, pytest.approx(120 / 121, abs=1e-4), pytest.approx(1 / 121, abs=1e-4)],
    ]
    assert result["accuracy"] == pytest.approx((0.5 + 120 / 121) / 2)
    assert result["kappa"] == pytest.approx(2 * result["accuracy"] - 1)


def test_hits_delay_and_false_commands():
    expected = {"hits": 0.5, "wrong": 0, "seconds_to_command": 1.5, "false_commands": 1, "false_per_minute": 2}
    each = {"go": {"trials": 2, **expected, "firm": None}}
    assert command_measures([TRACE], CLASSES) == {**expected, "rest_minutes": 0.5, "per_command": each}


def test_each_command_has_its_own_wrong_and_false_commands():
    trials = [Trial(0, 4, "a", 1.0), Trial(5, 4, "a", 0.25), Trial(10, 4, "b"), Trial(15, 32, "rest")]
    commands = np.full(50, NONE)
    commands[[1, 6, 12, 30, 40]] = 0, 1, 1, 1, 1
    result = command_measures([Trace(trials, np.arange(50.0), commands, commands)], ("a", "b", "rest"))
    a, b = result["per_command"].values()
    assert (a["hits"], a["wrong"], a["false_per_minute"], a["firm"]) == (0.5, 0.5, 0, {"trials": 1, "hits": 1})
    assert (b["hits"], b["wrong"], b["false_per_minute"], b["seconds_to_command"]) == (1, 0, 4, 2)


def test_kappa_rises_when_the_class_comes():
    course = dict(zip(*kappa_course([TRACE], CLASSES).values(), strict=True))
    assert (course[0.5], course[1.0], max(course)) == (0, 0.5, 4)


def test_bits_follow_wolpaw():
    assert [bits_per_decision(accuracy, 2) for accuracy in (0.3, 0.9, 1)] == [0, pytest.approx(0.531, abs=1e-3), 1]


def test_a_few_perfect_trials_prove_little():
    few, many = (interval(1, [np.ones(trials)] * 2)[0] for trials in (5, 100))
    assert few < 0.7 < 0.95 < many


def test_a_split_in_time_shares_no_sample_and_keeps_every_trial_in_place(sim_recording):
    trials = find_trials(sim_recording)
    (earlier,), (later,) = split_in_time([Take(sim_recording, trials)])
    cut = len(earlier.recording.samples)
    assert np.array_equal(np.vstack((earlier.recording.samples, later.recording.samples)), sim_recording.samples)
    assert [t.onset for t in earlier.trials] + [t.onset + cut / 128 for t in later.trials] == [t.onset for t in trials]
    assert len(later.trials) == len(trials) / 3
