"""What each recording is recentred on, so that recordings of different days line up."""

import numpy as np

from calibration.fitting.examples import Flags, riemannian_means
from decoding.arrays import Floats
from decoding.geometry import congruence, whitener

_FEWEST_REST_WINDOWS = 8


def means_to_recentre_on(
    own_means: Floats, resting: list[Floats], has_every_class: Flags, lengths: Floats
) -> tuple[Floats, Floats]:
    """The reference for new signal, and a mean for each recording; `own_means` is (recordings, bands, n, n).

    Recentring a recording that lacks a class on its own mean would remove the very difference that is to be learned.
    The recordings are then lined up by their `resting` windows (m, bands, n, n), and recentred on the mean of them all,
    in which each counts by its length. The rebias expects that centre, and would take any other for drift.
    """
    if has_every_class.all():
        return riemannian_means(own_means), own_means
    if min(map(len, resting)) < _FEWEST_REST_WINDOWS:
        reference = riemannian_means(own_means)
        return reference, np.where(has_every_class[:, None, None, None], own_means, reference)
    from_rest = whitener(np.array([riemannian_means(windows) for windows in resting]))
    usual = riemannian_means(congruence(from_rest, own_means), lengths)
    means = congruence(np.linalg.inv(from_rest).astype(np.float64), usual)
    return riemannian_means(means), means
