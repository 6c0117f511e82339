"""From recentred covariances to one score a class: a spatial filter, features and a decision rule.

Every function takes any number of leading dimensions, so fitting and decoding run the same code.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from decoding.arrays import Array, Floats, Part, require_shape
from decoding.geometry import congruence, from_tangent_vectors, squared_distance_to_identity, tangent_vectors

Features = Literal["tangent", "log-variance"]


def features_of(covariances: Floats, kind: Features) -> Floats:
    """(..., bands, k, k) to (..., features)."""
    if kind == "tangent":
        return tangent_vectors(covariances)
    variances = np.maximum(np.diagonal(covariances, axis1=-2, axis2=-1), 1e-30)
    return np.log(variances).reshape(*covariances.shape[:-3], -1)


def _feature_count(kind: Features, bands: int, size: int) -> int:
    return bands * size * (size + 1) // 2 if kind == "tangent" else bands * size


class SpatialFilter(Part):
    """`filters` is (bands, k, channels). With `pooled` the bands are summed: each filter then has its own spectrum."""

    filters: Array
    pooled: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.filters.ndim != 3 or not 0 < self.filters.shape[1] <= self.filters.shape[2]:
            raise ValueError(f"the spatial filters have the shape {self.filters.shape}")
        return self

    @property
    def output_shape(self) -> tuple[int, int]:
        """How many covariances come out, and their size."""
        return 1 if self.pooled else len(self.filters), self.filters.shape[1]

    def after(self, transform: Floats) -> Self:
        """This filter for a signal that has yet to go through `transform`."""
        return self.model_copy(update={"filters": self.filters @ transform})

    def apply(self, covariances: Floats) -> Floats:
        """(..., bands, channels, channels) to (..., bands or 1, k, k)."""
        projected = congruence(self.filters, covariances)
        return projected.sum(axis=-3, keepdims=True) if self.pooled else projected


class Linear(Part):
    """Logistic regression or LDA. `weights` is (classes, features)."""

    kind: Literal["linear"] = "linear"
    features: Features
    weights: Array
    intercepts: Array

    def scores(self, covariances: Floats) -> Floats:
        scores: Floats = features_of(covariances, self.features).dot(self.weights.T) + self.intercepts
        return scores

    def check(self, classes: int, bands: int, size: int) -> None:
        require_shape("weights", self.weights, classes, _feature_count(self.features, bands, size))
        require_shape("intercepts", self.intercepts, classes)


class MinimumDistance(Part):
    """Minus the squared Riemannian distance to each class mean (Barachant et al. 2012).

    `whiteners` (classes, bands, k, k) are the means' inverse square roots. `geodesics` (filters, features), with
    orthonormal rows, spans the part of the tangent space that Fisher geodesic filtering keeps.
    """

    kind: Literal["minimum-distance"] = "minimum-distance"
    whiteners: Array
    geodesics: Array | None = None

    def scores(self, covariances: Floats) -> Floats:
        if self.geodesics is not None:
            covariances = geodesic_filter(covariances, self.geodesics)
        relative = congruence(self.whiteners, covariances[..., None, :, :, :])
        scores: Floats = -squared_distance_to_identity(relative).sum(axis=-1)
        return scores

    def check(self, classes: int, bands: int, size: int) -> None:
        require_shape("class means", self.whiteners, classes, bands, size, size)
        if self.geodesics is not None:
            require_shape("geodesics", self.geodesics, len(self.geodesics), _feature_count("tangent", bands, size))
            if len(self.geodesics) > self.geodesics.shape[1] or np.linalg.norm(self.geodesics, 2) > 1.001:
                raise ValueError("the geodesic filters are not orthonormal")


def geodesic_filter(covariances: Floats, geodesics: Floats) -> Floats:
    return from_tangent_vectors(tangent_vectors(covariances) @ geodesics.T @ geodesics, covariances.shape[-1])


class GaussianKernel(Part):
    """One support vector machine a class. `vectors` is (n, features), already multiplied by `scale`."""

    kind: Literal["gaussian-kernel"] = "gaussian-kernel"
    features: Features
    scale: Array
    vectors: Array
    weights: Array
    intercepts: Array

    def scores(self, covariances: Floats) -> Floats:
        points = features_of(covariances, self.features) * self.scale
        distances = (points**2).sum(axis=-1)[..., None] - 2 * points @ self.vectors.T + (self.vectors**2).sum(axis=1)
        scores: Floats = np.exp(-np.maximum(distances, 0)) @ self.weights.T + self.intercepts
        return scores

    def check(self, classes: int, bands: int, size: int) -> None:
        require_shape("scale", self.scale, _feature_count(self.features, bands, size))
        require_shape("support vectors", self.vectors, len(self.vectors), len(self.scale))
        require_shape("weights", self.weights, classes, len(self.vectors))
        require_shape("intercepts", self.intercepts, classes)


Rule = Annotated[Linear | MinimumDistance | GaussianKernel, Field(discriminator="kind")]


class Classifier(Part):
    spatial: SpatialFilter
    rule: Rule

    def scores(self, covariances: Floats) -> Floats:
        """(..., bands, channels, channels), recentred, to (..., classes); the highest score wins."""
        return self.rule.scores(self.spatial.apply(covariances))
