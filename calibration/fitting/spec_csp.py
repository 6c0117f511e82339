"""Spectrally weighted CSP (Tomioka et al. 2006, table 1), with narrow causal bands in place of Fourier bins."""

import numpy as np
from scipy.linalg import eigh

from calibration.fitting.examples import Examples, Flags
from calibration.fitting.settings import MethodSettings
from decoding.arrays import Floats
from decoding.classifier import SpatialFilter

_ROUNDS = 5


def spec_csp(examples: Examples, settings: MethodSettings) -> SpatialFilter:
    """Each filter comes out as (bands, channels): its spatial weights times the root of its spectrum."""
    _, bands, channels, _ = examples.windows.shape
    labels = examples.trial_labels
    # A side is a group of trials whose power the filters maximise against all others'.
    sides = [labels != label for label in np.unique(labels)]
    if len(sides) > 2 and 2 * len(sides) <= channels:
        sides += [~side for side in sides]
    sides = sides[:channels]
    each = max(1, min(settings.filters, channels) // len(sides))
    spectra = np.ones((1, bands))
    for _ in range(_ROUNDS):
        chosen = [(w, side) for side in sides for w in _best_filters(examples.trial_means, side, spectra, each)]
        spectra = np.array([_spectrum(examples.trial_means, side, w, settings) for w, side in chosen])
    filters = np.array([w for w, _ in chosen])
    return SpatialFilter(filters=np.sqrt(spectra.T)[:, :, None] * filters, pooled=True)


def _best_filters(covariances: Floats, side: Flags, spectra: Floats, count: int) -> Floats:
    """The top `count` CSP filters under whichever of the (n, bands) spectra gives the largest eigenvalue."""
    own, other = (np.tensordot(spectra, covariances[group].mean(axis=0), 1) for group in (side, ~side))
    _, vectors = max((eigh(a, a + b) for a, b in zip(own, other, strict=True)), key=lambda solved: solved[0][-1])
    return np.asarray(vectors.T[::-1][:count])


def _spectrum(covariances: Floats, side: Flags, weights: Floats, settings: MethodSettings) -> Floats:
    """Equations 4 to 6: the optimal coefficients to the power q', times the prior to the power p' + q'."""
    power = covariances @ weights @ weights
    own, other = power[side], power[~side]
    optimal = np.maximum(own.mean(axis=0) - other.mean(axis=0), 0) / (own.var(axis=0) + other.var(axis=0))
    prior = (own.mean(axis=0) + other.mean(axis=0)) / 2
    spectrum = optimal**settings.q * prior ** (settings.p + settings.q) if optimal.any() else np.ones_like(prior)
    return np.asarray(spectrum / spectrum.sum())


def learned_spectra(spatial: SpatialFilter) -> Floats:
    """(filters, bands), each row summing to 1."""
    power = (spatial.filters**2).sum(axis=2).T
    return np.asarray(power / power.sum(axis=1, keepdims=True))
