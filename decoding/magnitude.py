"""How strongly a class is meant, from 0 to 1."""

from typing import Annotated, Literal

from pydantic import Field

from decoding.arrays import Array, Floats, Part, require_shape
from decoding.geometry import congruence, tangent_vectors


class Regression(Part):
    """A linear map from the tangent space at the class's own mean.

    `whitener` (bands, k, k) is that mean's inverse square root. `per_score` (classes,) says how far the output moves
    with each class's score, which carries the rebias's correction over to the magnitude.
    """

    kind: Literal["regression"] = "regression"
    whitener: Array
    weights: Array
    intercept: float
    per_score: Array

    def predict(self, covariances: Floats) -> Floats:
        """(..., bands, k, k) to (...), not yet held within 0 to 1."""
        predicted: Floats = tangent_vectors(congruence(self.whitener, covariances)).dot(self.weights) + self.intercept
        return predicted

    def magnitude(self, covariances: Floats, margin: float, correction: Floats) -> float:
        return float(self.predict(covariances) + self.per_score.dot(correction))

    def check(self, classes: int, bands: int, size: int) -> None:
        require_shape("a class mean", self.whitener, bands, size, size)
        require_shape("regression weights", self.weights, bands * size * (size + 1) // 2)
        require_shape("drift weights", self.per_score, classes)


class Evidence(Part):
    """For a class without a regression that works: its lead over the runner-up, where a lead of `full` gives 1."""

    kind: Literal["evidence"] = "evidence"
    full: Annotated[float, Field(gt=1e-12)]

    def magnitude(self, covariances: Floats, margin: float, correction: Floats) -> float:
        return margin / self.full


Magnitude = Annotated[Regression | Evidence, Field(discriminator="kind")]


class MagnitudeScale(Part):
    """The label values, in the recordings' `unit`, that the magnitudes 0 and 1 stand for."""

    unit: str = ""
    zero: float = 0.0
    one: float = 1.0

    def to_magnitude(self, values: Floats) -> Floats:
        return ((values - self.zero) / (self.one - self.zero)).clip(0, 1)
