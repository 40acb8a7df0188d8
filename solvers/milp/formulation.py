"""The model, compiled once, and the ways to solve it."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.envelope import Envelope
from solvers.milp.backends import solve_program
from solvers.milp.model import build_model
from solvers.milp.program import Effort, Program, compile_model
from solvers.milp.vehicle_data import Pattern
from solvers.station import Curves

_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    """A point of the model, with its powers as `[vehicle, step]`."""

    charge_kw: Floats
    heat_kw: Floats
    objective: float
    x: Floats


@dataclass(frozen=True, eq=False)
class Search:
    """The best solution found, and a bound on all solutions."""

    best: Solution | None
    bound: float | None
    timed_out: bool

    def proven(self, gap: float) -> bool:
        return self.best is not None and is_proven(self.best.objective, self.bound, gap)


def is_proven(objective: float, bound: float | None, gap: float) -> bool:
    """Tell whether a bound proves an objective optimal to a relative gap."""
    return bound is not None and objective - bound <= max(gap * abs(objective), 2 * _NOISE)


def cheapest(*solutions: Solution | None) -> Solution | None:
    """Return the first of the best."""
    return min(filter(None, solutions), key=lambda solution: solution.objective, default=None)


def columns_of(model: pyo.ConcreteModel, name: str, numbers: dict[int, int], steps: int) -> NDArray[np.int64]:
    """Return the column of a vehicle's variable as `[vehicle, step]`, with -1 where it has none."""
    table = np.full((len(model.vehicle), steps), -1)
    for index, block in model.vehicle.items():
        for step, variable in block.component(name).items():
            table[index, step] = numbers[id(variable)]
    return table


def values_at(x: Floats, columns: NDArray[np.int64]) -> Floats:
    """Return variables that cannot be negative, without the solver's noise, and 0 where absent."""
    return np.where((columns >= 0) & (x[columns] > 1e-9), x[columns], 0.0)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A model is many small objects and no garbage: looking for some takes a quarter of the time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


class Formulation:
    """An envelope's vehicles, whose joint load costs what `curves` say.

    For a block against the others' fixed load, use `Envelope.select` and `station.curves_between`.
    Given a pattern it has no binaries, is quicker to build, and `relax` solves it.
    """

    def __init__(
        self, envelope: Envelope, curves: Curves, effort: Effort, pattern: Pattern | None = None
    ) -> None:
        self.envelope = envelope
        with _collector_paused():
            model = build_model(envelope, curves, effort, pattern)
            self._program, numbers = compile_model(model, effort)
        self._charge, self._heat, self._warm, self._thawed = (
            columns_of(model, name, numbers, envelope.fleet.problem.steps)
            for name in ("charge_kw", "heat_kw", "warm", "thawed")
        )

    def surcharged(self, cost_per_kw: Floats) -> "Formulation":
        """Return the same model with a further cost on each step's load."""
        cost = self._program.cost.copy()
        for columns in (self._charge, self._heat):
            cost[columns[columns >= 0]] += cost_per_kw[np.nonzero(columns >= 0)[1]]
        return self._changed(cost=cost)

    def pattern(self, charge_kw: Floats, heat_kw: Floats) -> Pattern:
        """Return the regimes that powers reach, where they use them."""
        fleet, pack_c = self.envelope.fleet, self.envelope.pack_c(charge_kw, heat_kw)
        lowest_c = pack_c[:, :-1]
        if fleet.problem.physics == "continuous":
            lowest_c = np.minimum(lowest_c, pack_c[:, 1:])
        warm = lowest_c >= fleet.setpoint_c[:, None] - _NOISE
        return Pattern(warm & (charge_kw > _NOISE), lowest_c >= -_NOISE)

    def warmth(self, solution: Solution) -> Floats:
        """Return the values of the `warm` binaries, which in a relaxation are fractions."""
        return values_at(solution.x, self._warm)

    def relax(self, effort: Effort) -> Solution | None:
        """Return the optimum of the LP relaxation, which is a plan only where there are no binaries."""
        outcome = solve_program(self._linear(), effort)
        return None if outcome.bound is None else self.solution(outcome.x)

    def solve_pattern(self, pattern: Pattern, effort: Effort) -> Solution | None:
        """Return the best powers for fixed regimes, which is an LP; None if there are none, or no time."""
        x = np.zeros(len(self._program.cost) + 1)  # the last takes the steps that have no binary
        x[self._warm], x[self._thawed] = pattern.warm, pattern.thawed | pattern.warm
        return self.solution(solve_program(self._linear(fixed=x[:-1]), effort).x)

    def settle(self, starts: Iterable[tuple[Floats, Floats]], effort: Effort) -> Solution | None:
        """Return the best solution with the regimes of one of the starts, which need not be feasible."""
        return cheapest(*(self.solve_pattern(self.pattern(*powers_kw), effort) for powers_kw in starts))

    def search(self, effort: Effort, start: Solution | None = None) -> Search:
        """Branch and bound from a start, which is returned where nothing better is found."""
        outcome = solve_program(self._program, effort, None if start is None else start.x)
        x = outcome.x
        if x is not None and not self._program.admits(np.where(self._program.binary, np.round(x), x), _NOISE):
            # A binary that is integral only to the solver's tolerance lets a pack sit under its setpoint.
            x = solve_program(self._linear(fixed=x), replace(effort, deadline=None)).x
        return Search(cheapest(start, self.solution(x)), outcome.bound, outcome.timed_out)

    def near(self, solution: Solution, reach: int) -> "Formulation":
        """Return the model in which a solution's warm spells may only move their ends, by `reach` steps."""
        warm = self.warmth(solution) > 0.5
        around = sliding_window_view(np.pad(warm, ((0, 0), (reach, reach))), 2 * reach + 1, axis=1)
        fixed = (around.all(axis=2) | ~around.any(axis=2)) & (self._warm >= 0)
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        lower[self._warm[fixed]] = upper[self._warm[fixed]] = warm[fixed]
        return self._changed(lower=lower, upper=upper)

    def solution(self, x: Floats | None) -> Solution | None:
        """Return a point's powers, and its objective in this formulation."""
        if x is None:
            return None
        return Solution(
            values_at(x, self._charge), values_at(x, self._heat), float(self._program.cost @ x), x
        )

    def _changed(self, **arrays: Any) -> "Formulation":
        other = copy(self)
        other._program = replace(self._program, **arrays)
        return other

    def _linear(self, fixed: Floats | None = None) -> Program:
        binary, lower, upper = self._program.binary, self._program.lower, self._program.upper
        if fixed is not None:
            lower, upper = np.where(binary, np.round(fixed), (lower, upper))
        return replace(self._program, lower=lower, upper=upper, binary=np.zeros_like(binary))
