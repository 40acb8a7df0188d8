"""The day-ahead problem: all that a scheme may know."""

import math
from dataclasses import dataclass
from datetime import datetime

from pydantic import Field

from scenarios.pack import Pack
from scenarios.world import Floats, Physics


class Vehicle(Pack):
    """One stay. It draws power in the steps `arrival_step <= step < departure_step`."""

    id: str
    arrival_step: int = Field(ge=0)
    departure_step: int = Field(ge=0)
    arrival_soc: float = Field(ge=0, le=1)
    target_soc: float = Field(ge=0, le=1)
    arrival_c: float | tuple[float, ...]  # at `arrival_step`: one value, or one for each scenario

    @property
    def wanted_kwh(self) -> float:
        """Energy that the pack must store to reach its target."""
        return max(self.target_soc - self.arrival_soc, 0.0) * self.capacity_kwh

    @property
    def room_kwh(self) -> float:
        """Energy that the pack can store before it is full."""
        return (1 - self.arrival_soc) * self.capacity_kwh


@dataclass(frozen=True, eq=False)
class Problem:
    """Vehicles, prices and weather scenarios on a grid of equal steps. Stored as `problem.json`."""

    start: datetime  # of step 0, with its zone
    step_h: float
    physics: Physics
    grid_limit_kw: Floats  # [step]
    price_per_kwh: Floats  # [step]
    probability: Floats  # [scenario]
    air_c: Floats  # [scenario, step]
    pv_kw: Floats  # [scenario, step]
    vehicles: tuple[Vehicle, ...]
    unmet_penalty_per_kwh: float
    excursion_penalty_per_k_h: float | None = None  # None: high enough to outrank unmet energy
    margin_c: float = 0.0  # the plan also holds in air this much colder than any scenario's

    @property
    def steps(self) -> int:
        return len(self.price_per_kwh)


def pull(pack: Pack, span_h: float, physics: Physics) -> float:
    """Return k in T' = T + k (T_air + q / U - T): how far a pack settles within one span."""
    rate = pack.loss_kw_per_k * span_h / pack.heat_capacity_kwh_per_k
    return -math.expm1(-rate) if physics == "continuous" else rate
