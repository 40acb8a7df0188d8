"""`tcsc-central`: the whole station as one MILP, the paper's model (22)."""

from dataclasses import replace

from solvers.envelope import build_envelope
from solvers.layout import Layout
from solvers.milp.optimise import solve_together
from solvers.milp.program import Effort
from solvers.orders import Orders
from solvers.plan import Plan, SolveOptions
from solvers.problem import Problem
from solvers.steering import with_battery

DEFAULT_LIMIT_S = 45.0  # branch and bound proves no more than a few vehicles, so it needs an end


def solve_central(problem: Problem, options: SolveOptions) -> Plan:
    """Return the best plan that branch and bound finds within the time limit, with its bound."""
    limit_s = options.time_limit_s or DEFAULT_LIMIT_S
    effort = replace(Effort.within(limit_s, options.solver, options.gap), tell=options.tell)
    options.tell(f"branch and bound on {options.solver}, for up to {limit_s:g} s")
    layout = Layout(build_envelope(problem))
    found = solve_together(layout.envelope, effort, options.start)
    powers = layout.gather(found.charge_kw, found.heat_kw)
    plan = Orders(layout, powers).beside(found.battery_kw).expected(powers)
    plan = with_battery(layout.envelope, plan, options.solver)
    if not layout.envelope.fleet.provable:
        return replace(
            plan, status="time-limit" if found.status == "time-limit" else "feasible", solver=found.solver
        )
    bound = None if found.lower_bound is None else found.lower_bound + layout.envelope.fixed_cost
    return replace(plan, status=found.status, lower_bound=bound, solver=found.solver)
