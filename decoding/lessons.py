"""What a model keeps of its labels. All that it has learnt is fitted anew from these."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from decoding.arrays import Array, Floats, Part, require_shape

MOST_LESSONS = 120
RECENT_LABELS = 20
NO_EFFORT = -1.0

_LARGEST = 1e6  # far above any logarithm of a power, and low enough for the fit to stay finite


class Lessons(Part):
    """One row for each labelled stretch that a path remembers, oldest first.

    `serials` (n,) counts the labels from 1. `meant` (n, classes) is 1 for each class that the wearer may have meant.
    `cued` (n,) and `faults` (n, classes) are as in `Label`. `features` (n, features) and the calibration's `scores`
    (n, classes), as log odds, are means over the stretch's windows, and `probes` and `probe_scores` those of a single
    window. `efforts` (n, 2) holds the magnitude that was meant, or NO_EFFORT, and the one that the calibration gave.
    `peaks` (n,) is the highest activity of the face, and 0 for the brain path.
    """

    serials: Array
    meant: Array
    cued: Array
    faults: Array
    features: Array
    scores: Array
    probes: Array
    probe_scores: Array
    efforts: Array
    peaks: Array

    def __len__(self) -> int:
        return len(self.serials)

    def check(self, classes: int, features: int) -> None:
        count = min(len(self), MOST_LESSONS)
        widths = dict.fromkeys(("meant", "faults", "scores", "probe_scores"), classes)
        widths |= {"features": features, "probes": features, "efforts": 2}
        for name, array in self:
            require_shape(f"the lessons' {name}", array, count, *([widths[name]] if name in widths else []))
            if name != "serials" and np.abs(array).max() > _LARGEST:
                raise ValueError(f"the lessons' {name} are out of range")
        if not (np.isin(self.meant, (0, 1)).all() and np.isin(self.cued, (0, 1)).all() and self.meant.any(1).all()):
            raise ValueError("a lesson has no class")

    @property
    def shares(self) -> Floats:
        """(n, classes): each lesson divided among the classes that it allows."""
        return np.asarray(self.meant / self.meant.sum(axis=1, keepdims=True))

    def only(self, rows: NDArray[np.bool_]) -> Self | None:
        return self.model_copy(update={name: array[rows] for name, array in self}) if rows.any() else None

    def followed_by(self, newer: Self) -> Self:
        """When there are too many, the class with the most gives up its oldest, so that none pushes out another."""
        rows = {name: np.concatenate((array, getattr(newer, name))) for name, array in self}
        joined = self.model_copy(update=rows)
        if len(joined) <= MOST_LESSONS:
            return joined
        oldest = joined.meant[:, joined.shares.sum(axis=0).argmax()].argmax()
        return joined.only(np.arange(len(joined)) != oldest) or joined


class Learnt(Part):
    """`labels` is how many were taken, and `outcomes` whether the model had each of the newest right beforehand."""

    labels: Annotated[int, Field(ge=1, le=10**12)]
    outcomes: Annotated[tuple[bool, ...], Field(max_length=RECENT_LABELS)]
    lessons: dict[str, Lessons]
