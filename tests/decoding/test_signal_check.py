import numpy as np
import pytest
from scipy import signal

from decoding.contact import assess_contact
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer
from tests.decoding.wearing import Worn, scaled


def noise(shape):
    return np.random.default_rng(0).standard_normal(shape)


def clench(samples):
    sections = signal.butter(2, [20, 55], "band", fs=128, output="sos")
    return samples + 60 * signal.sosfilt(sections, noise(samples.shape), axis=0)


def knock(samples):
    seconds = np.arange(len(samples))[:, None] / 128 % 1
    return samples + 900 * np.exp(-seconds / 0.2) * np.sin(2 * np.pi * 4 * seconds) * (1 + 0.3 * noise(14))


def on(names, fault):
    columns = [EPOC_CHANNELS.index(name) for name in names]

    def alter(samples):
        samples[:, columns] = fault(samples)[:, columns]
        return samples

    return alter


DEAD = {
    "flat": lambda samples: np.full_like(samples, 4200),
    "saturated": lambda samples: np.full_like(samples, 8402),
    "not a number": lambda samples: np.full_like(samples, np.nan),
    "infinite": lambda samples: np.full_like(samples, np.inf),
    "full-scale noise": lambda samples: np.random.default_rng(0).uniform(0, 8402, samples.shape),
}
NOT_EEG = {
    **DEAD,
    "quiet white noise": lambda samples: 4200 + 10 * noise(samples.shape),
    "repeated rows": lambda samples: samples[::4].repeat(4, axis=0),
    "a looping buffer": lambda samples: np.resize(samples[:32], samples.shape),
    "five dead electrodes": on(EPOC_CHANNELS[:5], DEAD["flat"]),
}


@pytest.fixture
def worn(sim_model):
    worn = Worn(sim_model)
    worn.do("rest", 12)
    return worn


@pytest.mark.parametrize("fault", NOT_EEG)
def test_no_class_and_no_learning_while_it_is_not_eeg_and_recovery_after(worn, fault):
    worn.alter = NOT_EEG[fault]
    assert worn.do("left", 2.5)[-1].label is None
    learned = worn.decoder.state()
    worn.do("left", 3)
    during = worn.do("left", 20)
    assert {(d.signal, d.label, d.command, d.magnitude) for d in during} == {("bad_contact", None, None, 0)}
    assert worn.decoder.problem
    assert worn.decoder.state() == learned
    worn.alter = scaled(1)
    worn.do("rest", 4)
    assert min(worn.accuracy().values()) > 0.7


def test_noise_from_the_start_is_named(sim_model):
    worn = Worn(sim_model)
    worn.alter = DEAD["full-scale noise"]
    assert {d.label for d in worn.do("rest", 10)} == {None}
    assert "not EEG" in worn.decoder.problem


@pytest.mark.parametrize("artifact", [clench, knock])
def test_an_artifact_ends_the_command_at_once(worn, artifact):
    assert worn.do("left", 5, 1.0)[-1].command == "left"
    worn.alter = artifact
    during = worn.do("left", 3, 1.0)[4:]
    assert {(d.signal, d.label, d.command) for d in during} == {("artifact", None, None)}
    worn.alter = scaled(1)
    assert worn.do("left", 3)[-1].signal == "ok"


def test_one_row_that_is_not_a_number_costs_one_window(worn):
    worn.decoder.push(np.full((1, 14), np.nan))
    signals = [decision.signal for decision in worn.do("rest", 4)]
    assert signals == ["bad_contact"] * 32 + ["ok"] * 32


@pytest.mark.parametrize("names", [("FC5",), ("T7", "O2")])
@pytest.mark.parametrize("fault", ["flat", "not a number", "full-scale noise"])
def test_decoding_goes_on_without_one_or_two_electrodes(worn, names, fault):
    worn.alter = on(names, DEAD[fault])
    worn.do("rest", 5)
    assert np.mean(list(worn.accuracy().values())) > 0.75
    assert worn.decoder.dead_channels == names
    assert [name for name, quality in worn.decoder.contact.items() if quality < 0.5] == list(names)
    worn.alter = scaled(1)
    worn.do("rest", 8)
    assert worn.decoder.dead_channels == ()


def test_ordinary_signal_with_blinks_is_hardly_withheld_on_a_louder_day(sim_model):
    worn = Worn(sim_model)
    worn.alter = scaled(6)
    assert np.mean([decision.signal != "ok" for decision in worn.do("rest", 120)[31:]]) < 0.03


def test_contact_names_each_fault():
    samples = Wearer().generate(256)
    samples[:, 0], samples[:, 1], samples[5, 2] = 4200, 8402, np.nan
    samples[:, 3] = np.random.default_rng(0).uniform(0, 8402, 256)
    samples[:, 4] += 300 * np.sin(2 * np.pi * 50 * np.arange(256) / 128)
    samples[:, 5] += 120 * noise(256)
    contacts = assess_contact(samples, 128)
    assert [c.fault for c in contacts] == ["flat", "saturated", "missing", "noise", "mains", "noisy", *[None] * 8]
    assert max(c.quality for c in contacts[:6]) < 0.5 < min(c.quality for c in contacts[6:])
