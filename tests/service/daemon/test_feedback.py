"""What each form of feedback means, and what is refused."""

import json

import numpy as np
import pytest

from decoding.model_file import load_model, save_model
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer
from drivers.source import Chunk, StreamInfo
from service.daemon.homework import Homework
from service.daemon.learnt_file import LearntFile
from service.daemon.pipeline import Pipeline
from service.messages import FeedbackRequest
from service.mqtt.requests import answer


class Run:
    def __init__(self, model, learn=True):
        self.pipeline, self._wearer, self.t = Pipeline(model, "default", learn=learn), Wearer(4), 0.0
        self.pipeline.open(StreamInfo("simulated", EPOC_CHANNELS, 128))

    def do(self, name, seconds, gap=0):
        self._wearer.intend(name, 1.0)
        self.t += gap
        if gap:
            self.pipeline.skip_to(self.t)
        times, self.t = self.t + np.arange(seconds * 128) / 128, self.t + seconds
        return self.pipeline.push(Chunk(self._wearer.generate(len(times)), times, after_break=bool(gap)))

    def pin(self, payload):
        label = self.pipeline.pin(FeedbackRequest.model_validate(payload))
        return label.classes, label.start_ago / 128, label.end_ago / 128

    def error(self, payload, name="feedback"):
        return answer(name, json.dumps(payload).encode(), self.pipeline.apply).error


@pytest.fixture(scope="module")
def after_a_command(sim_model):
    """At t = 14, some seconds after a left command; and how long ago that began."""
    run = Run(sim_model)
    decisions = run.do("rest", 4) + run.do("left", 5) + run.do("rest", 5)
    return run, 14 - next(d.t for d in decisions if d.command == "left")


def test_each_form_finds_its_class_and_its_stretch(after_a_command):
    run, ago = after_a_command
    assert run.pin({"correct": True}) == (["left"], ago + 2, ago - 1.5)
    assert run.pin({"correct": False}) == (["right", "rest"], ago + 2, ago - 1.5)
    assert run.pin({"class": "rest"}) == (["rest"], ago + 2, ago - 1.5)
    assert run.pin({"class": "right", "missed": True}) == (["right"], 4, 0)
    assert run.pin({"class": "rest", "seconds": 3}) == (["rest"], 3, 0)
    assert run.pin({"class": "left", "start": 4, "end": 9}) == (["left"], 10, 5)
    assert run.pin({"class": "rest", "start": 10, "end": 14.1}) == (["rest"], 4, 0)


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        ({}, "give either class"),
        ([], "JSON object"),
        ({"class": "left", "correct": True}, "give either class"),
        ({"class": 3}, "class: "),
        ({"class": "up"}, "no class 'up'; choose from left, right, rest"),
        ({"class": "left", "magnitude": 1.5}, "magnitude: "),
        ({"class": "rest", "magnitude": 0.5}, "rest has no magnitude"),
        ({"class": "rest", "missed": True}, "cannot be missed"),
        ({"class": "left", "seconds": 2, "missed": True}, "only one of"),
        ({"correct": False, "seconds": 2}, "give the class"),
        ({"class": "left", "start": 9, "end": 4}, "end needs a start"),
        ({"class": "left", "seconds": 1e300}, "too old"),
        ({"class": "left", "start": 1.8e9}, "has not come yet"),
        ({"class": "left", "start": 0, "end": 1.9}, "signal was bad"),
        ({"class": "left", "when": 3}, "when: "),
    ],
)
def test_bad_feedback_gets_an_error_and_changes_nothing(after_a_command, payload, words):
    run, _ = after_a_command
    error = run.error(payload)
    assert words in error
    assert "Value error" not in error
    assert run.pipeline.learnt is None


def test_a_gap_counts_in_the_time_but_not_in_the_samples(sim_model):
    run = Run(sim_model)
    assert "no command yet" in run.error({"correct": False})
    run.do("left", 6)
    run.do("rest", 4, gap=20)
    assert run.pin({"class": "left", "start": 1, "end": 6}) == (["left"], 9, 4)
    assert run.pin({"class": "rest", "start": 10, "end": 29}) == (["rest"], 4, 1)
    assert "signal was bad or missing" in run.error({"class": "left", "start": 10, "end": 20})
    assert run.error({"correct": False}) is None
    assert run.pipeline.learnt.outcomes == (False,)
    run.do("rest", 1, gap=40)
    assert "last command is too old" in run.error({"correct": False})


def test_a_daemon_that_does_not_learn_says_so(sim_model):
    run = Run(sim_model, learn=False)
    assert "--learn" in run.error({"class": "left", "seconds": 2})
    assert "--learn" in run.error({}, "undo")


def taught(model):
    run = Run(model)
    run.do("left", 4)
    assert run.error({"class": "left", "seconds": 4}) is None
    return run.pipeline


def test_lessons_outlast_a_reload_and_a_new_stream_but_not_a_new_calibration(sim_model):
    pipeline = taught(sim_model)
    pipeline.use_model(sim_model.having_learnt(None))
    pipeline.open(StreamInfo("simulated", EPOC_CHANNELS[::-1], 256))
    assert pipeline.learnt.labels == 1
    pipeline.use_model(sim_model.having_learnt(None).model_copy(update={"sharpness": 2.0}))
    assert (pipeline.learnt, pipeline.is_learning) == (None, True)


@pytest.mark.parametrize("found", ["the original", "another calibration", "a damaged model"])
def test_a_file_that_was_there_is_kept(sim_model, sim_model_path, tmp_path, found):
    path = tmp_path / "a.model"
    other = sim_model.having_learnt(None).model_copy(update={"sharpness": 2.0})
    save_model(sim_model if found == "the original" else taught(other).learnt_model(), path)
    path.write_bytes(before := path.read_bytes()[: -99 if found == "a damaged model" else None])
    file = LearntFile(path)
    assert file.resume(sim_model, path if found == "the original" else sim_model_path).learnt is None
    for _ in range(2):
        file.save(taught(sim_model).learnt_model())
    assert load_model(path).learnt.labels == 1
    assert [copy.read_bytes() for copy in tmp_path.glob("a.*.model")] == [before]


def test_a_failed_save_names_the_file_and_is_tried_again(sim_model, tmp_path, caplog):
    path, run = tmp_path / "folder/a.model", Run(sim_model)
    homework = Homework(run.pipeline, LearntFile(path))
    path.parent.write_text("in the way")
    run.do("left", 4)
    run.error({"class": "left", "seconds": 4})
    homework._save_or_warn()
    assert str(path) in caplog.text
    assert "not saved" in homework.problem
    path.parent.unlink()
    homework.finish()
    assert load_model(path).learnt.labels == 1
