"""A problem's vehicles as columns, with the heat balance and the power limits on whole arrays.

Every method takes arrays whose last axis is the vehicle.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.problem import Problem, pull

Flags = NDArray[np.bool_]

TOLERANCE = 1e-4  # kW, kelvin and kWh alike: what the twin forgives at a threshold


class Fleet:
    """Each attribute is `[vehicle]`, unless it says otherwise."""

    def __init__(self, problem: Problem, span_h: float | None = None) -> None:
        """Give `span_h` to advance by a part of a step at a time."""
        span_h = span_h or problem.step_h

        def column(name: str) -> Floats:
            return np.array([getattr(vehicle, name) for vehicle in problem.vehicles], dtype=float)

        self.problem = problem
        self.size = len(problem.vehicles)
        self.arrival_step = column("arrival_step").astype(np.int64)
        self.departure_step = column("departure_step").astype(np.int64)
        self.wanted_kwh, self.room_kwh = column("wanted_kwh"), column("room_kwh")
        self.max_power_kw = column("max_power_kw")
        self.charge_base_kw, self.charge_kw_per_k = column("charge_base_kw"), column("charge_kw_per_k")
        self.cold_charge_kw_per_k, self.setpoint_c = column("cold_charge_kw_per_k"), column("setpoint_c")
        self.heater_base_kw, self.heater_kw_per_k = column("heater_base_kw"), column("heater_kw_per_k")
        self.min_c, self.max_c = column("min_c"), column("max_c")
        self.stored_kwh_per_kw = column("charge_efficiency") * span_h

        # One step: T' = keep T + pull T_air + heat_k_per_kw heat + charge_k_per_kw charge.
        self.pull = np.array([pull(vehicle, span_h, problem.physics) for vehicle in problem.vehicles])
        self.keep = np.maximum(1 - self.pull, 1e-12)  # never zero, so that a step can be run backwards
        gain_k_per_kw = self.pull / column("loss_kw_per_k")
        self.heat_k_per_kw = gain_k_per_kw * column("heater_efficiency")
        self.charge_k_per_kw = gain_k_per_kw * (1 - column("charge_efficiency"))

        step = np.arange(problem.steps)
        self.parked: Flags = (self.arrival_step[:, None] <= step) & (step < self.departure_step[:, None])

    def arrival_c(self) -> Floats:
        """Return the temperatures on arrival, `[scenario, vehicle]`."""
        arrival_c = np.empty((len(self.problem.probability), self.size))
        for index, vehicle in enumerate(self.problem.vehicles):
            arrival_c[:, index] = vehicle.arrival_c
        return arrival_c

    def advance_c(
        self,
        step: int,
        pack_c: Floats,
        air_c: Floats | float,
        charge_kw: Floats | float,
        heat_kw: Floats | float,
    ) -> Floats:
        """Return the temperature at the end of a step. A pack that is not parked stays as it is."""
        parked = self.parked[:, step]
        warming_k = self.heat_k_per_kw * heat_kw + self.charge_k_per_kw * charge_kw
        return pack_c + (self.pull * parked) * (air_c - pack_c) + warming_k * parked

    def temperatures_c(self, charge_kw: Floats, heat_kw: Floats, colder_k: float = 0.0) -> Iterator[Floats]:
        """Yield `[scenario, vehicle]` at each instant from the start of step 0 to the end of the last."""
        pack_c = self.arrival_c()
        yield pack_c
        for step, air_c in enumerate(self.problem.air_c.T - colder_k):
            pack_c = self.advance_c(step, pack_c, air_c[:, None], charge_kw[:, step], heat_kw[:, step])
            yield pack_c

    def heat_for_kw(self, warming_k: Floats, charge_kw: Floats, total_kw: Floats) -> Floats:
        """Return the heating that adds `warming_k` in a step, with the charging that fits in `total_kw`."""
        beside_kw = (warming_k - self.charge_k_per_kw * charge_kw) / self.heat_k_per_kw
        net_k_per_kw = np.maximum(self.heat_k_per_kw - self.charge_k_per_kw, 1e-12)
        return np.maximum(beside_kw, (warming_k - self.charge_k_per_kw * total_kw) / net_k_per_kw)

    def warm_limit_kw(self, pack_c: Floats) -> Floats:
        """Return the charge limit without the cold-charging rule."""
        return np.maximum(self.charge_base_kw + self.charge_kw_per_k * pack_c, 0.0)

    def charge_limit_kw(self, pack_c: Floats) -> Floats:
        """Return the most that a pack accepts: less below its setpoint, and nothing when frozen."""
        warm_kw = self.warm_limit_kw(pack_c)
        cold_kw = np.clip(self.cold_charge_kw_per_k * pack_c, 0.0, warm_kw)
        return np.where(pack_c < self.setpoint_c - TOLERANCE, cold_kw, warm_kw)

    def heater_limit_kw(self, pack_c: Floats) -> Floats:
        """Return the most that a heater draws, which falls as the pack warms."""
        return np.maximum(self.heater_base_kw - self.heater_kw_per_k * pack_c, 0.0)
