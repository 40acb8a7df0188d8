"""The whole bill for the vehicles' load and a battery's schedule."""

from dataclasses import dataclass

import numpy as np

from scenarios.model.meter import (
    building_kw,
    headroom_kw,
    metered,
    spare_sun_kw,
    step_costs,
    supply_kw,
    typical_price_per_kwh,
)
from scenarios.model.peaks import peaks_of
from scenarios.model.problem import Problem
from scenarios.world import Floats

_OVERLOAD_PENALTIES = 2.0  # the main fuse comes before a vehicle's target
_REFILL_PRICES = 3.0


@dataclass(frozen=True, eq=False)
class Bill:
    """The planned peak is that of the highest draw that any scenario has in each step."""

    expected_cost: float  # the mean of each scenario's own bill
    objective: float  # with the planned peaks in place of the scenarios', and the battery's penalties
    peak_kw: tuple[float, ...]  # [demand charge]
    grid_cap_kw: Floats | None  # [step]


def bill(
    problem: Problem, load_kw: Floats, battery_kw: Floats | None, spread_kw: Floats | float = 0.0
) -> Bill:
    """Return the bill for the vehicles' load, `[step]` or `[scenario, step]`.

    The planned peaks also cover a load that is `spread_kw` higher.
    """
    penalties = 0.0
    if problem.battery:
        battery_kw = np.zeros(problem.steps) if battery_kw is None else battery_kw
        penalties = _battery_penalties(problem, battery_kw)
        load_kw = load_kw + delivered_kw(problem, load_kw, battery_kw)
    energy_cost = float(step_costs(problem, load_kw).sum())
    if not problem.demand:
        return Bill(energy_cost, energy_cost + penalties, (), None)
    peaks, grid_kw = peaks_of(problem), metered(problem, load_kw).grid_kw
    highest_kw, expected, planned = metered(problem, load_kw + spread_kw).grid_kw.max(axis=0), 0.0, 0.0
    peak_kw = tuple(float(peak.billed_kw(highest_kw)) for peak in peaks)
    for peak, billed_kw in zip(peaks, peak_kw, strict=True):
        expected += float(problem.probability @ [peak.cost(each) for each in peak.billed_kw(grid_kw)])
        planned += peak.planned_cost(billed_kw)
    cap_kw = np.min([peak.cap_kw(highest_kw) for peak in peaks], axis=0)
    return Bill(energy_cost + expected, energy_cost + planned + penalties, peak_kw, cap_kw)


def unbilled_top_kw(problem: Problem, load_kw: Floats, battery_kw: Floats | None) -> Floats:
    """Return how far the vehicles' load `[step]` may rise before a demand charge does."""
    sun_kw = spare_sun_kw(problem).min(axis=0) - (0.0 if battery_kw is None else battery_kw)
    caps_kw = [peak.cap_kw(np.maximum(load_kw - sun_kw, 0.0)) for peak in peaks_of(problem)]
    return np.min([np.full(problem.steps, np.inf), *caps_kw], axis=0) + sun_kw


def stored_kwh(problem: Problem, battery_kw: Floats) -> Floats:
    """Return what the battery holds after each step of a schedule, were it followed to the letter."""
    assert problem.battery
    battery = problem.battery
    return battery.soc * battery.capacity_kwh + _gain_kwh(problem, battery_kw).cumsum()


def delivered_kw(problem: Problem, load_kw: Floats, battery_kw: Floats) -> Floats:
    """Return what comes of a schedule, `[scenario, step]`: it stops where full or empty, or with no load."""
    assert problem.battery
    battery, step_h = problem.battery, problem.step_h
    spare_kw = np.maximum(problem.grid_limit_kw + spare_sun_kw(problem) - load_kw, 0.0)
    power_kw = np.clip(battery_kw, -load_kw - building_kw(problem), spare_kw)
    power_kw = power_kw.clip(-battery.power_kw, battery.power_kw)
    held_kwh = np.full(len(power_kw), battery.soc * battery.capacity_kwh)
    for now_kw in power_kw.T:
        room_kw = (battery.capacity_kwh - held_kwh) / (battery.efficiency * step_h)
        now_kw[:] = now_kw.clip(-held_kwh * battery.efficiency / step_h, room_kw)
        held_kwh += _gain_kwh(problem, now_kw)
    return power_kw


def overload_penalty_per_kw(problem: Problem) -> float:
    """Return the price of a step's building load over the limit, where a battery could have relieved it."""
    return _OVERLOAD_PENALTIES * problem.unmet_penalty_per_kwh * problem.step_h


def refill_penalty_per_kwh(problem: Problem) -> float:
    """Return the price of ending under `end_soc`: worth any energy price, but not a month's peak."""
    assert problem.battery
    dearest_per_kwh = max(float(problem.price_per_kwh.max()), typical_price_per_kwh(problem))
    return _REFILL_PRICES * dearest_per_kwh / problem.battery.efficiency


def _gain_kwh(problem: Problem, battery_kw: Floats) -> Floats:
    assert problem.battery
    efficiency = problem.battery.efficiency
    return np.where(battery_kw > 0, efficiency * battery_kw, battery_kw / efficiency) * problem.step_h


def _battery_penalties(problem: Problem, battery_kw: Floats) -> float:
    assert problem.battery
    battery = problem.battery
    over_kw = np.maximum(battery_kw - headroom_kw(problem), 0.0) * (supply_kw(problem) == 0)
    short_kwh = max(battery.least_end_soc * battery.capacity_kwh - stored_kwh(problem, battery_kw)[-1], 0.0)
    return float(
        overload_penalty_per_kw(problem) * over_kw.sum() + refill_penalty_per_kwh(problem) * short_kwh
    )
