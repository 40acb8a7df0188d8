"""`tcsc-central`: the whole station as one MILP, the paper's model (22)."""

from dataclasses import replace

from scenarios.model.depot import Depot
from scenarios.model.problem import Problem
from solvers.decomposition.scheme import kernels_for, solve_tcsc
from solvers.milp.optimise import solve_together
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions
from solvers.score import Scorer
from solvers.steering import with_battery
from solvers.vehicle.direct.envelope import build_envelope

__all__ = ["kernels_for", "solve_central"]
DEFAULT_LIMIT_S = 45.0  # branch and bound proves no more than a few vehicles, so it needs an end


def solve_central(problem: Problem, options: SolveOptions) -> Plan:
    """Return the best plan that branch and bound finds within the time limit, with its bound.

    The MILP cannot state a thermostat or a limit that goes untaken. Such a fleet gets the default planner.
    """
    depot = Depot.of(problem)
    if not depot.linear.all():
        return solve_tcsc(problem, options)
    limit_s = options.time_limit_s or DEFAULT_LIMIT_S
    effort = replace(Effort.within(limit_s, options.solver, options.gap), tell=options.tell)
    options.tell(f"branch and bound on {options.solver}, for up to {limit_s:g} s")
    envelope = build_envelope(depot.fleet)
    plan = with_battery(Scorer(depot), solve_together(envelope, effort, options.start), options.solver)
    if not envelope.fleet.exact:
        return replace(
            plan, status="time-limit" if plan.status == "time-limit" else "feasible", lower_bound=None
        )
    return replace(
        plan, lower_bound=None if plan.lower_bound is None else plan.lower_bound + envelope.fixed_cost
    )
