"""Every method, as bands, a spatial filter and a decision rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product

from pydantic import ValidationError

from calibration.errors import CalibrationError
from calibration.fitting import rules
from calibration.fitting.examples import Examples
from calibration.fitting.settings import MethodSettings
from calibration.fitting.spatial import SpatialFit, all_channels, centred, csp, log_csp, shared_csp
from calibration.fitting.spec_csp import spec_csp
from decoding.classifier import Classifier
from decoding.filters import Band
from decoding.names import DEFAULT_METHOD

Choices = Mapping[str, Sequence[str | float]]


@dataclass(frozen=True)
class Method:
    """`choices` holds each setting that the method takes, with the values among which validation picks.

    With `shares_filters` one spatial filter serves all bands, so they must be recentred alike.
    """

    bands: tuple[Band, ...]
    spatial: SpatialFit
    rule: rules.RuleFit
    choices: Choices = field(default_factory=dict)
    shares_filters: bool = False

    def fit(self, examples: Examples, settings: MethodSettings) -> Classifier:
        spatial = self.spatial(examples, settings)
        return Classifier(spatial=spatial, rule=self.rule(spatial.apply(examples.windows), examples, settings))

    def candidates(self, fixed: Mapping[str, str], channels: int) -> list[MethodSettings]:
        """The settings to validate, with the user's `fixed` values in place of the choices."""
        choices = {**self.choices, **{name: (value,) for name, value in fixed.items()}}
        try:
            every = [
                MethodSettings.model_validate(dict(zip(choices, row, strict=True)))
                for row in product(*choices.values())
            ]
        except ValidationError as error:
            first = error.errors()[0]
            raise CalibrationError(f"--option {first['loc'][0]}={first['input']}: {first['msg']}.") from error
        return list(dict.fromkeys(own.model_copy(update={"filters": min(own.filters, channels)}) for own in every))


def _bank(*edges: float, order: int) -> tuple[Band, ...]:
    return tuple(Band(low, high, order) for low, high in pairwise(edges))


_WIDE = _bank(8, 30, order=5)
_POWER_BANDS = (Band(8, 14), Band(19, 24), Band(24, 30))
_DERIVATIVES = tuple(Band(7, 30, 5, derivative) for derivative in range(6))
_POWER_CSP, _TDP_CSP = shared_csp(slice(None)), shared_csp(slice(1))
_VARIANCE_LDA = rules.lda("log-variance")

_CSP: Choices = {"filters": (2, 4, 6, 8), "means": ("riemannian",), "choose": ("distance",)}
_FILTERS: Choices = {"filters": (4, 8)}
_SVM: Choices = {"filters": (8,), "c": (1, 0.1, 10), "width": (2, 0.7)}
_GEODESICS: Choices = {"geodesics": (2,)}

METHODS = {
    # Gentle edges delay the signal less, and mu is split because its reactive part is often only 3 Hz wide.
    DEFAULT_METHOD: Method(
        _bank(8, 11, 14, 20, 30, order=2), log_csp, rules.weighted_logistic, {"filters": (6,), "c": (0.15,)}
    ),
    "csp-lda": Method(_WIDE, csp, _VARIANCE_LDA, _CSP),
    "mdrm": Method(_WIDE, all_channels, rules.minimum_distance),
    "tslda": Method(_WIDE, centred(all_channels), rules.reduced_lda, {"reduce": ("shrinkage",), "fdr": (0.05,)}),
    "fgmdm": Method(_WIDE, centred(all_channels), rules.geodesic_distance(shrink=True), _GEODESICS),
    "csp-mdrm": Method(_WIDE, csp, rules.minimum_distance, {**_CSP, "choose": ("pairs",)}),
    "csp-tslda": Method(_WIDE, centred(csp), rules.lda("tangent"), _CSP),
    "csp-fgmdm": Method(_WIDE, centred(csp), rules.geodesic_distance(shrink=False), {**_CSP, **_GEODESICS}),
    "spec-csp": Method(
        _bank(*range(7, 33, 2), order=4), spec_csp, _VARIANCE_LDA, {"filters": (6,), "p": (0, -1, 1), "q": (1, 2)}, True
    ),
    "bandpower-lda": Method(_POWER_BANDS, _POWER_CSP, _VARIANCE_LDA, _FILTERS, True),
    "bandpower-svm": Method(_POWER_BANDS, _POWER_CSP, rules.gaussian_svm, _SVM, True),
    "tdp-lda": Method(_DERIVATIVES, _TDP_CSP, _VARIANCE_LDA, _FILTERS, True),
    "tdp-svm": Method(_DERIVATIVES, _TDP_CSP, rules.gaussian_svm, _SVM, True),
    "fbcsp": Method(
        _bank(*range(4, 44, 4), order=2), csp, rules.informative_lda, {"filters": (4,), "features": (4, 8)}
    ),
}
