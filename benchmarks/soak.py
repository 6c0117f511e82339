"""Hours of simulated signal through the daemon at full speed, while the headset, broker and computer fail at random.

    python -m benchmarks.soak [--hours 8] [--seed 0] [--learn]

Needs Mosquitto, POSIX signals and the `test` extra. Exits 1 on an exception, a stale command, or 10 MB of growth.

A start that arrives over 1 s old is stale, with one exception that is counted apart: a process that is frozen with a
start in its hands passes that one on when it wakes. No sender can prevent this, and subscribers drop it by its `time`.
"""

import argparse
import asyncio
import gc
import logging
import math
import os
import random
import re
import sys
import tempfile
import time
from collections import Counter, deque
from contextlib import suppress
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import psutil

from decoding.learning.label import FeedbackError
from decoding.model_file import load_model
from drivers.errors import SourceUnavailable
from drivers.source import Chunk, Source, clock
from drivers.sources.simulator import SimulatedSource
from service.commands.demo_model import train_in_child
from service.daemon.assembly import live_daemon
from service.messages import FeedbackRequest
from service.settings import load_settings
from service.terminal.stopping import run_until_stopped
from tests.service.rig import Process, Rig
from tests.tools import wait_for

RATE = 128
STALE_SECONDS = 1.0
_SENT = re.compile(r"Sent the start at decision (\d+), (\S+) s old\.\n")  # in the daemon's log
MOST_GROWTH_MB = 10
LABEL_SECONDS = 3
WARM_UP_SHARE = 0.02
HEADSET_FAULTS = {"silence": 1, "vanish": 1, "gap": 8, "nan": 8, "flat": 8, "noise": 8, "knock": 8}  # by weight
SECONDS_BETWEEN_HEADSET_FAULTS = 120  # of signal


class FaultySource(Source):
    """The simulated wearer, as fast as the daemon decodes it. Each sample is stamped with the real time."""

    has_exact_times = True

    def __init__(self, hours, seed):
        self.pipeline = None
        self._wearer = SimulatedSource(speed=math.inf)
        self._total = hours * 3600 * RATE
        self._sent = 0
        self._random = np.random.default_rng(seed)
        self._silent_until = 0.0
        self._faults = Counter()
        self.intents = deque(maxlen=1000)  # after so many samples, the wearer meant this

    def open(self):
        return self._wearer.open()

    def close(self):
        self._wearer.close()

    def read(self, timeout):
        if self._sent >= self._total:
            print(dict(self._faults), flush=True)
            raise EOFError
        if clock() < self._silent_until or self._sent - self.pipeline.samples_pushed > 4 * RATE:
            time.sleep(0.0005)
            return None
        samples = np.vstack([self._wearer.read(0).samples for _ in range(self._random.integers(2, 33))])
        fault = self._choose_fault(len(samples) / RATE)
        self._damage(samples, fault)
        self._sent += len(samples)
        self.intents.append((self._sent, self._wearer.intent))
        return Chunk(samples, np.full(len(samples), clock()), after_break=fault == "gap")

    def _choose_fault(self, seconds):
        if self._random.random() > seconds / SECONDS_BETWEEN_HEADSET_FAULTS:
            return None
        weights = np.array(list(HEADSET_FAULTS.values()))
        fault = str(self._random.choice(list(HEADSET_FAULTS), p=weights / weights.sum()))
        self._faults[fault] += 1
        return fault

    def _damage(self, samples, fault):
        match fault:
            case "silence":
                self._silent_until = clock() + 1.0
            case "vanish":
                raise SourceUnavailable("the simulated headset was unplugged")
            case "nan":
                samples[0] = np.nan
            case "flat":
                samples[:] = samples[0]
            case "noise":
                samples[:] = self._random.uniform(0, 8400, samples.shape)
            case "knock":
                samples[:4] += 2000


def be_the_daemon(hours, seed):
    logging.basicConfig(format="%(message)s")
    logging.getLogger("service.mqtt.outbox").setLevel(logging.DEBUG)
    source = FaultySource(hours, seed)
    daemon = live_daemon(load_settings(), source)
    source.pipeline = daemon.pipeline

    async def run(stop):
        teaching = asyncio.create_task(teach(daemon, source))
        await daemon.run(stop)
        if not teaching.cancel():
            teaching.result()

    run_until_stopped(run)


async def teach(daemon, source):
    """Label what the wearer has kept up for a few seconds. Over MQTT, most labels would be too old at this speed."""
    labelled = 0
    while daemon.pipeline.is_learning:
        await asyncio.sleep(0.005)
        now = daemon.pipeline.samples_pushed
        first = now - LABEL_SECONDS * RATE
        meant = {intent for sent, intent in list(source.intents) if first < sent <= now}
        if len(meant) == 1 and first >= labelled:
            (name, effort), labelled = meant.pop(), now
            with suppress(FeedbackError):  # the headset's faults
                daemon.control("feedback", FeedbackRequest(label=name, magnitude=effort, seconds=LABEL_SECONDS))


