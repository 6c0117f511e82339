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
    """Of one or more windows: `projected` (..., bands, k, k), their tangent `features` (..., n), `scores`
    (..., gestures + 1) with rest last, and by how much each `resembles` (..., gestures) more than a command needs.
    """

    projected: Floats
    features: Floats
    scores: Floats
    resembles: Floats


def project(spatial: SpatialFilter, covariances: Floats) -> Floats:
    """(..., bands, channels, channels), scaled as `FaceWindow` does, to (..., bands, k, k), where rest is near 1."""
    return spatial.apply(covariances) + _LOADING * np.eye(spatial.output_shape[1])


class FaceModel(Part):
    """`reference` (bands, channels, channels) is the scaled rest, which `spatial` takes to the identity.

    A command needs a `FaceWindow.activity` of `begins_above`, and lasts while there is `holds_above`. The rule would
    give any loud thing to the nearest gesture, so the window's tangent vector must also point the way of that
    gesture's unit row in `patterns`: with a cosine of `least_likeness`. A burst of noise can do that, but it
    lacks the `least_coherence` of a signal that spreads over the scalp.
    """

    gestures: Annotated[tuple[str, ...], Field(min_length=1)]
    reference: Array
    spatial: SpatialFilter
    rule: Linear
    begins_above: Annotated[float, Field(gt=0)]
    holds_above: Annotated[float, Field(gt=0)]
    patterns: Array
    least_likeness: Array
    least_coherence: float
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
        return self

    def least_activity(self, is_held: bool) -> float:
        return self.holds_above if is_held else self.begins_above

    def appearance(self, covariances: Floats) -> Appearance:
        """`covariances` (..., bands, channels, channels) are scaled as `FaceWindow` does."""
        projected = project(self.spatial, covariances)
        features = tangent_vectors(projected)
        likeness = features.dot(self.patterns.T) / (np.sqrt(np.vecdot(features, features))[..., None] + 1e-30)
        scores = features.dot(self.rule.weights.T) + self.rule.intercepts
        return Appearance(projected, features, scores, likeness - self.least_likeness)
