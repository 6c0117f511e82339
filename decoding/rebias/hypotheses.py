"""Sequential k-means that does not assume that every class is present.

The centroids are the calibration's class means, all moved by one unknown offset. At any time the wearer is either
*mixing* the classes as in calibration, or *holding* one, rest included. A run of points to one side may be drift or
a hold, and often only later points can tell. So several assignments of the points are kept, each with its own offset
(a Kalman filter) and its probability, and the estimate is their weighted mean.
"""

import numpy as np

from decoding.arrays import Array, Floats, Part, require_shape

# Variances are in squared within-class deviations, and rates are per point, which is every 2 s.
_SMALL_DRIFT, _LARGE_DRIFT = 0.1, 2.0
_LARGE_SHARE = 0.2
_WANDER = 0.002
_JUMPS = 0.0001
_SWITCHES = 0.04
_MIXING_SHARE = 0.2
_POINT_NOISE = 1.3
_HOLD_NOISE = 4.0  # a held command says little of the offset, since its effort is unknown
_TAIL_DEGREES = 30  # of Student's t, so that a stray point moves little
_MERGE_WITHIN = 0.2
_MOST_HYPOTHESES = 32


class Hypotheses(Part):
    """`offsets` (n, d) with `variances` (n,), and the `weights` (n, 1 + classes) of mixing and of each hold."""

    offsets: Array
    variances: Array
    weights: Array


class OffsetTracker:
    def __init__(self, centroids: Floats, rest: int | None) -> None:
        classes, size = centroids.shape
        self._places = np.vstack((np.zeros(size), centroids))
        between = centroids - centroids.mean(axis=0)
        # In these axes the covariance of mixing is diagonal, as that of a hold is in any.
        mixing_variances, self._axes = np.linalg.eigh(np.eye(size) + between.T @ between / classes)
        self._spreads = np.vstack((mixing_variances, np.ones((classes, size))))
        self._prior = np.array([_MIXING_SHARE, *[(1 - _MIXING_SHARE) / classes] * classes])
        self._noise = np.array([_POINT_NOISE, *[_HOLD_NOISE] * classes])
        if rest is not None:
            self._noise[1 + rest] = _POINT_NOISE
        self._relaxed = np.eye(1 + classes)[0 if rest is None else 1 + rest]
        self._transitions = (1 - _SWITCHES) * np.eye(1 + classes) + _SWITCHES * self._prior
        # No two cells of a grid share their product with these, which is far quicker than comparing rows.
        self._cell_codes = 1 / (np.pi + np.arange(size)) ** 0.5
        self._offsets = np.zeros((2, size))
        self._variances = np.array([_SMALL_DRIFT, _LARGE_DRIFT])
        self._weights = np.outer([1 - _LARGE_SHARE, _LARGE_SHARE], self._prior)

    @property
    def offset(self) -> Floats:
        offset: Floats = self._weights.sum(axis=1) @ self._offsets
        return offset

    def allow_jump(self, chance: float, variance: float = _LARGE_DRIFT) -> None:
        """Add the hypothesis that the offset has just changed by an unknown amount."""
        offset, doing = self.offset, self._weights.sum(axis=0)
        self._offsets = np.vstack((self._offsets, offset))
        self._variances = np.append(self._variances, variance)
        self._weights = np.vstack(((1 - chance) * self._weights, chance * doing))

    def update(self, point: Floats, relaxing: bool) -> None:
        """Take a (d,) point; `relaxing` says that it is known to be rest."""
        self.allow_jump(_JUMPS)
        weights = self._weights @ self._transitions
        if relaxing:
            weights = np.outer(weights.sum(axis=1), self._relaxed)
        variances = (self._variances + _WANDER)[:, None]
        residuals = point - self._offsets[:, None] - self._places
        spreads = self._spreads + variances[..., None]
        distances = ((residuals @ self._axes) ** 2 / spreads).sum(axis=2)
        degrees = _TAIL_DEGREES + len(point)
        fit = -0.5 * (degrees * np.log1p(distances / _TAIL_DEGREES) + np.log(spreads).sum(axis=2))
        gains = variances / (variances + self._noise)
        steps = gains * np.minimum(1, degrees / (_TAIL_DEGREES + distances))
        weights = weights * np.exp(fit - fit.max()) + 1e-200
        self._merge(self._offsets[:, None] + steps[..., None] * residuals, variances * (1 - gains), weights)

    def _merge(self, offsets: Floats, variances: Floats, weights: Floats) -> None:
        """From one branch for each hypothesis and activity, back to the likeliest few that differ."""
        cells = np.rint(offsets / _MERGE_WITHIN) @ self._cell_codes + np.rint(np.log(variances))
        members = np.equal.outer(np.unique(cells), cells) * weights
        totals = members.sum(axis=(1, 2))
        kept = np.argsort(-totals)[:_MOST_HYPOTHESES]
        shares = members[kept].reshape(len(kept), -1) / totals[kept, None]
        self._offsets = shares @ offsets.reshape(-1, offsets.shape[2])
        self._variances = shares @ variances.ravel()
        self._weights = members[kept].sum(axis=1) / totals[kept].sum()

    def confine(self, centre: Floats, radius: float) -> None:
        """Pull every offset that is farther than `radius` from `centre` back to that distance."""
        away = self._offsets - centre
        self._offsets = centre + away * radius / np.maximum(np.linalg.norm(away, axis=1, keepdims=True), radius)

    def state(self) -> Hypotheses:
        return Hypotheses(offsets=self._offsets, variances=self._variances, weights=self._weights)

    def restore(self, state: Hypotheses) -> None:
        count = min(len(state.variances), 2 * _MOST_HYPOTHESES)
        require_shape("the offsets", state.offsets, count, self._places.shape[1])
        require_shape("the variances", state.variances, count)
        require_shape("the weights", state.weights, count, len(self._places))
        if state.variances.min() <= 0 or state.weights.min() < 0 or not np.isclose(state.weights.sum(), 1):
            raise ValueError("the hypotheses are out of range")
        self._offsets, self._variances, self._weights = state.offsets, state.variances, state.weights
