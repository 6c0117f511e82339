"""What a calibration learned of the wearer's gestures."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from decoding.arrays import Array, Floats, Part, require_covariances, require_shape
from decoding.classifier import Linear, SpatialFilter
from decoding.face.window import FACE_BANDS
from decoding.geometry import tangent_vectors
from decoding.magnitude import Magnitude, Regression

# Half a second of the slow band has fewer independent samples than there are electrodes: some rest is added to it.
_LOADING = 0.3


class Appearance(NamedTuple):
    """Of one or more windows: `scores` (..., gestures + 1) with rest last, and `resembles` (..., gestures)."""

    scores: Floats
    resembles: Floats


def project(spatial: SpatialFilter, covariances: Floats) -> Floats:
    """(..., bands, channels, channels), scaled as `FaceWindow` does, to (..., bands, k, k), where rest is near 1."""
    return spatial.apply(covariances) + _LOADING * np.eye(spatial.output_shape[1])


class FaceModel(Part):
    """`reference` (bands, channels, channels) is the scaled rest, which `spatial` takes to the identity.

    A command needs a `FaceWindow.activity` of `begins_above`, and lasts while there is `holds_above`. The rule would
    give any loud thing to the nearest gesture, so the window's tangent vector must also point the way of that
    gesture's unit row in `patterns`: with a cosine of `least_likeness`, and more than that of any of the `decoys`.
    """

    gestures: Annotated[tuple[str, ...], Field(min_length=1)]
    reference: Array
    spatial: SpatialFilter
    rule: Linear
    begins_above: Annotated[float, Field(gt=0)]
    holds_above: Annotated[float, Field(gt=0)]
    patterns: Array
    least_likeness: Array
    decoys: Array
    magnitudes: dict[str, Magnitude]

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, (bands, size), channels = len(self.gestures), self.spatial.output_shape, self.spatial.filters.shape[2]
        if set(self.magnitudes) != set(self.gestures) or self.rule.features != "tangent" or bands != FACE_BANDS:
            raise ValueError("the parts of the gestures do not match")
        require_covariances("the gestures' reference", self.reference, bands, channels, channels)
        self.rule.check(count + 1, bands, size)
        for magnitude in self.magnitudes.values():
            if isinstance(magnitude, Regression):
                magnitude.check(count + 1, bands, size)
        require_shape("the gestures' patterns", self.patterns, count, self.rule.weights.shape[1])
        require_shape("the least likeness", self.least_likeness, count)
        require_shape("the decoys", self.decoys, len(self.decoys), self.rule.weights.shape[1])
        return self

    def least_activity(self, is_held: bool) -> float:
        return self.holds_above if is_held else self.begins_above

    def appearance(self, features: Floats) -> Appearance:
        """`features` (..., n) are tangent vectors. `resembles` is the likeness beyond what a command needs."""
        directions = features / (np.sqrt(np.vecdot(features, features))[..., None] + 1e-30)
        needed = np.maximum(self.least_likeness, directions.dot(self.decoys.T).max(axis=-1, keepdims=True))
        scores = features.dot(self.rule.weights.T) + self.rule.intercepts
        return Appearance(scores, directions.dot(self.patterns.T) - needed)

    def features(self, covariances: Floats) -> Floats:
        """(..., bands, channels, channels), scaled, to tangent vectors (..., n)."""
        return tangent_vectors(project(self.spatial, covariances))
