"""Timing, on a virtual clock: an hour of a stream takes a few seconds, and a busy machine changes nothing."""

from collections import deque

import numpy as np
import pytest

from drivers.errors import SourceUnavailable
from drivers.source import Chunk, Source, StreamInfo, join_chunks
from drivers.stream.intake import Intake

START = 5000.0


class Wire(Source):
    """Delivers each (arrival, sample numbers, stamps) at its time. A sample's value is its number."""

    def __init__(self, deliveries):
        self.deliveries = deque(deliveries)
        self.now = START

    def open(self):
        raise NotImplementedError

    def read(self, timeout):
        if not self.deliveries or self.deliveries[0][0] > self.now + timeout:
            self.now += timeout
            return None
        arrival, numbers, stamps = self.deliveries.popleft()
        self.now = max(self.now, arrival)
        return Chunk(np.asarray(numbers, dtype=float)[:, None], np.asarray(stamps, dtype=float))

    def close(self):
        pass


class Outcome:
    def __init__(self, deliveries, declared, monkeypatch):
        wire = Wire(deliveries)
        monkeypatch.setattr("drivers.stream.intake.clock", lambda: wire.now)
        self.intake = intake = Intake(wire, StreamInfo("Headset", ("AF3",), declared))
        self.chunks, self.released, self.stalls, self.named_at = [], [], [], None
        while wire.deliveries:
            chunks = intake.read(0.1)
            self.chunks += chunks or []
            self.released += [wire.now] * len(chunks or [])
            if intake.silence > intake.patience:
                self.stalls.append(wire.now - START)
            if self.named_at is None and intake.rate_problem:
                self.named_at = wire.now - START
        self.breaks = [int(chunk.samples[0, 0]) for chunk in self.chunks if chunk.after_break]
        whole = join_chunks(self.chunks) if self.chunks else Chunk(np.empty((0, 1)), np.empty(0))
        self.numbers, self.times = whole.samples[:, 0], whole.times

    def errors(self, rate, after=0):
        """How far each time is from the true one, in samples."""
        return np.abs((self.times - START) * rate - self.numbers)[self.numbers >= after * rate]


@pytest.fixture
def receive(monkeypatch):
    return lambda deliveries, declared=128.0: Outcome(deliveries, declared, monkeypatch)


def send(rate, seconds, sizes=(1, 1), stamping="true", lost=(), jitter=0.0, declared=128.0):
    """Bursts of a size within `sizes`, each sent up to `jitter` seconds after its last sample was taken.

    Stamps are the `true` times, the time of `sending` each sample, that of the `chunk` with the others derived
    from the declared rate as liblsl does it, or `counted` at the declared rate from the start.
    """
    random = np.random.default_rng(1)
    numbers = np.delete(np.arange(round(rate * seconds)), list(lost))
    start, sent = 0, START
    while start < len(numbers):
        size = random.integers(sizes[0], sizes[1] + 1)
        burst, start = numbers[start : start + size], start + size
        sent = max(sent, START + burst[-1] / rate + random.uniform(0, jitter))
        stamps = {
            "true": lambda: START + burst / rate,  # noqa: B023
            "sending": lambda: np.full(len(burst), sent),  # noqa: B023
            "chunk": lambda: sent - np.arange(len(burst))[::-1] / declared,  # noqa: B023
            "counted": lambda: START + burst / declared,  # noqa: B023
        }[stamping]()
        # The reader wakes at the first sample of a burst, before the others are there.
        yield sent + 0.0003, burst[:1], stamps[:1]
        if len(burst) > 1:
            yield sent + 0.0008, burst[1:], stamps[1:]


@pytest.mark.parametrize("stamping", ["true", "chunk"])
def test_after_an_hour_at_127_hz_with_lost_samples_times_are_right_to_a_sample(receive, stamping):
    lost = 1000 * np.arange(1, 401) + np.random.default_rng(0).integers(500, size=400)
    got = receive(send(127.09, 3600, (32, 32), stamping, lost, jitter=0.001))
    assert len(got.numbers) == round(127.09 * 3600) - 400
    assert got.breaks == []
    # Within a chunk that carries one stamp, nothing says where the loss was.
    assert np.rint(got.errors(127.09)).max() == (0 if stamping == "true" else 1)
    assert got.intake.measured_rate == pytest.approx(127.0, abs=0.15)
    assert got.released[-1] - got.times[-1] < 0.01, "no lag has built up"


@pytest.mark.parametrize("stamping", ["true", "sending", "chunk"])
@pytest.mark.parametrize("rate", [127.09, 128.05])
def test_bursts_of_1_to_256_samples_are_one_unbroken_stream(receive, stamping, rate):
    got = receive(send(rate, 300, (1, 256), stamping, jitter=0.004))
    assert np.array_equal(got.numbers, np.arange(round(rate * 300)))
    assert got.breaks == []
    assert got.named_at is None
    assert got.errors(rate, after=6).max() < 1
    assert (np.diff(got.times) > 0).all()
    assert [second for second in got.stalls if second > 15] == []


