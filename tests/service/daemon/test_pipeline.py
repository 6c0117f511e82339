from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoding.names import DEFAULT_REBIAS
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer
from drivers.source import Chunk, StreamInfo
from service.daemon.feeds.base import FeedReport
from service.daemon.health import describe_health
from service.daemon.journal import JournalPlayer, begin_journal, journal_path, note_request
from service.daemon.pipeline import Pipeline
from service.daemon.run_recorder import LiveRecording
from service.messages import AnchorRequest, PauseRequest, Request


def leftward(seconds, rate=128):
    wearer = Wearer(4, rate)
    wearer.intend("left")
    return Chunk(wearer.generate(seconds * rate), np.arange(seconds * rate) / rate)


def opened(model, rebias=DEFAULT_REBIAS):
    pipeline = Pipeline(model, rebias)
    pipeline.open(StreamInfo("simulated", EPOC_CHANNELS, 128))
    return pipeline


def payloads(decisions):
    return [decision.model_dump(exclude={"time"}) for decision in decisions]


@given(cuts=st.sets(st.integers(1, 767), max_size=12), paused_at=st.integers(1, 767))
def test_a_journal_repeats_a_request_at_its_sample_for_any_chunking(sim_model, tmp_path_factory, cuts, paused_at):
    path, signal, live = tmp_path_factory.mktemp("journal") / "a.bdf", leftward(6), opened(sim_model)
    begin_journal(path, live.snapshot())
    expected = live.push(signal.part(0, paused_at))
    live.apply("pause", PauseRequest())
    note_request(path, paused_at, "pause", PauseRequest())
    expected += live.push(signal.part(paused_at, 768))

    player = JournalPlayer(opened(sim_model), path, follow=True)
    again = [d for start, stop in pairwise([0, *sorted(cuts), 768]) for d in player.push(signal.part(start, stop))]
    assert payloads(again) == payloads(expected)
    assert expected[-1].command is None


@pytest.mark.parametrize("fault", ["empty", "cut short", "other rebias", "not wanted"])
def test_a_journal_that_does_not_fit_is_left_aside(sim_model, tmp_path, fault):
    path, live = tmp_path / "a.bdf", opened(sim_model, "off" if fault == "other rebias" else DEFAULT_REBIAS)
    live.apply("pause", PauseRequest())
    begin_journal(path, live.snapshot())
    whole = journal_path(path).read_bytes()
    journal_path(path).write_bytes(whole[: {"empty": 0, "cut short": -20}.get(fault)])
    player = JournalPlayer(opened(sim_model), path, follow=fault != "not wanted")
    assert player.push(leftward(8))[-1].command == "left"


def test_a_stream_that_comes_back_at_another_rate_keeps_the_count_and_the_requests(sim_model, tmp_path):
    pipeline, recording = opened(sim_model), LiveRecording(tmp_path / "a.bdf", "epoc")
    recording.begin(pipeline)
    before = pipeline.push(leftward(3))
    pipeline.apply("freeze", Request())
    pipeline.apply("anchor", AnchorRequest(seconds=30))
    pipeline.open(StreamInfo("simulated", EPOC_CHANNELS[::-1], 256))
    recording.begin(pipeline)
    faster = leftward(6, 256)
    after = pipeline.push(Chunk(faster.samples[:, ::-1], faster.times))
    assert [d.seq for d in before + after] == list(range(9 * 16))
    assert after[-1].t == pytest.approx(9, abs=0.01)
    assert (after[-1].signal, after[-1].command, pipeline.decoder.frozen) == ("ok", None, True)
    assert "another rate" in recording.problem


def test_health_names_a_dead_electrode(sim_model):
    pipeline, signal = opened(sim_model), leftward(8)
    signal.samples[:, EPOC_CHANNELS.index("O1")] = 4200
    newest = pipeline.push(signal)[-1]
    health = describe_health(pipeline, FeedReport("streaming"), newest, None, "instance", 8)
    assert (health.signal, health.dead_channels) == ("ok", ("O1",))
    assert health.contact["O1"] < 0.2 < health.contact["O2"]
