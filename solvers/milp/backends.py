"""Run a solver, or several side by side."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from scenarios.world import Floats
from solvers.milp.cbc import solve_with_cbc
from solvers.milp.highs import solve_with_highs
from solvers.milp.program import Effort, Outcome, Program

Item = TypeVar("Item")
Result = TypeVar("Result")


def solve_program(program: Program, effort: Effort, start: Floats | Outcome | None = None) -> Outcome:
    """Return a solver's outcome, with its point only if that is feasible and integral.

    A MILP may `start` from a point, and an LP on HiGHS from the outcome of one with the same shape.
    """
    if not effort.seconds_left():
        return Outcome(timed_out=True)
    outcome = {"highs": solve_with_highs, "cbc": solve_with_cbc}[effort.solver](program, effort, start)
    return outcome if outcome.x is None or program.admits(outcome.x) else replace(outcome, x=None)


def side_by_side(
    work: Callable[[Item], Result], items: Iterable[Item], jobs: int, effort: Effort
) -> list[Result]:
    """Map in order over `jobs` threads. Both solvers run outside Python's lock, and no process is needed."""
    items = list(items)
    jobs = min(jobs, len(items))
    if jobs <= 1:
        return [work(item) for item in items]
    waiting, results = deque(enumerate(items)), dict[int, Result]()

    def work_on() -> None:
        while True:
            try:
                number, item = waiting.popleft()
            except IndexError:
                return
            results[number] = work(item)

    with ThreadPoolExecutor(jobs - 1) as pool:  # this thread is the other, as waking one is slow
        try:
            others = [pool.submit(work_on) for _ in range(jobs - 1)]
            work_on()
            for other in others:
                other.result()
        except BaseException:
            waiting.clear()
            effort.stop.set()
            raise
    return [results[number] for number in range(len(items))]
