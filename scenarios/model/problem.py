"""The day-ahead problem: all that a scheme may know."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from pydantic import Field

from scenarios.errors import InputError, listed
from scenarios.pack import Pack
from scenarios.site import DemandCharge, SiteBattery
from scenarios.words import counted
from scenarios.world import Floats, Physics

_MOST = {  # far above real use; past them, planning would run out of memory
    "vehicles": 20_000,
    "steps": 10_000,
    "scenarios": 10_000,
    "vehicles × steps": 5_000_000,
    "vehicles × scenarios": 20_000_000,
}


class Vehicle(Pack):
    """One stay. It draws power in the steps `arrival_step <= step < departure_step`."""

    id: str = Field(min_length=1)
    arrival_step: int = Field(ge=0)
    departure_step: int = Field(ge=0)
    arrival_soc: float = Field(ge=0, le=1)
    target_soc: float = Field(ge=0, le=1)
    arrival_c: float | tuple[float, ...]  # as it plugs in: one value, or one for each scenario
    arrives_late_h: float = Field(default=0.0, ge=0)  # it plugs in so long after its first step starts
    leaves_early_h: float = Field(default=0.0, ge=0)  # and leaves so long before its last step ends
    needed_soc: float | None = Field(default=None, ge=0, le=1)  # the least with which it can do its next duty
    priority: int = 0  # higher goes first

    @property
    def wanted_kwh(self) -> float:
        """Energy that the pack must store to reach its target."""
        return max(self.target_soc - self.arrival_soc, 0.0) * self.capacity_kwh

    @property
    def room_kwh(self) -> float:
        """Energy that the pack can store before it reaches `max_soc`."""
        return max(self.max_soc - self.arrival_soc, 0.0) * self.capacity_kwh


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
    base_load_kw: Floats | None = None  # [scenario, step]: the building behind the same meter
    export_limit_kw: float = 0.0
    export_price_per_kwh: Floats | None = None  # [step]; None: 0
    battery: SiteBattery | None = None
    demand: tuple[DemandCharge, ...] = ()

    def __post_init__(self) -> None:
        errors = [*_size_errors(self), *_shape_errors(self)]
        if errors := errors or [*_value_errors(self), *_vehicle_errors(self)]:
            raise InputError(listed(errors))

    @property
    def steps(self) -> int:
        return len(self.price_per_kwh)


def pull(pack: Pack, span_h: float, physics: Physics) -> float:
    """Return k in T' = T + k (T_air + q / U - T): how far a pack settles within one span."""
    rate = pack.loss_kw_per_k * span_h / pack.heat_capacity_kwh_per_k
    return -math.expm1(-rate) if physics == "continuous" else rate


def _size_errors(problem: Problem) -> Iterator[str]:
    vehicles = len(problem.vehicles)
    steps, scenarios = np.size(problem.price_per_kwh), np.size(problem.probability)
    sizes = vehicles, steps, scenarios, vehicles * steps, vehicles * scenarios
    for (name, most), size in zip(_MOST.items(), sizes, strict=True):
        if size > most:
            yield f"the problem has {size:,} {name}, and the limit is {most:,}: use fewer"


def _shape_errors(problem: Problem) -> Iterator[str]:
    """Each sound array is also made one of floats, in place."""
    steps, scenarios = np.size(problem.price_per_kwh), np.size(problem.probability)
    if not steps or not scenarios:
        yield f"a problem needs a step and a scenario at least, and has {steps} and {scenarios}"
        return
    shapes = {
        "price_per_kwh": (steps,),
        "grid_limit_kw": (steps,),
        "probability": (scenarios,),
        "air_c": (scenarios, steps),
        "pv_kw": (scenarios, steps),
    }
    optional = {"base_load_kw": (scenarios, steps), "export_price_per_kwh": (steps,)}
    shapes |= {name: shape for name, shape in optional.items() if getattr(problem, name) is not None}
    for name, shape in shapes.items():
        values = getattr(problem, name)
        if not isinstance(values, np.ndarray) or values.dtype.kind not in "fiu":
            yield f"{name} must be a numpy array of numbers, not {type(values).__name__}"
        elif values.shape != shape:
            yield f"{name} has shape {values.shape}, not {shape}: the problem has {counted(steps, 'step')}"
        else:
            object.__setattr__(problem, name, values.astype(float, copy=False))


