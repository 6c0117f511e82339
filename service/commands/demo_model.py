"""The demo's model, trained in a child process so that the daemon never loads the fitting libraries."""

import os
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from service.errors import ServiceError

if TYPE_CHECKING:
    from drivers.sources.simulator import Act

TRIALS_PER_CLASS = 12
GESTURES = ("brows", "clench")
_GESTURE_TRIALS = 5  # gestures need few, and the demo should start soon


def script() -> "list[Act]":
    """Left and right come first, since programs written against the demo expect them."""
    from drivers.sources.simulator import HAND_ACTS, Act

    return [*HAND_ACTS[:2], Act("eyes"), *map(Act, GESTURES), *HAND_ACTS[2:]]


def train_in_child(path: Path) -> None:
    # -P and the explicit path: a folder named `service` in the current one must not be taken for ours.
    roots = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    done = subprocess.run(
        [sys.executable, "-P", "-m", "service.commands.demo_model", str(path)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(roots)},
        capture_output=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}"
        raise ServiceError(f"training the demo's model failed ({reason}); try installing epoc-bci again")


def _train(path: Path) -> None:
    from calibration.training import TrainOptions, train
    from decoding.model_file import save_model
    from drivers.simulator.wearer import simulated_recording

    brain = simulated_recording(TRIALS_PER_CLASS, classes=("left", "right", "eyes", "rest"))
    face = simulated_recording(_GESTURE_TRIALS, seed=1, classes=GESTURES, graded=False)
    save_model(train([brain, face], TrainOptions(gestures=GESTURES)).model, path)


if __name__ == "__main__":
    _train(Path(sys.argv[1]))
