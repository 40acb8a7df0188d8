"""Solve the model from nothing. Cheap steps make a good start, and branch and bound goes on from there."""

import contextlib
from dataclasses import replace

import numpy as np

from solvers.envelope import Envelope
from solvers.milp.formulation import Formulation, Search, Solution, cheapest, is_proven
from solvers.milp.greedy import greedy_powers
from solvers.milp.program import Effort, OutOfTime
from solvers.milp.vehicle_data import Pattern
from solvers.plan import Plan, Status
from solvers.station import Curves, curve_cost, curves_between
from solvers.verify import evaluate

_WARM_FROM = (0.55, 0.35, 0.8)  # the relaxed value from which a step is rounded to warm, likeliest first
_SWEEPS = 2
_REACH_STEPS, _NEAR_NODES = 1, 300


def solve_together(envelope: Envelope, curves: Curves, effort: Effort, hint: Plan | None = None) -> Plan:
    """Return a feasible plan for all of an envelope's vehicles as one MILP, however little time there is.

    Its objective and bound are in terms of `curves`.
    """
    plan = Plan(*greedy_powers(envelope))
    search = Search(None, None, timed_out=True)
    with contextlib.suppress(OutOfTime):
        if envelope.fleet.size > 1:
            _improve_in_turn(envelope, curves, plan, effort)
        formulation = Formulation(envelope, curves, effort)
        starts = [plan, hint] if hint and hint.charge_kw.shape == plan.charge_kw.shape else [plan]
        known = formulation.settle([(start.charge_kw, start.heat_kw) for start in starts], effort)
        # The solver is asked for a little more, so that its rounding cannot undo the proof.
        search = optimise(formulation, replace(effort, gap=0.95 * effort.gap), known)

    score = evaluate(envelope.fleet.problem, plan, envelope)
    load_kw = (plan.charge_kw + plan.heat_kw).sum(axis=0)
    objective = curve_cost(curves, load_kw) + score.objective - score.expected_cost
    if search.best and search.best.objective <= objective + 1e-9:
        plan, objective = Plan(search.best.charge_kw, search.best.heat_kw), search.best.objective
    status: Status = "time-limit" if search.timed_out else "feasible"
    if is_proven(objective, search.bound, effort.gap):
        status = "optimal"
    return replace(plan, status=status, objective=objective, lower_bound=search.bound, solver=effort.solver)


def _improve_in_turn(envelope: Envelope, curves: Curves, plan: Plan, effort: Effort) -> None:
    """Plan each vehicle again against the others' load, in place. The plan stays feasible throughout."""
    effort = replace(effort, gap=0.005)
    for index in [*range(envelope.fleet.size)] * _SWEEPS:
        powers_kw = plan.charge_kw[[index]], plan.heat_kw[[index]]
        others_kw = (plan.charge_kw + plan.heat_kw).sum(axis=0) - plan.charge_kw[index] - plan.heat_kw[index]
        own_curves = curves_between(curves, others_kw, others_kw + envelope.power_kw[index])
        formulation = Formulation(envelope.select([index]), own_curves, effort)
        known = formulation.settle([powers_kw], effort)
        if known and (best := round_relaxation(formulation, effort, known).best):
            plan.charge_kw[index], plan.heat_kw[index] = best.charge_kw[0], best.heat_kw[0]


def optimise(formulation: Formulation, effort: Effort, known: Solution | None = None) -> Search:
    """Return the best solution within the effort, and never one worse than `known`."""
    search = round_relaxation(formulation, effort, known)
    if search.best and effort.nodes is None and not search.proven(effort.gap):
        search = replace(search, best=move_warm_spells(formulation, effort.share(0.5), search.best))
    return branch(formulation, effort, search)


def move_warm_spells(formulation: Formulation, effort: Effort, best: Solution) -> Solution:
    """Search near a solution for as long as that pays. CBC is slow to find these moves in the whole tree."""
    effort = replace(effort, nodes=_NEAR_NODES, lean=True)
    while True:
        moved = formulation.near(best, _REACH_STEPS).search(effort, best).best or best
        if is_proven(best.objective, moved.objective, effort.gap):
            return moved
        best = moved


def branch(formulation: Formulation, effort: Effort, start: Search) -> Search:
    """Go on from a start by branch and bound, unless it is proven already or no node is allowed."""
    if start.proven(effort.gap) or effort.nodes == 0:
        return start
    search = formulation.search(effort, start.best)
    bounds = [bound for bound in (start.bound, search.bound) if bound is not None]
    return replace(search, bound=max(bounds, default=None))


def round_relaxation(formulation: Formulation, effort: Effort, known: Solution | None = None) -> Search:
    """Return the best of `known` and a few patterns near the LP relaxation, with the relaxation's bound."""
    relaxation = formulation.relax(effort)
    if relaxation is None:
        return Search(known, None, timed_out=not effort.seconds_left())
    search = Search(known, relaxation.objective, timed_out=False)
    reached = formulation.pattern(relaxation.charge_kw, relaxation.heat_kw)
    warmth = formulation.warmth(relaxation)
    tried: list[Pattern] = []
    for threshold in _WARM_FROM:
        pattern = Pattern(warmth > threshold, reached.thawed)
        if not search.proven(effort.gap) and not any(np.array_equal(pattern.warm, old.warm) for old in tried):
            tried.append(pattern)
            search = replace(search, best=cheapest(search.best, formulation.solve_pattern(pattern, effort)))
    best = search.best or formulation.solve_pattern(reached, effort)
    return Search(best, search.bound, timed_out=not effort.seconds_left())
