"""What can be set in a method, by the user or by validation."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field


class MethodSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    filters: Annotated[int, Field(ge=1, le=128)] = 6
    means: Literal["arithmetic", "riemannian"] = "arithmetic"
    choose: Literal["pairs", "distance"] = "pairs"
    reduce: Literal["shrinkage", "anova"] = "shrinkage"
    fdr: Annotated[float, Field(gt=0, le=1)] = 0.05
    geodesics: Annotated[int, Field(ge=1, le=64)] = 2
    p: Annotated[float, Field(ge=-2, le=2)] = 0.0
    q: Annotated[float, Field(ge=0, le=8)] = 1.0
    c: Annotated[float, Field(ge=1e-4, le=1e4)] = 0.15
    width: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    features: Annotated[int, Field(ge=1, le=128)] = 4
