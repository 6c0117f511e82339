import numpy as np

from drivers.files import read_recording
from drivers.source import Chunk, StreamInfo
from drivers.sources.lsl_markers import Cue
from drivers.writing.stream_to_file import Capture


def test_cues_land_on_their_samples_whether_early_or_late_and_not_in_a_gap(tmp_path):
    """127 Hz with lost samples, so that counting at 128 Hz would miss by seconds. A sample's value is its number."""
    numbers = np.delete(np.arange(127 * 300), [*range(50, 38_000, 400), *range(20_000, 20_300)])
    cued = [*range(100, 38_000, 1000)]
    heard = {number: number + (-500, 0, 900)[turn % 3] for turn, number in enumerate(cued)}
    capture = Capture(tmp_path / "r.bdf", StreamInfo("Headset", ("AF3",), 128.0))
    for part in np.array_split(numbers, 1000):
        capture.write(Chunk(part[:, None] / 10, part / 127))
        due = [number for number, when in heard.items() if when <= part[-1]]
        capture.place([Cue((number + 0.3) / 127, str(number)) for number in due])
        heard = {number: when for number, when in heard.items() if number not in due}
    capture.close()
    recording = read_recording(tmp_path / "r.bdf")
    assert [int(marker.label) for marker in recording.markers] == [number for number in cued if number != 20_100]
    assert capture.missed == 1
    for marker in recording.markers:
        assert round(10 * recording.samples[round(marker.t * 128), 0]) == int(marker.label)
