"""What one of the decoder's paths makes of a window."""

from typing import NamedTuple


class Opinion(NamedTuple):
    """`magnitude` is neither smoothed nor held within 0 to 1. A class that `probabilities` lacks has none."""

    label: str
    magnitude: float
    probabilities: dict[str, float]
    command: str | None
