"""What a plan holds for each stay and for each step."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from scenarios.model.problem import Problem, Vehicle
from scenarios.world import Stay, clock_time, hours_within
from solvers.plan import Plan
from twin.results.rows import Columns, stated_columns

_LEAST_KW = 1e-3  # less is a solver's rounding


class Prospect(NamedTuple):
    """What replays on the forecast add to a plan's summary and tables."""

    risk: dict[str, Any]
    by_stay: Columns
    by_step: Columns


def planned_steps(problem: Problem, plan: Plan) -> Columns:
    """Return what the planner knew of each step, and the fleet's setpoints as step means."""
    weight, steps, step_h = problem.probability, problem.steps, problem.step_h
    held = [hours_within(steps, step_h, *_plugged_h(one, step_h)) / step_h for one in problem.vehicles]
    share = np.reshape(held, (-1, steps))
    columns = {
        "price_per_kwh": problem.price_per_kwh,
        "grid_limit_kw": problem.grid_limit_kw,
        "forecast_air_low_c": problem.air_c.min(axis=0),
        "forecast_air_mean_c": weight @ problem.air_c,
        "forecast_air_high_c": problem.air_c.max(axis=0),
        "forecast_pv_mean_kw": weight @ problem.pv_kw,
        "charge_kw": (plan.charge_kw * share).sum(axis=0),
        "heat_kw": (plan.heat_kw * share).sum(axis=0),
        "base_load_kw": None if problem.base_load_kw is None else weight @ problem.base_load_kw,
        "battery_kw": plan.battery_kw,
    }
    return {name: values.tolist() for name, values in columns.items() if values is not None}


def planned_stays(problem: Problem, plan: Plan, booked: Sequence[Stay]) -> Columns:
    """Return a row for each vehicle. With no `booked` stays, as for a bare problem, its times are its own."""
    assert plan.stored_kwh is not None
    plugged_h = [_plugged_h(vehicle, problem.step_h) for vehicle in problem.vehicles]
    stays_h = [(stay.arrival_h, stay.departure_h) for stay in booked] or plugged_h
    windows_h = [_window_h(problem, plan, row, *span_h) for row, span_h in enumerate(plugged_h)]

    def times(spans_h: Sequence[tuple[float, float] | None], end: int) -> list[datetime | None]:
        return [clock_time(problem.start, span_h[end]) if span_h else None for span_h in spans_h]

    return {
        "vehicle": [vehicle.id for vehicle in problem.vehicles],
        "arrival": times(stays_h, 0),
        "departure": times(stays_h, 1),
        **stated_columns(booked),
        "wanted_kwh": [vehicle.wanted_kwh for vehicle in problem.vehicles],
        "planned_kwh": plan.stored_kwh.tolist(),
        "charge_from": times(windows_h, 0),
        "charge_until": times(windows_h, 1),
    }


def _plugged_h(vehicle: Vehicle, step_h: float) -> tuple[float, float]:
    return (
        vehicle.arrival_step * step_h + vehicle.arrives_late_h,
        vehicle.departure_step * step_h - vehicle.leaves_early_h,
    )


def _window_h(
    problem: Problem, plan: Plan, row: int, from_h: float, to_h: float
) -> tuple[float, float] | None:
    """Return the first and the last moment at which the plan charges a vehicle."""
    vehicle = problem.vehicles[row]
    stay = slice(vehicle.arrival_step, vehicle.departure_step)
    steps = np.flatnonzero(plan.charge_kw[row, stay] > _LEAST_KW) + stay.start
    if not len(steps):
        return None
    return max(steps[0] * problem.step_h, from_h), min((steps[-1] + 1) * problem.step_h, to_h)
