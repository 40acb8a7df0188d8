"""Planning for vehicles that come back, as warm as the plan for their last stay left them."""

from collections.abc import Callable

import numpy as np

from scenarios.case import Case
from scenarios.world import Floats, Outlook
from solvers.plan import Plan
from solvers.problem import Problem
from twin.dispatch.booking import day_ahead_problem, unheated_returns_c
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.open_loop import OpenLoop
from twin.station.simulation import simulate

_MORE_SOLVES = 3
_TOO_COLD_K, _TOO_WARM_K = 0.1, 1.0  # how far from what was planned for a pack may come back


def plan_day(
    case: Case, outlook: Outlook, solve: Callable[[Problem, Plan | None], Plan]
) -> tuple[Problem, Plan]:
    """Return the day's problem and its plan. The second argument of `solve` is a hint.

    The first plan takes every pack to come back as if it had never been heated, which always holds. If its
    replay brings one back warmer, the day is planned again for that, and the last plan that holds is kept.
    """
    assumed_c = unheated_returns_c(outlook)
    problem = day_ahead_problem(case, outlook, assumed_c)
    plan = solve(problem, None)
    kept = problem, plan
    if not assumed_c:
        return kept
    for solves_left in range(_MORE_SOLVES, -1, -1):
        seen_c = _returns_c(outlook, problem, plan, assumed_c)
        warmer_k = np.array([seen_c[name] - assumed_c[name] for name in seen_c])
        holds = warmer_k.min() >= -_TOO_COLD_K
        if holds:
            kept = problem, plan
        if not solves_left or (holds and warmer_k.max() <= _TOO_WARM_K):
            break
        assumed_c = seen_c
        problem = day_ahead_problem(case, outlook, assumed_c)
        plan = solve(problem, plan)
    return kept


def _returns_c(
    outlook: Outlook, problem: Problem, plan: Plan, assumed_c: dict[str, Floats]
) -> dict[str, Floats]:
    """Return the temperatures on arrival, `[scenario]`, when the plan is replayed on the forecast."""
    seen_c = {name: values.copy() for name, values in assumed_c.items()}
    setpoints = OpenLoop(problem, plan)
    for scenario, reality in enumerate(as_forecast(outlook)):
        for visit in simulate(outlook, reality, setpoints).visits:
            if visit.path and visit.stay.vehicle in seen_c:
                seen_c[visit.stay.vehicle][scenario] = visit.path[0][1]
    return seen_c
