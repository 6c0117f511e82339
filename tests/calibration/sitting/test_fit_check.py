import numpy as np

from calibration.sitting.fit_check import FitCheck
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer
from drivers.source import Chunk, DeviceStatus, StreamInfo

INFO = StreamInfo("simulated", EPOC_CHANNELS, 128.0)


def assess(samples, **status):
    check = FitCheck()
    for part in np.array_split(samples, 10):
        check.feed(INFO, Chunk(part, np.zeros(len(part))))
    return check.assess(DeviceStatus(**status))


def test_it_says_nothing_before_it_has_listened_and_then_passes_a_good_signal():
    assert assess(Wearer().generate(200)) is None
    fit = assess(Wearer().generate(400))
    assert (fit.good, fit.advice, fit.from_headset) == (True, [], False)


def test_the_headsets_own_contact_is_used_but_cannot_vouch_for_a_flat_electrode():
    samples = Wearer().generate(400)
    samples[:, EPOC_CHANNELS.index("O1")] = 4200
    fit = assess(samples, contact=dict.fromkeys(EPOC_CHANNELS, 1.0) | {"T7": 0.5}, battery=10)
    assert (fit.contact["T7"], fit.contact["O1"], fit.good) == (0.5, 0, False)
    assert fit.summary.startswith("12 of 14")
    weak, flat, battery = fit.advice
    assert weak.startswith("T7: weak contact")
    assert flat.startswith("O1: no signal")
    assert "10%" in battery


def test_with_most_electrodes_bad_it_points_to_the_references_first():
    assert "reference pads" in assess(Wearer().generate(400), contact=dict.fromkeys(EPOC_CHANNELS, 0.25)).advice[0]
