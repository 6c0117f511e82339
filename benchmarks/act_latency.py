"""From a command's start being published to its key arriving in a window, through Mosquitto, `act` and Xvfb.

    python -m benchmarks.act_latency [COMMANDS]

The reference is the same start arriving at a bare subscriber. Exits with 1 unless the median is under 10 ms.
Needs Mosquitto, Xvfb, the `test` extra, and a machine that is otherwise idle.
"""

import json
import socket
import sys
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles

from tests.service.actions.stand import Screen, ScriptedDaemon, start_act
from tests.service.rig import Rig

TARGET_MS = 10.0
REST_SECONDS = 0.1


def measure(rig, count):
    broker, screen = rig.mosquitto(), Screen(rig)
    daemon, bare = ScriptedDaemon(rig, broker.port), rig.subscriber(broker.port, topic="bci/epoc/command")
    daemon.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # as the real daemon does
    start_act(rig, broker.url, "left=hold:w", env=screen.env)
    to_key, to_subscriber = [], []
    for _ in range(count):
        time.sleep(REST_SECONDS)
        start = json.loads(daemon.start("left"))
        to_key.append(1000 * (screen.expect("press w")[0].at - start["time"]))
        to_subscriber.append(1000 * (bare.expect("command", seq=start["seq"]).at - start["time"]))
        daemon.end()
        screen.expect("release w")
    return to_key, to_subscriber


def main(count=200):
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        to_key, to_subscriber = measure(rig, count)
    for name, delays in (("key event in the window", to_key), ("bare subscriber", to_subscriber)):
        high = quantiles(delays, n=20, method="inclusive")[-1]
        print(f"{name:<24} median {median(delays):.2f} ms, 95% {high:.2f} ms, worst {max(delays):.2f} ms of {count}")
    return median(to_key) < TARGET_MS


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
