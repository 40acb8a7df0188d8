"""A problem's vehicles as arrays, with the heat balance on whole fleets."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers import charge_limit
from solvers.kernels.records import PACK, Records
from solvers.kernels.vehicle import charge_limits_kw
from solvers.problem import Problem

Flags = NDArray[np.bool_]

TOLERANCE = 1e-4  # kW, kelvin and kWh alike: what the twin forgives at a threshold
NO_WISH_C = -1e3  # stands for no `departure_c`: every pack is warmer


class Gains:
    """Over a span, T' = keep T + pull T_air, and so many kelvin for each kW of heat, charge and cooling."""

    def __init__(self, fleet: "Fleet", span_h: Floats) -> None:
        """The spans, and each attribute, are `[vehicle, any]`."""

        def column(name: str) -> Floats:
            return fleet.column(name)[:, None]

        rate = column("loss_kw_per_k") * span_h / column("heat_capacity_kwh_per_k")
        rates, places = np.unique(rate, return_inverse=True)  # NumPy's own expm1 depends on the processor
        self.pull = np.array([-math.expm1(-one) for one in rates])[places] if fleet.both_ends else rate
        self.keep = np.maximum(1 - self.pull, 1e-12)  # never zero, so that a step can be run backwards
        k_per_kw = self.pull / column("loss_kw_per_k")
        self.heat_k_per_kw = k_per_kw * column("heater_efficiency")
        self.charge_k_per_kw = k_per_kw * (1 - column("charge_efficiency")) * column("pack_heat_fraction")
        self.cool_k_per_kw = k_per_kw * column("cooler_cop")
        self.stored_kwh_per_kw = column("charge_efficiency") * span_h


