"""Labels on the simulated wearer."""

import numpy as np
import pytest

from calibration.training import TrainOptions, train
from decoding.decoder import Decoder
from decoding.errors import ModelError
from decoding.learning.label import FeedbackError, Label
from decoding.lessons import MOST_LESSONS
from decoding.model_file import load_model, save_model
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import simulated_recording
from tests.decoding.wearing import CLASSES, Worn, commands_begun
from tests.tools import ROOT


class Taught(Worn):
    def __init__(self, model, change=0.0, **options):
        super().__init__(model, **options)
        self.wearer.change(change)
        self.learner, self.samples = self.decoder.learner, 0
        self.learner.listen()

    def do(self, name, seconds, effort=0.8):
        self.samples += round(seconds * 128)
        return super().do(name, seconds, effort)

    def say(self, name, seconds, **more):
        self.learner.teach(Label((name,), self.samples - round(seconds * 128), self.samples, **more))

    def trial(self, name, said=None, seconds=4, effort=0.8, **more):
        decisions = self.do(name, seconds, effort)
        self.say(said or name, seconds, **more)
        return decisions

    def mean_accuracy(self, rounds=3):
        return np.mean(list(self.accuracy(rounds).values()))


def untaught_accuracy(model, change, rounds):
    worn = Taught(model, change)
    for name in CLASSES * rounds:
        worn.do(name, 4)
    return worn.mean_accuracy()


@pytest.mark.parametrize("one_in_ten_wrong", [False, True])
def test_labels_recover_a_wearer_who_has_changed(sim_model, one_in_ten_wrong):
    worn = Taught(sim_model, change=1.0)
    for number, name in enumerate(CLASSES * 10):
        is_wrong = one_in_ten_wrong and number % 10 == 4
        worn.trial(name, CLASSES[(number + 1) % 3] if is_wrong else name)
    assert worn.mean_accuracy() > max(0.8, untaught_accuracy(sim_model, 1.0, 10) + 0.15)


def test_a_few_wrong_labels_do_not_wipe_out_the_calibration(sim_model):
    worn = Taught(sim_model)
    for name, said in [("left", "right"), ("right", "left"), ("rest", "left")]:
        worn.trial(name, said)
    assert worn.mean_accuracy() > 0.85


def test_one_class_alone_pushes_out_no_other(sim_model):
    worn = Taught(sim_model, rebias="off")
    worn.trial("right")
    worn.do("left", 20)
    for number in range(MOST_LESSONS + 10):
        worn.do("left", 0.25)
        worn.say("left", 3 + number % 3)
    lessons = worn.learner.learnt.lessons["brain"]
    assert (len(lessons), lessons.serials[0], lessons.serials[-1]) == (MOST_LESSONS, 1, MOST_LESSONS + 11)
    assert min(worn.accuracy(3).values()) > 0.75


def test_labels_with_a_magnitude_correct_the_regression(sim_model):
    def magnitude(worn):
        return np.mean([d.magnitude for d in worn.do("left", 8, 1.0)[48:] if d.label == "left"])

    told, untold = Taught(sim_model), Taught(sim_model)
    for _ in range(5):
        for worn, said in ((told, 0.3), (untold, None)):
            worn.trial("rest")
            worn.trial("left", effort=1.0, magnitude=said)
    assert magnitude(untold) > 0.7
    assert magnitude(told) == pytest.approx(0.3, abs=0.2)


def test_a_wrong_command_raises_its_threshold_and_a_missed_one_lowers_it(sim_model):
    def evidence(name, **more):
        worn = Taught(sim_model)
        worn.do("rest", 4)
        for _ in range(3):
            worn.trial(name, **more)
        return np.mean([worn.do("left", 0.5) and worn.decoder.evidence["left"] for _ in range(10)][5:])

    # Each pair teaches the classifier the same, and differs only in whom it blames.
    assert evidence("rest", command="left") < 0.95 * evidence("rest", command="right")
    assert evidence("left", missed=True) > 1.05 * evidence("left", command="left")


def test_a_label_counts_from_the_same_decision_whenever_it_is_fitted(sim_model):
    def decisions(teach, prepare):
        worn = Taught(sim_model)
        worn.do("left", 4)
        if teach:
            worn.say("right", 4)
        if prepare:
            assert worn.learner.is_behind
            worn.learner.prepare()
            assert not worn.learner.is_behind
        return worn.do("left", 1)

    untaught, early, late = decisions(False, False), decisions(True, True), decisions(True, False)
    assert early == late
    assert [a == b for a, b in zip(untaught, late, strict=True)] == [True] * 3 + [False] * 13


