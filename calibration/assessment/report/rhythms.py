"""Each class's spectrum, and how the rhythms weaken (ERD) or grow (ERS) after the cue."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter
from scipy.signal import periodogram

from calibration.assessment.report.drawing import as_address, grid, styled
from calibration.fitting.labelled import Labelled
from decoding.arrays import Floats
from decoding.model import Model
from decoding.names import REST

_HZ = np.arange(4, 39)
_BEFORE_SECONDS, _LONGEST_SECONDS, _STEP_SECONDS = 1.0, 8.0, 0.25
_MOST_MAPS = 6


@styled
def spectra_and_maps(model: Model, labelled: Labelled) -> dict[str, str]:
    """Both figures, for the two electrodes that the classes move most, and what the maps are relative to."""
    electrodes = [model.channels[index] for index in np.argsort(-model.class_swing)[:2]]
    seconds, powers = {}, {}
    for name in model.classes:
        duration = min(_LONGEST_SECONDS, float(np.median([t.duration for t in labelled.trials if t.name == name])))
        seconds[name] = np.arange(-_BEFORE_SECONDS, duration + 1e-6, _STEP_SECONDS)
        powers[name] = _mean_power(labelled, name, electrodes, seconds[name])
    # Half a segment is left off the end, which would reach into whatever follows the trial.
    spectra = {name: powers[name][seconds[name] >= 0.5][:-2].mean(axis=0) for name in model.classes}

    figure, (panels,) = grid(1, 2, 2.8, sharey=True)
    for column, axes in enumerate(panels):
        lines = [axes.plot(_HZ, spectrum[column])[0] for spectrum in spectra.values()]
        axes.set(title=electrodes[column], xlabel="Frequency (Hz)", ylabel="" if column else "Power (dB)")
    figure.legend(lines, list(spectra), loc="outside right upper")

    before = np.mean([powers[name][seconds[name] <= -0.5].mean(axis=0) for name in model.classes], axis=0)
    baseline = ({REST: before} | spectra)[REST]
    shown = model.classes[:_MOST_MAPS]
    maps, cells = grid(2, len(shown), 4.4, sharey=True)
    for row, column in np.ndindex(cells.shape):
        name, axes = shown[column], cells[row, column]
        change = 100 * (10 ** (gaussian_filter(powers[name][:, row] - baseline[row], 1) / 10) - 1)
        extent = (seconds[name][0], seconds[name][-1], _HZ[0], _HZ[-1])
        image = axes.imshow(
            change.T,
            origin="lower",
            aspect="auto",
            extent=extent,
            cmap="RdBu_r",
            vmin=-80,
            vmax=80,
            interpolation="bilinear",
        )
        axes.axvline(0, color="black", linewidth=0.8, linestyle="-")
        axes.set(
            title=f"{name}, {electrodes[row]}", xlabel="Seconds since the cue" * row, ylabel="" if column else "Hz"
        )
    maps.colorbar(image, ax=cells, label="Change in power (%)", shrink=0.8)
    return {
        "spectra": as_address(figure),
        "maps": as_address(maps),
        "baseline": "rest" if REST in spectra else "the second before the cue",
    }


def _mean_power(labelled: Labelled, name: str, electrodes: list[str], seconds: Floats) -> Floats:
    """(times, electrodes, frequencies) in dB, from 1 s segments. Averaging logarithms lets no artifact dominate."""
    powers = []
    for recording, trials in zip(labelled.recordings, labelled.trials_by_recording, strict=True):
        length = round(recording.rate)
        columns = [recording.channels.index(electrode) for electrode in electrodes]
        segments = sliding_window_view(np.nan_to_num(recording.samples[:, columns]).clip(-1e9, 1e9), length, axis=0)
        for trial in (trial for trial in trials if trial.name == name):
            starts = ((trial.onset + seconds - 0.5) * recording.rate).astype(int).clip(0, len(segments) - 1)
            density = periodogram(segments[starts], recording.rate, "hann")[1][..., _HZ]
            powers.append(10 * np.log10(density + 1e-9))
    return np.asarray(np.mean(powers, axis=0))
