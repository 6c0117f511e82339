"""The options of the commands that fit a model."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from decoding.names import METHOD_NAMES
from service.errors import ServiceError

if TYPE_CHECKING:
    from calibration.training import TrainOptions

Regression = Literal["ridge", "lasso"]

MethodOption = Annotated[str, typer.Option(metavar="NAME", help=f"The decoder: {', '.join(METHOD_NAMES)}.")]
SettingOption = Annotated[
    list[str] | None,
    typer.Option(
        "--option",
        metavar="KEY=VALUE",
        help="Fix a setting of the method, as in filters=4 or means=arithmetic. Repeatable; see docs/methods.md.",
    ),
]
GestureOption = Annotated[
    list[str] | None,
    typer.Option(
        "--gesture",
        metavar="CLASS",
        help="This class is a movement of the face, such as raised brows. Repeat for each gesture.",
    ),
]
RegressionOption = Annotated[Regression, typer.Option(help="The penalty of the magnitude regression.")]


def check_method(method: str) -> None:
    if method not in METHOD_NAMES:
        raise ServiceError(f"there is no method {method!r}. Choose from {', '.join(METHOD_NAMES)}.")


def model_target(text: str) -> Path:
    """A Path forgets a final slash, and would take the folder's name for the model's."""
    if text.endswith(("/", os.sep)):
        raise ServiceError(f"--out names the model's file, not a folder, as in {text}me.model.")
    return Path(text)


def train_options(
    method: str, option: list[str] | None, regression: Regression, gesture: list[str] | None = None
) -> "TrainOptions":
    from calibration.training import TrainOptions

    settings = {}
    for pair in option or ():
        key, _, value = (part.strip() for part in pair.partition("="))
        if not (key and value):
            raise ServiceError(f"--option takes KEY=VALUE, as in filters=4, not {pair!r}.")
        settings[key] = value
    return TrainOptions(method, settings, regression, tuple(gesture or ()))
