"""Time and peak memory of `epoc-bci replay --speed max --out` on simulated EmotivPRO exports of growing length.

    python -m benchmarks.long_export [--minutes 15 30 60 120] [--rate 256]

Needs POSIX and 1 GB of temporary disk space. Exits 1 if a replay takes 1 GB of memory, loses decisions, or if the
longest costs half as much again per minute as the shortest.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from decoding.decoder import DECISIONS_PER_SECOND
from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import simulated_recording
from drivers.writing.edf_writer import write_recording

EPOC_BCI = [sys.executable, "-m", "service"]
START = 1_700_000_000
MOST_MB = 1000
MOST_GROWTH = 1.5

MOTION = [f"MOT.{name}" for name in "Q0 Q1 Q2 Q3 AccX AccY AccZ MagX MagY MagZ".split()]  # noqa: SIM905
POWER = [f"POW.{name}.{band}" for name in EPOC_CHANNELS for band in ("Theta", "Alpha", "BetaL", "BetaH", "Gamma")]
# The other streams of a full export, each with its rate. Their cells are empty on the rows between.
SLOWER = [([f"EQ.{name}" for name in EPOC_CHANNELS], 2), (MOTION, 32), (POWER, 8)]
COLUMNS = [
    "Timestamp", "OriginalTimestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{name}" for name in EPOC_CHANNELS),
    "MarkerIndex", "MarkerType", "MarkerValueInt", "EEG.MarkerHardware", *(f"CQ.{name}" for name in EPOC_CHANNELS),
    *(name for names, _ in SLOWER for name in names),
]  # fmt: skip


def write_export(path, minutes, rate):
    """A simulated session, repeated until the export has its length."""
    signal = simulated_recording(trials_per_class=2, seed=1, rate=rate).samples
    eeg = [",".join(f"{value:.6f}" for value in row) for row in signal]
    rest = [
        ",,,0.000000"
        + ",4.000000" * len(EPOC_CHANNELS)
        + "".join(("," if row % (rate // own) else ",1.234567") * len(names) for names, own in SLOWER)
        for row in range(rate)
    ]
    rows = round(minutes * 60 * rate)
    with path.open("w") as file:
        file.write(f"title:simulated, headset type:EPOCX, sampling rate:eeg_{rate};mot_32;pow_8, samples:{rows}\n")
        file.write(",".join(COLUMNS) + "\n")
        for row in range(rows):
            stamp, count = f"{START + row / rate:.6f}", row % rate
            file.write(f"{stamp},{stamp},{count:.6f},0.000000,{eeg[row % len(eeg)]},{rest[count]}\n")


def measure(*args):
    """Seconds on the clock, seconds of processor time, and peak megabytes of one command."""
    started = time.perf_counter()
    process = subprocess.Popen([*EPOC_BCI, *map(str, args)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"epoc-bci {args[0]} failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, nargs="+", default=[15, 30, 60, 120])
    parser.add_argument("--rate", type=int, choices=(128, 256), default=256)
    options = parser.parse_args()

    failures, costs = [], []
    with tempfile.TemporaryDirectory() as folder:
        take, model, export, out = (Path(folder, name) for name in ("take.bdf", "m.model", "export.csv", "out.jsonl"))
        write_recording(simulated_recording(rate=options.rate), take)
        measure("train", take, "--out", model)
        print("| Minutes | File, MB | Wall, s | CPU, s | CPU per minute, s | Peak memory, MB |\n" + "|---" * 6 + "|")
        for minutes in sorted(options.minutes):
            write_export(export, minutes, options.rate)
            wall, cpu, peak = measure("replay", export, "--model", model, "--speed", "max", "--out", out)
            costs.append(cpu / minutes)
            size = export.stat().st_size / 1e6
            print(f"| {minutes:g} | {size:.0f} | {wall:.1f} | {cpu:.1f} | {costs[-1]:.2f} | {peak:.0f} |", flush=True)
            with out.open("rb") as lines:
                decisions = sum(1 for _ in lines)
            if decisions < (minutes * 60 - 1) * DECISIONS_PER_SECOND:
                failures.append(f"{minutes:g} minutes gave only {decisions} decisions")
            if peak >= MOST_MB:
                failures.append(f"{minutes:g} minutes took {peak:.0f} MB")
    if costs[-1] > MOST_GROWTH * costs[0]:
        failures.append("the time grows faster than the length")
    sys.exit("; ".join(failures) or 0)


if __name__ == "__main__":
    main()
