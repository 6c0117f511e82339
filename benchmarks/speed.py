"""Cost and latency, each beside its reference, with the default model on the simulated wearer.

    python -m benchmarks.speed [decision] [replay] [live] [learning] [commands]

Needs Mosquitto, the `test` extra, and a machine that is otherwise idle.
"""

import json
import os
import sys
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import median

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import psutil

from benchmarks.recipe import OnlineRecipe
from calibration.training import TrainOptions, train
from decoding.decoder import Decoder
from decoding.model_file import load_model, save_model
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import simulated_recording
from drivers.source import Chunk, clock
from drivers.writing.edf_writer import write_recording
from drivers.writing.lsl_outlets import EmotivOutlet
from tests.service.rig import Process, Rig
from tests.tools import EPOC_BCI, cli

TEN_MINUTES = 29  # trials a class
LIVE_SECONDS = 60
MIXED = ("left", "right", "eyes", "brows", "clench", "rest")


def widened(recording, channels):
    """Fourteen electrodes mixed into more, each with noise of its own."""
    random = np.random.default_rng(0)
    mixed = (recording.samples - 4200) @ random.dirichlet(np.full(14, 0.2), channels).T
    names = tuple(f"E{number}" for number in range(channels))
    return replace(recording, channels=names, samples=mixed + random.standard_normal(mixed.shape))


def microseconds_a_hop(decoder, recording, hops):
    size = round(recording.rate / 16)
    start = time.process_time()
    for index in range(hops):
        decoder.push(recording.samples[index * size : (index + 1) * size])
    return 1e6 * (time.process_time() - start) / hops


def ours_and_reference(model, recording, hops):
    runs = [
        (
            microseconds_a_hop(Decoder(model, recording.channels, recording.rate), recording, hops),
            microseconds_a_hop(OnlineRecipe(recording.samples, recording.rate), recording, 500),
        )
        for _ in range(5)
    ]
    return np.median(runs, axis=0)


@cache
def mixed_model(rig):
    """The path of a model with closed eyes, two mental tasks and two gestures."""
    training = train([simulated_recording(12, classes=MIXED)], TrainOptions(gestures=("brows", "clench")))
    save_model(training.model, path := rig.folder / "mixed.model")
    return path


@cache
def taught_model(rig):
    """The path of the mixed model, once its memory of labels is full."""
    write_recording(simulated_recording(45, seed=2, classes=MIXED), lessons := rig.folder / "lessons.edf")
    learning = ("--learn", "--save-model", path := rig.folder / "taught.model")
    finished("replay", lessons, "--model", mixed_model(rig), *learning, "--out", rig.folder / "out.jsonl")
    return path


def decision(rig, model):
    short = simulated_recording(12, seed=1)
    cases = {
        "14 channels, 128 Hz": (model, short, 4000),
        "mixed model": (load_model(mixed_model(rig)), simulated_recording(9, seed=1, classes=MIXED), 4000),
        "mixed model with labels": (load_model(taught_model(rig)), simulated_recording(9, seed=1, classes=MIXED), 4000),
        "14 channels, 256 Hz": (model, simulated_recording(12, seed=1, rate=256.0), 4000),
        "64 channels, 128 Hz": (train([widened(simulated_recording(12), 64)]).model, widened(short, 64), 4000),
    }
    for name, case in cases.items():
        ours, reference = ours_and_reference(*case)
        print(f"CPU a decision, {name}: {ours:.0f} us, reference {reference:.0f} us, {reference / ours:.1f} times less")


def finished(*arguments):
    """The wall and CPU seconds that a command took."""
    start, before = clock(), sum(os.times()[2:4])
    done = cli(*arguments, timeout=600)
    assert done.returncode == 0, done.stderr
    return clock() - start, sum(os.times()[2:4]) - before


