import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.recording import SignalHints
from drivers.simulator.movements import EVERYDAY
from drivers.simulator.wearer import Wearer, simulated_recording
from drivers.source import join_chunks
from drivers.sources import SourceOptions, make_source
from drivers.sources.simulator import Act, SimulatedSource
from drivers.trials import find_trials


def added(do, seconds=3, seed=1):
    """What `do` adds to the signal of a wearer at rest."""
    wearer = Wearer(seed)
    do(wearer)
    return wearer.generate(128 * seconds) - Wearer(seed).generate(128 * seconds)


def size(samples, low, high):
    return sosfilt(butter(3, [low, high], "band", fs=128, output="sos"), samples, axis=0).std(axis=0)


def test_imagined_movement_gives_the_samples_that_it_always_has():
    steps = np.rint(simulated_recording(3, seed=5).samples * 7.8)[[300, 2500, 8000]][:, [0, 3, 10]]
    assert steps.tolist() == [[32797, 32272, 33145], [32742, 32234, 33020], [33006, 32249, 32737]]


@settings(max_examples=15)
@given(st.lists(st.integers(0, 700), max_size=5))
def test_movements_are_the_same_for_any_chunking(cuts):
    whole, pieces = Wearer(3), Wearer(3)
    for method, name in (("intend", "brows"), ("go_about", "talking"), ("intend", "eyes"), ("intend", "rest")):
        getattr(whole, method)(name)
        getattr(pieces, method)(name)
        chunks = [pieces.generate(count) for count in np.diff([0, *sorted(cuts), 700])]
        assert np.array_equal(np.vstack(chunks), whole.generate(700))


def test_closed_eyes_raise_alpha_at_the_back_and_stop_the_blinks():
    wearer = Wearer()
    wearer.intend("eyes")
    closed, opened = (each.generate(128 * 60) - 4200 for each in (wearer, Wearer()))
    closed, opened = closed[256:] - closed[256], opened[256:] - opened[256]
    rise = size(closed, 8, 12) / size(opened, 8, 12)
    assert rise[EPOC_CHANNELS.index("O1")] > 1.7 > 1.1 > rise[0]
    assert size(closed, 1, 4)[0] < 0.8 * size(opened, 1, 4)[0]


@pytest.mark.parametrize(("name", "sites"), [("brows", "AF3 AF4"), ("blink", "F7 F8"), ("clench", "T7 T8 FC5 FC6")])
def test_a_gesture_is_strongest_over_its_muscles_and_grows_with_effort(name, sites):
    gentle, hard = (size(added(lambda w, effort=effort: w.intend(name, effort)), 30, 45) for effort in (0.4, 1))
    assert EPOC_CHANNELS[hard.argmax()] in sites.split()
    assert hard.max() == pytest.approx(2.5 * gentle.max(), rel=0.05)


def test_gestures_come_after_a_reaction_time_and_differ_from_one_to_the_next():
    smiles = [np.abs(added(lambda w: w.intend("smile"), seed=seed)).max(axis=1) for seed in range(12)]
    reactions = [np.argmax(smile > 1) / 128 for smile in smiles]
    assert 0.12 < min(reactions) < max(reactions) - 0.05 < 0.5
    assert np.std(np.log([smile.max() for smile in smiles])) > 0.05


def test_a_gesture_of_ones_own_has_its_own_pattern_and_a_later_day_shifts_it():
    def pattern(name, change=0.0, seed=1):
        return size(added(lambda w: (w.change(change), w.intend(name, gesture=True)), seed=seed), 30, 45)

    wink = pattern("wink")
    assert np.corrcoef(wink, pattern("wink", seed=2))[0, 1] > 0.9
    assert np.corrcoef(wink, pattern("puff"))[0, 1] < 0.7
    assert np.corrcoef(wink, pattern("wink", change=1))[0, 1] < 0.7
    assert size(added(lambda w: w.intend("wink")), 30, 45).max() < 1, "without the flag it is a mental task"


def test_a_later_day_shifts_a_mental_task_too():
    first, later = (size(added(lambda w, c=c: (w.change(c), w.intend("left")), 20), 8, 30) for c in (0, 1))
    assert np.corrcoef(first, later)[0, 1] < 0.7


@pytest.mark.parametrize("activity", EVERYDAY)
def test_everyday_activity_goes_on_until_the_next_intent(activity):
    wearer = Wearer(1)
    wearer.go_about(activity)
    busy = wearer.generate(128 * 10)
    assert wearer.intent == ("rest", 0)
    wearer.intend("rest")
    extra = np.abs(np.vstack([busy, wearer.generate(128 * 10)]) - Wearer(1).generate(128 * 20))
    assert extra[128 * 7 : 128 * 10].max() > 15 > 1 > extra[128 * 17 :].max()


def test_a_recording_with_gestures_has_short_trials_and_everyday_rest():
    trials = find_trials(simulated_recording(4, classes=("eyes", "wink", "rest"), gestures=["wink"]))
    assert {(t.name, t.duration, t.magnitude is None) for t in trials} == {
        ("eyes", 5, True), ("wink", 2, False), ("rest", 5, True),
    }  # fmt: skip
    assert sum(trial.name == "rest" for trial in trials) == 8


def test_a_script_marks_the_class_and_does_its_task():
    source = SimulatedSource(speed=math.inf)
    source.perform([Act.of("select", "clench", gesture=True)])
    source.open()
    whole = join_chunks([source.read(0) for _ in range(16 * 5)])
    assert [(m.label, m.duration) for m in whole.markers] == [("rest", 4), ("select/1", 2)]
    assert source.intent == ("clench", 1.0)


def test_the_simulated_source_gives_only_the_channels_asked_for():
    source, whole = (make_source("sim", SourceOptions(SignalHints(channels=names))) for names in (("O2", "F7"), None))
    assert (source.open().channels, whole.open().channels) == (("O2", "F7"), EPOC_CHANNELS)
    assert np.array_equal(source.read(5).samples[0], whole.read(5).samples[0, [7, 1]])
    with pytest.raises(DriverError, match="--channels names Cz, which the simulated wearer lacks"):
        make_source("sim", SourceOptions(SignalHints(channels=("O1", "Cz"))))


@pytest.mark.parametrize(
    ("classes", "labels"),
    [(("right", "left", "rest"), ["left/1", "right/1"]), (("eyes", "wink", "rest"), ["eyes/1", "wink/1"])],
)
def test_the_script_follows_a_models_commands(classes, labels):
    source = SimulatedSource(speed=math.inf)
    source.act_out(classes, {}, ["wink"])
    source.open()
    assert [m.label for m in join_chunks([source.read(0) for _ in range(16 * 14)]).markers][1::2] == labels
