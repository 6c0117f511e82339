import numpy as np
import pytest
from scipy import signal

from decoding.filters import Band, FilterBank


def filtered(bands, rate, samples, block=8):
    bank = FilterBank(bands, rate)
    return np.concatenate([bank.step(samples[i : i + block]) for i in range(0, len(samples), block)], axis=1)


@pytest.mark.parametrize("rate", [125, 128, 256, 1000])
@pytest.mark.parametrize("band", [Band(8, 11, 2), Band(8, 30, 5), Band(1, 8, 1), Band(1, 40, 3), Band(19, 24, 4)])
def test_matches_scipy(band, rate):
    samples = 4200 + 20 * np.random.default_rng(0).standard_normal((500, 3))
    sections = signal.butter(band.order, band[:2], "band", fs=rate, output="sos")
    expected = signal.sosfilt(sections, samples - samples[0], axis=0)
    np.testing.assert_allclose(filtered([Band(2, 4), band], rate, samples, block=7)[1], expected, atol=1e-8)


def test_a_derivative_is_the_difference_of_the_band():
    samples = np.random.default_rng(0).standard_normal((400, 1))
    plain, twice = filtered([Band(7, 30), Band(7, 30, derivative=2)], 128, samples)[..., 0]
    assert np.corrcoef(np.diff(plain, 2), twice[2:])[0, 1] == pytest.approx(1, abs=1e-12)


def test_an_offset_causes_no_transient():
    assert not filtered([Band(8, 30)], 128, np.full((64, 2), 4200.0)).any()
