"""The usual pyRiemann recipe: causal 8-30 Hz, 2 s windows, OAS, tangent space, logistic regression; no adaptation."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline

from calibration.assessment.measures import (
    NONE,
    Trace,
    class_measures,
    command_measures,
    magnitude_measures,
    scored_moments,
)


def band_pass(rate):
    return signal.butter(4, [8, 30], "band", fs=rate, output="sos")


def covariances(samples, rate, ends):
    """Of the windows that end at these seconds."""
    filtered, length = signal.sosfilt(band_pass(rate), samples - samples[0], axis=0), round(2 * rate)
    starts = np.maximum((ends * rate).astype(int) - length, 0)
    return Covariances("oas").transform(sliding_window_view(filtered, length, axis=0)[starts])


class OnlineRecipe:
    """One decision a hop, for timing."""

    def __init__(self, samples, rate):
        seen = covariances(samples, rate, 2.0 * np.arange(1, 31))
        self.estimator, self.space = Covariances("oas"), TangentSpace().fit(seen)
        self.classifier = LogisticRegression().fit(self.space.transform(seen), np.arange(30) % 3)
        self.sections = band_pass(rate)
        self.state = np.zeros((len(self.sections), samples.shape[1], 2))
        self.window = signal.sosfilt(self.sections, (samples[: round(2 * rate)] - samples[0]).T)

    def push(self, hop):
        filtered, self.state = signal.sosfilt(self.sections, hop.T, zi=self.state)
        self.window = np.concatenate((self.window[:, len(hop) :], filtered), axis=1)
        return self.classifier.predict_proba(self.space.transform(self.estimator.transform(self.window[None])))


def labelled_windows(takes, classes):
    windows, rows = [], []
    for recording, trials in takes:
        own = [(end, classes.index(t.name), t.magnitude) for t in trials for end in scored_moments(t)]
        rows.append(np.array(own, dtype=float))
        windows.append(covariances(recording.samples, recording.rate, rows[-1][:, 0]))
    _, labels, magnitudes = np.concatenate(rows).T
    return np.concatenate(windows), labels.astype(int), magnitudes


def evaluate_recipe(earlier, later):
    """Magnitude is least squares in each class's tangent space, and a command three equal classes in a row."""
    classes = sorted({trial.name for take in earlier for trial in take.trials})
    windows, labels, magnitudes = labelled_windows(earlier, classes)
    classifier = make_pipeline(TangentSpace(), LogisticRegression(max_iter=500, class_weight="balanced"))
    classifier.fit(windows, labels)
    traces = []
    for recording, trials in later:
        times = np.arange(2, len(recording.samples) / recording.rate, 0.25)
        said = classifier.predict(covariances(recording.samples, recording.rate, times))
        steady = np.append([False, False], np.ptp(sliding_window_view(said, 3), axis=1) == 0)
        traces.append(Trace(trials, times, said, np.where(steady & (np.array(classes)[said] != "rest"), said, NONE)))
    unseen, true_labels, true_magnitudes = labelled_windows(later, classes)
    pairs = {}
    for label in np.unique(labels[np.isfinite(magnitudes)]):
        own, right = labels == label, (true_labels == label) & (classifier.predict(unseen) == label)
        regression = make_pipeline(TangentSpace(), LinearRegression()).fit(windows[own], magnitudes[own])
        pairs[label] = np.column_stack((true_magnitudes[right], regression.predict(unseen[right])))
    return class_measures(traces, classes) | command_measures(traces, classes) | magnitude_measures(pairs)
