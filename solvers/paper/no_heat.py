"""`no-heat`: smart charging with the heaters off, as slow as the cold makes it."""

from dataclasses import replace

from solvers.fast import scheme
from solvers.plan import Plan, SolveOptions
from solvers.problem import Problem

KERNELS = scheme.KERNELS


def solve_no_heat(problem: Problem, options: SolveOptions) -> Plan:
    """Return the best plan for packs that have no heater, and so no floor to hold.

    A vehicle that heats itself does so all the same. It is offered what that takes, but nothing to thaw it.
    """
    vehicles = tuple(vehicle.model_copy(update={"heater": "none"}) for vehicle in problem.vehicles)
    plan = scheme.solve_fast(replace(problem, vehicles=vehicles), options, real=problem)
    # The proof is of a station with no heaters, and says nothing of this one's optimum.
    plan = replace(plan, status="time-limit" if plan.status == "time-limit" else "feasible")
    return replace(plan, lower_bound=None, heaters_off=True)
