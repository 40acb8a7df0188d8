"""A Pyomo model as a matrix, which is what both back ends take, and what they give back.

A matrix is solved many times with other costs and bounds, and from several threads, which Pyomo's own
solver interfaces do not allow.
"""

import threading
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from scenarios.world import Floats
from solvers.fleet import Flags

Integers = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost . x, with x and the rows (compressed by row) between their bounds."""

    cost: Floats
    lower: Floats
    upper: Floats
    binary: Flags
    row_lower: Floats
    row_upper: Floats
    row_start: Integers
    column: Integers
    coefficient: Floats

    def admits(self, x: Floats, tolerance: float = 1e-5) -> bool:
        """Tell whether x is feasible and integral. Out of time, solvers hand back other points."""
        row = np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_start))
        rows = np.bincount(row, self.coefficient * x[self.column], len(self.row_lower))
        fraction = np.abs(x - np.round(x))[self.binary]
        excesses = (self.lower - x, x - self.upper, self.row_lower - rows, rows - self.row_upper, fraction)
        return all((excess <= tolerance).all() for excess in excesses)


class OutOfTime(Exception):
    """The deadline passed while a model was still being built."""


@dataclass(frozen=True)
class Effort:
    """Which solver runs, and when it stops."""

    solver: str = "highs"
    gap: float = 0.0
    deadline: float | None = None  # on `time.monotonic`
    nodes: int | None = None  # a limit on work, which unlike the deadline is repeatable
    lean: bool = False  # skip the solver's costly heuristics, for a small model that has a good start
    stop: threading.Event = field(default_factory=threading.Event)  # set on Ctrl-C

    @classmethod
    def within(cls, seconds: float | None, solver: str, gap: float = 0.0) -> "Effort":
        """Return an effort that ends so many seconds from now, or never."""
        return cls(solver, gap, None if seconds is None else time.monotonic() + seconds)

    def share(self, fraction: float) -> "Effort":
        """Return an effort that ends after a fraction of the time that is left."""
        if self.deadline is None:
            return self
        return replace(self, deadline=time.monotonic() + min(fraction, 1.0) * self.seconds_left())

    def check(self) -> None:
        """Raise OutOfTime once the deadline has passed."""
        if not self.seconds_left():
            raise OutOfTime

    def seconds_left(self) -> float:
        """Return the time until the deadline, which is inf where there is none."""
        if self.stop.is_set():
            return 0.0
        return np.inf if self.deadline is None else max(self.deadline - time.monotonic(), 0.0)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a solver found. `x` is None unless it is feasible."""

    x: Floats | None = None
    bound: float | None = None
    timed_out: bool = False


def compile_model(model: pyo.ConcreteModel, effort: Effort) -> tuple[Program, dict[int, int]]:
    """Return a linear model's matrix, and the column of each variable by its `id`."""
    variables = list(model.component_data_objects(pyo.Var))
    columns = {id(variable): number for number, variable in enumerate(variables)}
    column: list[int] = []
    coefficient: list[float] = []
    row_start, row_bounds = [0], []
    for constraint in model.component_data_objects(pyo.Constraint):
        effort.check()
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        constant = _add_terms(body, columns, column, coefficient)
        row_start.append(len(column))
        row_bounds.append(_limits(low, high, constant))

    objective = generate_standard_repn(model.objective.expr, quadratic=False)
    cost = np.zeros(len(variables))
    cost[[columns[id(variable)] for variable in objective.linear_vars]] = objective.linear_coefs
    lower, upper = np.array([_limits(variable.lb, variable.ub, 0.0) for variable in variables]).T.copy()
    row_lower, row_upper = np.array(row_bounds).T.copy()
    binary = np.array([variable.is_binary() for variable in variables])
    matrix = np.array(row_start, np.int32), np.array(column, np.int32), np.array(coefficient, float)
    return Program(cost, lower, upper, binary, row_lower, row_upper, *matrix), columns


def _add_terms(body: Any, columns: dict[int, int], column: list[int], coefficient: list[float]) -> float:
    """Append a row's terms, and return its constant."""
    if type(body) is LinearExpression:  # nearly every row, and several times quicker than the general walk
        terms = [term.args if type(term) is MonomialTermExpression else (1, term) for term in body.args]
        numbers = [columns.get(id(variable), -1) for _, variable in terms]
        if -1 not in numbers and len(set(numbers)) == len(numbers):
            column += numbers
            coefficient += [factor for factor, _ in terms]
            return 0.0
    row = generate_standard_repn(body, quadratic=False)
    column += [columns[id(variable)] for variable in row.linear_vars]
    coefficient += row.linear_coefs
    return row.constant


def _limits(low: Any, high: Any, constant: float) -> tuple[float, float]:
    return (-np.inf if low is None else low - constant, np.inf if high is None else high - constant)
