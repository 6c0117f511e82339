"""Everything that a calibration learned."""

import hashlib
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from decoding.arrays import Array, Part, require_covariances, require_shape
from decoding.classifier import Classifier
from decoding.face.model import FaceModel
from decoding.filters import Band
from decoding.gate import IdleMargin
from decoding.lessons import Learnt
from decoding.magnitude import Magnitude, MagnitudeScale, Regression
from decoding.names import REST, class_name_problem
from decoding.recipe import Recipe
from decoding.signal_check import watched_bands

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

    `face` reads the gestures. The other parts know only the `brain_classes`, which may be rest alone.
    `learnt` is what labels have taught since; no other part changes with it.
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
    face: FaceModel | None = None
    recipe: Recipe = Recipe()
    learnt: Learnt | None = None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in self.classes:
            if problem := class_name_problem(name):
                raise ValueError(problem)
        if len(set(self.classes)) < len(self.classes) or len(set(self.channels)) < len(self.channels):
            raise ValueError("a class or an electrode is listed twice")
        if not set(self.idle) == set(self.magnitudes) == set(self.brain_classes) - {REST}:
            raise ValueError("the commands do not match the classes")
        if self.face and sorted((*self.gestures, *self.brain_classes)) != sorted({*self.classes, REST}):
            raise ValueError("the gestures do not match the classes")
        if REST in self.gestures:
            raise ValueError("rest is listed as a gesture")
        if any(band.low >= band.high for band in self.bands) or self.magnitude_scale.one <= self.magnitude_scale.zero:
            raise ValueError("a range is empty")
        if not all(isinstance(self.scores.get(name), float) for name in ("accuracy", "chance")):
            raise ValueError("the scores lack the accuracy or the chance level")
        return self

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        classes, channels, spatial = len(self.brain_classes), len(self.channels), self.classifier.spatial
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
        if self.face:
            require_shape("the gestures' reference", self.face.reference[0], channels, channels)
        self.check_learnt(self.learnt)
        return self

    def check_learnt(self, learnt: Learnt | None) -> None:
        """Raises ValueError if it cannot have been learnt by this model."""
        for path, lessons in learnt.lessons.items() if learnt else ():
            if path == "brain" and self.reads_brain:
                lessons.check(len(self.brain_classes), self.full_features)
            elif path == "face" and self.face:
                lessons.check(*self.face.rule.weights.shape)
            else:
                raise ValueError("the lessons are of another model")

    @property
    def full_features(self) -> int:
        """The length of a tangent vector of all bands and electrodes."""
        return len(self.bands) * len(self.channels) * (len(self.channels) + 1) // 2

    def having_learnt(self, learnt: Learnt | None) -> "Model":
        # Not model_copy, which would take the cached fingerprint along.
        fields: dict[str, Any] = {name: getattr(self, name) for name in type(self).model_fields} | {"learnt": learnt}
        return Model.model_construct(**fields)

    @cached_property
    def _without_lessons(self) -> "Model":
        return self.having_learnt(None)

    @property
    def calibration(self) -> "Model":
        """This model as it was before any label."""
        return self._without_lessons if self.learnt else self

    @cached_property
    def fingerprint(self) -> str:
        """The same for two models only if they hold the same."""
        # Fields that came after format 1 count only when they are set, so that saved state still knows its model.
        later = {name: field.default for name, field in type(self).model_fields.items() if not field.is_required()}
        unset = {
            name for name, default in later.items() if getattr(self, name) is None or getattr(self, name) == default
        }
        return hashlib.sha256(self.model_dump_json(exclude=unset).encode()).hexdigest()[:16]

    @property
    def gestures(self) -> tuple[str, ...]:
        return self.face.gestures if self.face else ()

    @property
    def brain_classes(self) -> tuple[str, ...]:
        return tuple(name for name in self.classes if name not in self.gestures)

    @property
    def reads_brain(self) -> bool:
        return len(self.brain_classes) > 1

    @property
    def brain(self) -> "Model":
        """This model without its gestures."""
        return (
            self.model_copy(update={"classes": self.brain_classes, "face": None, "learnt": None}) if self.face else self
        )

    @property
    def read_from(self) -> dict[str, Literal["brain", "muscles"]]:
        return {name: "muscles" if name in self.gestures else "brain" for name in self.classes if name != REST}

    @property
    def recordings(self) -> tuple[str, ...]:
        return tuple(origin.name for origin in self.origins)

    @property
    def simulated(self) -> bool:
        return any(origin.simulated for origin in self.origins)

    @property
    def magnitude_source(self) -> dict[str, str]:
        every = self.magnitudes | (self.face.magnitudes if self.face else {})
        return {name: every[name].kind for name in self.classes if name != REST}

    def describe(self) -> dict[str, Any]:
        """What a person may want to know, ready for JSON."""
        bands = (*(self.bands if self.reads_brain else ()), *(watched_bands(self.rate) if self.face else ()))
        return {
            "method": self.method,
            "settings": self.settings,
            "classes": list(self.classes),
            "read_from": self.read_from,
            "channels": list(self.channels),
            "rate": self.rate,
            "bands": list(dict.fromkeys(f"{band.low:g}-{band.high:g} Hz" for band in bands)),
            "recordings": list(self.recordings),
            "simulated": self.simulated,
            "magnitude_source": self.magnitude_source,
            "magnitude_scale": self.magnitude_scale.model_dump(),
            "scores": self.scores,
            "labels": self.learnt.labels if self.learnt else 0,
            "fingerprint": self.fingerprint,
        }
