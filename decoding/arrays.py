"""Arrays as checked fields of a model's parts."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, SerializationInfo, ValidationInfo

Floats = NDArray[np.float64]

# Far above anything fitted, and low enough that no product of a few such values overflows.
_LARGEST = 1e20


def _checked(value: Any, info: ValidationInfo) -> Floats:
    """A string names an array in the context, which is how a model file refers to its arrays."""
    if isinstance(value, str):
        value = (info.context or {}).pop(value, None)
    try:
        array = np.ascontiguousarray(value, dtype=np.float64)
    except (TypeError, OverflowError) as error:
        raise ValueError("not an array") from error
    if not (np.abs(array) < _LARGEST).all():
        raise ValueError("the array is missing or holds values that are out of range")
    return array


def _stored(array: Floats, info: SerializationInfo) -> Any:
    if info.context is None:
        return array.tolist()
    name = f"{len(info.context)}.npy"
    info.context[name] = array
    return name


Array = Annotated[Floats, PlainValidator(_checked), PlainSerializer(_stored)]


class Part(BaseModel):
    """Immutable data that is checked when it is made or read."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def require_shape(name: str, array: Floats, *shape: int) -> None:
    if array.shape != shape or not array.size:
        raise ValueError(f"{name} has the shape {array.shape}, not {shape}")


def require_covariances(name: str, array: Floats, *shape: int) -> None:
    require_shape(name, array, *shape)
    if not np.allclose(array, array.mT, atol=1e-9 * np.abs(array).max()) or np.linalg.eigvalsh(array).min() <= 0:
        raise ValueError(f"{name} is not positive definite")
