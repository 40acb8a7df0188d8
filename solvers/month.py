"""The peak that a month is likely to reach anyway, so that its first days do not starve to save it.

A day's *trade* is what its energy costs under each height of one charge's peak. It comes from an LP with no
temperature, in which each stay takes a given energy, heat included.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.site import DemandCharge, MeterWindow, Tier
from scenarios.world import Floats
from solvers.fleet import Fleet
from solvers.milp.backends import solve_program
from solvers.milp.modelling import add_rows, pyo
from solvers.milp.program import Effort, compile_model
from solvers.milp.site_model import add_site
from solvers.peaks import Peak
from solvers.problem import Problem
from solvers.site import site_of
from solvers.station import building_kw, typical_price_per_kwh

_PEAK_PRICES = (300.0, 10.0, 3.0, 1.0, 0.3, 0.1, 0.01)  # for a kW of peak, in typical prices for a kWh
_UNMET_PRICES = 1e4
_RISK = 0.05  # that no later day needs as much as is assumed
_SPELL_DAYS = 3  # assumption: weather stays alike for so long


class Trade(NamedTuple):
    """The peaks rise from the least that serves the vehicles."""

    peak_kw: Floats
    cost: Floats  # for 24 hours


def trade(problem: Problem, energy_kwh: Floats, windows: Sequence[MeterWindow]) -> Trade | None:
    """Return the trade on the mean forecast, where each vehicle draws `energy_kwh`; None with no window."""
    if not windows:
        return None
    fleet, scale, chance = Fleet(problem), typical_price_per_kwh(problem), problem.probability
    plain = DemandCharge(name="", tiers=(Tier(),), windows=tuple(windows))
    air_c, pv_kw, load_kw = (
        chance[None] @ one for one in (problem.air_c, problem.pv_kw, building_kw(problem))
    )
    mean = replace(
        problem,
        probability=np.ones(1),
        air_c=air_c,
        pv_kw=pv_kw,
        base_load_kw=load_kw,
        vehicles=(),
        demand=(plain,),
    )
    most_kw = fleet.max_power_kw[:, None] * fleet.share
    site = site_of(mean, most_kw.sum(axis=0))
    assert site
    model, vehicles = pyo.ConcreteModel(), range(fleet.size)
    add_site(model, site)
    cells = [(int(row), int(t)) for row, t in np.argwhere(most_kw > 0)]
    model.plug_kw = pyo.Var(cells, bounds=lambda _, *cell: (0, float(most_kw[cell])))
    model.unmet_kwh = pyo.Var(vehicles, bounds=(0, None))

    def total(keys: Sequence[tuple[int, int]]) -> pyo.Expression:
        return pyo.quicksum(model.plug_kw[key] for key in keys)

    steps = [[(int(row), t) for row in np.flatnonzero(kw)] for t, kw in enumerate(most_kw.T)]
    stays = [[(row, int(t)) for t in np.flatnonzero(kw)] for row, kw in enumerate(most_kw)]
    add_rows(model, "loads", (model.load_kw[t] - total(keys) == 0 for t, keys in enumerate(steps)))
    add_rows(
        model,
        "energies",
        (
            problem.step_h * total(stays[row]) + model.unmet_kwh[row] == float(energy_kwh[row])
            for row in vehicles
        ),
    )
    model.objective = pyo.Objective(
        expr=model.cost + _UNMET_PRICES * scale * pyo.quicksum(model.unmet_kwh.values())
    )
    program, numbers = compile_model(model)
    peak = [numbers[id(one)] for one in (model.demand[0].level_kw, *model.demand[0].excess_kw.values())]
    points = {}
    for price in _PEAK_PRICES:
        cost = program.cost.copy()
        cost[peak] += price * scale
        x = solve_program(replace(program, cost=cost, integral=np.zeros_like(program.integral)), Effort()).x
        if x is not None:
            points[round(float(x[peak].sum()), 4)] = (
                program.value(x) * 24 / max(problem.steps * problem.step_h, 24)
            )
    return Trade(*np.array(sorted(points.items())).T) if points else None


def likely_peak_kw(charge: DemandCharge, trades: Sequence[Trade], days: int) -> float:
    """Return the billed demand that is best for so many more days like the given ones.

    It errs low: a peak that is too high is paid all month, and one that is too low only until it is passed.
    """
    if not trades or days < 1:
        return 0.0
    share = _RISK ** (1 / max(days / _SPELL_DAYS, 1.0))
    needed_kw = float(np.quantile([one.peak_kw[0] for one in trades], share, method="lower"))
    peak = Peak(charge.model_copy(update={"windows": ()}), 0, 1.0)
    heights_kw = np.unique(np.concatenate([[needed_kw], peak.tops_kw[:-1], *(one.peak_kw for one in trades)]))
    heights_kw = heights_kw[heights_kw >= needed_kw]
    energy_costs = np.mean([np.interp(heights_kw, *one) for one in trades], axis=0)
    costs = (
        np.array([peak.cost_in(peak.planned_tier(kw), kw) for kw in heights_kw]) + (days + 1) * energy_costs
    )
    return float(heights_kw[costs.argmin()])
