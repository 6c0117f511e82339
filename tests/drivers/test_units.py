import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.units import to_microvolts
from tests.drivers.files.makers import eeg

EPOC = eeg(128)
CENTRED = EPOC - EPOC.mean(axis=0)


@pytest.mark.parametrize(
    ("unit", "factor"), [("uV", 1), ("µV", 1), ("microvolts", 1), ("mV", 1e3), ("Volts", 1e6), ("nV", 1e-3)]
)
def test_a_stated_unit_holds(unit, factor):
    assert to_microvolts(CENTRED / factor, unit) == (factor, None)


@pytest.mark.parametrize("samples", [EPOC, CENTRED, np.rint(EPOC), CENTRED + 60000, EPOC * 0, EPOC * np.nan])
def test_what_may_be_microvolts_is_left_alone(samples):
    assert to_microvolts(samples, "emotiv") == (1, None)


@pytest.mark.parametrize(
    ("samples", "stated", "factor"),
    [
        (CENTRED / 1e6, None, 1e6),
        (EPOC / 1e6, "uV", 1e6),
        (EPOC / 1e3, None, 1e3),
        (CENTRED, "V", 1),
        (np.rint(EPOC * 1.95), "microvolts", 1 / 1.95),
        (np.rint(EPOC * 7.8), None, 1 / 7.8),
    ],
)
def test_a_unit_beyond_doubt_is_inferred_and_told(samples, stated, factor):
    scale = to_microvolts(samples, stated)
    assert scale.factor == pytest.approx(factor)
    assert scale.note


@pytest.mark.parametrize("samples", [CENTRED / 1e3, CENTRED * 1e5])
def test_a_unit_in_doubt_is_asked_for(samples):
    with pytest.raises(DriverError, match="--unit"):
        to_microvolts(samples)


def test_the_users_unit_always_holds():
    assert to_microvolts(EPOC, "uV", chosen="0.51") == (0.51, None)