def _value_errors(problem: Problem) -> Iterator[str]:
    ranges = {
        "step_h": (1e-4, 48, " (hours)"),
        "price_per_kwh": (-1e9, 1e9, ""),
        "grid_limit_kw": (0, 1e9, ""),
        "probability": (0, 1, ""),
        "air_c": (-150, 150, " (°C, not kelvin)"),
        "pv_kw": (0, 1e9, ""),
        "unmet_penalty_per_kwh": (1e-9, 1e12, " (at 0 nothing would be charged)"),
        "excursion_penalty_per_k_h": (0, 1e15, ""),
        "margin_c": (0, 100, ""),
        "base_load_kw": (0, 1e9, ""),
        "export_limit_kw": (0, 1e9, ""),
        "export_price_per_kwh": (-1e9, 1e9, ""),
    }
    for name, (low, high, hint) in ranges.items():
        values = np.asarray(0 if (given := getattr(problem, name)) is None else given)
        if len(outside := np.argwhere(~((low <= values) & (values <= high)))):
            where = "".join(f"[{index}]" for index in outside[0])
            yield f"{name}{where} is {values[tuple(outside[0])]}: it must lie from {low:g} to {high:g}{hint}"
    if abs(problem.probability.sum() - 1) > 1e-3:  # forgives thirds written 0.3333
        yield f"the scenarios' probabilities sum to {problem.probability.sum():g}: they must sum to 1"
    if problem.physics not in ("paper", "continuous"):
        yield f"physics is {problem.physics!r}: it must be 'continuous' or 'paper'"
    for charge in problem.demand:
        if charge.windows and charge.windows[-1].to_h > problem.steps * problem.step_h + 1e-6:
            yield f"demand charge {charge.name!r} has a window that ends after the last step: cut it there"
    if problem.start.utcoffset() is None:
        yield f"start is {problem.start.isoformat()}: add its UTC offset, such as -05:00"


def _vehicle_errors(problem: Problem) -> Iterator[str]:
    for name, count in Counter(vehicle.id for vehicle in problem.vehicles).items():
        if count > 1:
            yield f"vehicle {name!r} appears {count} times: give each stay an id of its own"
    for vehicle in problem.vehicles:
        yield from (f"vehicle {vehicle.id!r}: {error}" for error in _stay_errors(problem, vehicle))


def _stay_errors(problem: Problem, vehicle: Vehicle) -> Iterator[str]:
    if not vehicle.arrival_step <= vehicle.departure_step <= problem.steps:
        yield (
            f"arrival_step {vehicle.arrival_step} and departure_step {vehicle.departure_step} "
            f"must be in order, and at most the problem's {counted(problem.steps, 'step')}"
        )
    parts_h = vehicle.arrives_late_h, vehicle.leaves_early_h
    stay_h = (vehicle.departure_step - vehicle.arrival_step) * problem.step_h
    if any(parts_h) and max(*parts_h, sum(parts_h) + problem.step_h - stay_h) > problem.step_h - 1e-6:
        yield (
            f"arrives_late_h {parts_h[0]:g} and leaves_early_h {parts_h[1]:g} leave nothing of a step: each "
            f"must be under step_h {problem.step_h:g}, and their sum under the stay"
        )
    elif any(parts_h) and problem.physics == "paper":
        yield "physics 'paper' has whole steps only: remove arrives_late_h and leaves_early_h"
    arrival_c = vehicle.arrival_c if isinstance(vehicle.arrival_c, tuple) else (vehicle.arrival_c,)
    if isinstance(vehicle.arrival_c, tuple) and len(arrival_c) != len(problem.probability):
        yield f"arrival_c has {counted(len(arrival_c), 'value')}: give one, or one for each scenario"
    elif abs(extreme_c := max(arrival_c, key=abs)) > 150:
        yield f"arrival_c is {extreme_c}: it must lie from -150 to 150 (°C, not kelvin)"
    yield from vehicle.contradictions()
    if problem.physics == "paper" and (k := pull(vehicle, problem.step_h, "paper")) >= 1:
        yield (
            f"physics 'paper' overshoots the air's temperature at step_h {problem.step_h:g} (k = {k:.3g}): "
            f"use steps under {60 * problem.step_h / k:.3g} minutes, or physics 'continuous'"
        )