class Application:
    """Follows the commands as docs/topics.md tells applications to, and counts what must not happen."""

    def __init__(self, rig, port):
        self.counts = Counter()
        self.oldest_start = self.t = 0.0
        self.command = None
        self.late_starts = []
        self.subscriber = rig.subscriber(port, topic="bci/epoc/command", on_message=self._on_command)
        self.subscriber.client.on_disconnect = self._forget_command
        rig.subscriber(port, topic="bci/epoc/decision", on_message=self._on_decision)

    def _forget_command(self, *_):
        self.command = None

    def _on_command(self, message):
        command = message.value
        if command["event"] == "start":
            age = message.at - command["time"]
            self.counts.update(starts=1, unended=self.command is not None)
            if age > STALE_SECONDS:
                self.late_starts.append(message)
            else:
                self.oldest_start = max(self.oldest_start, age)
        self.command = command["command"]

    def _on_decision(self, message):
        self.counts["decisions"] += 1
        if self.counts["decisions"] % 64 == 0:
            self.t = message.value["t"]


def break_something(chance, broker, daemon, application, freezes):
    fault = chance.choice(["broker killed", "broker frozen", "daemon frozen", "request"])
    seconds = chance.uniform(1.2, 2.5)
    if fault == "broker killed":
        broker.process.kill()
        time.sleep(seconds)
        broker.start()
    elif fault == "request":
        for name in chance.choice([["pause", "resume"], ["freeze", "unfreeze"], ["reset"], ["reload"], ["nonsense"]]):
            application.subscriber.client.publish(f"bci/epoc/request/{name}", qos=1)
            time.sleep(0.2)
    else:
        victim = daemon if fault == "daemon frozen" else broker.process
        victim.freeze()
        began = time.time()
        time.sleep(seconds)
        freezes.append((began, time.time()))
        victim.thaw()
    return fault


def stale_starts(late_starts, freezes, log):
    """The late starts but one for each freeze: one that was in time, and on its way, when that freeze began."""
    age_when_sent = {int(seq): float(age) for seq, age in _SENT.findall(log)}
    stale, unused = [], list(freezes)
    for message in late_starts:
        made = message.value["time"]
        sent = made + age_when_sent[message.value["seq"]]
        for began, ended in unused:
            if sent <= began < made + STALE_SECONDS and ended <= message.at < ended + STALE_SECONDS:
                unused.remove((began, ended))
                break
        else:
            stale.append(f"sent after {(sent - made) * 1000:.0f} ms and came after {(message.at - made) * 1000:.0f} ms")
    return stale


def soak(rig, hours, seed, learn=False):
    train_in_child(rig.folder / "simulated.model")
    broker = rig.mosquitto()
    application, chance, faults, memory = Application(rig, broker.port), random.Random(seed), Counter(), []
    freezes = []
    gc.freeze()  # or a collection here would pass for a late start
    env = {
        "EPOC_BCI_MODEL": str(rig.folder / "simulated.model"),
        "EPOC_BCI_BROKER": broker.url,
        "EPOC_BCI_RECORD": str(rig.folder / "soak.bdf"),
        "EPOC_BCI_LEARN": str(learn),
        "EPOC_BCI_SAVE_MODEL": str(rig.folder / "learnt.model"),
    }
    started = time.monotonic()
    daemon = Process(rig, [sys.executable, "-m", "benchmarks.soak", "--daemon", "--hours", hours, "--seed", seed], env)
    process = psutil.Process(daemon.popen.pid)
    wait_for(lambda: application.t > WARM_UP_SHARE * hours * 3600 or daemon.returncode is not None, timeout=120)
    while daemon.returncode is None:
        memory.append(process.memory_info().rss / 1e6)
        time.sleep(chance.uniform(1.5, 4))
        if daemon.returncode is None:
            faults[break_something(chance, broker, daemon, application, freezes)] += 1
            time.sleep(0.2)
    time.sleep(0.5)

    counts, growth = application.counts, max(memory, default=math.inf) - min(memory[:1], default=0)
    failed = daemon.returncode != 0 or "Traceback" in daemon.stderr
    stale = stale_starts(application.late_starts, freezes, daemon.stderr)
    print(f"{hours:g} h of simulated signal in {time.monotonic() - started:.0f} s")
    print(f"headset faults    {daemon.stdout.strip()}\nother faults      {dict(faults)}")
    print(f"received          {counts['decisions']} decisions, {counts['starts']} command starts")
    print(f"exceptions        {_SENT.sub('', daemon.stderr) if failed else 'none'}")
    print(f"starts in time    the oldest came after {application.oldest_start * 1000:.0f} ms")
    print(f"caught in freeze  {len(application.late_starts) - len(stale)}")
    print(f"stale starts      {len(stale)}", *stale, sep="; ")
    print(f"never ended       {counts['unended'] + (application.command is not None)}")
    print(f"memory            {min(memory[:1], default=0):.1f} MB after warming up, at most {growth:.1f} MB more")
    wrong = failed or stale or counts["unended"] or application.command or not counts["starts"]
    if learn and not failed:
        learnt = load_model(rig.folder / "learnt.model").learnt
        print(f"labels learnt     {learnt.labels if learnt else 0}")
        wrong = wrong or not learnt
    return not wrong and growth < MOST_GROWTH_MB


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--learn", action="store_true", help="also give a label every few seconds of signal")
    parser.add_argument("--daemon", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.daemon:
        be_the_daemon(options.hours, options.seed)
        return
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        sys.exit(0 if soak(rig, options.hours, options.seed, options.learn) else 1)


if __name__ == "__main__":
    main()
