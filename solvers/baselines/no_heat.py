"""`no-heat`: smart charging with the heaters off, as slow as the cold makes it."""

from dataclasses import replace

from scenarios.model.problem import Problem
from solvers.decomposition.scheme import kernels_for, solve_tcsc
from solvers.plan import Plan, SolveOptions

__all__ = ["kernels_for", "solve_no_heat"]
_NO_WISHES = {"min_c": -80.0, "departure_c": None}


def solve_no_heat(problem: Problem, options: SolveOptions) -> Plan:
    """Return the best plan for packs that have no heater, and so no floor to hold.

    A vehicle that heats itself does so all the same. It is offered what that takes, but nothing to thaw it.
    """
    vehicles = tuple(
        vehicle.model_copy(update=_NO_WISHES if vehicle.heater == "own" else {"heater": "none"})
        for vehicle in problem.vehicles
    )
    # A proof for a station with no heaters would say nothing of this one's optimum.
    plan = solve_tcsc(replace(problem, vehicles=vehicles), replace(options, certify=False), thaws=False)
    return replace(plan, heaters_off=True)
