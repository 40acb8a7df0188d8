"""The stages of one search, and the work that each may take. docs/internals/algorithm.md follows them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.model.depot import Depot
from scenarios.model.meter import most_supply_kw
from scenarios.world import Floats
from solvers.decomposition.coarse import coarser, stretched
from solvers.decomposition.market import Market
from solvers.decomposition.master import Tiers
from solvers.decomposition.queueing import offer_queues
from solvers.decomposition.search import Search, Sweep
from solvers.decomposition.swaps import swap_plugs
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions
from solvers.steering import followed_kw
from solvers.vehicle.direct.pricing import DirectPricing
from solvers.vehicle.local.pricing import LocalPricing
from solvers.vehicle.pricing import Depth, Pricing
from solvers.vehicle.rollout import roll_out, with_expected_heat


def _sweeps(soft: tuple[float, ...], fitted: tuple[float, ...]) -> list[Sweep]:
    return [*map(Sweep, soft), *(Sweep(stiffness, Depth.EXACT, fits=True) for stiffness in fitted)]


# Stiff sweeps from the start cost 2 % more: every stay then settles for the gaps that the first ones left.
_FIRST = _sweeps((0.05, 0.08, 0.13, 0.2, 0.3, 0.45, 0.7, 1.2), (2.5, 10.0))
_HUGE = _sweeps((0.07, 0.14, 0.25, 0.45, 0.9), (2.5, 10.0))  # many stays make up for each other's luck
_RESTART = _sweeps((0.3, 0.7), (1.5, 4.0, 12.0))
_ROUGH = _sweeps((0.1, 0.4, 1.5), (6.0,))
_NEAR_THE_BEST = (0.5, 1.0, 3.0, 8.0)  # stiffnesses of the thorough sweeps

# A cell is one stay in one step. The fewer there are, the more a single stay's luck counts.
_RESTART_CELLS, _MOST_RESTARTS, _EXCHANGES, _SWAPS = 900, 5, 4, 6
_LARGE_CELLS, _HUGE_CELLS = 1500, 8000
_MOST_TIERS = 6  # choices of tiers that are searched
_WORTH_A_CHANGE = 2e-3  # what a replan must gain to leave the plan in force


class Found(NamedTuple):
    plan: Plan
    kinds: list[Pricing]
    tiers: Tiers
    prices: Floats  # [step]: of a kW that is booked and drawn, as the soft sweeps left them


def plan_depot(depot: Depot, options: SolveOptions, effort: Effort, thaws: bool = True) -> Found:
    """Return the best plan that the search finds. Unless it `thaws`, no limit is sent just to warm a pack."""
    options.tell("setting up the model")
    kinds = _kinds(depot, effort, thaws)
    search = Search(depot, kinds, effort)
    if coarse := coarser(depot):
        found = plan_depot(coarse, replace(options, start=None), effort.share(0.7), thaws)
        search.take_over(stretched(found.plan, coarse, depot), found.tiers)
        group = round(coarse.problem.step_h / depot.problem.step_h)
        prices = found.prices.repeat(group)[: depot.problem.steps] / group
    else:
        _search(search, depot, options.rough)
        prices = search.prices()
    search.refit()
    market = search.fitted(search.adopt(options.start)) if options.start else None
    keeps_to_start = search.keep(market and (search.fitted(market) or market), _WORTH_A_CHANGE)
    if not options.rough and not keeps_to_start and not coarse:
        offer_queues(search, depot)
    if not options.rough and (search.master.has_binaries or effort.solver != "highs"):
        effort.tell(f"solving the site on {effort.solver}")
        search.keep(search.fitted(search.best, whole=True), 1e-6)
    return Found(_plan(depot, kinds, search.best), kinds, search.best.tiers, prices)


def _search(search: Search, depot: Depot, rough: bool) -> None:
    """Sweep from the opening prices, and then search near the best plans."""
    if rough:
        _search_tiers(search, [_ROUGH])
        return
    cells, has_direct = int(depot.fleet.parked.sum()), bool(depot.linear.any())
    restarts = min(_RESTART_CELLS // cells, _MOST_RESTARTS)
    if has_direct:  # its thorough sweeps do more for it
        restarts = min(restarts, 1 if search.master.site.decides else 3) or int(cells <= _LARGE_CELLS)
    _search_tiers(search, [_HUGE if cells > _HUGE_CELLS else _FIRST, *[_RESTART] * restarts])
    search.exchange(_EXCHANGES * restarts * (not depot.linear.all()))
    swap_plugs(search, depot, _SWAPS * restarts)
    for stiffness in _NEAR_THE_BEST[-1 if cells > _LARGE_CELLS else 0 :] if has_direct else ():
        search.run(search.best.copy(), [Sweep(stiffness, Depth.THOROUGH, fits=True)])


def _search_tiers(search: Search, runs: list[list[Sweep]]) -> None:
    """Search each choice of the demand charges' tiers that may beat the best. Most sites have one."""
    tried: list[Tiers] = []
    while len(tried) < _MOST_TIERS and (opened := search.opening(tried)):
        market, estimate = opened
        if tried and estimate.objective >= search.objective:  # the estimate leaves out thawing, and errs low
            break
        for sweeps in runs:
            search.run(market, sweeps)
        tried.append(market.tiers)
    if not tried:  # time ran out
        search.greedy()


