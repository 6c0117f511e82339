import math
from itertools import groupby

import pytest

from decoding.decoder import Decoder
from decoding.model_file import load_model
from drivers.sources.simulator import SimulatedSource
from service.commands.demo_model import script, train_in_child


@pytest.mark.slow
def test_the_demo_gives_left_and_right_first_and_then_closed_eyes_and_gestures(tmp_path):
    train_in_child(tmp_path / "demo.model")
    source = SimulatedSource(speed=math.inf)
    source.perform(script())
    info = source.open()
    decoder = Decoder(load_model(tmp_path / "demo.model"), info.channels, info.rate)
    commands = [decision.command for _ in range(16 * 41) for decision in decoder.push(source.read(0).samples)]
    assert [name for name, _ in groupby(commands) if name] == ["left", "right", "eyes", "brows", "clench"]
    assert decoder.drift < 0.3
