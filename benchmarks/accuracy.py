"""Accuracy on sets of labelled recordings, as `train` and `evaluate` give it, or for the usual pyRiemann recipe.

    python -m benchmarks.accuracy FOLDER [SET ...] [--method NAME|recipe] [--option KEY=VALUE] [--rebias NAME ...]
                                  [--false-per-minute RATE ...] [--halves] [--learn [corrections]]
                                  [--wrong-labels SHARE]

FOLDER/cases.json lists {"set": NAME, "train": [FILE, ...], "test": [FILE, ...]}, a case for each wearer, with
"gestures": [CLASS, ...] if it has any. --halves also reports the odd wearers, on whom settings are chosen, and the
even ones apart. --learn gives each test trial as a label once it is over, or only says what was wrong or missed.
"""

import argparse
import json
import logging
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from benchmarks.learning import evaluate_learning
from benchmarks.recipe import evaluate_recipe
from calibration.assessment.evaluation import Take, evaluate
from calibration.training import train
from decoding.names import DEFAULT_FALSE_PER_MINUTE
from drivers.files import read_recording
from drivers.trials import find_trials
from service.commands.method_options import train_options

IN_THE_MEAN = ("austin", "epoc", "graded", "graz", "openbci", "physionet")
FIGURES = {
    "accuracy": ".1%", "magnitude_r": ".2f", "hits": ".0%", "wrong": ".0%", "false_per_minute": ".2f",
    "seconds_to_command": ".2f", "withheld": ".1%",
}  # fmt: skip


def measure(arguments, case):
    logging.disable(logging.WARNING)
    recordings = [[read_recording(arguments.folder / name) for name in case[part]] for part in ("train", "test")]
    earlier, later = ([Take(recording, find_trials(recording)) for recording in part] for part in recordings)
    if arguments.method == "recipe":
        return {"none": evaluate_recipe(earlier, later)}
    model = train(recordings[0], train_options(arguments.method, arguments.option, "ridge", case.get("gestures"))).model
    learning = partial(evaluate_learning, labels=arguments.learn, wrong_share=arguments.wrong_labels)
    return {
        f"{rebias}, {rate:g} false a minute": (learning if arguments.learn else evaluate)(model, later, rebias, rate)
        for rebias in arguments.rebias
        for rate in arguments.false_per_minute
    }


def print_means(name, results):
    known = {key: [result[key] for result in results if result[key] is not None] for key in FIGURES}
    print(f"  {name:20}", "  ".join(f"{key} {np.mean(own):{FIGURES[key]}}" for key, own in known.items() if own))


def report(by_set, halves):
    for name, results in sorted(by_set.items()):
        print_means(name, results)
        if halves and len(results) > 1:
            print_means("  odd wearers", results[::2])
            print_means("  even wearers", results[1::2])
    if plain := [np.mean([r["accuracy"] for r in results]) for name, results in by_set.items() if name in IN_THE_MEAN]:
        print(f"  {'mean':20} accuracy {np.mean(plain):.1%}")


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--method", default="default")
    parser.add_argument("--option", action="append")
    parser.add_argument("--rebias", nargs="+", default=["default"])
    parser.add_argument("--false-per-minute", nargs="+", type=float, default=[DEFAULT_FALSE_PER_MINUTE])
    parser.add_argument("--halves", action="store_true")
    parser.add_argument("--learn", nargs="?", const="trials", choices=("trials", "corrections"))
    parser.add_argument("--wrong-labels", type=float, default=0.0)
    arguments = parser.parse_args()
    cases = json.loads((arguments.folder / "cases.json").read_text())
    cases = [case for case in cases if case["set"] in arguments.sets or not arguments.sets]
    results = defaultdict(lambda: defaultdict(list))
    with ProcessPoolExecutor() as pool:
        for case, by_rebias in zip(cases, pool.map(partial(measure, arguments), cases), strict=True):
            for rebias, result in by_rebias.items():
                results[rebias][case["set"]].append(result)
    for rebias, by_set in results.items():
        print(f"{arguments.method}, rebias {rebias}")
        report(by_set, arguments.halves)


if __name__ == "__main__":
    main()
