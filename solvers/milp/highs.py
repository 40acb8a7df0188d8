"""Solve a program with HiGHS."""

import threading

import highspy
import numpy as np

from scenarios.world import Floats
from solvers.milp.program import Effort, Outcome, Program

_Status = highspy.HighsModelStatus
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


def loaded(program: Program) -> highspy.Highs:
    """Return a silent HiGHS that holds the program."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    sizes = len(program.cost), len(program.row_lower), len(program.column)
    highs.passModel(
        *sizes,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        program.row_start,
        program.column,
        program.coefficient,
        program.binary.astype(np.int32),
    )
    return highs


def solve_with_highs(program: Program, effort: Effort, start: Floats | None) -> Outcome:
    """Return the best point found, and the proven bound."""
    highs = loaded(program)
    integral = program.binary.any()
    options = {"threads": 1, "time_limit": effort.seconds_left(), "mip_rel_gap": effort.gap}
    if effort.nodes is not None:
        options["mip_max_nodes"] = effort.nodes
    for option, value in (options | _LEAN if effort.lean else options).items():
        highs.setOptionValue(option, value)
    if integral and start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if integral or len(program.row_lower) > _LONG_LP_ROWS:
        poll = highs.cbMipInterrupt if integral else highs.cbSimplexInterrupt
        poll.subscribe(lambda event: event.interrupt(effort.stop.is_set()))
    if not _run(highs, effort):
        return Outcome(timed_out=True)

    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    bound = None
    if integral and status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit):
        bound = info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else None
    elif status == _Status.kOptimal:
        bound = info.objective_function_value
    x = np.array(solution.col_value) if solution.value_valid else None
    return Outcome(x, bound, timed_out=status == _Status.kTimeLimit)


def _run(highs: highspy.Highs, effort: Effort) -> bool:
    """Run to the end, unless stopped. In a thread of its own, because Ctrl-C cannot reach running C++."""
    done = threading.Event()

    def run() -> None:
        try:
            highs.run()
        finally:
            done.set()

    threading.Thread(target=run, name="highs", daemon=True).start()
    try:
        while not done.wait(0.05) and not effort.stop.is_set():
            pass
    finally:
        if not done.is_set():
            effort.stop.set()
            done.wait(1.0)  # HiGHS does not poll inside its heuristics; it then ends by itself a little later
    return not effort.stop.is_set()
