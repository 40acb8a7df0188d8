"""The linear heat balance of a fleet whose powers are constant through each step."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from scenarios.model.fleet import Fleet
from scenarios.world import Floats
from solvers.vehicle.direct import charge_limit
from solvers.vehicle.direct.cell import charge_limits_kw
from solvers.vehicle.direct.records import PACK
from solvers.vehicle.jit import Records


class Gains:
    """In a step, T' = keep T + pull T_air, and so many kelvin for each kW of heat, charge and cooling.

    Each attribute is `[stay, step]`.
    """

    def __init__(self, fleet: Fleet) -> None:
        def column(name: str) -> Floats:
            return fleet.column(name)[:, None]

        span_h = fleet.problem.step_h * np.where(fleet.parked, fleet.share, 1.0)
        rate = column("loss_kw_per_k") * span_h / column("heat_capacity_kwh_per_k")
        rates, places = np.unique(rate, return_inverse=True)  # NumPy's own expm1 depends on the processor
        self.pull = np.array([-math.expm1(-one) for one in rates])[places] if fleet.continuous else rate
        self.keep = np.maximum(1 - self.pull, 1e-12)  # never zero, so that a step can be run backwards
        k_per_kw = self.pull / column("loss_kw_per_k")
        self.heat_k_per_kw = k_per_kw * column("heater_efficiency")
        self.charge_k_per_kw = k_per_kw * (1 - column("charge_efficiency")) * column("pack_heat_fraction")
        self.cool_k_per_kw = k_per_kw * column("cooler_cop")
        self.stored_kwh_per_kw = column("charge_efficiency") * span_h


class LinearFleet(Fleet):
    """A fleet, with its limits in the piecewise-linear form that the LPs and the Pyomo model read."""

    @cached_property
    def gains(self) -> Gains:
        return Gains(self)

    @cached_property
    def packs(self) -> Records:
        """What the kernels know of each vehicle, but for its place among the cells and its arrival."""
        packs = np.zeros(self.size, PACK)
        for pack, vehicle in zip(packs, self.problem.vehicles, strict=True):
            pack["by_c"] = charge_limit.over_temperature(vehicle)
            pack["by_kwh"] = charge_limit.over_energy(vehicle)
            pack["knee_c"] = charge_limit.knee_c(vehicle, pack["by_c"])
        packs["wanted_kwh"], packs["room_kwh"] = self.wanted_kwh, self.room_kwh
        packs["heater_base_kw"], packs["heater_kw_per_k"] = self.heater_base_kw, self.heater_kw_per_k
        packs["both_ends"] = self.continuous
        return packs

    @property
    def exact(self) -> bool:
        """Whether the bands are every vehicle's own curves, so that a bound on the model is a proof."""
        return bool((self.packs["by_c"]["exact"] & self.packs["by_kwh"]["exact"]).all())

    def advance_c(
        self,
        step: int,
        pack_c: Floats,
        air_c: Floats | float,
        charge_kw: Floats | float,
        heat_kw: Floats | float,
    ) -> Floats:
        """Return `[..., stay]` after a step, uncooled. A pack that is not parked stays as it is."""
        parked, gains = self.parked[:, step], self.gains
        warming_k = gains.heat_k_per_kw[:, step] * heat_kw + gains.charge_k_per_kw[:, step] * charge_kw
        return pack_c + (gains.pull[:, step] * parked) * (air_c - pack_c) + warming_k * parked

    def temperatures_c(self, charge_kw: Floats, heat_kw: Floats, colder_k: float = 0.0) -> Iterator[Floats]:
        """Yield `[scenario, stay]` at each instant from the start of step 0 to the end of the last."""
        pack_c, cooled_k = self.arrival_c(), self.gains.cool_k_per_kw * self.cooler_kw[:, None] * self.parked
        yield pack_c
        for step in range(self.problem.steps):
            air_c = self.air_in_c(step) - colder_k
            pack_c = self.advance_c(step, pack_c, air_c, charge_kw[:, step], heat_kw[:, step])
            pack_c = np.minimum(pack_c, np.maximum(pack_c - cooled_k[:, step], self.max_c))
            yield pack_c

    def charge_limit_kw(
        self, coldest_c: Floats, warmest_c: Floats | None = None, stored_kwh: Floats | float = 0.0
    ) -> Floats:
        """Return the most that the packs accept, `[stay, ...]`, over a range of temperature."""
        states = np.broadcast_arrays(coldest_c, coldest_c if warmest_c is None else warmest_c, stored_kwh)
        tables = (np.array(each, dtype=float, order="C").reshape(self.size, each[:1].size) for each in states)
        return charge_limits_kw(self.packs, *tables).reshape(coldest_c.shape)

    def heater_limit_kw(self, pack_c: Floats) -> Floats:
        """Return the most that the heaters draw, `[..., stay]`, which falls as a pack warms."""
        return np.maximum(self.heater_base_kw - self.heater_kw_per_k * pack_c, 0.0)
