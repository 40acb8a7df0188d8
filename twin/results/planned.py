"""What a plan holds for each stay, read off its setpoints."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from scenarios.world import Stay, clock_time
from solvers.plan import Plan
from solvers.problem import Problem, Vehicle
from twin.results.rows import Columns, connection_columns

_LEAST_KW = 1e-3  # less is a solver's rounding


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
        **connection_columns([stay.connection for stay in booked]),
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
    """Return the first and the last moment at which a vehicle may charge."""
    vehicle = problem.vehicles[row]
    offered_kw = plan.charge_kw[row] + plan.heat_kw[row] * (vehicle.heater == "own")
    stay = slice(vehicle.arrival_step, vehicle.departure_step)
    steps = np.flatnonzero(offered_kw[stay] > _LEAST_KW) + stay.start
    if not len(steps):
        return None
    return max(steps[0] * problem.step_h, from_h), min((steps[-1] + 1) * problem.step_h, to_h)
