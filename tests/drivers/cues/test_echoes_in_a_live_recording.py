from contextlib import closing

import numpy as np
import pytest

from drivers.cues.marker_stream import Cue
from drivers.electrodes import EPOC_CHANNELS
from drivers.files import read_recording
from drivers.source import Chunk, ChunkMarker, StreamInfo
from drivers.writing.stream_to_file import Capture
from tests.drivers.files.makers import eeg, marks


@pytest.mark.parametrize(("cues_come_first", "times"), [(True, [1, 2, 3, 4]), (False, [1.125, 2, 3.25, 4])])
def test_a_cue_and_its_echo_are_saved_once(tmp_path, cues_come_first, times):
    column = (ChunkMarker(144, "1"), ChunkMarker(416, "1"), ChunkMarker(512, "1"))
    cues = [Cue(101, "1"), Cue(102, "1"), Cue(103, "1")]
    with closing(Capture(tmp_path / "a.bdf", StreamInfo("Epoc", EPOC_CHANNELS, 128))) as capture:
        capture.place(cues if cues_come_first else [])
        capture.write(Chunk(eeg(640), 100 + np.arange(640) / 128, markers=column))
        capture.place([] if cues_come_first else cues)
    assert marks(read_recording(tmp_path / "a.bdf")) == [(t, 0, "1") for t in times]
