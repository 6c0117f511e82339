"""Does the default rebias do harm when one class dominates? Exits with 1 if it loses over a point on any ordering.

    python -m benchmarks.orderings FOLDER [--set NAME] [--wearers NAME ...]

FOLDER/cases.json lists {"set": NAME, "name": WEARER, "train": [FILE, ...], "test": [FILE, ...]}. The trials of each
test recording are joined end to end in other orders, and replayed with the default rebias and with none.
"""

import argparse
import json
import logging
import os
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from calibration.assessment.evaluation import Take, evaluate
from calibration.training import train
from drivers.files import read_recording
from drivers.trials import find_trials

MOST_LOSS = 1.0
# The runs of trials, each as whether it is of the dominant class, and its length.
PATTERNS = {
    "19 to 5": [(True, 19), (False, 5)] * 3,
    "19 to 5, the few first": [(False, 5), (True, 19)] * 3,
    "38 to 10": [(True, 38), (False, 10)] * 2,
    "alone": [(True, sys.maxsize)],
}


def reordered(take, dominant, runs):
    """Each trial is used at most once, and those of a class stay in time order."""
    recording, rate = take.recording, take.recording.rate
    waiting = {side: [t for t in take.trials if (t.name == dominant) == side] for side in (True, False)}
    pieces, trials, start = [], [], 0
    for side, length in runs:
        for trial in waiting[side][:length]:
            pieces.append(recording.samples[round(trial.onset * rate) :][: round(trial.duration * rate)])
            trials.append(replace(trial, onset=start / rate))
            start += len(pieces[-1])
        del waiting[side][:length]
    return Take(replace(recording, samples=np.concatenate(pieces), breaks=(), markers=()), trials)


def measure(folder, case):
    """Yield each ordering's name, and its accuracy in percent with no rebias and with the default."""
    earlier, later = ([read_recording(folder / name) for name in case[part]] for part in ("train", "test"))
    model, takes = train(earlier).model, [Take(recording, find_trials(recording)) for recording in later]
    orderings = {"as recorded": takes} | {
        f"{dominant} {pattern}": [reordered(take, dominant, runs) for take in takes]
        for pattern, runs in PATTERNS.items()
        for dominant in model.classes
    }
    for name, own in orderings.items():
        yield name, [100 * evaluate(model, own, rebias)["accuracy"] for rebias in ("off", "default")]


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set", default="graz")
    parser.add_argument("--wearers", nargs="+")
    arguments = parser.parse_args()
    listing = arguments.folder / "cases.json"
    if not listing.is_file():
        parser.error(f"there is no {listing}")
    cases = [case for case in json.loads(listing.read_text()) if case["set"] == arguments.set]
    cases = [case for case in cases if not arguments.wearers or case["name"] in arguments.wearers]
    if not cases:
        parser.error(f"{listing} lists no such wearer in the set {arguments.set}")
    logging.disable(logging.WARNING)
    results = defaultdict(list)
    for case in cases:
        for name, accuracies in measure(arguments.folder, case):
            results[name].append(accuracies)
    print(f"{'ordering':30}    off default   gain ", *(f"{case['name']:>6}" for case in cases))
    harmed = []
    for name, pairs in results.items():
        off, default = np.mean(pairs, axis=0)
        print(f"{name:30} {off:6.1f} {default:7.1f} {default - off:+6.1f} ", *(f"{b - a:+6.1f}" for a, b in pairs))
        if off - default > MOST_LOSS:
            harmed.append(name)
    if harmed:
        sys.exit(f"The default loses more than {MOST_LOSS:g} point on: {'; '.join(harmed)}.")


if __name__ == "__main__":
    main()
