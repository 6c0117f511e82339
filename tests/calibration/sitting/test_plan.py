from collections import Counter
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.errors import CalibrationError
from calibration.sitting.plan import EFFORTS, Pace, Plan, schedule
from calibration.sitting.proposals import PROPOSALS
from drivers.trials import Trial

plans = st.builds(
    Plan.of,
    st.sampled_from([("push", "rest"), ("left", "right", "rest"), ("a", "b"), tuple("abcdefgh")]),
    trials=st.integers(5, 40),
    grading=st.sampled_from(["effort", "timed", "none"]),
)


@pytest.mark.parametrize("classes", [None, ["push", "rest"], ["a", "b", "c", "rest"]])
def test_a_default_calibration_takes_about_ten_minutes(classes):
    assert 8 * 60 < Plan.of(classes).seconds_left(0, Pace()) < 10 * 60


@given(plans, st.integers())
def test_every_run_is_balanced_and_so_nearly_is_any_early_stop(plan, seed):
    names = [cue.name for cue in schedule(plan, [], Random(seed))]
    assert Counter(names) == dict.fromkeys(plan.classes, plan.trials)
    for done in range(1, plan.total):
        counts = [names[:done].count(name) for name in plan.classes]
        at_break = plan.run_of(done) != plan.run_of(done - 1)
        assert max(counts) - min(counts) <= (0 if at_break else 2)


def test_the_order_is_random_and_the_efforts_are_even():
    first, second = (schedule(Plan.of(), [], Random(seed)) for seed in (1, 2))
    assert [cue.name for cue in first] != [cue.name for cue in second]
    graded = {(name, effort): 7 for name in ("left", "right") for effort in EFFORTS}
    assert Counter((cue.name, cue.effort) for cue in first) == graded | {("rest", None): 21}


@given(st.integers(0, 63))
def test_a_resumed_schedule_completes_the_interrupted_one(stop):
    whole = schedule(Plan.of(), [], Random(1))
    done = [Trial(0, 5, cue.name, cue.effort) for cue in whole[:stop]]
    assert Counter(schedule(Plan.of(), done, Random(2))) == Counter(whole[stop:])


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"classes": ["left"]}, "from 2 to 8 classes"),
        ({"classes": ["left", "Left"]}, "two classes"),
        ({"classes": ["a/b", "rest"]}, "cannot name a class"),
        ({"classes": ["", "rest"]}, "name"),
        ({"classes": ["T1", "rest"]}, "event code"),
        ({"classes": ["left", "Rest"]}, "as 'rest'"),
        ({"tasks": ["fly", "", ""]}, "one of the tasks"),
        ({"classes": ["brows", "smile"]}, "need a class named rest"),
        ({"classes": ["left", "brows", "rest"], "grading": "timed", "graded": ["brows"]}, "one scale"),
        ({"trials": 4}, "from 5 to"),
        ({"seconds": float("nan")}, "from 3 to"),
    ],
)
def test_a_plan_that_could_not_give_a_model_is_refused_before_any_trial(wrong, words):
    with pytest.raises(CalibrationError, match=words):
        Plan.of(**wrong)


QUICK = PROPOSALS["quick"].plan


def test_the_quick_start_is_one_run_of_about_three_minutes_and_closed_eyes_take_about_80_s_of_trials():
    assert next(iter(PROPOSALS)) == "quick"
    assert (QUICK.runs, QUICK.gestures) == (1, ("brows", "clench"))
    assert 150 < QUICK.seconds_left(0, Pace()) < 210
    eyes = PROPOSALS["eyes"].plan
    assert not eyes.gestures
    assert 70 <= sum(map(eyes.seconds_of, schedule(eyes, [], Random(1)))) <= 80


@given(st.integers(0, 32))
def test_each_everyday_activity_is_one_rest_trial_also_across_a_resume(stop):
    whole = schedule(QUICK, [], Random(1))
    assert Counter(cue.name for cue in whole) == {"eyes": 7, "brows": 7, "clench": 7, "rest": 11}
    assert [cue.activity for cue in whole if cue.activity] == ["blinking", "talking", "turning", "tapping"]
    assert Counter(schedule(QUICK, [Trial(0, 5, cue.name) for cue in whole[:stop]], Random(2))) == Counter(whole[stop:])


def test_only_mental_tasks_and_the_gestures_asked_for_are_graded():
    plan = Plan.of(["left", "eyes", "brows", "clench", "rest"], graded=["clench"])
    assert {cue.name for cue in schedule(plan, [], Random(1)) if cue.effort} == {"left", "clench"}