def replay(rig, model):
    for times in (1, 10):
        recording, path = simulated_recording(times * TEN_MINUTES, seed=1), rig.folder / f"replay-{times}.edf"
        write_recording(recording, path)
        command = ("replay", path, "--model", rig.model, "--speed", "max", "--out", rig.folder / "out.jsonl")
        runs = [
            (finished(*command)[1], microseconds_a_hop(OnlineRecipe(recording.samples, 128), recording, 1000))
            for _ in range(3)
        ]
        cpu, reference = np.median(runs, axis=0)
        ours = 1e6 * cpu / (len(recording.samples) // 8)
        print(
            f"replay of {len(recording.samples) / 128 / 60:.0f} min: {cpu:.1f} s of CPU, {ours:.0f} us a decision with "
            f"start-up, reference {reference:.0f} us, {reference / ours:.1f} times less"
        )


class Contender:
    """A process that reads an outlet of its own and publishes under `bci/NAME/`."""

    def __init__(self, rig, name, command, chunk):
        self.name, self.pushes, self.started = name, [], time.time()
        self.outlet = EmotivOutlet(EPOC_CHANNELS, 128.0, name, chunk)
        self.process = Process(rig, command)
        self.usage = psutil.Process(self.process.popen.pid)

    def push(self, chunk):
        self.pushes.append((chunk.times[-1] + time.time() - clock(), time.time()))
        self.outlet.push(chunk)

    def begin(self):
        self.since, self.cpu_before = time.time(), sum(self.usage.cpu_times()[:2])

    def finish(self, heard):
        share = (sum(self.usage.cpu_times()[:2]) - self.cpu_before) / (time.time() - self.since)
        megabytes = self.usage.memory_info().rss / 1e6
        self.process.kill()
        self.outlet.close()
        due, pushed = np.array(self.pushes).T
        decisions = [m for m in heard if m.topic == f"bci/{self.name}/decision" and m.at > self.since]
        # A decision says when its newest sample was taken, which tells the push that carried it.
        ms = [1000 * (m.at - pushed[np.searchsorted(due, m.value["time"] - 0.5 / 128)]) for m in decisions]
        online = [m.at for m in heard if m.topic == f"bci/{self.name}/status" and m.payload == b"online"]
        return (
            f"{len(ms)} decisions, median {np.median(ms):.2f} ms, p99 {np.quantile(ms, 0.99):.2f} ms, "
            f"{share:.1%} of a core, {megabytes:.0f} MB"
        ) + "".join(f", online after {at - self.started:.2f} s" for at in online[:1])


def side_by_side(rig, broker, commands, chunk, each_second=lambda second, client: None):
    """All run at once, so that the machine's moods touch them alike, but their samples are due in turn."""
    samples, subscriber = simulated_recording(6, seed=1).samples, rig.subscriber(broker.port)
    contenders = [Contender(rig, name, command, chunk) for name, command in commands.items()]
    origin, settling = clock(), 8 * 128
    for first in range(0, settling + LIVE_SECONDS * 128, chunk):
        if first >= settling and first % 128 == 0:
            each_second(first // 128, subscriber.client)
        for place, contender in enumerate(contenders):
            times = origin + (np.arange(first, first + chunk) + chunk * place / len(contenders)) / 128
            if first == settling:
                contender.begin()
            time.sleep(max(0, times[-1] - clock()))
            contender.push(Chunk(samples[first : first + chunk], times))
    for contender in contenders:
        print(f"{contender.name}, chunks of {chunk}: {contender.finish(subscriber.heard[:])}")


def live(rig, model):
    broker = rig.mosquitto()
    flags = ["--model", rig.model, "--broker", broker.url, "--source", "lsl:daemon", "--id", "daemon"]
    commands = {
        "relay": [sys.executable, "-m", "benchmarks.relay", broker.port, "relay"],
        "daemon": [*EPOC_BCI, "run", *flags],
    }
    for chunk in (1, 4, 8):
        side_by_side(rig, broker, commands, chunk)


def learning(rig, model):
    """The worst case: a mixed model whose memory of labels is full, and another label every 3 s."""
    full = taught_model(rig)

    def label(second, client):
        if second % 3 == 0:
            name = model.classes[second // 3 % len(model.classes)]  # right or wrong, it costs the same
            client.publish("bci/learning/request/feedback", json.dumps({"class": name, "seconds": 3}), qos=1)

    broker, before = rig.mosquitto(), load_model(full).learnt.labels
    flags = {"plain": [], "learning": ["--learn", "--save-model", full]}
    run = [*EPOC_BCI, "run", "--model", mixed_model(rig), "--broker", broker.url]
    daemons = {name: [*run, "--source", f"lsl:{name}", "--id", name, *own] for name, own in flags.items()}
    side_by_side(rig, broker, daemons, 4, label)
    print(f"labels learnt meanwhile: {load_model(full).learnt.labels - before}")


def commands(rig, model):
    start = clock()
    importing = Process(rig, [sys.executable, "-c", "import pyriemann, time; print('in', flush=True); time.sleep(9)"])
    while not importing.stdout:
        time.sleep(0.02)
    megabytes = psutil.Process(importing.popen.pid).memory_info().rss / 1e6
    print(f"importing pyRiemann: {clock() - start:.1f} s, {megabytes:.0f} MB")
    print(f"--help: {median(finished('--help')[0] for _ in range(7)):.2f} s")
    for times in (1, 10):
        write_recording(simulated_recording(times * TEN_MINUTES), path := rig.folder / f"train-{times}.edf")
        seconds = median(finished("train", path, "--out", rig.folder / "timed.model")[0] for _ in range(3))
        print(f"train on {10 * times} min, with validation and report: {seconds:.1f} s")


def main():
    parts = {part.__name__: part for part in (decision, replay, live, learning, commands)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), Path(folder, "simulated.model")) as rig:
        os.environ.update(rig.env)
        model = train([simulated_recording(TEN_MINUTES)]).model
        save_model(model, rig.model)
        for name in sys.argv[1:] or parts:
            parts[name](rig, model)


if __name__ == "__main__":
    main()
