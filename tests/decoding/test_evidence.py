import numpy as np
import pytest

from decoding.evidence import EvidenceGate
from decoding.gate import IdleMargin

IDLE = IdleMargin(centre=-1, spread=1)
THRESHOLD = IDLE.threshold(0.3)


def gate(rate=0.3, lead=2.0):
    return EvidenceGate(("go", "rest"), {"go": IDLE}, np.array([[lead, 0], [-1, 0]]), rate)


def run(own, margins, follow=True):
    return [own.step([margin, 0], follow) for margin in margins]


def starts(commands):
    return sum(now and not before for before, now in zip([None, *commands], commands, strict=False) if now)


def resting(minutes, centre, spread):
    """Margins as a 2 s window makes them."""
    noise = np.random.default_rng(0).standard_normal(minutes * 60 * 16)
    return (centre + spread * np.convolve(noise, np.ones(32) / np.sqrt(32), "valid")).tolist()


def test_strong_evidence_commands_sooner_than_weak_and_a_flicker_not_at_all():
    strong, weak = (run(gate(), [THRESHOLD + excess] * 16).index("go") for excess in (3, 0.5))
    assert strong < 3 < weak
    assert not any(run(gate(), [THRESHOLD + 1, THRESHOLD - 1.5] * 50, follow=False))


def test_a_command_survives_a_dip_but_not_a_fall():
    held = [THRESHOLD + 2] * 8
    assert run(gate(), [*held, THRESHOLD - 1])[-1] == "go"
    assert run(gate(), [*held, THRESHOLD - 1.6])[-1] is None


def test_one_command_never_turns_straight_into_another():
    own = EvidenceGate(("a", "b", "rest"), {"a": IDLE, "b": IDLE}, 2 * np.eye(3), 0.3)
    commands = [own.step(scores) for scores in [[9, 0, 0]] * 4 + [[0, 9, 0]] * 4]
    assert commands[3:] == ["a", None, "b", "b", "b"]


def test_asking_for_fewer_false_commands_gives_fewer_and_about_as_many_as_asked():
    margins = resting(100, -1, 1)
    rates = [starts(run(gate(rate), margins)) / 100 for rate in (0.1, 0.3, 1, 3)]
    assert rates[0] < rates[1] < rates[2] < rates[3]
    assert rates[1] < 0.4 and 0.4 < rates[2] < 1.4


def test_the_threshold_follows_a_rest_that_is_wider_and_higher_than_the_calibration_s():
    margins = resting(60, -0.5, 1.3)
    fixed, followed = (starts(run(gate(), margins, follow)) / 60 for follow in (False, True))
    assert followed < 0.6 < 1.5 < fixed


def test_a_long_hold_does_not_raise_the_threshold():
    own = gate()
    assert all(run(own, [THRESHOLD + 1] * 16 * 300)[8:])
    assert own.state() is None


def test_attempts_that_just_miss_do_not_raise_the_threshold():
    rise = np.linspace(-1, THRESHOLD - 0.2, 32).tolist()
    attempt = [-1] * 64 + rise + [THRESHOLD - 0.2] * 48 + rise[::-1]
    own = gate()
    assert not any(run(own, attempt * 100))
    assert any(run(own, [THRESHOLD + 0.3] * 32))


def test_a_class_far_from_a_narrow_rest_still_heeds_the_rate_that_is_asked_for():
    assert any(run(gate(1, lead=19), [12] * 16)) and not any(run(gate(0.1, lead=19), [12] * 16))


def test_the_rest_that_was_seen_is_restored_and_a_damaged_one_refused():
    first, second = gate(), gate()
    run(first, resting(1, 0, 0.5))
    second.restore(first.state())
    with pytest.raises(ValueError):
        second.restore({**first.state(), "centres": [0, 0]})
    assert second.state() == first.state() is not None
