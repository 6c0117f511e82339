"""The warm-up's rules, on decisions that the test makes up."""

from collections import Counter
from random import Random
from types import SimpleNamespace

import pytest

from decoding.learning.label import HISTORY_SECONDS, FeedbackError
from decoding.recipe import Recipe
from service.daemon.page.cues import command_cues
from service.daemon.page.warm_up import WarmUp


def model_of(*classes, gestures=(), **tasks):
    return SimpleNamespace(classes=classes, gestures=gestures, recipe=Recipe(tasks=tasks))


USUAL = model_of("eyes", "brows", "clench", "rest", gestures=("brows", "clench"))
HANDS = model_of("left", "right", "rest")


class Sitting:
    def __init__(self, model=USUAL, refused=()):
        self.t, self.labels, self._refused = 100.0, [], refused
        self.warm_up = WarmUp(model, self.t, self._teach, Random(0))

    def _teach(self, label):
        if label.label in self._refused:
            raise FeedbackError("the face did not move in that time")
        assert self.t - HISTORY_SECONDS < label.start < label.end <= self.t
        self.labels.append((label, self.judged()))

    def judged(self):
        return sum(trial is not None for trials in self.warm_up.view()["rounds"] for trial in trials)

    def outcomes(self, number):
        return Counter((trial["name"], trial["outcome"]) for trial in self.warm_up.view()["rounds"][number - 1])

    def play(self, command=lambda cue: cue, signal=lambda cue: "ok", sees=True):
        """Both take the name that is cued at that moment, or None."""
        while not self.warm_up.is_over:
            self.t += 1 / 16
            assert self.t < 500, "it never ends"
            cue = self.warm_up.doing and self.warm_up.doing.name
            given = command(cue)
            self.warm_up.note(self.t, None if given == "rest" else given, signal(cue))
            self.warm_up.advance()
            if sees:
                self.warm_up.seen(self.warm_up.step)
        return self.warm_up.view()


@pytest.mark.parametrize("model", [USUAL, HANDS, model_of("eyes", "rest"), model_of("left", "right")])
def test_it_takes_about_a_minute_and_both_rounds_give_every_class_the_same_turns(model):
    sitting = Sitting(model)
    assert sitting.play()["phase"] == "done"
    assert 50 < sitting.t - 100 < 80
    assert sitting.outcomes(1) == sitting.outcomes(2)
    assert set(sitting.outcomes(1)) == {(name, "hit") for name in model.classes}


def test_the_first_round_is_of_the_model_as_it_was_and_no_trial_is_learnt_before_it_is_counted():
    sitting = Sitting()
    sitting.play(lambda cue: cue if sitting.labels else None)
    assert sitting.outcomes(1) == {
        ("eyes", "missed"): 2,
        ("brows", "missed"): 2,
        ("clench", "missed"): 2,
        ("rest", "hit"): 1,
    }
    assert {outcome for _, outcome in sitting.outcomes(2)} == {"hit"}
    assert [judged for _, judged in sitting.labels] == [7] * 7 + [8, 9, 10, 11, 12, 13, 14]


def test_the_first_command_of_a_trial_decides_and_one_at_rest_is_wrong():
    sitting = Sitting(HANDS)

    def left_and_then_the_cue(cue):
        trial = (
            next(trial for trials in sitting.warm_up.rounds for trial in trials if not trial.outcome) if cue else None
        )
        return trial and ("left" if sitting.t - trial.start < 1 else cue)

    sitting.play(left_and_then_the_cue)
    assert sitting.outcomes(1) == {("left", "hit"): 2, ("right", "wrong"): 2, ("rest", "wrong"): 1}


def test_a_command_that_never_ends_hits_nothing_and_no_label_grows_too_old():
    sitting = Sitting(model_of(*"abcdefg", "rest"))
    view = sitting.play(lambda cue: "a")
    assert ("a", "hit") not in sitting.outcomes(1) + sitting.outcomes(2)
    assert view["taught"] == 16


def test_a_trial_without_signal_is_repeated_and_not_learnt():
    sitting, lost = Sitting(HANDS), []

    def signal(cue):
        if cue and not lost:
            lost.append(sitting.t)
        return "lost" if lost and sitting.t < lost[0] + 12 else "ok"

    view = sitting.play(lambda cue: cue if signal(cue) == "ok" else None, signal)
    assert (view["phase"], view["taught"]) == ("done", 10)
    assert sitting.outcomes(1) == sitting.outcomes(2)
    assert min(label.start for label, _ in sitting.labels) > lost[0] + 12


def test_a_gesture_that_looks_like_bad_contact_is_a_miss_and_a_refused_label_is_told():
    sitting = Sitting(refused=["clench"])
    view = sitting.play(
        lambda cue: None if cue == "clench" else cue, lambda cue: "bad_contact" if cue == "clench" else "ok"
    )
    assert sitting.outcomes(2)["clench", "missed"] == 2
    assert (view["taught"], view["refusals"]) == (10, ["the face did not move in that time"] * 4)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"sees": False}, "stopped showing the cues"),
        ({"signal": lambda cue: "lost"}, "signal was too poor"),
        ({"signal": lambda cue: "bad_contact" if cue else "ok"}, "signal was too poor"),
    ],
)
def test_it_ends_by_itself_and_teaches_nothing_when_it_cannot_go_on(how, words):
    sitting = Sitting(HANDS)
    view = sitting.play(lambda cue: None, **how)
    assert (view["phase"], sitting.labels) == ("stopped", [])
    assert words in view["reason"]


def test_a_class_is_cued_with_its_task_and_a_thought_is_never_guessed_from_a_name():
    model = model_of(
        "lamp", "next", "Eyes closed", "smile", "wink", "left", "clench",
        gestures=("next", "smile", "wink"), lamp="eyes", next="brows",
    )  # fmt: skip
    assert [(cue.task, cue.kind) for cue in command_cues(model)] == [
        ("eyes", "eyes"), ("brows", "gesture"), ("eyes", "eyes"), ("smile", "gesture"), ("gesture", "gesture"),
        ("", "mental"), ("", "mental"),
    ]  # fmt: skip
