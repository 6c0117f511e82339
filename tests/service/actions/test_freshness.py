import time

import pytest

from service.actions.freshness import Freshness


def flow(freshness, begin, seconds, skew):
    """Decisions that arrive at once, from a clock `skew` ahead of `now`. Returns the lateness of each."""
    lateness = []
    for now in (begin + step / 16 for step in range(round(16 * seconds))):
        freshness.note_decision(now + skew, now)
        lateness.append(freshness.lateness(now + skew, now))
    return lateness


@pytest.mark.parametrize("skew", [-86_400, 0, 3600])
def test_a_backlog_is_late_whatever_the_clocks_say(skew):
    freshness = Freshness()
    assert max(flow(freshness, 0, 5, skew)) == 0
    for sent in range(5 * 16, 65 * 16):
        freshness.note_decision(sent / 16 + skew, 65)
        assert freshness.lateness(sent / 16 + skew, 65) == 65 - sent / 16
    assert max(flow(freshness, 65, 1, skew)) == 0


def test_a_clock_that_is_set_back_is_followed_within_seconds_and_one_set_forward_at_once():
    freshness = Freshness()
    flow(freshness, 0, 5, 0)
    lateness = flow(freshness, 5, 4, -60)
    assert (set(lateness[:40]), set(lateness[52:])) == ({60}, {0})
    assert max(flow(freshness, 9, 1, 60)) == 0


def test_another_daemons_clock_is_followed_at_once_but_its_backlog_is_not():
    freshness = Freshness()
    flow(freshness, 0, 5, 0)
    freshness.expect_another_daemon()
    assert max(flow(freshness, 5, 1, -600)) == 0
    freshness.expect_another_daemon()
    freshness.note_decision(7 - 600, 30)
    assert freshness.lateness(7 - 600, 30) == 23


def test_with_nothing_to_compare_our_own_clock_decides():
    freshness, began = Freshness(), time.time() - 60
    assert freshness.lateness(began, 0) >= 60
    for step in range(48):
        freshness.note_decision(began + step / 16, 0.001 * step)
    assert freshness.lateness(began + 3, 0.05) >= 57
