"""Everything that a calibration learned."""

import hashlib
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, JsonValue, model_validator

from decoding.arrays import Array, Part, require_covariances, require_shape
from decoding.classifier import Classifier
from decoding.filters import Band
from decoding.gate import IdleMargin
from decoding.magnitude import Magnitude, MagnitudeScale, Regression
from decoding.names import REST, class_name_problem

MOST_CLASSES = 16
MOST_CHANNELS = 128


class Clusters(Part):
    """Where the scores lay during calibration.

    `centroids` (classes, classes) and the covariance `scatter` about them are out of fold. `centre` (classes,) is the
    mean over all the signal, trials or not, and `latest` (n, classes) its last windows.
    """

    centroids: Array
    scatter: Array
    centre: Array
    latest: Array


class Origin(Part):
    """A recording that the model learned from: its file's name, and digests of its signal and its trials as read."""

    name: str
    signal: str
    trials: str
    simulated: bool


class Model(Part):
    """`reference` is the calibration's mean covariance in µV²: (bands, channels, channels), or (1, channels, channels)
    for the sum of bands that share their spatial filters. Each electrode's log power lies `usual_level` (channels,)
    above the reference's, and the classes move it by `class_swing`. `sharpness` turns scores into
    calibrated log probabilities. `options` are those of the `settings` that the user fixed.
    """

    method: str
    settings: dict[str, JsonValue]
    options: dict[str, str]
    channels: Annotated[tuple[str, ...], Field(min_length=1, max_length=MOST_CHANNELS)]
    classes: Annotated[tuple[str, ...], Field(min_length=2, max_length=MOST_CLASSES)]
    rate: Annotated[float, Field(gt=0, le=100_000)]
    origins: tuple[Origin, ...]
    bands: Annotated[tuple[Band, ...], Field(min_length=1, max_length=24)]
    rejects_noise: bool
    reference: Array
    usual_level: Array
    class_swing: Array
    classifier: Classifier
    sharpness: Annotated[float, Field(ge=0, le=1e9)]
    clusters: Clusters
    idle: dict[str, IdleMargin]
    magnitudes: dict[str, Magnitude]
    magnitude_scale: MagnitudeScale
    scores: dict[str, Any]

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in self.classes:
            if problem := class_name_problem(name):
                raise ValueError(problem)
        if len(set(self.classes)) < len(self.classes) or len(set(self.channels)) < len(self.channels):
            raise ValueError("a class or an electrode is listed twice")
        if not set(self.idle) == set(self.magnitudes) == set(self.classes) - {REST}:
            raise ValueError("the commands do not match the classes")
        if any(band.low >= band.high for band in self.bands) or self.magnitude_scale.one <= self.magnitude_scale.zero:
            raise ValueError("a range is empty")
        if not all(isinstance(self.scores.get(name), float) for name in ("accuracy", "chance")):
            raise ValueError("the scores lack the accuracy or the chance level")
        return self

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        classes, channels, spatial = len(self.classes), len(self.channels), self.classifier.spatial
        references = 1 if len(self.reference) == 1 else len(self.bands)
        require_covariances("the reference", self.reference, references, channels, channels)
        require_shape("the usual level", self.usual_level, channels)
        require_shape("the class swing", self.class_swing, channels)
        require_shape("the spatial filter", spatial.filters, len(self.bands), spatial.output_shape[1], channels)
        for part in (self.classifier.rule, *(m for m in self.magnitudes.values() if isinstance(m, Regression))):
            part.check(classes, *spatial.output_shape)
        require_shape("the centroids", self.clusters.centroids, classes, classes)
        require_covariances("the scatter", self.clusters.scatter, classes, classes)
        require_shape("the centre", self.clusters.centre, classes)
        require_shape("the latest scores", self.clusters.latest, min(len(self.clusters.latest), 1000), classes)
        return self

    @cached_property
    def fingerprint(self) -> str:
        """The same for two models only if they hold the same."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:16]

    @property
    def recordings(self) -> tuple[str, ...]:
        return tuple(origin.name for origin in self.origins)

    @property
    def simulated(self) -> bool:
        return any(origin.simulated for origin in self.origins)

    @property
    def magnitude_source(self) -> dict[str, str]:
        return {name: magnitude.kind for name, magnitude in self.magnitudes.items()}

    def describe(self) -> dict[str, Any]:
        """What a person may want to know, ready for JSON."""
        return {
            "method": self.method,
            "settings": self.settings,
            "classes": list(self.classes),
            "channels": list(self.channels),
            "rate": self.rate,
            "bands": list(dict.fromkeys(f"{band.low:g}-{band.high:g} Hz" for band in self.bands)),
            "recordings": list(self.recordings),
            "simulated": self.simulated,
            "magnitude_source": self.magnitude_source,
            "magnitude_scale": self.magnitude_scale.model_dump(),
            "scores": self.scores,
            "fingerprint": self.fingerprint,
        }
