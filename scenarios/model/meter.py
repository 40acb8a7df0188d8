"""What the station can supply in each step, and what a load's energy is expected to cost.

A load is that of the vehicles and the battery. The building's comes on top, by scenario.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model.cost_curves import Curves
from scenarios.model.peaks import peaks_of
from scenarios.model.problem import Problem
from scenarios.world import Floats


class Metered(NamedTuple):
    """Both are `[scenario, step]`."""

    grid_kw: Floats
    export_kw: Floats


def building_kw(problem: Problem) -> Floats:
    """Return the building's load, `[scenario, step]`."""
    return np.zeros_like(problem.pv_kw) if problem.base_load_kw is None else problem.base_load_kw


def spare_sun_kw(problem: Problem) -> Floats:
    """Return the PV output less the building's load, `[scenario, step]`."""
    return problem.pv_kw - building_kw(problem)


def headroom_kw(problem: Problem) -> Floats:
    """Return the load that fits in every scenario, `[step]`: under zero where the building alone does not."""
    return problem.grid_limit_kw + spare_sun_kw(problem).min(axis=0)


def supply_kw(problem: Problem, battery_kw: Floats | float | None = None) -> Floats:
    """Return the most that the vehicles can be fed in every scenario, `[step]`."""
    room_kw = headroom_kw(problem)
    return np.maximum(room_kw - (0.0 if battery_kw is None else battery_kw), 0.0) * (room_kw >= 0)


def most_supply_kw(problem: Problem) -> Floats:
    """Return the supply `[step]` while the battery gives all that it can."""
    return supply_kw(problem, -problem.battery.power_kw if problem.battery else None)


def _export_terms(problem: Problem) -> tuple[Floats, Floats]:
    """Return each step's price and limit. Nobody pays to export."""
    given = problem.export_price_per_kwh
    price_per_kwh = np.zeros(problem.steps) if given is None else given
    return price_per_kwh.clip(0), np.where(price_per_kwh >= 0, float(problem.export_limit_kw), 0.0)


def _may_curtail(problem: Problem) -> NDArray[np.bool_]:
    """Return where the grid may go before the sun: at a negative price, unless that could raise a peak."""
    counted = [peak.counts for peak in peaks_of(problem)]
    return (problem.price_per_kwh < 0) & ~np.any(counted, axis=0)


def metered(problem: Problem, load_kw: Floats) -> Metered:
    """Return the wait-and-see draw and export, for a load `[step]` or `[scenario, step]`."""
    sold_per_kwh, most_kw = _export_terms(problem)
    price_per_kwh, total_kw = problem.price_per_kwh, load_kw + building_kw(problem)
    grid_kw = np.maximum(total_kw - problem.pv_kw, 0.0)
    export_kw = np.clip(problem.pv_kw - total_kw, 0.0, most_kw)
    grid_first_kw = np.maximum(np.minimum(total_kw, problem.grid_limit_kw), grid_kw)
    first = _may_curtail(problem) & (price_per_kwh * (grid_first_kw - grid_kw) <= -sold_per_kwh * export_kw)
    return Metered(np.where(first, grid_first_kw, grid_kw), export_kw * ~first)


def step_costs(problem: Problem, load_kw: Floats) -> Floats:
    """Return each step's expected cost of energy, less what export earns."""
    grid_kw, export_kw = (problem.probability @ each for each in metered(problem, load_kw))
    return (problem.price_per_kwh * grid_kw - _export_terms(problem)[0] * export_kw) * problem.step_h


def cost_curves(problem: Problem, least_kw: Floats | float = 0.0) -> Curves:
    """Return `step_costs` as curves, from a least load to the supply.

    In each scenario one more kW is free while PV is curtailed, then costs the export price, and then the
    grid's. The curves are convex, unless the export price is over the grid's while there is sun to spare.
    """
    sold_per_kwh, most_kw = _export_terms(problem)
    sun_kw, paid, chance = spare_sun_kw(problem), _may_curtail(problem), problem.probability
    full_kw = problem.grid_limit_kw - building_kw(problem)  # where the grid goes first, the sun starts here
    bought = np.zeros(problem.steps)  # the share of the scenarios that draw more, before the first kink
    kinks: list[tuple[Floats, Floats | float, float]]  # where, and the change in who buys and who sells less
    if (sold_per_kwh * most_kw).any():
        turn_kw = np.where(paid, _grid_first_from_kw(problem), sun_kw)
        kinks = [(np.minimum(sun_kw - most_kw, turn_kw), 0.0, 1.0), (turn_kw, 1.0, -1.0)]
        kinks += [(np.where(paid, np.maximum(full_kw, turn_kw), np.inf), -1.0, 0.0)] if paid.any() else []
    else:
        kinks, bought = [(np.where(paid, full_kw, sun_kw), 1.0 - 2 * paid, 0.0)], paid * chance.sum()
    if (paid & (headroom_kw(problem) < 0)).any():  # a building that has used all the sun too passes the limit
        kinks.append((np.where(paid, full_kw + problem.pv_kw, np.inf), 1.0, 0.0))

    kinks_kw = np.vstack([at_kw for at_kw, _, _ in kinks]).T
    order = np.argsort(kinks_kw, axis=1, kind="stable")

    def shares(signs: list[Floats | float]) -> Floats:
        changes = np.vstack([np.broadcast_to(chance[:, None] * sign, sun_kw.shape) for sign in signs]).T
        return np.pad(np.take_along_axis(changes, order, axis=1).cumsum(axis=1), ((0, 0), (1, 0)))

    buying = (bought[:, None] + shares([sign for _, sign, _ in kinks])).clip(0)
    cost_per_kw = buying * (problem.price_per_kwh * problem.step_h)[:, None]
    cost_per_kw += shares([sign for _, _, sign in kinks]) * (sold_per_kwh * problem.step_h)[:, None]
    top_kw = supply_kw(problem)[:, None]
    low_kw = np.reshape(least_kw, (-1, 1)) + np.zeros_like(top_kw)
    inner_kw = np.clip(np.take_along_axis(kinks_kw, order, axis=1), low_kw, top_kw)
    return np.hstack([low_kw, inner_kw, top_kw]), cost_per_kw


def _grid_first_from_kw(problem: Problem) -> Floats:
    """Return the load from which being paid to draw beats being paid to export, `[scenario, step]`."""
    sold_per_kwh, most_kw = _export_terms(problem)
    paid_per_kwh, pv_kw = np.abs(problem.price_per_kwh).clip(1e-12), problem.pv_kw
    # The draw earns paid × min(total, limit), and export sold × min(PV - total, most).
    total_kw = np.minimum(
        sold_per_kwh * most_kw / paid_per_kwh, sold_per_kwh * pv_kw / (sold_per_kwh + paid_per_kwh)
    )
    at_limit_kw = pv_kw - paid_per_kwh * problem.grid_limit_kw / sold_per_kwh.clip(1e-12)
    return np.where(total_kw > problem.grid_limit_kw, at_limit_kw, total_kw) - building_kw(problem)


def typical_price_per_kwh(problem: Problem) -> float:
    """Return a scale for prices, which is above zero even where energy is free."""
    return float(np.abs(problem.price_per_kwh).mean()) or 0.01 * problem.unmet_penalty_per_kwh


def usual_price(problem: Problem) -> float:
    """Return a scale for what a kW costs through a step, which is never far under the penalties."""
    dearest_per_kwh = max(problem.unmet_penalty_per_kwh, np.abs(problem.price_per_kwh).max())
    return float(max(np.abs(problem.price_per_kwh).mean(), 1e-4 * dearest_per_kwh) * problem.step_h)
