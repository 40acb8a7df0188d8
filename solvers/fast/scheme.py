"""The stages of the default scheme, and the work and time that each may take."""

import time

import numpy as np

from solvers.envelope import build_envelope
from solvers.fast.bound import relax
from solvers.fast.finish import finish
from solvers.fast.kernels.jit import load_kernels
from solvers.fast.layout import Layout
from solvers.fast.patterns import Point, settle
from solvers.fast.search import improve, round_mixture
from solvers.milp.formulation import is_proven
from solvers.milp.greedy import greedy_powers
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions, Status
from solvers.problem import Problem
from solvers.verify import evaluate


def solve_fast(problem: Problem, options: SolveOptions) -> Plan:
    """Return a feasible plan and a proven bound. The time limit and `seconds` leave compilation out."""
    load_kernels(options.tell)
    started = time.perf_counter()
    effort = Effort.within(options.time_limit_s, options.solver)
    envelope = build_envelope(problem)
    layout, powers_kw = Layout(envelope), greedy_powers(envelope)
    searching = effort.share(0.85)
    best, bound = _search(layout, settle(layout, layout.gather(*powers_kw)), options, searching)
    cut_short = not searching.seconds_left()

    objective = evaluate(problem, Plan(*powers_kw), envelope).objective
    if best:
        options.tell(f"solving the model for the chosen regimes on {options.solver}")
        finished_kw = finish(layout, best, effort)
        score = evaluate(problem, Plan(*finished_kw), envelope)
        if not score.faults and score.objective <= objective:
            powers_kw, objective = finished_kw, score.objective
    status: Status = "time-limit" if cut_short or not effort.seconds_left() else "feasible"
    if is_proven(objective, bound, options.gap):
        status = "optimal"
    seconds = time.perf_counter() - started
    return Plan(*powers_kw, status=status, lower_bound=bound, solver=options.solver, seconds=seconds)


def _search(
    layout: Layout, best: Point | None, options: SolveOptions, effort: Effort
) -> tuple[Point | None, float | None]:
    if best is None:
        return None, None
    rng = np.random.default_rng(0)
    options.tell("proving a bound")
    relaxation = relax(layout, best, 3e-4 if options.certify else 3e-3, effort.share(0.5))
    bound = relaxation.bound if np.isfinite(relaxation.bound) else None
    options.tell("choosing each vehicle's regimes")
    best = settle(layout, round_mixture(layout, relaxation, rng, effort), best.objective) or best
    for sweep in range(4):
        objective = best.objective + layout.absent_cost
        if is_proven(objective, bound, options.gap):
            break
        options.tell(f"improving a plan of {objective:.6g}")
        best = improve(layout, best, sweep, rng, effort)
    return best, bound
