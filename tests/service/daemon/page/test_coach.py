"""Warm-ups on the real pipeline, with a simulated wearer whose time the test steps."""

from random import Random

import numpy as np
import pytest

from decoding.names import DEFAULT_REBIAS
from drivers.simulator.wearer import Wearer
from drivers.source import Chunk
from drivers.sources.simulator import SimulatedSource
from service.daemon.page.coach import Coach
from service.daemon.pipeline import Pipeline
from service.errors import ServiceError
from service.messages import PauseRequest

TAB = object()


class Room:
    def __init__(self, model, seed=0, learn=True):
        self.wearer, self.sent, self.view = Wearer(seed + 100), [], {}
        source = SimulatedSource(self.wearer, scripted=False)
        self.pipeline = Pipeline(model, DEFAULT_REBIAS, learn=learn)
        self.pipeline.open(source.open())
        self.coach = Coach(self.pipeline, self.pipeline.apply, self.view.update, source, Random(seed))
        self.live(3)

    def live(self, seconds, until=lambda: False):
        for _ in range(round(seconds * 16)):
            for decision in self.pipeline.push(Chunk(self.wearer.generate(8), np.zeros(8))):
                self.sent.append(decision.command)
                self.coach.note(decision, self.pipeline.withheld.get(decision.seq))
            self.coach.advance()
            self.coach.seen(TAB, self.view.get("step"))
            if until():
                return

    def warm_up(self):
        """The hits of each round."""
        self.coach.start(TAB)
        self.live(120, until=lambda: not self.pipeline.withholds)
        assert self.view["phase"] == "done"
        return [sum(t["outcome"] == "hit" and t["name"] != "rest" for t in trials) for trials in self.view["rounds"]]


def test_wearers_who_have_changed_hit_more_in_the_second_round(sim_model):
    rooms = [Room(sim_model, seed) for seed in range(5)]  # one round of four trials is too few to tell
    for room in rooms:
        room.wearer.change(1.0)
    before, after = np.sum([room.warm_up() for room in rooms], axis=0)
    assert before + 2 < after
    assert {command for room in rooms for command in room.sent} == {None}


@pytest.mark.parametrize(("held", "comes"), [(5, False), (14, True)])
def test_eyes_that_stay_closed_after_the_tab_has_gone_give_no_command_for_a_while(mixed_model, held, comes):
    room = Room(mixed_model)
    room.coach.start(TAB)
    room.live(60, until=lambda: room.wearer.intent[0] == "eyes")
    room.coach.leave(TAB)
    room.wearer.intend("eyes")
    room.live(held)
    room.wearer.intend("rest")
    room.live(8)
    assert not room.pipeline.withholds
    assert ("eyes" in room.sent) == comes


def test_a_pause_set_during_a_warm_up_outlasts_it_and_a_resume_lets_no_command_out(mixed_model):
    room = Room(mixed_model)
    room.coach.start(TAB)
    for paused in (True, False, True):
        room.pipeline.apply("pause", PauseRequest(paused=paused))
        room.live(8)
    assert "hit" in [trial["outcome"] for trial in room.view["rounds"][0] if trial and trial["name"] != "rest"]
    room.coach.stop()
    room.live(11)
    assert (room.pipeline.withholds, room.pipeline.paused, set(room.sent)) == (False, True, {None})


def test_only_a_warm_ups_own_labels_are_forgotten(sim_model):
    room = Room(sim_model)
    room.warm_up()
    earlier = room.pipeline.learnt.labels
    room.warm_up()
    room.coach.forget()
    assert room.pipeline.learnt.labels == earlier > 0
    with pytest.raises(ServiceError, match="not the warm-up's"):
        room.coach.forget()


def test_it_needs_learning_and_one_tab_gives_the_cues(sim_model):
    with pytest.raises(ServiceError, match="--learn"):
        Room(sim_model, learn=False).coach.start(TAB)
    room = Room(sim_model)
    room.coach.start("another tab")
    with pytest.raises(ServiceError, match="already under way"):
        room.coach.start(TAB)
    room.coach.leave(TAB)
    room.live(20)
    assert (room.view["reason"], room.pipeline.withholds) == ("The page stopped showing the cues.", False)