def _kinds(depot: Depot, effort: Effort, thaws: bool) -> list[Pricing]:
    """Return the pricing of each kind of vehicle that is plugged in at all."""
    fleet, present = depot.fleet, depot.fleet.parked.any(axis=1)
    plug_kw = np.minimum(fleet.max_power_kw[:, None], most_supply_kw(depot.problem)) * fleet.parked
    kinds: list[Pricing] = []
    if len(stays := np.flatnonzero(present & depot.linear)):
        kinds.append(DirectPricing(depot, stays, plug_kw, effort))
    if len(stays := np.flatnonzero(present & ~depot.linear)):
        kinds.append(LocalPricing(depot, stays, plug_kw, thaws))
    return kinds


def _plan(depot: Depot, kinds: list[Pricing], market: Market) -> Plan:
    """Return a market's commands as a plan, in which a thermostat's `heat_kw` is its expected draw."""
    fleet, shape, booked_kw = depot.fleet, depot.fleet.parked.shape, market.own["booked_kw"]
    battery_kw = market.battery_kw.round(9) + 0.0 if depot.problem.battery else None
    if battery_kw is not None and depot.linear.all():  # the search bills only what a known load takes of it
        battery_kw = followed_kw(depot.problem, market.rows["use"][0], battery_kw)
    plan = Plan(np.zeros(shape), np.zeros(shape), hold_c := np.full(shape, np.nan), battery_kw=battery_kw)
    for kind in kinds:
        for stay in kind.stays.tolist():
            kind.write(stay, market.plans[stay], plan)
    charge_kw, heat_kw = plan.charge_kw, plan.heat_kw
    if not depot.linear.all():
        # The heat is within what was booked for it, unless it shares one booking with the charging.
        shares = (
            fleet.own[:, None] | (booked_kw < charge_kw) | (booked_kw >= fleet.max_power_kw[:, None] - 1e-9)
        )
        most_kw = np.where(shares, np.inf, np.maximum(booked_kw - charge_kw - fleet.cabin_kw(), 0.0))
        expected_kw = np.where(
            depot.linear[:, None], heat_kw, np.minimum(roll_out(fleet, plan).heat_kw, most_kw)
        )
        charge_kw, heat_kw = with_expected_heat(fleet, plan, expected_kw)
    return Plan(charge_kw, heat_kw, None if np.isnan(hold_c).all() else hold_c, battery_kw=battery_kw)
