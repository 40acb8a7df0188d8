"""`tcsc`, the default scheme: plan the depot, and prove how good the plan is where its model is exact."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.model.depot import Depot
from scenarios.model.problem import Problem
from solvers.bound.proof import prove
from solvers.decomposition.planner import plan_depot
from solvers.decomposition.standard import Standard
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions, Status
from solvers.vehicle import quote, rollout
from solvers.vehicle.direct import pricing as direct
from solvers.vehicle.direct.exact import cheapest_stay
from solvers.vehicle.local import pricing as local

_SEARCH_SHARE = 0.6  # of a time limit, where a proof follows


def kernels_for(depot: Depot) -> Sequence[object]:
    """Return the compiled functions that a depot's kinds of vehicle need."""
    directly, locally = (*direct.KERNELS, cheapest_stay), (*local.KERNELS, *rollout.KERNELS)
    return (*directly * bool(depot.linear.any()), *locally * (not depot.linear.all()), *quote.KERNELS)


def solve_tcsc(problem: Problem, options: SolveOptions, thaws: bool = True) -> Plan:
    """Return a feasible plan, with a proven bound where every vehicle is directly controlled."""
    effort = Effort.within(options.time_limit_s, options.solver, options.gap)
    effort, standard = replace(effort, jobs=options.jobs, tell=options.tell), Standard(problem)
    depot = Depot.of(standard.problem)
    proves = options.certify and not options.rough and bool(depot.linear.all())
    searching = effort.share(_SEARCH_SHARE if proves else 0.9)
    found = plan_depot(depot, replace(options, start=standard.sorted(options.start)), searching, thaws)
    cut_short, plan = not searching.seconds_left(), found.plan
    if (
        proves
        and isinstance(kind := found.kinds[0], direct.DirectPricing)
        and kind.layout.envelope.fleet.exact
    ):
        plan = prove(depot, kind.layout, plan, found.prices, effort)
    status: Status = "time-limit" if cut_short or not effort.seconds_left() else "feasible"
    status = "optimal" if plan.status == "optimal" else status
    bound = None if plan.lower_bound is None or not np.isfinite(plan.lower_bound) else plan.lower_bound
    return standard.restored(replace(plan, status=status, lower_bound=bound, solver=options.solver))
