import numpy as np
import pytest

from drivers.cues.echoes import Echoes
from drivers.cues.marker_stream import Cue, CueFilter, read_sample, recorded_cues


def live(rate, stamps, samples):
    judge = CueFilter(rate)
    cues = [cue for stamp, sample in zip(stamps, samples, strict=True) for cue in judge.push(stamp, sample)]
    return cues + judge.settle(np.inf)


@pytest.fixture(params=[live, recorded_cues])
def kept(request):
    """The places of the samples that are cues."""

    def kept(rate, stamps, labels):
        samples = [Cue(place, label) for place, label in enumerate(labels)]
        return [cue.time for cue in request.param(rate, list(stamps), samples)]

    return kept


@pytest.mark.parametrize(("rate", "apart"), [(0, 0.001), (100, 2), (100, 0.1), (1, 2), (0.25, 4), (128, 60)])
def test_equal_cues_that_come_one_by_one_are_all_cues(kept, rate, apart):
    assert kept(rate, np.arange(6) * apart, "112221") == list(range(6))


def test_zero_can_be_a_class(kept):
    assert kept(100, np.arange(5) * 2, "00110") == list(range(5))


@pytest.mark.parametrize(
    "stamps",
    [np.arange(100) / 100, np.arange(100) / 10, np.arange(100) // 20 / 5, np.arange(100) / 100 + (np.arange(100) > 24)],
    ids=["even", "slower than declared", "in bursts", "with a gap"],
)
def test_a_value_that_is_held_is_one_cue(stamps):
    labels = "0" * 20 + "1" * 10 + "0" * 10 + "1" * 10 + "2" * 50
    samples = [Cue(place, label) for place, label in enumerate(labels)]
    assert [cue.time for cue in recorded_cues(100, list(stamps), samples)] == [20, 40, 50]
    assert [cue.time for cue in live(100, stamps, samples) if cue.time >= 20] == [20, 40, 50]


def test_a_short_burst_for_each_cue_is_one_cue(kept):
    assert kept(100, [second + n / 100 for second in (1, 3) for n in range(10)], "1" * 20) == [0, 10]


@pytest.mark.parametrize(
    ("labels", "row", "time"),
    [
        (["", "", ""], np.array([1.7e9, 4, 1.7e9 + 0.5]), 99.5),
        (["", "", ""], np.array([1.7e12, 4, 1.7e12 + 500]), 99.5),
        (["", "", ""], ["1700000000", "4", "1700000000.5"], 99.5),
        (["", "", ""], np.array([1.7e9, 4, 1.7e9 + 128], np.float32), 100),
        (["MarkerTime", "MarkerValue", "CurrentTime"], np.array([7, 4, 7.5]), 99.5),
        (["MarkerTime", "MarkerValue", "CurrentTime"], np.array([0, 4, 1.7e9]), 100),
        (["", "", ""], np.array([4, 7, 9.0]), 100),
    ],
)
def test_emotivs_three_channels_give_their_value_at_their_own_time(labels, row, time):
    assert read_sample(labels, row, 100, 0) == (time, "4")


def test_each_cue_has_one_echo_on_each_other_way():
    heard = [("stream", 1, "1"), ("stream", 1.1, "1"), ("column", 1.2, "1"), ("column", 1.3, "1.0")]
    heard += [("column", 1.4, "1"), ("column", 5, "2"), ("stream", 4.9, "2"), ("stream", 5, "3"), ("column", 6, "3")]
    echoes = Echoes()
    assert [echoes.is_new(*cue) for cue in heard] == [True, True, False, False, True, True, False, True, True]