def test_jitter_of_several_samples_is_taken_out(receive):
    got = receive(send(127.09, 120, (4, 4), "sending", jitter=0.03))
    assert got.breaks == []
    assert got.errors(127.09, after=10).max() < 1
    assert (np.diff(got.times) > 0).all()


@pytest.mark.parametrize("stamping", ["true", "sending"])
def test_a_few_lost_samples_are_no_break_and_a_gap_is(receive, stamping):
    got = receive(send(128, 20, stamping=stamping, lost=[500, *range(900, 908), *range(1500, 1564)]))
    assert got.breaks == [1564]
    assert got.errors(128).max() < 0.5
    assert got.intake.measured_rate == pytest.approx(128, abs=0.7)


def test_a_gap_inside_one_chunk_splits_it(receive):
    got = receive(send(128, 20, (128, 128), lost=range(1000, 1100)))
    assert got.breaks == [1100]
    assert got.errors(128).max() < 0.5


def test_samples_that_come_on_time_are_not_held_back(receive):
    got = receive(send(128, 10, stamping="sending", jitter=0.001))
    oldest = np.array([chunk.samples[0, 0] for chunk in got.chunks])
    assert (np.array(got.released) - START - oldest / 128)[1:].max() < 0.002


def test_our_own_backlog_keeps_its_true_times(receive):
    deliveries = [(max(at, START + 9) if at > START + 5 else at, *rest) for at, *rest in send(128, 12, (8, 8))]
    got = receive(deliveries)
    assert got.breaks == []
    assert got.errors(128).max() < 0.1


@pytest.mark.parametrize("stamping", ["true", "sending", "chunk", "counted"])
@pytest.mark.parametrize("size", [1, 32, 256])
@pytest.mark.parametrize(("declared", "true"), [(128, 256), (256, 128), (128, 160)])
def test_a_wrong_rate_is_named_before_a_window_of_it_has_passed(receive, declared, true, size, stamping):
    got = receive(send(true, 30, (size, size), stamping, declared=declared), declared)
    assert len(got.numbers) < 2 * declared
    assert got.named_at < 4 + 5 * size / true
    assert f"{declared} Hz but sends {true} samples" in got.intake.rate_problem


def test_a_rate_that_goes_wrong_and_right_again_is_withheld_meanwhile(receive):
    def later(deliveries, seconds):
        return [(at + seconds, numbers + 1000 * seconds, stamps + seconds) for at, numbers, stamps in deliveries]

    got = receive([*send(128, 10), *later(send(256, 10), 10), *later(send(128, 10), 20)])
    assert 10 < got.named_at < 13
    assert got.intake.rate_problem is None
    assert not ((got.times > START + 13) & (got.times < START + 20)).any()
    assert len(got.breaks) == 1
    assert got.numbers[-1] == 20_000 + 1279


@pytest.mark.parametrize("offset", [1.8e9, -4000.0, -20.0])
def test_stamps_on_another_clock_give_way_to_arrival_times(receive, offset, caplog):
    got = receive((at, numbers, stamps + offset) for at, numbers, stamps in send(128, 20, (4, 4)))
    assert got.errors(128, after=3).max() < 1
    assert "off this computer's clock" in caplog.text


def test_stamps_counted_at_128_hz_on_a_127_hz_headset_build_up_no_lag(receive):
    got = receive(send(127, 200, (4, 4), "counted"))
    assert got.errors(127, after=100).max() < 1


def with_pause(deliveries, start, seconds):
    return [delivery for delivery in deliveries if not 0 < delivery[0] - START - start < seconds]


@pytest.mark.parametrize(("size", "patience"), [(1, 0.75), (32, 0.75), (64, 0.95), (256, 2.7)])
def test_a_stall_is_noticed_as_soon_as_the_chunk_size_allows(receive, size, patience):
    got = receive(with_pause(send(128, 20, (size, size)), 10, 4))
    assert 10 + size / 128 < got.stalls[0] < 10 + patience


def test_one_hiccup_does_not_slow_the_notice_of_a_stall(receive):
    hiccup = [(max(at, START + 7) if at > START + 5 else at, *rest) for at, *rest in send(128, 20)]
    got = receive(with_pause(hiccup, 10, 4))
    assert any(10 < second < 10.75 for second in got.stalls)


@pytest.mark.parametrize("ending", [EOFError, SourceUnavailable])
def test_late_samples_just_before_the_end_are_not_lost(monkeypatch, ending):
    class Ending(Wire):
        def read(self, timeout):
            if not self.deliveries:
                raise ending
            return super().read(timeout)

    arrivals = START + np.arange(100) / 128 + 0.2 * (np.arange(100) == 99)
    wire, numbers = Ending((arrival, [number], [arrival]) for number, arrival in enumerate(arrivals)), []
    monkeypatch.setattr("drivers.stream.intake.clock", lambda: wire.now)
    intake = Intake(wire, StreamInfo("Headset", ("AF3",), 128.0))
    with pytest.raises(ending):
        while True:
            numbers += [number for chunk in intake.read(0.1) or [] for number in chunk.samples[:, 0]]
    assert numbers == list(range(100))
