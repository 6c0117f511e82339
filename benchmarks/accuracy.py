"""Accuracy on sets of labelled recordings, as `train` and `evaluate` give it, or for the usual pyRiemann recipe.

    python -m benchmarks.accuracy FOLDER [SET ...] [--method NAME|recipe] [--option KEY=VALUE] [--rebias NAME ...]

FOLDER/cases.json lists {"set": NAME, "train": [FILE, ...], "test": [FILE, ...]}, a case for each wearer.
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

from benchmarks.recipe import evaluate_recipe
from calibration.assessment.evaluation import Take, evaluate
from calibration.training import train
from drivers.files import read_recording
from drivers.trials import find_trials
from service.commands.method_options import train_options

STRESS_SETS = ("skewed", "idle")
FIGURES = {"accuracy": ".1%", "magnitude_r": ".2f", "hits": ".0%", "false_per_minute": ".2f", "withheld": ".1%"}


def measure(arguments, case):
    logging.disable(logging.WARNING)
    recordings = [[read_recording(arguments.folder / name) for name in case[part]] for part in ("train", "test")]
    earlier, later = ([Take(recording, find_trials(recording)) for recording in part] for part in recordings)
    if arguments.method == "recipe":
        return {"none": evaluate_recipe(earlier, later)}
    model = train(recordings[0], train_options(arguments.method, arguments.option, "ridge")).model
    return {rebias: evaluate(model, later, rebias) for rebias in arguments.rebias}


def report(by_set):
    for name, results in sorted(by_set.items()):
        figures = [key for key in FIGURES if results[0][key] is not None]
        print(
            f"  {name:10}", "  ".join(f"{key} {np.mean([r[key] for r in results]):{FIGURES[key]}}" for key in figures)
        )
    plain = [np.mean([r["accuracy"] for r in results]) for name, results in by_set.items() if name not in STRESS_SETS]
    if plain:
        print(f"  {'mean':10} accuracy {np.mean(plain):.1%}")


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--method", default="default")
    parser.add_argument("--option", action="append")
    parser.add_argument("--rebias", nargs="+", default=["default"])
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
        report(by_set)


if __name__ == "__main__":
    main()
