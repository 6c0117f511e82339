"""Where on the head the classes differ."""

import mne
import numpy as np
from sklearn.feature_selection import f_classif

from calibration.assessment.report.drawing import as_address, grid, styled
from calibration.fitting.dataset import Dataset
from calibration.fitting.examples import per_class
from calibration.fitting.spatial import contrast_filters
from decoding.classifier import SpatialFilter, features_of
from decoding.geometry import whitener
from decoding.model import Model

_SHOWN = 4
_LOOK = {"vlim": (-1.3, 1.3), "cmap": "RdBu_r", "contours": 0, "res": 48, "sphere": 0.115}


@styled
def patterns(model: Model, data: Dataset) -> str | None:
    """The patterns of the most telling spatial filters, or None if too few electrodes have a known position."""
    montage = mne.channels.make_standard_montage("colin27_1005")
    placed = [index for index, name in enumerate(model.channels) if name in montage.ch_names]
    if len(placed) < 3:
        return None
    names = [model.channels[index] for index in placed]
    info = mne.create_info(names, model.rate, "eeg").set_montage(montage)

    examples, spatial = data.examples, model.classifier.spatial
    if "filters" not in model.settings:  # a method without CSP
        spatial = SpatialFilter(filters=contrast_filters(examples.trial_logs, examples.trial_labels, _SHOWN))
    powers = features_of(spatial.apply(examples.trial_means), "log-variance")
    telling = np.argsort(-f_classif(powers, examples.trial_labels)[0])[:_SHOWN]
    weakest = per_class(powers, examples.trial_labels).argmin(axis=0)
    # The recentred signal is white, so a filter's pattern is the filter itself, taken back to the electrodes.
    sources = spatial.filters @ np.linalg.inv(whitener(model.reference)).mT
    sources = sources.sum(axis=0) if spatial.pooled else sources.reshape(-1, len(model.channels))

    figure, (panels,) = grid(1, _SHOWN, 2.7)
    for axes in panels[len(telling) :]:
        axes.set_visible(False)
    for axes, index in zip(panels, telling, strict=False):
        pattern = sources[index, placed]
        pattern = pattern / pattern[np.abs(pattern).argmax()]
        labels = names if len(names) <= 20 else None
        mne.viz.plot_topomap(pattern, info, axes=axes, names=labels, sensors="k,", show=False, **_LOOK)
        for text in axes.texts:
            text.set(fontsize=7, bbox={"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.6, "linewidth": 0})
        band = model.bands[index // spatial.output_shape[1]]
        where = f"Filter {index + 1}" if spatial.pooled else f"{band.low:g}-{band.high:g} Hz"
        axes.set_title(f"{where}\nweakest in {model.classes[weakest[index]]}")
    return as_address(figure)
