"""Ways to follow the drift of the signal while decoding, without labels."""

from decoding.errors import ModelError
from decoding.model import Model
from decoding.names import DEFAULT_REBIAS, REBIAS_NAMES, REST
from decoding.rebias.base import Rebias
from decoding.rebias.cautious import CautiousRebias
from decoding.rebias.haanstra import ESTIMATORS, WindowRebias
from decoding.rebias.tracking import TrackingRebias

__all__ = ["Rebias", "make_rebias"]


def make_rebias(name: str, model: Model) -> Rebias:
    if name == DEFAULT_REBIAS:
        return TrackingRebias(model) if REST in model.classes else CautiousRebias(model)
    if name == "off":
        return Rebias(model)
    if name in ESTIMATORS:
        return WindowRebias(model, ESTIMATORS[name])
    raise ModelError(f"there is no rebias {name!r}. Choose from {', '.join(REBIAS_NAMES)}.")