def test_undo_takes_back_the_newest_labels_or_all(sim_model):
    def after(labels, undo):
        worn = Taught(sim_model)
        for number, name in enumerate(CLASSES):
            worn.do(name, 4)
            if number < labels:
                worn.say(name, 4)
        undo(worn.learner)
        return [d.probabilities for d in worn.do("left", 1)[4:]], worn.learner.learnt and worn.learner.learnt.labels

    assert after(3, lambda learner: learner.undo()) == after(0, lambda _: None)
    assert after(3, lambda learner: learner.undo(2)) == after(1, lambda _: None) != after(0, lambda _: None)


def test_bad_signal_and_an_unknown_class_are_refused(sim_model):
    worn = Taught(sim_model)
    worn.trial("left")
    before = worn.learner.learnt
    with pytest.raises(FeedbackError, match="no class 'up'"):
        worn.say("up", 3)
    worn.alter = lambda samples: np.full_like(samples, 4200)
    with pytest.raises(FeedbackError, match="signal was bad"):
        worn.trial("left")
    assert worn.learner.learnt is before


@pytest.mark.parametrize("method", ["format 1", "mdrm", "bandpower-svm"])
def test_any_model_learns_and_its_file_holds_the_lessons_and_the_original(method, tmp_path):
    if method == "format 1":
        model = load_model(ROOT / "tests/formats/1/simulated.model")
    else:
        settings = {"c": "1", "width": "2"} if "svm" in method else {}
        model = train([simulated_recording(6)], TrainOptions(method, settings)).model
    worn = Taught(model, change=1.0)
    for name in CLASSES * 8:
        worn.trial(name)
    save_model(model.having_learnt(worn.learner.learnt), tmp_path / "learnt.model")
    learnt = load_model(tmp_path / "learnt.model")
    assert learnt.calibration.fingerprint == model.fingerprint != learnt.fingerprint
    assert Taught(learnt, 1.0, seed=2).mean_accuracy() > Taught(model, 1.0, seed=2).mean_accuracy() + 0.1


@pytest.mark.parametrize("damage", ["features", "meant", "path"])
def test_lessons_that_do_not_fit_make_the_file_damaged(sim_model, tmp_path, damage):
    worn = Taught(sim_model)
    worn.trial("left")
    lessons = worn.learner.learnt.lessons["brain"]
    changed = {"features": {"features": lessons.features[:, 1:]}, "meant": {"meant": 0 * lessons.meant}}
    named = {"face" if damage == "path" else "brain": lessons.model_copy(update=changed.get(damage))}
    save_model(sim_model.having_learnt(worn.learner.learnt.model_copy(update={"lessons": named})), tmp_path / "a.model")
    with pytest.raises(ModelError, match=r"damaged.*lesson"):
        load_model(tmp_path / "a.model")


def test_a_model_that_is_too_large_to_learn_says_so(sim_model, monkeypatch):
    monkeypatch.setattr("decoding.learning.learner.MOST_FEATURES", sim_model.full_features - 1)
    with pytest.raises(ModelError, match=r"cannot learn.*fewer --channels"):
        Decoder(sim_model, EPOC_CHANNELS, 128).learner.listen()


GESTURES = ("brows", "smile", "clench")


@pytest.fixture(scope="module")
def mixed_model():
    recording = simulated_recording(8, classes=("eyes", *GESTURES, "rest"), graded=False)
    return train([recording], TrainOptions(gestures=GESTURES)).model


def test_labels_recover_gestures_that_have_changed(mixed_model):
    def hits(worn, teach):
        count = 0
        for name in GESTURES * 3:
            worn.do("rest", 3)
            # The wearer has come to use other muscles for two of them.
            worn.wearer.intend(name if name == "brows" else f"another {name}", 1.0, gesture=True)
            count += commands_begun(worn.decoder.push(worn.wearer.generate(256))) == [name]
            worn.samples += 256
            if teach:
                worn.say(name, 2)
        return count

    worn = Taught(mixed_model)
    assert hits(worn, teach=False) <= 5
    hits(worn, teach=True)
    assert hits(worn, teach=False) >= 8
    assert set(worn.learner.learnt.lessons) == {"face"}
    assert not commands_begun(worn.do("rest", 10)[16:])


def test_each_label_reaches_the_paths_that_it_concerns(mixed_model):
    worn = Taught(mixed_model)
    worn.do("rest", 6)
    with pytest.raises(FeedbackError, match="did not move"):
        worn.say("brows", 2)
    worn.trial("eyes", effort=1.0)
    assert set(worn.learner.learnt.lessons) == {"brain"}
    worn.do("rest", 4)
    assert commands_begun(worn.do("clench", 1.25, 1.0)) == ["clench"]
    worn.say("rest", 1.25, command="clench")
    learnt = worn.learner.learnt
    assert (len(learnt.lessons["brain"]), learnt.outcomes) == (1, (True, False))
    assert learnt.lessons["face"].faults.tolist() == [[name == "clench" for name in (*mixed_model.gestures, "rest")]]
