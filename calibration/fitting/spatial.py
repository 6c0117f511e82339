"""Spatial filters: common spatial patterns (CSP) in their several forms."""

import warnings
from collections.abc import Callable

import numpy as np
from pyriemann.spatialfilters import CSP

from calibration.fitting.examples import Examples, Indices, per_class, riemannian_means
from calibration.fitting.settings import MethodSettings
from decoding.arrays import Floats
from decoding.classifier import SpatialFilter
from decoding.geometry import powm

SpatialFit = Callable[[Examples, MethodSettings], SpatialFilter]


def all_channels(examples: Examples, settings: MethodSettings) -> SpatialFilter:
    _, bands, channels, _ = examples.windows.shape
    return SpatialFilter(filters=np.tile(np.eye(channels), (bands, 1, 1)))


def contrast_filters(logs: Floats, labels: Indices, count: int) -> Floats:
    """CSP from the logarithms (trials, bands, n, n) of recentred covariances: (bands, count, n), orthonormal.

    These are the directions in which the classes' log-Euclidean means differ most. Logarithms keep one loud trial
    from taking a filter over, and the form is the same for any number of classes.
    """
    contrasts = per_class(logs, labels)
    contrasts -= contrasts.mean(axis=0)
    directions = np.linalg.eigh((contrasts @ contrasts).sum(axis=0))[1]
    return directions[..., ::-1][..., :count].mT


def log_csp(examples: Examples, settings: MethodSettings) -> SpatialFilter:
    return SpatialFilter(filters=contrast_filters(examples.trial_logs, examples.trial_labels, settings.filters))


def _csp(covariances: Floats, labels: Indices, settings: MethodSettings) -> Floats:
    """(trials, n, n) to (filters, n). More than two classes are diagonalised jointly (Grosse-Wentrup and Buss 2008)."""
    size = covariances.shape[-1]
    if settings.means == "riemannian":
        means = np.concatenate([riemannian_means(covariances[labels == own, None]) for own in np.unique(labels)])
    else:
        means = per_class(covariances, labels)
    with warnings.catch_warnings():
        # Three or more matrices have no exact joint diagonal, and the last iterations change next to nothing.
        warnings.filterwarnings("ignore", "Convergence not reached")
        filters: Floats = CSP(nfilter=size, metric="euclid").fit(means, np.arange(len(means))).filters_
    if len(means) == 2 and settings.choose == "pairs":
        ascending = np.argsort(np.einsum("fi,ij,fj->f", filters, means[0], filters))
        filters = filters[np.column_stack((ascending[::-1], ascending)).ravel()[:size]]
    return filters[: settings.filters]


def csp(examples: Examples, settings: MethodSettings) -> SpatialFilter:
    bands = examples.trial_means.swapaxes(0, 1)
    return SpatialFilter(filters=np.array([_csp(band, examples.trial_labels, settings) for band in bands]))


def shared_csp(learn_from: slice) -> SpatialFit:
    """One set of filters for every band, learned from the sum of some."""

    def fit(examples: Examples, settings: MethodSettings) -> SpatialFilter:
        filters = _csp(examples.trial_means[:, learn_from].sum(axis=1), examples.trial_labels, settings)
        return SpatialFilter(filters=np.tile(filters, (examples.windows.shape[1], 1, 1)))

    return fit


def centred(spatial_fit: SpatialFit) -> SpatialFit:
    """Also move the trials' Riemannian mean to the identity, where tangent vectors are taken."""

    def fit(examples: Examples, settings: MethodSettings) -> SpatialFilter:
        spatial = spatial_fit(examples, settings)
        return SpatialFilter(
            filters=powm(riemannian_means(spatial.apply(examples.trial_means)), -0.5) @ spatial.filters
        )

    return fit
