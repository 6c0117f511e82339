"""Many daemons in real time on one broker, each with a simulated wearer.

    python -m benchmarks.fleet [--daemons 10] [--seconds 60]

Needs Mosquitto and the `test` extra. Exits 1 if a decision is lost.
"""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil

from service.commands.demo_model import train_in_child
from tests.service.rig import Rig
from tests.tools import wait_for

DECISIONS_PER_SECOND = 16


def count_lost(decisions, start, stop):
    """Of one daemon: numbers that never came, decisions without a signal, and any shortfall at either end."""
    taken = [d for d in decisions if start <= d["time"] < stop and d["signal"] != "lost"]
    numbered = taken[-1]["seq"] - taken[0]["seq"] + 1 if taken else 0
    return max(numbered, int((stop - start) * DECISIONS_PER_SECOND) - 1) - len(taken), len(taken)


def run_fleet(rig, size, seconds):
    train_in_child(rig.model)
    broker = rig.mosquitto()
    heard = rig.subscriber(broker.port, topic="bci/+/decision").heard
    daemons = [rig.daemon(broker.url, "--source", "sim", "--id", f"headset-{n}") for n in range(size)]
    wait_for(lambda: len({message.topic for message in heard[-50 * size :]}) == size, "every daemon", timeout=120)
    processes = [psutil.Process(daemon.popen.pid) for daemon in daemons]
    time.sleep(1)

    start = time.time()
    for process in processes:
        process.cpu_percent()
    time.sleep(seconds)
    stop, cpu = time.time(), [process.cpu_percent() for process in processes]
    time.sleep(1)

    by_daemon, messages = defaultdict(list), heard[:]
    for message in messages:
        by_daemon[message.topic].append(message.value)
    lost, received = np.sum([count_lost(decisions, start, stop) for decisions in by_daemon.values()], axis=0)
    delays = [1000 * (message.at - message.value["time"]) for message in messages if start <= message.at < stop]
    print(f"{size} daemons on simulated wearers for {seconds:g} s")
    print(f"decisions         {received} received, {lost} lost")
    print(f"sample to app     median {np.median(delays):.1f} ms, p99 {np.percentile(delays, 99):.1f} ms")
    print(
        f"each daemon       {np.mean(cpu):.1f}% of a core, {max(p.memory_info().rss for p in processes) / 1e6:.0f} MB"
    )
    return lost == 0


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--daemons", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), Path(folder, "simulated.model")) as rig:
        sys.exit(0 if run_fleet(rig, options.daemons, options.seconds) else 1)


if __name__ == "__main__":
    main()
