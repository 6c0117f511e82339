"""A simulated wearer on an EmotivPRO-shaped outlet, as a process. Each line of its input is `TASK EFFORT`."""

import sys
import threading
from dataclasses import replace

from drivers.outlets import EmotivOutlet
from drivers.sources.simulator import SimulatedSource
from drivers.wearer import Wearer

LAG_SECONDS = 0.1  # a real headset's samples are older than their arrival

source = SimulatedSource(Wearer(seed=7), scripted=False)
info = source.open()
outlet = EmotivOutlet(info.channels, info.rate, "EPOCX-SIMULATED", chunk=int(sys.argv[1]))


def stream():
    while True:
        if chunk := source.read(1.0):
            outlet.push(replace(chunk, times=chunk.times - LAG_SECONDS))


threading.Thread(target=stream, daemon=True).start()
for line in sys.stdin:
    task, effort = line.split()
    source.intend(task, float(effort))
