"""`tcsc`, the default scheme: the model solved through its structure."""

from solvers.envelope import build_envelope
from solvers.milp.formulation import Formulation
from solvers.milp.greedy import greedy_powers
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions
from solvers.problem import Problem
from solvers.station import cost_curves


def solve_fast(problem: Problem, options: SolveOptions) -> Plan:
    """Return the best powers for the regimes of a greedy plan."""
    envelope, effort = build_envelope(problem), Effort(options.solver)
    powers_kw = greedy_powers(envelope)
    if best := Formulation(envelope, cost_curves(problem), effort).settle([powers_kw], effort):
        powers_kw = best.charge_kw, best.heat_kw
    return Plan(*powers_kw, solver=options.solver)
