"""A model of closed eyes and two gestures, on the simulated wearer."""

import numpy as np
import pytest

from decoding.decoder import Decoder
from decoding.model_file import load_model, save_model
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer
from tests.decoding.wearing import Worn, commands_begun

GESTURES = ("brows", "clench")


@pytest.fixture
def worn(mixed_model):
    worn = Worn(mixed_model)
    worn.do("rest", 8)
    return worn


@pytest.mark.parametrize("seconds", [1, 8])
@pytest.mark.parametrize("gesture", GESTURES)
def test_one_gesture_gives_one_command_which_lasts_while_it_is_held(worn, gesture, seconds):
    held, after = worn.do(gesture, seconds, 1.0), worn.do("rest", 5)
    assert commands_begun(held + after) == [gesture]
    assert {(d.command, d.label, d.signal) for d in held[15:]} == {(gesture, gesture, "ok")}
    assert {(d.command, d.signal) for d in after[24:]} == {(None, "ok")}
    assert not worn.decoder.dead_channels


def test_decisions_keep_their_fields_whichever_path_decides(worn, mixed_model):
    decisions = worn.do("brows", 2) + worn.do("rest", 4) + worn.do("eyes", 6, 1.0)
    assert commands_begun(decisions) == ["brows", "eyes"]
    for decision in (own for own in decisions if own.label):
        assert tuple(decision.probabilities) == mixed_model.classes
        assert sum(decision.probabilities.values()) == pytest.approx(1)
        assert decision.confidence == decision.probabilities[decision.label] == max(decision.probabilities.values())
        assert decision.command in (None, decision.label)


def test_a_gesture_in_the_long_window_teaches_the_brain_path_nothing(worn):
    assert worn.do("clench", 1, 1.0)[-1].command == "clench"
    before = worn.decoder.state()
    decisions = worn.do("clench", 6, 1.0) + worn.do("rest", 2)
    assert worn.decoder.state() == before
    assert {decision.probabilities["eyes"] for decision in decisions} == {0}
    worn.do("rest", 4)
    assert worn.decoder.state() != before


@pytest.mark.parametrize("activity", ["talking", "blinking", "turning", "tapping"])
def test_everyday_activity_is_no_gesture(worn, activity):
    worn.wearer.go_about(activity)
    begun = commands_begun(worn.decoder.push(worn.wearer.generate(30 * 128)))
    assert not set(begun) & set(GESTURES)
    assert activity != "blinking" or not begun


RANDOM = np.random.default_rng(0)
RINGING = np.exp(-np.arange(128) / 20) * np.sin(np.arange(128) / 3)
FAULTS = {
    "a knock": 1500 * np.outer(RINGING, np.ones(14)),
    "an uneven knock": 1500 * np.outer(RINGING, RANDOM.standard_normal(14)),
    "a loose electrode": 800 * RANDOM.standard_normal((128, 14)) * np.eye(14)[4],
    "two loose electrodes": 800 * RANDOM.standard_normal((128, 14)) * (np.eye(14)[0] + np.eye(14)[13]),
    "a burst of noise": 300 * RANDOM.standard_normal((128, 14)),
    "not a number": np.full((128, 14), np.nan),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_that_calibration_never_saw_is_no_gesture(worn, fault):
    decisions = worn.decoder.push(worn.wearer.generate(128) + FAULTS[fault]) + worn.do("rest", 4)
    assert not commands_begun(decisions)
    assert commands_begun(worn.do("brows", 2)) == ["brows"]


def test_a_signal_that_goes_flat_ends_the_command_and_its_return_gives_none(worn):
    assert worn.do("clench", 2, 1.0)[-1].command == "clench"
    flat = worn.decoder.push(np.zeros((20 * 128, 14)))
    assert {(d.command, d.signal) for d in flat[6:]} == {(None, "bad_contact")}
    assert not commands_begun(worn.do("rest", 10))


def test_gestures_go_on_without_a_dead_electrode(worn):
    worn.alter = lambda samples: np.where(np.arange(14) == 4, 4200, samples)
    worn.do("rest", 8)
    assert commands_begun([d for name in GESTURES for d in worn.do(name, 2) + worn.do("rest", 3)]) == list(GESTURES)


def test_a_hard_clench_has_a_larger_magnitude_than_a_gentle_one(worn, mixed_model):
    assert mixed_model.magnitude_source["clench"] == "regression"
    sizes = {0.4: [], 1.0: []}
    for effort in [*sizes] * 3:
        sizes[effort].append(worn.do("clench", 2, effort)[-1].magnitude)
        worn.do("rest", 3)
    assert 0 < np.mean(sizes[0.4]) < np.mean(sizes[1.0]) - 0.25


def test_a_gesture_held_through_a_pause_or_an_anchor_gives_no_command(worn):
    assert worn.do("brows", 2)[-1].command == "brows"
    worn.decoder.end_command()
    assert not commands_begun(worn.decoder.push(worn.wearer.generate(256)) + worn.do("rest", 4))
    worn.decoder.anchor(5)
    assert not commands_begun(worn.do("brows", 2) + worn.do("rest", 3))


def test_evidence_reaches_its_threshold_for_the_command_alone(worn):
    worn.do("brows", 2)
    assert worn.decoder.evidence == {"brows": 1, "clench": 0, "eyes": 0}
    worn.do("rest", 4)
    assert max(worn.decoder.evidence.values()) < 1


def test_a_saved_model_decides_the_same_however_the_samples_are_chunked(mixed_model, tmp_path):
    wearer, parts = Wearer(3), []
    for name, seconds in (("rest", 5), ("brows", 2), ("rest", 3), ("clench", 1), ("rest", 3)):
        wearer.intend(name)
        parts.append(wearer.generate(128 * seconds))
    samples = np.vstack(parts)
    save_model(mixed_model, tmp_path / "mixed.model")
    reloaded = Decoder(load_model(tmp_path / "mixed.model"), EPOC_CHANNELS, 128)
    in_chunks = [decision for chunk in np.array_split(samples, 331) for decision in reloaded.push(chunk)]
    assert in_chunks == Decoder(mixed_model, EPOC_CHANNELS, 128).push(samples)
    assert commands_begun(in_chunks) == list(GESTURES)
