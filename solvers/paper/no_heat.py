"""`no-heat`: smart charging with the heaters off, as slow as the cold-charging rule makes it."""

from dataclasses import replace

from solvers.envelope import build_envelope
from solvers.milp.optimise import solve_together
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions, Status
from solvers.problem import Problem
from solvers.station import cost_curves

_NODES = 50


def solve_no_heat(problem: Problem, options: SolveOptions) -> Plan:
    """Return the station's MILP plan for packs that have no heater, and so no floor to hold."""
    vehicles = tuple(vehicle.without_heater() for vehicle in problem.vehicles)
    effort = Effort.within(options.time_limit_s, options.solver, options.gap)
    if options.time_limit_s is None:
        effort = replace(effort, nodes=_NODES, lean=True)
    plan = solve_together(build_envelope(replace(problem, vehicles=vehicles)), cost_curves(problem), effort)
    # The proof is of a station with no heaters, and says nothing of this one's optimum.
    status: Status = "time-limit" if plan.status == "time-limit" else "feasible"
    return replace(plan, status=status, lower_bound=None, heaters_off=True)
