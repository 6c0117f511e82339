"""The verdict goes by hits and false commands, however good the accuracy is."""

import pytest

from calibration.assessment.verdict import judge


def judged(training, **changes):
    scores = training.model.scores
    each = {name: {**own, "firm": None, **changes.get(name, {})} for name, own in scores["per_command"].items()}
    return judge(training.model.model_copy(update={"scores": {**scores, "per_command": each}}), training.data)


WORKING = {"hits": 0.9, "wrong": 0, "false_commands": 0}


def test_an_accurate_model_that_gives_few_commands_is_not_approved(sim_training):
    assert sim_training.model.scores["kappa"] > 0.65
    verdict = judged(sim_training, left={"hits": 0.25}, right={"hits": 0.25})
    assert verdict.grade == "weak"
    assert "too unreliable to use: 6 hits in 24 trials" in verdict.as_text()
    assert "In place of 'left' and 'right', try closing your eyes, or a gesture" in verdict.as_text()


@pytest.mark.parametrize(
    ("change", "grade"),
    [
        ({}, "good"),
        ({"hits": 0.7}, "usable"),
        ({"false_commands": 2}, "usable"),
        ({"false_commands": 5}, "weak"),
        ({"wrong": 0.4}, "weak"),
    ],
)
def test_the_weakest_command_sets_the_grade(sim_training, change, grade):
    verdict = judged(sim_training, left=WORKING | change, right=WORKING)
    assert [verdict.grade, *(command.grade for command in verdict.commands)] == [grade, grade, "good"]
    assert ("you can use 'right', but not 'left'" in verdict.headline) == (grade == "weak")


def test_each_kind_of_command_gets_its_own_advice(mixed_training):
    advice = " ".join(judged(mixed_training, eyes={"hits": 0.2}, brows={"hits": 0.2}).advice)
    assert "For 'eyes', wet O1 and O2" in advice and "Make 'brows' more strongly" in advice
