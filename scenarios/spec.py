"""The base of every validated spec."""

from pydantic import BaseModel, ConfigDict


class Spec(BaseModel):
    """Frozen, with no unknown key and no infinite number."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
