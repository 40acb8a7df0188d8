"""A Pyomo model as a matrix, which is what both back ends take, and what they give back.

A matrix is solved many times with other costs and bounds, and from several threads, which Pyomo's own
solver interfaces do not allow.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.model.fleet import Flags
from scenarios.world import Floats
from solvers.milp.modelling import LinearStandardFormCompiler, StandardFormFormat, pyo

Integers = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost . x + constant, with x and the rows (compressed by row) between their bounds."""

    cost: Floats
    constant: float
    lower: Floats
    upper: Floats
    integral: Flags
    row_lower: Floats
    row_upper: Floats
    row_start: Integers
    column: Integers
    coefficient: Floats

    def value(self, x: Floats) -> float:
        return float((self.cost * x).sum() + self.constant)

    def admits(self, x: Floats, tolerance: float = 1e-5) -> bool:
        """Tell whether x is feasible and integral. Out of time, solvers hand back other points."""
        row = np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_start))
        rows = np.bincount(row, self.coefficient * x[self.column], len(self.row_lower))
        fraction = np.abs(x - np.round(x))[self.integral]
        excesses = (self.lower - x, x - self.upper, self.row_lower - rows, rows - self.row_upper, fraction)
        return all((excess <= tolerance).all() for excess in excesses)


class OutOfTime(Exception):
    """The deadline passed while a model was still being built."""


@dataclass(frozen=True)
class Effort:
    """Which solver runs, on how many threads, who is told of it, and when it stops."""

    solver: str = "highs"
    gap: float = 0.0
    deadline: float | None = None  # on `time.monotonic`
    nodes: int | None = None  # a limit on work, which unlike the deadline is repeatable
    lean: bool = False  # skip the solver's costly heuristics, for a small model that has a good start
    stop: threading.Event = field(default_factory=threading.Event)  # set on Ctrl-C
    jobs: int = 1
    tell: Callable[[str], None] = field(default=lambda _: None)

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
    duals: Floats | None = None  # of an LP's rows, from HiGHS
    basis: Any = None  # likewise: a start for another LP of the same shape


class SolverError(RuntimeError):
    """A solver failed for another reason than a limit on its time or work."""


def compile_model(model: pyo.ConcreteModel) -> tuple[Program, dict[int, int]]:
    """Return a linear model's matrix, and by its `id` the column of each variable that plays a part in it."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    matrix, rhs = form.A.tocsr(), np.array(form.rhs, dtype=float)
    side = np.array([int(row.bound_type) for row in form.rows])
    lower, upper = np.array([variable.bounds for variable in form.columns], dtype=float).reshape(-1, 2).T
    program = Program(
        cost=form.c.toarray()[0].astype(float),
        constant=float(form.c_offset[0]),
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integral=np.array([variable.is_integer() for variable in form.columns], dtype=bool),
        row_lower=np.where(side <= 0, rhs, -np.inf),
        row_upper=np.where(side >= 0, rhs, np.inf),
        row_start=matrix.indptr.astype(np.int32),
        column=matrix.indices.astype(np.int32),
        coefficient=matrix.data.astype(float),
    )
    return program, {id(variable): number for number, variable in enumerate(form.columns)}
