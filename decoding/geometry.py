"""The Riemannian geometry of covariance matrices (Barachant et al. 2012), for stacks shaped (..., n, n)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from decoding.arrays import Floats

# Rounding can leave an eigenvalue of a nearly singular matrix at or below zero.
_SMALLEST = 1e-30


def _of_eigenvalues(matrices: Floats, function: Callable[[Floats], Floats], floor: float = _SMALLEST) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    result: Floats = (vectors * function(np.maximum(values, floor))[..., None, :]) @ vectors.mT
    return result


def logm(matrices: Floats) -> Floats:
    return _of_eigenvalues(matrices, np.log)


def expm(matrices: Floats) -> Floats:
    return _of_eigenvalues(matrices, np.exp, floor=-np.inf)


def powm(matrices: Floats, exponent: float) -> Floats:
    return _of_eigenvalues(matrices, lambda values: values**exponent)


def congruence(transform: Floats, matrices: Floats) -> Floats:
    """The covariances of a signal after `transform` (..., k, n) is applied to it: (..., k, k)."""
    return transform @ matrices @ transform.mT


def squared_distance_to_identity(matrices: Floats) -> Floats:
    distances: Floats = (np.log(np.maximum(np.linalg.eigvalsh(matrices), _SMALLEST)) ** 2).sum(axis=-1)
    return distances


def whitener(covariances: Floats) -> Floats:
    """A transform that takes each covariance to the identity.

    Electrodes are scaled first, so that a change in one's gain is undone exactly and turns nothing.
    """
    scale = np.diagonal(covariances, axis1=-2, axis2=-1)[..., None, :] ** -0.5
    transform: Floats = powm(covariances * scale * scale.mT, -0.5) * scale
    return transform


@cache
def _upper_triangle(size: int) -> tuple[NDArray[np.intp], Floats]:
    rows, columns = np.triu_indices(size)
    return rows * size + columns, np.where(rows == columns, 1.0, np.sqrt(2))


def tangent_vectors(covariances: Floats) -> Floats:
    """(..., bands, n, n) to (..., bands * n (n + 1) / 2): the tangent vectors at the identity, joined."""
    return flatten_symmetric(logm(covariances))


def from_tangent_vectors(vectors: Floats, size: int) -> Floats:
    """The inverse of `tangent_vectors`, for matrices of `size` rows."""
    return expm(unflatten_symmetric(vectors, size))


def flatten_symmetric(matrices: Floats) -> Floats:
    """(..., bands, n, n) to (..., bands * n (n + 1) / 2), keeping inner products."""
    places, weights = _upper_triangle(matrices.shape[-1])
    vectors = matrices.reshape(-1, matrices.shape[-1] ** 2).take(places, axis=1) * weights
    return vectors.reshape(*matrices.shape[:-3], -1)


def unflatten_symmetric(vectors: Floats, size: int) -> Floats:
    places, weights = _upper_triangle(size)
    upper = vectors.reshape(*vectors.shape[:-1], -1, len(places)) / weights
    flat = np.zeros((*upper.shape[:-1], size * size))
    flat[..., places] = flat[..., places % size * size + places // size] = upper
    return flat.reshape(*upper.shape[:-1], size, size)
