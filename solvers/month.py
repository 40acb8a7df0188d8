"""The peak that a month is likely to reach anyway, so that its first days do not starve to save it.

A day's *trade* is what its energy costs under each height of one charge's peak. It comes from an LP with no
temperature, in which each stay takes a given energy, heat included.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from scenarios.model.fleet import Fleet
from scenarios.model.meter import building_kw, typical_price_per_kwh
from scenarios.model.peaks import Peak
from scenarios.model.problem import Problem
from scenarios.site import DemandCharge, MeterWindow, Tier
from scenarios.world import Floats
from solvers.milp.backends import solve_program
from solvers.milp.modelling import add_rows, pyo
from solvers.milp.program import Effort, compile_model
from solvers.milp.site_model import add_site
from solvers.site import site_of

_PEAK_PRICES = (300.0, 10.0, 3.0, 1.0, 0.3, 0.1, 0.01)  # for a kW of peak, in typical prices for a kWh
_UNMET_PRICES = 1e4
_OUTCOMES = 10
_SPREAD = 0.07  # assumption: of the peak that a night needs, until the days have shown their own
_SPELL_DAYS = 3  # assumption: weather stays alike for so long


class Trade(NamedTuple):
    """The peaks rise from the least that serves the vehicles."""

    peak_kw: Floats
    cost: Floats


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
            points[round(float(x[peak].sum()), 4)] = program.value(x)
    return Trade(*np.array(sorted(points.items())).T) if points else None


def likely_peak_kw(charge: DemandCharge, trades: Sequence[Trade], days: int) -> float:
    """Return the billed demand that is best taken now, with so many more days like the given ones to come.

    The month's hardest night is taken to come halfway. From then on the peak is at least what it needs.
    """
    if not trades or days < 1:
        return 0.0
    peak, needs_kw = Peak(charge.model_copy(update={"windows": ()}), 0, 1.0), _hardest_kw(trades, days)
    heights_kw = np.unique(np.concatenate([needs_kw, peak.tops_kw[:-1], *(one.peak_kw for one in trades)]))
    trust = len(trades) / (len(trades) + 1)  # a saving that few days have shown can wait for more
    half = trust * (days + 1) / 2 * np.mean([np.interp(heights_kw, *one) for one in trades], axis=0)
    later = half + [peak.planned_cost(kw) for kw in heights_kw]
    reached = np.maximum.outer(np.arange(len(heights_kw)), np.searchsorted(heights_kw, needs_kw))
    costs = np.where(heights_kw >= needs_kw[0], half + later[reached].mean(axis=1), np.inf)
    return float(heights_kw[costs.round(6).argmin()])


def _hardest_kw(trades: Sequence[Trade], days: int) -> Floats:
    """Return equally likely needs of the hardest night to come, the first of which is a usual night's."""
    needs_kw = np.array([one.peak_kw[0] for one in trades])
    usual_kw = float(np.quantile(needs_kw, 0.5, method="lower"))
    over_kw = needs_kw[needs_kw > usual_kw] - usual_kw  # a light day says nothing of a hard one
    spread = NormalDist(
        0.0, math.sqrt((over_kw @ over_kw + (_SPREAD * usual_kw) ** 2 + 1e-12) / (len(trades) / 2 + 0.5))
    )
    spells = max(days / _SPELL_DAYS, 1.0)
    rises_kw = [spread.inv_cdf(chance ** (1 / spells)) for chance in np.arange(1, _OUTCOMES) / _OUTCOMES]
    return usual_kw + np.maximum([0.0, *rises_kw], 0.0)
