"""Planning for vehicles that come back, as full and as warm as the plan for their last stay left them."""

from collections.abc import Callable

import numpy as np

from scenarios.case import Case
from scenarios.model.problem import Problem
from scenarios.world import Floats, Outlook
from solvers.plan import Plan
from twin.dispatch.booking import day_ahead_problem
from twin.dispatch.expected import Returns, earlier_stays, expected_returns
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.open_loop import OpenLoop
from twin.station.simulation import simulate

Solve = Callable[[Problem, Plan | None], Plan]

_MORE_SOLVES = 3
_TOO_SHORT_KWH = 0.05
_TOO_COLD_K, _TOO_WARM_K = 0.1, 1.0  # how far from what was planned for a pack may come back


def plan_day(case: Case, outlook: Outlook, solve: Solve) -> tuple[Problem, Plan]:
    """Return the day's problem and its plan. The second argument of `solve` is a hint.

    The first plan takes each stay to end at its target. If it leaves one short before a trip, the day is
    planned again for that.
    """
    margin_c, left_soc = case.planning.margin_c, dict[str, float]()
    assumed = expected_returns(outlook, margin_c)
    problem = day_ahead_problem(case, outlook, assumed)
    plan = solve(problem, None)
    for _ in range(_MORE_SOLVES):
        if not _comes_back_shorter(outlook, margin_c, problem, plan):
            break
        left_soc = {name: min(soc, left_soc.get(name, 1.0)) for name, soc in _left_soc(problem, plan).items()}
        assumed = expected_returns(outlook, margin_c, left_soc)
        problem = day_ahead_problem(case, outlook, assumed)
        plan = solve(problem, plan)
    return _for_warm_returns(case, outlook, solve, assumed, problem, plan)


def _for_warm_returns(
    case: Case, outlook: Outlook, solve: Solve, assumed: Returns, problem: Problem, plan: Plan
) -> tuple[Problem, Plan]:
    """Improve on a plan that takes every pack to come back as if it had never been heated.

    That always holds. If its replay brings one back warmer, the day is planned again for that, and the last
    plan that holds is kept.
    """
    kept, last = (problem, plan), earlier_stays(outlook)
    assumed_c = {name: pack_c for name, pack_c in assumed.pack_c.items() if name in last}
    if not assumed_c:
        return kept
    for solves_left in range(_MORE_SOLVES, -1, -1):
        seen_c = _returns_c(outlook, problem, plan, assumed_c)
        warmer_k = np.array([seen_c[name] - assumed_c[name] for name in seen_c])
        holds = warmer_k.min() >= -_TOO_COLD_K
        holds = holds and not _comes_back_shorter(outlook, case.planning.margin_c, problem, plan)
        if holds:
            kept = problem, plan
        if not solves_left or (holds and warmer_k.max() <= _TOO_WARM_K):
            break
        assumed_c = seen_c
        problem = day_ahead_problem(case, outlook, Returns(assumed.pack_c | seen_c, assumed.soc))
        plan = solve(problem, plan)
    return kept


def _left_soc(problem: Problem, plan: Plan) -> dict[str, float]:
    assert plan.stored_kwh is not None
    return {
        one.id: one.arrival_soc + float(kwh) / one.capacity_kwh
        for one, kwh in zip(problem.vehicles, plan.stored_kwh, strict=True)
    }


def _comes_back_shorter(outlook: Outlook, margin_c: float, problem: Problem, plan: Plan) -> bool:
    """Whether a plan brings a vehicle back from its trip with less than its problem assumes."""
    if not any(stay.trip for stay in outlook.booked):
        return False
    soc = expected_returns(outlook, margin_c, _left_soc(problem, plan)).soc
    return any(
        (one.arrival_soc - soc[one.id]) * one.capacity_kwh > _TOO_SHORT_KWH
        for one in problem.vehicles
        if one.id in soc
    )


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
