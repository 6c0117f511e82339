import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoding.decoder import Decoder
from decoding.errors import ModelError
from decoding.names import REBIAS_NAMES
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import simulated_recording
from tests.decoding.wearing import Worn, commands_begun


def with_faults(rate):
    samples = simulated_recording(1, seed=3, rate=rate).samples.copy()
    samples[round(9 * rate), 2] = np.nan
    samples[round(14 * rate) : round(15 * rate)] = samples[round(14 * rate)]
    return samples


SIGNALS = {rate: with_faults(rate) for rate in (128.0, 250.0)}


def decode(model, samples, rate=128.0, channels=EPOC_CHANNELS):
    return Decoder(model, channels, rate).push(samples)


@given(
    sizes=st.lists(st.integers(0, 300), min_size=1, max_size=12).filter(any),
    share=st.floats(0.05, 1),
    rate=st.sampled_from(list(SIGNALS)),
    rebias=st.sampled_from(REBIAS_NAMES),
)
def test_neither_chunking_nor_the_future_changes_a_decision(sim_model, sizes, share, rate, rebias):
    samples = SIGNALS[rate]
    whole = Decoder(sim_model, EPOC_CHANNELS, rate, rebias).push(samples)
    cut, decoder, pieces, start = int(share * len(samples)), Decoder(sim_model, EPOC_CHANNELS, rate, rebias), [], 0
    for size in itertools.cycle(sizes):
        pieces += decoder.push(samples[start : min(start + size, cut)])
        if (start := start + size) >= cut:
            break
    assert pieces == [decision for decision in whole if decision.sample < cut]


@pytest.mark.parametrize("rate", [125.0, 128.0, 250.0, 256.0])
def test_sixteen_decisions_a_second_at_any_rate_with_a_model_made_at_128(sim_model, rate):
    worn = Worn(sim_model, rate=rate)
    first = worn.do("rest", 4)
    assert [decision.signal for decision in first] == ["warming_up"] * 31 + ["ok"] * 33
    assert min(worn.accuracy().values()) > 0.7


def test_the_offset_of_4200_changes_nothing(sim_model):
    samples = simulated_recording(1, seed=4).samples
    raw, centred = decode(sim_model, samples), decode(sim_model, samples - 4200)
    assert [d.label for d in raw] == [d.label for d in centred]
    np.testing.assert_allclose([d.confidence for d in raw], [d.confidence for d in centred], atol=1e-8)


def test_electrodes_are_found_by_name(sim_model):
    samples = simulated_recording(1, seed=4).samples
    shuffled = np.column_stack((samples[:, ::-1], np.zeros(len(samples))))
    names = [*(name.lower() for name in EPOC_CHANNELS[::-1]), "Cz"]
    assert decode(sim_model, shuffled, channels=names) == decode(sim_model, samples)


def test_other_channels_and_a_low_rate_are_refused(sim_model):
    with pytest.raises(ModelError, match=r"needs AF3, F7.*has C3, C4"):
        Decoder(sim_model, ["C3", "C4"], 128)
    with pytest.raises(ModelError, match="32 samples a second"):
        Decoder(sim_model, EPOC_CHANNELS, 32)


def test_a_break_restarts_the_window_and_ends_the_command(sim_model):
    worn = Worn(sim_model)
    worn.do("rest", 6)
    assert worn.do("left", 5.03, 1.0)[-1].command == "left"
    worn.decoder.restart()
    worn.alter = lambda samples: samples + 3000
    after = worn.do("left", 3, 1.0)
    assert {(d.signal, d.command) for d in after[:31]} == {("warming_up", None)}
    assert after[0].sample == round(11.03 * 128) + 7
    assert {d.signal for d in after[31:]} == {"ok"}


def test_magnitude_follows_effort_steadily_and_is_zero_at_rest(sim_model):
    worn = Worn(sim_model)
    means, steps = {}, []
    for name, effort in [*itertools.product(("left", "right"), (0.4, 1.0))] * 4:
        assert all(d.magnitude == 0 for d in worn.do("rest", 4) if d.label == "rest")
        own = [d.magnitude for d in worn.do(name, 5, effort)[32:] if d.label == name]
        assert all(0 <= magnitude <= 1 for magnitude in own)
        means.setdefault((name, effort), []).extend(own)
        steps += np.abs(np.diff(own)).tolist()
    for name in ("left", "right"):
        assert np.mean(means[name, 1.0]) > np.mean(means[name, 0.4]) + 0.25
    assert np.quantile(steps, 0.95) < 0.04


def test_confidence_says_how_often_the_class_is_right(sim_model):
    worn, confidence, right = Worn(sim_model, seed=6), [], []
    for name, effort in [*itertools.product(("left", "right", "rest"), (0.4, 0.7, 1.0))] * 6:
        worn.do("rest", 2)
        for decision in worn.do(name, 5, effort)[24:]:
            assert sum(decision.probabilities.values()) == pytest.approx(1)
            assert decision.confidence == max(decision.probabilities.values())
            confidence.append(decision.confidence)
            right.append(decision.label == name)
    confidence, right = np.array(confidence), np.array(right)
    assert confidence.mean() == pytest.approx(right.mean(), abs=0.06)
    assert right[confidence < 0.7].mean() < 0.8 < 0.95 < right[confidence > 0.9].mean()


@pytest.mark.slow
def test_false_commands_follow_the_rate_that_was_asked_for(sim_model):
    minutes = 10
    counts = [len(commands_begun(Worn(sim_model, false_per_minute=r).do("rest", 60 * minutes))) for r in (0.5, 20)]
    assert counts[0] <= 0.5 * minutes
    assert counts[1] > counts[0]
