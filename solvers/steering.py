"""The battery's schedule for a load that is given: the last step of every scheme."""

from dataclasses import replace

import numpy as np

from scenarios.model.bill import delivered_kw
from scenarios.model.cost_curves import thinned
from scenarios.model.meter import building_kw, headroom_kw
from scenarios.model.problem import Problem
from scenarios.world import Floats
from solvers.milp.backends import solve_program
from solvers.milp.formulation import is_proven
from solvers.milp.program import Effort
from solvers.milp.site_program import SiteProgram
from solvers.plan import Plan
from solvers.score import Scorer
from solvers.site import site_of

_MOST_PIECES = 128
_GAP, _NODES = 1e-6, 300  # a limit on work, and none on time: a plan is not whole without this


def with_battery(scorer: Scorer, plan: Plan, solver: str) -> Plan:
    """Return the plan with the cheapest schedule for its load, or with its own if that is no dearer."""
    problem = scorer.depot.problem
    if not problem.battery:
        return plan
    # Until it has a schedule, the battery is taken to give whatever the vehicles need.
    full_kw = np.full(problem.steps, -problem.battery.power_kw)
    own = scorer.score(plan if plan.battery_kw is not None else replace(plan, battery_kw=full_kw))
    steered = replace(plan, battery_kw=scheduled(problem, own.load_kw, own.booked_kw.sum(axis=0), solver)[0])
    if plan.battery_kw is None:
        return steered
    new, to_beat = scorer.score(steered), own.objective + 10 * _GAP * abs(own.objective)
    return steered if (bool(new.faults), new.objective) <= (bool(own.faults), to_beat) else plan


def battery_for(problem: Problem, load_kw: Floats, solver: str = "highs") -> Floats:
    """Return the battery's cheapest schedule beside a load `[step]` or `[scenario, step]`."""
    return scheduled(problem, load_kw, np.zeros(problem.steps), solver)[0]


def scheduled(problem: Problem, load_kw: Floats, booked_kw: Floats, solver: str) -> tuple[Floats, bool]:
    """Return the schedule that also leaves room for `booked_kw` if it can, and whether it is proven best."""
    idle_kw = np.zeros(problem.steps)
    if not problem.battery:
        return idle_kw, True
    loaded = replace(problem, vehicles=(), base_load_kw=building_kw(problem) + np.maximum(load_kw, 0.0))
    site = site_of(loaded, idle_kw)
    exact = site.curves[1].shape[1] <= _MOST_PIECES
    room_kw = np.minimum(site.room_kw, headroom_kw(problem) - booked_kw)
    site = replace(site, room_kw=room_kw, curves=site.curves if exact else thinned(site.curves, _MOST_PIECES))
    for overload_kw in (-headroom_kw(problem) + 1e-6, -room_kw):  # the building's own, and else any
        model = SiteProgram(replace(site, overload_kw=np.maximum(np.minimum(overload_kw, -room_kw), 0.0)))
        program = model.with_ties_settled(model.unloaded())
        outcome = solve_program(program, Effort(solver, _GAP, nodes=_NODES))
        if outcome.x is not None:
            proven = exact and is_proven(program.value(outcome.x), outcome.bound, 10 * _GAP)
            return followed_kw(loaded, idle_kw, model.battery_kw(outcome.x)), proven
    return idle_kw, False


def followed_kw(problem: Problem, load_kw: Floats, battery_kw: Floats) -> Floats:
    """Return a model's schedule as it can be followed: in a tie, the model may have run both ways at once."""
    delivered = delivered_kw(problem, load_kw, battery_kw)
    nearest = np.abs(delivered).argmin(axis=0)
    return delivered[nearest, np.arange(problem.steps)].round(9) + 0.0
