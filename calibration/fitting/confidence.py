"""What out-of-fold scores say of a classifier: how far to trust it, where its classes lie, and how it idles."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from calibration.fitting.dataset import INDEPENDENT, WINDOWS_PER_SECOND, Dataset
from calibration.fitting.examples import Flags, per_class
from decoding.arrays import Floats
from decoding.gate import IdleMargin
from decoding.model import Clusters
from decoding.names import REST
from decoding.rebias.haanstra import WINDOW_POINTS
from decoding.timing import WINDOW_SECONDS

_FEWEST_IDLE_SECONDS = 20
_NORMAL_QUANTILE_90 = 1.2816


def fit_sharpness(data: Dataset, scores: Floats) -> float:
    """Temperature scaling. The targets stop short of certainty by one trial's worth (Platt 1999)."""
    examples, own = data.examples, scores[data.example_rows]
    classes, unit = own.shape[1], float(own.std()) + 1e-30
    doubt = 1 / (len(examples.trial_labels) + classes)
    targets = (np.eye(classes)[examples.labels] * (1 - classes * doubt) + doubt) * examples.weights[:, None]

    def loss(sharpness: float) -> float:
        return float(-(targets * log_softmax(sharpness * own / unit, axis=1)).sum())

    # Kept above zero, so that the likeliest class is still the one with the highest probability.
    return float(minimize_scalar(loss, bounds=(0.01, 20), method="bounded").x) / unit


def fit_clusters(data: Dataset, scores: Floats, in_sample: Floats) -> Clusters:
    """`in_sample` are the final classifier's scores of the independent windows."""
    own, labels = scores[data.example_rows], data.examples.labels
    centroids, centre = per_class(own, labels), in_sample.mean(axis=0)
    scatter = np.cov((own - centroids[labels]).T)
    return Clusters(
        centroids=centroids - scores[INDEPENDENT].mean(axis=0) + centre,
        scatter=scatter + (1e-3 * np.trace(scatter) + 1e-12) * np.eye(len(scatter)),
        centre=centre,
        latest=in_sample[-WINDOW_POINTS:],
    )


def margins(scores: Floats, label: int) -> Floats:
    """The lead of one class over the best of the others."""
    return np.asarray(scores[:, label] - np.delete(scores, label, axis=1).max(axis=1))


def fit_idle_margins(data: Dataset, scores: Floats) -> dict[str, IdleMargin]:
    """Idle is rest. Without a rest class it is the signal between trials, or failing that the other classes."""
    classes = data.labelled.classes
    commands = [name for name in classes if name != REST]
    between = ~_during(data, set(classes), 0, WINDOW_SECONDS)
    idle = {}
    for name in commands:
        if REST in classes:
            windows = _during(data, {REST}, WINDOW_SECONDS, 0)
            if data.labelled.has_everyday_rest:
                windows = _without_worst_trial(data, windows, margins(scores, classes.index(name)))
        elif between.sum() >= _FEWEST_IDLE_SECONDS * WINDOWS_PER_SECOND:
            windows = between
        else:
            windows = _during(data, set(commands) - {name}, WINDOW_SECONDS, 0)
        middle, high = np.quantile(margins(scores[windows], classes.index(name)), [0.5, 0.9])
        spread = (high - middle) / _NORMAL_QUANTILE_90
        # With no rest class, doing nothing lies between the classes, however far apart they are.
        idle[name] = IdleMargin(centre=middle if REST in classes else max(middle, -1.5 * spread), spread=spread)
    return idle


def _without_worst_trial(data: Dataset, windows: Flags, leads: Floats) -> Flags:
    """Each everyday activity is recorded once, so its fold has never seen the like, though the final model has.

    In so short a rest, one such trial would be the whole upper tail, and put the threshold out of reach.
    """
    trials = np.cumsum(~windows)  # one number for each unbroken run
    worst = max(np.unique(trials[windows]), key=lambda trial: float(leads[windows & (trials == trial)].mean()))
    others = windows & (trials != worst)
    return others if others.any() else windows


def _during(data: Dataset, names: set[str], settling: float, lingering: float) -> Flags:
    """The windows that end from `settling` seconds into a trial of these classes until `lingering` after it."""
    times, source = data.times[data.clean], data.source[data.clean]
    inside = np.zeros(len(times), dtype=bool)
    for own_source, trial in zip(data.labelled.source, data.labelled.trials, strict=True):
        if trial.name in names:
            first, end = trial.onset + min(settling, trial.duration - 0.3), trial.onset + trial.duration + lingering
            inside |= (source == own_source) & (times > first - 0.02) & (times <= end)
    return inside
