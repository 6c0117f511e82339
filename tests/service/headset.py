"""A simulated wearer on an EmotivPRO-shaped outlet, as a process.

Each line of its input is `TASK EFFORT SECOND`: from that second of the signal on, or at once if it is past.
"""

import sys
import threading
from collections import deque
from dataclasses import replace

from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer
from drivers.sources.simulator import SimulatedSource
from drivers.writing.lsl_outlets import EmotivOutlet

RATE = 128
LAG_SECONDS = 0.1  # a real headset's samples are older than their arrival

source, plan = SimulatedSource(Wearer(seed=7), scripted=False), deque()
outlet = EmotivOutlet(EPOC_CHANNELS, RATE, "EPOCX-SIMULATED", chunk=int(sys.argv[1]))


def stream():
    # So that the daemon gets the same signal, from its first sample on, however long it takes to start.
    while not outlet._eeg.wait_for_consumers(1.0):
        pass
    source.open()
    sent = 0
    while True:
        while plan and plan[0][2] * RATE <= sent:
            source.intend(*plan.popleft()[:2])
        if chunk := source.read(1.0):
            outlet.push(replace(chunk, times=chunk.times - LAG_SECONDS))
            sent += len(chunk.times)


threading.Thread(target=stream, daemon=True).start()
for line in sys.stdin:
    task, effort, second = line.split()
    plan.append((task, float(effort), float(second)))
