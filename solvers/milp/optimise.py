"""Solve the model from nothing. Cheap steps make a good start, and branch and bound goes on from there."""

import contextlib
from dataclasses import replace

import numpy as np

from solvers.milp.formulation import Formulation, Search, Solution, cheapest, is_proven
from solvers.milp.program import Effort, OutOfTime
from solvers.plan import Plan, Status
from solvers.vehicle.direct.envelope import Envelope
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.jit import Records

_WARM_FROM = (0.55, 0.35, 0.8)  # the relaxed value from which a step is rounded to warm, likeliest first
_SWEEPS = 2
_REACH_STEPS, _NEAR_NODES = 1, 300


def solve_together(envelope: Envelope, effort: Effort, hint: Plan | None = None) -> Plan:
    """Return the model's powers for all of an envelope's vehicles as one MILP, however little time there is.

    They are feasible. Their objective and bound are in terms of the envelope's curves.
    """
    layout = Layout(replace(envelope, site=None))  # the first plans leave the battery idle
    plan = Plan(*layout.tables(layout.served()))
    search = Search(None, None, timed_out=True)
    with contextlib.suppress(OutOfTime):
        if envelope.fleet.size > 1:
            _improve_in_turn(layout, plan, effort)
        formulation = Formulation(envelope, effort)
        starts = [plan, hint] if hint and hint.charge_kw.shape == plan.charge_kw.shape else [plan]
        known = formulation.settle([(start.charge_kw, start.heat_kw) for start in starts], effort)
        # The solver is asked for a little more, so that its rounding cannot undo the proof.
        search = optimise(formulation, replace(effort, gap=0.95 * effort.gap), known)

    objective = np.inf if envelope.site else layout.objective(layout.gather(plan.charge_kw, plan.heat_kw))
    if (best := search.best) and best.objective <= objective + 1e-9:
        plan, objective = Plan(best.charge_kw, best.heat_kw, battery_kw=best.battery_kw), best.objective
    status: Status = "time-limit" if search.timed_out else "feasible"
    if objective < np.inf and is_proven(objective, search.bound, effort.gap):
        status = "optimal"
    return replace(plan, status=status, objective=objective, lower_bound=search.bound, solver=effort.solver)


def _improve_in_turn(layout: Layout, plan: Plan, effort: Effort) -> None:
    """Plan each vehicle again against the others' load, in place. The plan stays feasible throughout."""
    effort = replace(effort, gap=0.005)
    for index in [*range(len(plan.charge_kw))] * _SWEEPS:
        load_kw = layout.spread(layout.gather(plan.charge_kw, plan.heat_kw)["load_kw"])
        formulation = Formulation(layout.envelope.among([index], load_kw), effort)
        known = formulation.settle([(plan.charge_kw[[index]], plan.heat_kw[[index]])], effort)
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
    reached = formulation.modes(relaxation.charge_kw, relaxation.heat_kw)
    warmth, top = formulation.warmth(relaxation), formulation.top_band
    tried: list[Records] = []
    for threshold in _WARM_FROM:
        modes = reached.copy()
        modes["band"] = np.where(warmth > threshold, top, np.minimum(reached["band"], np.maximum(top - 1, 1)))
        if not search.proven(effort.gap) and not any(np.array_equal(modes, old) for old in tried):
            tried.append(modes)
            search = replace(search, best=cheapest(search.best, formulation.solve_modes(modes, effort)))
    best = search.best or formulation.solve_modes(reached, effort)
    return Search(best, search.bound, timed_out=not effort.seconds_left())
