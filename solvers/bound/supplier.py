"""The station as a party to the prices: it sells each step's power to the vehicles, and pays the bill."""

import math
from typing import NamedTuple, Protocol

import highspy
import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.milp.highs import loaded, run
from solvers.milp.program import Effort, Program, SolverError
from solvers.milp.site_program import SiteProgram
from solvers.vehicle.direct.layout import Layout


class Offer(NamedTuple):
    """An LP, some of whose columns supply the vehicles in some step."""

    program: Program
    columns: NDArray[np.int64]
    steps: NDArray[np.int64]


class Supplier(Protocol):
    def offer(self) -> Offer:
        """Return its part of the master LP, which need not be exact."""

    def value(self, prices: Floats) -> float:
        """Return the least of its cost less what the load earns at these prices; -inf out of time."""


class Curved:
    """A station with a convex cost in each step."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def offer(self) -> Offer:
        edges_kw, cost_per_kw = self._layout.curves
        width_kw = np.diff(edges_kw)
        real = width_kw > 1e-9
        zeros, none, no_index = np.zeros(real.sum()), np.zeros(0), np.zeros(0, np.int32)
        columns = cost_per_kw[real], 0.0, zeros, width_kw[real], zeros > 0
        program = Program(*columns, none, none, np.zeros(1, np.int32), no_index, none)
        return Offer(program, np.arange(len(zeros)), np.nonzero(real)[0])

    def value(self, prices: Floats) -> float:
        edges_kw, cost_per_kw = self._layout.true_curves
        return float((np.minimum(cost_per_kw - prices[:, None], 0.0) * np.diff(edges_kw)).sum())


class Sited:
    """A site whose demand charges keep to some tiers: the Pyomo model's own rows, with no binary."""

    def __init__(self, model: SiteProgram, tiers: tuple[int, ...], effort: Effort) -> None:
        self.model, self.tiers, self._effort = model, tiers, effort
        self._highs: highspy.Highs | None = None

    def offer(self) -> Offer:
        model = self.model
        return Offer(model.relaxed(self.tiers), model.load, np.arange(len(model.load)))

    def value(self, prices: Floats) -> float:
        highs = self._highs = self._highs or loaded(self.model.relaxed(self.tiers))
        highs.changeColsCost(len(prices), self.model.load.astype(np.int32), -prices)
        if not self._effort.seconds_left() or not run(highs, self._effort):
            return -math.inf
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise SolverError("HiGHS found no solution to the site's LP, which always has one.")
        return highs.getObjectiveValue()

    def forget(self) -> None:
        """Free the solver, as there may be hundreds of these."""
        self._highs = None
