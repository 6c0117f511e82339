"""What each recording is recentred on, so that recordings of different days line up."""

import numpy as np

from calibration.fitting.examples import Flags, riemannian_means
from decoding.arrays import Floats
from decoding.geometry import congruence, whitener

_FEWEST_REST_WINDOWS = 8


def means_to_recentre_on(own_means: Floats, resting: list[Floats], has_every_class: Flags) -> tuple[Floats, Floats]:
    """The reference for new signal, and a mean for each recording; `own_means` is (recordings, bands, n, n).

    Recentring a recording that lacks a class on its own mean would remove the very difference that is to be learned.
    It gets the mean that it would have had with every class, judging by its `resting` windows (m, bands, n, n). With
    too little rest for that, it gets the reference.
    """
    reference, is_whole = riemannian_means(own_means), has_every_class[:, None, None, None]
    if has_every_class.all() or min(map(len, resting)) < _FEWEST_REST_WINDOWS:
        return reference, np.where(is_whole, own_means, reference)
    from_rest = whitener(np.array([riemannian_means(windows) for windows in resting]))
    beside_rest = congruence(from_rest, own_means)
    usual = riemannian_means(beside_rest[has_every_class] if has_every_class.any() else beside_rest)
    means = np.where(is_whole, own_means, congruence(np.linalg.inv(from_rest).astype(np.float64), usual))
    return riemannian_means(means), means
