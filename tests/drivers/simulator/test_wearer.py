import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt, welch
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.recording import Marker
from drivers.simulator.wearer import Wearer, simulated_recording
from drivers.source import clock, join_chunks
from drivers.sources import make_source
from drivers.sources.file_player import PlaybackSource
from drivers.sources.simulator import SimulatedSource
from drivers.trials import find_trials


@given(st.lists(st.integers(0, 700), max_size=6))
def test_the_samples_are_the_same_for_any_chunking(cuts):
    whole, pieces = Wearer(3), Wearer(3)
    for intent in (("left", 1.0), ("push", 0.5)):
        whole.intend(*intent)
        pieces.intend(*intent)
        chunks = [pieces.generate(size) for size in np.diff([0, *sorted(cuts), 700])]
        assert np.array_equal(np.vstack(chunks), whole.generate(700))


def spectrum(wearer, name="rest", effort=0.0):
    wearer.intend(name, effort)
    return welch(wearer.generate(round(120 * wearer.rate)), wearer.rate, nperseg=round(wearer.rate), axis=0)[1]


def test_it_looks_like_an_epoc():
    samples = Wearer().generate(128 * 120)
    assert np.abs(samples.mean(axis=0) - 4200).max() < 150
    power = spectrum(Wearer()).mean(axis=1)
    assert power[1] > 2 * power[5] > 4 * power[32], "a 1/f background"
    assert power[10] > 2 * power[6], "a mu rhythm"
    slow = sosfilt(butter(2, [0.5, 4], "band", fs=128, output="sos"), samples - samples[0], axis=0)
    peakiness = np.abs(slow).max(axis=0) / slow.std(axis=0)
    assert peakiness[EPOC_CHANNELS.index("AF3")] > 5 > peakiness[EPOC_CHANNELS.index("O1")], "blinks, at the front"
    assert np.ptp(samples.reshape(12, -1, 14).mean(axis=1), axis=0).mean() > 15, "drift"


def test_the_spectrum_is_the_same_at_256_hz():
    ratio = spectrum(Wearer(rate=256.0))[6:35].mean(axis=1) / spectrum(Wearer())[6:35].mean(axis=1)
    assert np.abs(np.log(ratio)).max() < 0.3


def test_effort_weakens_the_rhythm_over_the_opposite_hemisphere():
    own_side, far_side = np.array([spectrum(Wearer(), "left", effort)[10, [3, 10]] for effort in (0, 0.5, 1)]).T
    assert far_side[0] > 1.3 * far_side[1] > 1.5 * far_side[2]
    assert own_side[2] == pytest.approx(own_side[0], rel=0.05)


def windows(recording):
    filtered = sosfilt(butter(4, [8, 30], "band", fs=128, output="sos"), recording.samples - 4200, axis=0)
    ends = [(round((trial.onset + late) * 128), trial) for trial in find_trials(recording) for late in (2.5, 3.5, 4.5)]
    covariances = np.array([np.cov(filtered[end - 256 : end].T) for end, _ in ends])
    return covariances, np.array([trial.name for _, trial in ends]), np.array([t.magnitude or 0 for _, t in ends])


@pytest.mark.parametrize("classes", [("left", "right", "rest"), ("push", "zählen", "rest")])
def test_the_usual_recipe_decodes_another_seed_well_but_not_perfectly(classes):
    train, names, efforts = windows(simulated_recording(12, seed=1, classes=classes))
    test, true_names, true_efforts = windows(simulated_recording(30, seed=2, classes=classes))
    features = make_pipeline(CSP(6, log=False), TangentSpace()).fit(train, names)
    train, test = features.transform(train), features.transform(test)
    assert 0.8 < LogisticRegression().fit(train, names).score(test, true_names) < 0.95
    taught, asked = names == classes[0], true_names == classes[0]
    predicted = Ridge().fit(train[taught], efforts[taught]).predict(test[asked])
    assert np.corrcoef(predicted, true_efforts[asked])[0, 1] > 0.5


def test_a_recording_is_balanced_and_graded_on_request():
    graded = Counter(marker.label for marker in simulated_recording(3).markers)
    assert graded == {"rest": 3} | {f"{name}/{effort}": 1 for name in ("left", "right") for effort in (0.4, 0.7, 1)}
    assert {marker.label for marker in simulated_recording(1, graded=False).markers} == {"left", "right", "rest"}


def test_the_script_marks_each_intent_until_someone_takes_over():
    source = SimulatedSource(speed=math.inf)
    source.open()
    whole = join_chunks([source.read(0) for _ in range(16 * 14)])
    assert [(m.index / 128, m.label, m.duration) for m in whole.markers] == [
        (0, "rest", 4), (4, "left/1", 5), (9, "rest", 4), (13, "right/1", 5),
    ]  # fmt: skip
    assert source.intent == ("right", 1.0)
    assert np.diff(whole.times) == pytest.approx(1 / 128)
    source.intend("push", 0.5)
    assert join_chunks([source.read(0) for _ in range(16 * 14)]).markers == ()
    assert source.intent == ("push", 0.5)


def test_the_live_wearer_keeps_time_and_skips_what_a_sleeping_computer_missed(monkeypatch):
    source = make_source("sim")
    source.open()
    assert all(source.read(5).times[-1] <= clock() + 0.001 for _ in range(5))
    monkeypatch.setattr("drivers.sources.pacing.clock", lambda: clock() + 3600)
    chunk = source.read(5)
    assert chunk.after_break
    assert chunk.times[0] > clock() + 3590


@pytest.mark.parametrize("speed", [100, math.inf])
def test_playback_gives_every_sample_break_and_marker_and_then_ends(speed):
    markers = (Marker(8.0, 2.0, "left"), Marker(0.0, 0.0, "start"))
    recording = replace(simulated_recording(1), breaks=(1, 1000), markers=markers)
    source, chunks, began = PlaybackSource(recording, speed), [], clock()
    assert source.open().channels == EPOC_CHANNELS
    with pytest.raises(EOFError):
        chunks.extend(iter(lambda: source.read(5), None))
    assert clock() - began > 22.9 / speed
    whole, starts = join_chunks(chunks), np.cumsum([0, *(len(chunk.times) for chunk in chunks)])
    assert np.array_equal(whole.samples, recording.samples)
    assert [start for start, chunk in zip(starts, chunks, strict=False) if chunk.after_break] == [1, 1000]
    assert [(m.index, m.label, m.duration) for m in whole.markers] == [(0, "start", 0), (1024, "left", 2)]


def test_slow_playback_gives_nothing_before_its_time():
    source = PlaybackSource(simulated_recording(1), speed=1e-4)
    source.open()
    assert len(source.read(0.01).times) == 1
    assert source.read(0.01) is None


@pytest.mark.parametrize("spec", ["", "usb", "sim:fast", "day1.edf"])
def test_an_unknown_source_gets_the_list_of_known_ones(spec):
    with pytest.raises(DriverError, match="lsl, lsl:NAME, cortex, brainflow:BOARD or sim"):
        make_source(spec)
