"""What a pack file does not know of its figures, and packs drawn from that."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, create_model, model_validator

from scenarios import curves
from scenarios.pack import CURVE_KEYS, HEATER_KEYS, Pack
from scenarios.spec import Spec

CONFIDENCE = 0.95
DEVIATIONS = 1.96  # from the middle of a normal law to the end of such an interval

_SIZES = ("capacity_kwh", "heat_capacity_kwh_per_k", "loss_kw_per_k", *HEATER_KEYS)
_SHARES = ("heater_efficiency", "charge_efficiency", "pack_heat_fraction")
_KEYS = (*_SIZES, *_SHARES, *CURVE_KEYS)
_ROUNDING = 1e-3

_End = Annotated[float, Field(ge=0, le=1e4)]
_FIELDS: dict[str, Any] = dict.fromkeys(_KEYS, (tuple[_End, _End] | None, None))
_Ends: Any = create_model("_Ends", __base__=Spec, **_FIELDS)


class Intervals(_Ends):
    """The table `[intervals]` of a pack file: a [low, high] for any figure. A curve's are factors."""

    correlations: tuple[tuple[str, str, Annotated[float, Field(ge=-1, le=1)]], ...] = ()

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        for first, second, _ in self.correlations:
            if first == second or not {first, second} <= self.ends.keys():
                raise ValueError(
                    f"correlations names {first} and {second}: name two keys that have intervals"
                )
        if self.ends and np.linalg.eigvalsh(self._matrix())[0] < -_ROUNDING:
            raise ValueError("the correlations contradict each other: weaken or remove one")
        return self

    @property
    def ends(self) -> dict[str, tuple[float, float]]:
        return {key: ends for key in _KEYS if (ends := getattr(self, key))}

    def outside(self, pack: Pack) -> str | None:
        """Return what is wrong, if one of a pack's figures lies outside its interval."""
        for key, (low, high) in self.ends.items():
            if key in CURVE_KEYS and not (getattr(pack, key) and low <= 1 <= high):
                return f"intervals.{key} needs that curve, and two factors around 1 such as [0.9, 1.1]"
            if key not in CURVE_KEYS and not low <= (value := getattr(pack, key)) <= high:
                return (
                    f"{key} = {value:g} lies outside intervals.{key} = [{low:g}, {high:g}]: change that "
                    "interval, or remove it with its correlations"
                )
        return None

    def deviates(self, random: np.random.Generator, count: int) -> list[dict[str, float]]:
        """Draw how far each figure lies from its value: -1 at its interval's low end, and 1 at the high."""
        normal = random.multivariate_normal(
            np.zeros(len(self.ends)), self._matrix(), count, check_valid="ignore", method="eigh"
        )
        return [dict(zip(self.ends, row, strict=True)) for row in (normal / DEVIATIONS).tolist()]

    def moved(self, pack: Pack, stated: Pack, deviates: Mapping[str, float], keys: Collection[str]) -> Pack:
        """Return a pack with `keys` moved as far as the deviates move those of the `stated` one."""
        figures: dict[str, Any] = {}
        for key in keys:
            far, own = abs(deviates[key]), getattr(pack, key)
            end = self.ends[key][deviates[key] > 0]
            if key in CURVE_KEYS:
                figures[key] = own and curves.scaled(own, end**far)
            elif key in _SHARES:
                figures[key] = min(max(own + far * (end - getattr(stated, key)), _ROUNDING), 1.0)
            elif end and getattr(stated, key):
                figures[key] = own * (end / getattr(stated, key)) ** far
            else:  # no factor leads to zero, or from it
                figures[key] = max(own + far * (end - getattr(stated, key)), _ROUNDING * own)
        return pack.model_copy(update=figures)

    def _matrix(self) -> np.ndarray:
        keys, matrix = list(self.ends), np.eye(len(self.ends))
        for first, second, tied in self.correlations:
            row, column = keys.index(first), keys.index(second)
            matrix[row, column] = matrix[column, row] = tied
        return matrix
