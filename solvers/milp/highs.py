"""Solve a program with HiGHS."""

import threading
from itertools import count

import highspy
import numpy as np

from scenarios.world import Floats
from solvers.milp.program import Effort, Outcome, Program, SolverError

_Status = highspy.HighsModelStatus
_FAILED = (
    *(_Status.kNotset, _Status.kLoadError, _Status.kModelError, _Status.kPresolveError, _Status.kSolveError),
    *(_Status.kPostsolveError, _Status.kUnbounded, _Status.kUnknown, _Status.kMemoryLimit),
)
_LONG_LP_ROWS = 3000  # a smaller LP ends before anyone could interrupt it
_LEAN = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def silent_highs() -> highspy.Highs:
    """Return a HiGHS that prints nothing, and keeps to one thread."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def loaded(program: Program) -> highspy.Highs:
    """Return a silent HiGHS that holds the program."""
    highs = silent_highs()
    sizes = len(program.cost), len(program.row_lower), len(program.column)
    status = highs.passModel(
        *sizes,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.constant,
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        program.row_start,
        program.column,
        program.coefficient,
        program.integral.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model. Look for a number of an extreme size in the input.")
    return highs


def solve_with_highs(program: Program, effort: Effort, start: Floats | Outcome | None) -> Outcome:
    """Return the best point found, and the proven bound."""
    highs = loaded(program)
    integral = program.integral.any()
    options = {"time_limit": effort.seconds_left(), "mip_rel_gap": effort.gap}
    if effort.nodes is not None:
        options["mip_max_nodes"] = effort.nodes
    for option, value in (options | _LEAN if effort.lean else options).items():
        highs.setOptionValue(option, value)
    if isinstance(start, Outcome):
        highs.setOptionValue("presolve", "off")
        if start.basis:
            highs.setBasis(start.basis)
    elif integral and start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if integral or len(program.row_lower) > _LONG_LP_ROWS:
        poll = highs.cbMipInterrupt if integral else highs.cbSimplexInterrupt
        poll.subscribe(lambda event: event.interrupt(effort.stop.is_set()))
    if not run(highs, effort):
        return Outcome(timed_out=True)

    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    bound = None
    if integral and status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit):
        bound = info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else None
    elif status == _Status.kOptimal:
        bound = info.objective_function_value
    x = np.array(solution.col_value) if solution.value_valid else None
    duals = np.array(solution.row_dual) if solution.dual_valid else None
    return Outcome(x, bound, status == _Status.kTimeLimit, duals, None if duals is None else highs.getBasis())


def run(highs: highspy.Highs, effort: Effort) -> bool:
    """Run to the end, unless stopped, and tell which. Raise SolverError where HiGHS fails.

    It runs in a thread of its own. Ctrl-C cannot reach running C++; and HiGHS keeps its count of threads for
    each calling thread, so a user's own solves and ours would otherwise refuse each other's.
    """
    done = threading.Event()

    def work() -> None:
        try:
            highs.run()
            if highs.getModelStatus() in _FAILED and not effort.stop.is_set():  # numerical trouble, as a rule
                highs.clearSolver()
                highs.setOptionValue("presolve", "off" if highs.getOptions().presolve != "off" else "on")
                highs.run()
        finally:
            done.set()

    try:
        threading.Thread(target=work, name="highs", daemon=True).start()
        for waits in count(1):
            if done.wait(0.05) or effort.stop.is_set():
                break
            if waits % 20 == 0:
                effort.tell(f"solving on highs, for {waits // 20} s so far")
    finally:
        if not done.is_set():
            effort.stop.set()
            done.wait(1.0)  # HiGHS does not poll inside its heuristics; it then ends by itself a little later
    if not effort.stop.is_set() and (status := highs.getModelStatus()) in _FAILED:
        raise SolverError(f"HiGHS failed with the status {highs.modelStatusToString(status)!r}.")
    return not effort.stop.is_set()
