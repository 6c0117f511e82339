"""Scripts for the simulated wearer, and what a decoder makes of them."""

import numpy as np

from decoding.decoder import Decoder
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer

CLASSES = ("left", "right", "rest")


class Worn:
    """A decoder on a simulated wearer. `alter` stands between the two, as a fault would."""

    def __init__(self, model, seed=1, rate=128.0, **options):
        self.wearer = Wearer(seed, rate)
        self.decoder = Decoder(model, EPOC_CHANNELS, rate, **options)
        self.alter = lambda samples: samples

    def do(self, name, seconds, effort=0.8):
        self.wearer.intend(name, effort)
        return self.decoder.push(self.alter(self.wearer.generate(round(seconds * self.wearer.rate))))

    def accuracy(self, rounds=4):
        """Each class's share of right decisions, over some rounds of 5 s trials."""
        right = {name: [] for name in CLASSES}
        for name in CLASSES * rounds:
            right[name] += [decision.label == name for decision in self.do(name, 5)[32:]]
        return {name: np.mean(own) for name, own in right.items()}


def commands_begun(decisions):
    commands = [decision.command for decision in decisions]
    return [now for before, now in zip([None, *commands], commands, strict=False) if now and now != before]


def scaled(gains):
    return lambda samples: (samples - 4200) * gains + 4200
