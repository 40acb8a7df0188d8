"""From a plan to a bound: the stages of the proof, each only as far as the gap calls for."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scenarios.model.depot import Depot
from scenarios.world import Floats
from solvers.bound.ascent import (
    GOOD_GAP,
    Goal,
    Relaxation,
    climb,
    is_loose,
    plain_multipliers,
    relax,
    sharpen,
    tighten,
)
from solvers.bound.branches import Branch, Branches
from solvers.bound.dual import Dual
from solvers.milp.formulation import Formulation, is_proven
from solvers.milp.program import Effort, OutOfTime
from solvers.plan import Plan
from solvers.score import Scorer
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.patterns import PatternLP, Point

_FINE_GAP = 0.005
_MANY_STEPS, _MANY_STAYS = 200, 130
_MOST_BRANCHES = 6  # whose bound is tightened
_LARGE_CELLS, _TINY_CELLS, _TINY_NODES = 1200, 60, 500


def prove(depot: Depot, layout: Layout, plan: Plan, prices: Floats, effort: Effort) -> Plan:
    """Return a plan with its bound. `layout` has the stays that plug in, and `prices` are the search's.

    A tiny problem gets branch and bound too, which may also better the plan.
    """
    scorer, present = Scorer(depot), depot.fleet.parked.any(axis=1)
    absent_kwh = depot.fleet.wanted_kwh[~present].sum()
    fixed_cost = layout.envelope.fixed_cost + depot.problem.unmet_penalty_per_kwh * absent_kwh
    score, powers = scorer.score(plan), layout.gather(plan.charge_kw[present], plan.heat_kw[present])
    point, short = None, score.unmet_kwh.any()
    small = len(layout.packs) <= _MANY_STAYS and (short or layout.steps <= _MANY_STEPS)
    if small and not layout.envelope.site:
        point = PatternLP.of_fleet(layout, effort).better(None, powers)
    # The search's prices include the sharing of a shortfall, and the bound does not.
    prices = point.prices if point and short else prices
    point = point or Point(math.inf, powers, powers[:0], prices, _rewards(layout, powers, prices))
    bound = _ascend(layout, Goal(point, score.objective - fixed_cost), prices, effort)

    if (
        len(layout.cells) <= _TINY_CELLS
        and layout.envelope.site
        and not is_proven(score.objective, bound + fixed_cost, effort.gap)
    ):
        searching = replace(effort, gap=0.95 * effort.gap, nodes=_TINY_NODES, lean=True)
        with suppress(OutOfTime):
            model = Formulation(layout.envelope, searching)
            search = model.search(searching, model.settle([layout.tables(powers)], searching))
            # A bound over a plan that keeps every limit would show only that the model leaves plans out.
            if search.bound is not None and is_proven(search.bound + fixed_cost, score.objective, 1e-6):
                bound = max(bound, search.bound)
            if search.best:
                other = Plan(
                    np.zeros(plan.charge_kw.shape),
                    np.zeros(plan.heat_kw.shape),
                    battery_kw=search.best.battery_kw,
                )
                other.charge_kw[present], other.heat_kw[present] = search.best.charge_kw, search.best.heat_kw
                theirs = scorer.score(other)
                if (
                    not theirs.faults
                    and theirs.ranking < score.ranking - effort.gap * abs(score.objective) / 20
                ):
                    plan, score = other, theirs
    proven = is_proven(score.objective, bound + fixed_cost, effort.gap)
    return replace(plan, lower_bound=float(bound + fixed_cost), status="optimal" if proven else "feasible")


def _rewards(layout: Layout, powers: np.ndarray, prices: Floats) -> Floats:
    """Return for each stay the price of the dearest kWh that it stores."""
    per_kwh = prices[layout.step] * layout.cells["share"] / layout.cells["stored_kwh_per_kw"]
    dearest = np.maximum.reduceat(per_kwh * (powers["charge_kw"] > 0.1), layout.first[:-1])
    return np.where(dearest > 0, np.minimum(dearest, layout.unmet_per_kwh), plain_multipliers(layout)[1])


def _ascend(layout: Layout, goal: Goal, prices: Floats, effort: Effort) -> float:
    """Return the least bound of the branches, less the fixed cost."""
    site, long = layout.envelope.site, layout.steps > _MANY_STEPS
    accuracy = 1e-2 if long else 3e-3 if len(layout.cells) >= _LARGE_CELLS and not site else 1.5e-3
    branches, start = Branches(layout, effort), replace(goal.plan, prices=prices)

    def relaxed(branch: Branch, cutoff: float) -> Relaxation:
        dual = Dual(layout, branch.supplier, effort.share(0.5))
        if len(layout.packs) > _MANY_STAYS and not site:  # so many stays settle the search's prices well
            return Relaxation(dual.plain(prices, start.rewards, accuracy / 15).bound, prices, start.rewards)
        return relax(dual, start, accuracy, cutoff)

    for turn in range(_MOST_BRANCHES):
        cutoff = goal.objective - GOOD_GAP * abs(goal.objective) if turn else math.inf
        if not (branch := branches.best(cutoff, relaxed)) or not (proof := branch.relaxation):
            break
        dual, loose = Dual(layout, branch.supplier, effort), is_loose(proof, goal.objective)
        for tried in [proof.prices] if site or proof.prices is prices else [proof.prices, prices][loose:]:
            if not is_proven(goal.objective, proof.bound, effort.gap):
                effort.tell("tightening the bound")
                proof = tighten(dual, proof, goal, tried)
        if loose and not long:  # on many steps, the rest would take many times as long as the plan
            proof = climb(dual, proof, goal)
        branches.prove(branch, proof.bound, proof.prices)
        if not long and not is_proven(goal.objective, proof.bound, max(_FINE_GAP, effort.gap)):
            branches.prove(branch, sharpen(dual, proof, goal), proof.prices)
    return branches.bound
