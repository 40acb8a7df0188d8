"""A problem's stays as arrays: when each is plugged in, its pack, and the air around it."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from scenarios.model.problem import Problem
from scenarios.world import Floats

Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]

TOLERANCE = 1e-4  # kW, kelvin and kWh alike: what the twin forgives at a threshold
NO_WISH_C = -1e3  # stands for no `departure_c`: every pack is warmer


class Air(NamedTuple):
    """The air in each place where vehicles park."""

    air_c: Floats  # [place, scenario, step]
    place: Indices  # [stay]


class Fleet:
    """Each attribute is `[stay]`, unless it says otherwise. By default every stay is outdoors."""

    def __init__(self, problem: Problem, air: Air | None = None) -> None:
        self.problem, self.size, column = problem, len(problem.vehicles), self.column
        self.air = air or Air(problem.air_c[None], np.zeros(self.size, np.int64))
        self.continuous = problem.physics == "continuous"
        heater = np.array([vehicle.heater for vehicle in problem.vehicles], dtype=str)
        self.own, self.thermostat, self.heated = heater == "own", heater == "setpoint", heater != "none"
        self.min_power_kw, self.max_power_kw = column("min_power_kw"), column("max_power_kw")
        # A directly controlled vehicle draws just what it is sent. Any other is locally controlled.
        self.direct = ~self.own & ~self.thermostat & (self.min_power_kw == 0)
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
        self.share = self.share_from(self.arrival_h)  # [stay, step], in which it is plugged in
        step = np.arange(problem.steps)
        self.parked: Flags = (self.arrival_step[:, None] <= step) & (step < self.departure_step[:, None])

    def select(self, stays: list[int]) -> Self:
        """Return the fleet of some stays."""
        problem = replace(self.problem, vehicles=tuple(self.problem.vehicles[stay] for stay in stays))
        return type(self)(problem, Air(self.air.air_c, self.air.place[stays]))

    def column(self, name: str) -> Floats:
        """Return one of the vehicles' numbers, with NaN for None."""
        return np.array([getattr(vehicle, name) for vehicle in self.problem.vehicles], dtype=float)

    def span(self, stay: int) -> slice:
        """Return the steps in which a stay is plugged in."""
        return slice(int(self.arrival_step[stay]), int(self.departure_step[stay]))

    def share_from(self, from_h: Floats) -> Floats:
        """Return the share of each step that lies between a time and the departure, `[stay, step]`."""
        step, step_h = np.arange(self.problem.steps), self.problem.step_h
        until = np.minimum(self.departure_h[:, None] / step_h, step + 1)
        return (until - np.maximum(from_h[:, None] / step_h, step)).clip(0, 1).round(10)

    def cabin_kw(self) -> Floats:
        """Return the cabins' power `[stay, step]`, in each step that their preheating touches."""
        return self.column("cabin_kw")[:, None] * (self.share_from(self.cabin_from_h) > 0)

    def arrival_c(self) -> Floats:
        """Return the packs' temperatures on arrival, `[scenario, stay]`."""
        arrival_c = np.empty((len(self.problem.probability), self.size))
        for stay, vehicle in enumerate(self.problem.vehicles):
            arrival_c[:, stay] = vehicle.arrival_c
        return arrival_c

    def air_in_c(self, step: int) -> Floats:
        """Return the air around each stay in a step, `[scenario, stay]`."""
        return self.air.air_c[self.air.place, :, step].T
