import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drivers.source import Chunk, ChunkMarker
from drivers.stream.ring import RingBuffer

CAPACITY = 20


def numbered(start, count, after_break=False):
    """Each sample holds its own number, and every seventh has that as a marker."""
    numbers = np.arange(start, start + count, dtype=float)
    markers = tuple(ChunkMarker(int(n) - start, str(int(n))) for n in numbers if n % 7 == 0)
    return Chunk(np.column_stack([numbers, -numbers]), numbers, after_break, markers)


@given(st.lists(st.tuples(st.integers(1, 50), st.booleans(), st.booleans()), max_size=30))
def test_it_gives_back_the_newest_samples_with_their_breaks_and_markers(steps):
    ring, written, read, breaks, dropped, overruns = RingBuffer(CAPACITY, 2), 0, 0, set(), 0, 0
    for count, after_break, is_taken in steps:
        ring.write(numbered(written, count, after_break))
        breaks |= {written} if after_break else set()
        written += count
        if not is_taken:
            continue
        first = max(read, written - CAPACITY)
        if first > read:
            breaks, dropped, overruns = breaks | {first}, dropped + first - read, overruns + 1
        edges = sorted({first, written, *(edge for edge in breaks if edge > first)})
        taken, read = ring.take(), written
        assert len(taken) == len(edges) - 1
        for chunk, start, stop in zip(taken, edges, edges[1:], strict=False):
            expected = numbered(start, stop - start)
            assert np.array_equal(chunk.samples, expected.samples)
            assert np.array_equal(chunk.times, expected.times)
            assert (chunk.after_break, chunk.markers) == (start in breaks, expected.markers)
        assert (ring.dropped, ring.overruns) == (dropped, overruns)
        assert ring.take() == []


def test_what_was_taken_is_not_overwritten():
    ring = RingBuffer(CAPACITY, 2)
    ring.write(numbered(1, 5))
    (taken,) = ring.take()
    ring.write(numbered(100, CAPACITY))
    assert taken.samples[:, 0].tolist() == taken.times.tolist() == [1, 2, 3, 4, 5]
