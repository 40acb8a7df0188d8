"""Very short steps are searched in groups: a grid smears a move that is far under its spacing."""

from dataclasses import replace

import numpy as np

from scenarios.model.depot import Depot
from scenarios.model.fleet import Air, Fleet
from scenarios.model.problem import Vehicle
from scenarios.world import Floats
from solvers.plan import Plan

_SEARCH_STEP_H = 0.15
_FEW_STEPS = 200


def coarser(depot: Depot) -> Depot | None:
    """Return a depot on longer steps, with no more time or supply than this one, if it needs them."""
    problem, fleet = depot.problem, depot.fleet
    group = int(_SEARCH_STEP_H / problem.step_h + 1e-9)
    if group < 3 or problem.steps <= _FEW_STEPS:
        return None
    step_h, steps = group * problem.step_h, -(-problem.steps // group)

    def grouped(values: Floats) -> Floats:
        padding = [(0, 0)] * (values.ndim - 1) + [(0, steps * group - problem.steps)]
        return np.pad(values, padding, "edge").reshape(*values.shape[:-1], steps, group)

    def regridded(vehicle: Vehicle) -> Vehicle:
        first, stop = vehicle.arrival_step // group, -(-vehicle.departure_step // group)
        late_h = vehicle.arrival_step % group * problem.step_h + vehicle.arrives_late_h
        early_h = -vehicle.departure_step % group * problem.step_h + vehicle.leaves_early_h
        if vehicle.arrival_step == vehicle.departure_step:
            stop, late_h, early_h = first, 0.0, 0.0
        times = {
            "arrival_step": first,
            "departure_step": stop,
            "arrives_late_h": late_h,
            "leaves_early_h": early_h,
        }
        return vehicle.model_copy(update=times)

    building_kw, sold = problem.base_load_kw, problem.export_price_per_kwh
    longer = replace(
        problem,
        step_h=step_h,
        physics="continuous",  # its limits then hold in every short step
        grid_limit_kw=grouped(problem.grid_limit_kw).min(axis=-1),
        price_per_kwh=grouped(problem.price_per_kwh).mean(axis=-1),
        air_c=grouped(problem.air_c).mean(axis=-1),
        pv_kw=grouped(problem.pv_kw).min(axis=-1),
        base_load_kw=None if building_kw is None else grouped(building_kw).max(axis=-1),
        export_price_per_kwh=None if sold is None else grouped(sold).mean(axis=-1),
        vehicles=tuple(map(regridded, problem.vehicles)),
    )
    air = Air(grouped(fleet.air.air_c).mean(axis=-1), fleet.air.place)
    return Depot(
        Fleet(longer, air),
        replace(depot.limits, room=grouped(depot.limits.room).min(axis=-1)),
        depot.shortfall,
    )


def stretched(plan: Plan, coarse: Depot, depot: Depot) -> Plan:
    """Return a coarse depot's plan on the short steps."""
    group = round(coarse.problem.step_h / depot.problem.step_h)

    def repeated(table: Floats) -> Floats:
        return table.repeat(group, axis=-1)[..., : depot.problem.steps]

    hold_c = None if plan.heat_setpoint_c is None else repeated(plan.heat_setpoint_c)
    return Plan(repeated(plan.charge_kw), repeated(plan.heat_kw), hold_c)