class Fleet:
    """Each attribute is `[vehicle]`, unless it says otherwise."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.size, column = problem, len(problem.vehicles), self.column
        self.both_ends = problem.physics == "continuous"  # of a step keep the limits
        heater = np.array([vehicle.heater for vehicle in problem.vehicles], dtype=str)
        self.own, self.thermostat, self.heated = heater == "own", heater == "setpoint", heater != "none"
        self.min_power_kw, self.max_power_kw = column("min_power_kw"), column("max_power_kw")
        self.firm = ~self.own & ~self.thermostat & (self.min_power_kw == 0)  # it draws just what is planned
        self.wanted_kwh, self.room_kwh = column("wanted_kwh"), column("room_kwh")
        self.heater_base_kw = column("heater_base_kw") * self.heated
        self.heater_kw_per_k = column("heater_kw_per_k") * self.heated
        self.setpoint_c, self.min_c, self.max_c = column("setpoint_c"), column("min_c"), column("max_c")
        self.cooler_kw = np.minimum(column("cooler_kw"), self.max_power_kw)
        self.departure_c = np.nan_to_num(column("departure_c"), nan=NO_WISH_C)
        # A kelvin that is missed costs half as much as the heat for it would, were that unmet energy.
        heat_kwh_per_k = column("heat_capacity_kwh_per_k") / column("heater_efficiency")
        self.departure_penalty_per_k = (
            0.5 * problem.unmet_penalty_per_kwh * heat_kwh_per_k * (self.departure_c > NO_WISH_C)
        )

        self.arrival_step = column("arrival_step").astype(np.int64)
        self.departure_step = column("departure_step").astype(np.int64)
        self.arrival_h = self.arrival_step * problem.step_h + column("arrives_late_h")
        self.departure_h = self.departure_step * problem.step_h - column("leaves_early_h")
        self.cabin_from_h = np.maximum(self.departure_h - column("cabin_minutes") / 60, self.arrival_h)
        self.share = self.share_from(self.arrival_h)  # [vehicle, step], in which it is plugged in
        step = np.arange(problem.steps)
        self.parked: Flags = (self.arrival_step[:, None] <= step) & (step < self.departure_step[:, None])
        self.gains = Gains(self, problem.step_h * np.where(self.parked, self.share, 1.0))  # [vehicle, step]

    def select(self, rows: list[int]) -> "Fleet":
        """Return the fleet of some vehicles."""
        part = Fleet(replace(self.problem, vehicles=tuple(self.problem.vehicles[row] for row in rows)))
        part.packs = self.packs[rows]
        return part

    def column(self, name: str) -> Floats:
        """Return one of the vehicles' numbers, with NaN for None."""
        return np.array([getattr(vehicle, name) for vehicle in self.problem.vehicles], dtype=float)

    def share_from(self, from_h: Floats) -> Floats:
        """Return the share of each step that lies between a time and the departure, `[vehicle, step]`."""
        step, step_h = np.arange(self.problem.steps), self.problem.step_h
        share = np.minimum(self.departure_h[:, None] / step_h, step + 1) - np.maximum(
            from_h[:, None] / step_h, step
        )
        return share.clip(0, 1).round(10)

    @cached_property
    def packs(self) -> Records:
        """What the kernels know of each vehicle, but for its place among the cells and its arrival."""
        packs = np.zeros(self.size, PACK)
        for pack, vehicle in zip(packs, self.problem.vehicles, strict=True):
            pack["by_c"], pack["by_kwh"] = (
                charge_limit.over_temperature(vehicle),
                charge_limit.over_energy(vehicle),
            )
            pack["knee_c"] = charge_limit.knee_c(vehicle, pack["by_c"])
        packs["wanted_kwh"], packs["room_kwh"] = self.wanted_kwh, self.room_kwh
        packs["heater_base_kw"], packs["heater_kw_per_k"] = self.heater_base_kw, self.heater_kw_per_k
        packs["own"], packs["both_ends"] = self.own, self.both_ends
        packs["unmet_penalty_per_kwh"] = self.problem.unmet_penalty_per_kwh
        return packs

    @property
    def provable(self) -> bool:
        """Whether the model is this fleet as it is, so that a bound on the one is a bound on the other."""
        return bool((self.firm & self.packs["by_c"]["exact"] & self.packs["by_kwh"]["exact"]).all())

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
        """Return `[..., vehicle]` after a step, uncooled. A pack that is not parked stays as it is."""
        parked, gains = self.parked[:, step], self.gains
        warming_k = gains.heat_k_per_kw[:, step] * heat_kw + gains.charge_k_per_kw[:, step] * charge_kw
        return pack_c + (gains.pull[:, step] * parked) * (air_c - pack_c) + warming_k * parked

    def temperatures_c(self, charge_kw: Floats, heat_kw: Floats, colder_k: float = 0.0) -> Iterator[Floats]:
        """Yield `[scenario, vehicle]` at each instant from the start of step 0 to the end of the last."""
        pack_c, cooled_k = self.arrival_c(), self.gains.cool_k_per_kw * self.cooler_kw[:, None] * self.parked
        yield pack_c
        for step, air_c in enumerate(self.problem.air_c.T - colder_k):
            pack_c = self.advance_c(step, pack_c, air_c[:, None], charge_kw[:, step], heat_kw[:, step])
            pack_c = np.minimum(pack_c, np.maximum(pack_c - cooled_k[:, step], self.max_c))
            yield pack_c

    def charge_limit_kw(
        self, coldest_c: Floats, warmest_c: Floats | None = None, stored_kwh: Floats | float = 0.0
    ) -> Floats:
        """Return the most that the packs accept, `[vehicle, ...]`, over a range of temperature."""
        states = np.broadcast_arrays(coldest_c, coldest_c if warmest_c is None else warmest_c, stored_kwh)
        tables = (np.array(each, dtype=float, order="C").reshape(self.size, each[:1].size) for each in states)
        return charge_limits_kw(self.packs, *tables).reshape(coldest_c.shape)

    def heater_limit_kw(self, pack_c: Floats) -> Floats:
        """Return the most that the heaters draw, `[..., vehicle]`, which falls as a pack warms."""
        return np.maximum(self.heater_base_kw - self.heater_kw_per_k * pack_c, 0.0)
