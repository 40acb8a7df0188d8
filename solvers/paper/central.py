"""`tcsc-central`: the whole station as one MILP, the paper's model (22)."""

from solvers.envelope import build_envelope
from solvers.milp.optimise import solve_together
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions
from solvers.problem import Problem
from solvers.station import cost_curves

DEFAULT_LIMIT_S = 45.0  # branch and bound proves no more than a few vehicles, so it needs an end


def solve_central(problem: Problem, options: SolveOptions) -> Plan:
    """Return the best plan that branch and bound finds within the time limit, with its bound."""
    limit_s = options.time_limit_s or DEFAULT_LIMIT_S
    effort = Effort.within(limit_s, options.solver, options.gap)
    options.tell(f"branch and bound on {options.solver}, for up to {limit_s:g} s")
    return solve_together(build_envelope(problem), cost_curves(problem), effort, options.start)
