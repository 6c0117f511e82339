from pathlib import Path

import numpy as np
import pytest

from drivers.cues.rest_words import rest_hints, typed_rest_hint
from drivers.recording import Marker, Recording
from drivers.trials import LabelRules, find_trials


@pytest.mark.parametrize("name", ["neutral", "Neutral", "IDLE", "baseline", "relax", "resting_state", "no-action"])
def test_a_word_for_rest_gets_a_hint(name):
    assert f"--label {name}=rest" in typed_rest_hint(name)
    (hint,) = rest_hints(["push", name, name])
    assert f"--label {name}=rest" in hint


@pytest.mark.parametrize("name", ["rest", "Rest", "push", "restart", "no", "stop", "eyes"])
def test_other_names_get_none(name):
    assert (typed_rest_hint(name), rest_hints([name])) == (None, [])


def test_the_hint_follows_the_users_own_labels():
    assert '--label "S  1=rest"' in rest_hints(["idle"], {"S  1": "idle"})[0]
    assert rest_hints(["idle"], {"idle": "idle"}) == []


@pytest.mark.parametrize(("length", "duration"), [(3, None), (3, 2), (0, 2)])
def test_the_suggested_flag_keeps_the_other_classes(length, duration):
    markers = tuple(Marker(4 * n, length, label) for n, label in enumerate(["neutral", "push", "pull"] * 2))
    recording = Recording(Path("a"), ("AF3",), 128, np.zeros((128 * 24, 1)), markers=markers)
    trials = find_trials(recording, LabelRules({"neutral": "rest"}, duration))
    assert [trial.name for trial in trials] == ["rest", "push", "pull"] * 2
