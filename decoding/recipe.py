"""How a model was made, so that more trials can be added in the same way."""

from typing import Annotated

from pydantic import Field

from decoding.arrays import Part


class Reading(Part):
    """The `--label`, `--duration`, `--rate`, `--unit` and `--channels` with which one recording was read.

    `left_out` are classes whose trials in it are not used, because they have been recorded anew.
    """

    labels: dict[str, str] = Field(default_factory=dict)
    duration: Annotated[float, Field(gt=0)] | None = None
    rate: Annotated[float, Field(gt=0)] | None = None
    unit: str | None = None
    channels: tuple[str, ...] | None = None
    left_out: tuple[str, ...] = ()


class Recipe(Part):
    """`readings` is by the recording's file name. `tasks` takes each class to what the wearer was asked to do."""

    readings: dict[str, Reading] = Field(default_factory=dict)
    tasks: dict[str, str] = Field(default_factory=dict)
    grading: str | None = None
