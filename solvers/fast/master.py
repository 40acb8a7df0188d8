"""The master LP of the column generation: the cheapest mixture of the plans that each stay has offered."""

import highspy
import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import floor_costs
from solvers.fast.layout import Layout
from solvers.milp.program import Effort

_LEAST_GAIN = 1e-4  # of a usual price


class Master:
    """Rows: each step's balance, each stay's total charging, and each stay's shares, which sum to 1."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._highs = layout, highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", 4)  # primal: new columns leave the basis feasible
        steps, stays = layout.steps, len(layout.stays)
        sides = np.r_[np.zeros(steps), layout.wanted_kw, np.ones(stays)]
        self._highs.addRows(len(sides), sides, sides, 0, [], [], [])

        edges_kw, cost_per_kw = layout.curves
        width_kw = np.diff(edges_kw)
        real, totals = width_kw > 1e-9, steps + np.arange(stays)
        self._add_slacks(np.nonzero(real)[0], -1.0, cost_per_kw[real], width_kw[real])
        self._add_slacks(np.arange(steps), -1.0, layout.scales[2], np.inf)
        self._add_slacks(totals, 1.0, layout.unmet_per_kw, np.inf)
        self._add_slacks(totals, -1.0, 0.0, layout.room_kw - layout.wanted_kw)

        self._first_plan = self._highs.getNumCol()
        self._plans: list[tuple[Floats, np.ndarray]] = []  # powers, and the stays that they are offered for
        self.objective = np.inf
        self.prices, self.rewards, self._worth = np.zeros(steps), np.zeros(stays), np.full(stays, np.inf)

    def _add_slacks(self, rows: np.ndarray, sign: float, cost: Floats | float, most: Floats | float) -> None:
        zeros = np.zeros(len(rows))
        starts = np.arange(len(rows))
        self._highs.addCols(
            len(rows), zeros + cost, zeros, zeros + most, len(rows), starts, rows, zeros + sign
        )

    def add(self, powers_kw: Floats) -> None:
        """Offer a plan for each stay, and keep those that would lower the objective."""
        layout, steps, stays = self._layout, self._layout.steps, len(self.rewards)
        costs = floor_costs(layout.cells, layout.first, powers_kw)
        load_kw, charged_kw = powers_kw.sum(axis=1), layout.totals(powers_kw[:, 0])
        priced = costs + layout.totals(load_kw * self.prices[layout.step]) - self.rewards * charged_kw
        kept = np.flatnonzero(priced < self._worth - _LEAST_GAIN * layout.usual_price)
        table = np.zeros((stays, steps + 2))
        table[layout.stay, layout.step], table[:, -2], table[:, -1] = load_kw, charged_kw, 1.0
        column, entry = np.nonzero(table[kept] > 1e-5)
        rows = np.where(entry < steps, entry, steps + (entry - steps) * stays + kept[column])
        starts, zeros = np.searchsorted(column, np.arange(len(kept))), np.zeros(len(kept))
        values = table[kept[column], entry]
        self._highs.addCols(len(kept), costs[kept], zeros, zeros + np.inf, len(rows), starts, rows, values)
        self._plans.append((powers_kw, kept))

    def solve(self, effort: Effort) -> bool:
        """Find the cheapest mixture and its multipliers. Return False where that failed."""
        if not effort.seconds_left():
            return False
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + effort.seconds_left())
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution, steps = self._highs.getSolution(), self._layout.steps
        duals = np.array(solution.row_dual)
        self.objective, self._shares = self._highs.getObjectiveValue(), solution.col_value[self._first_plan :]
        self.prices, (self.rewards, self._worth) = -duals[:steps], duals[steps:].reshape(2, -1)
        return True

    def mixture_kw(self) -> Floats:
        """Return the powers of the last solution."""
        mixture_kw, column = np.zeros_like(self._plans[0][0]), 0
        for powers_kw, kept in self._plans:
            shares = np.zeros(len(self.rewards))
            shares[kept] = self._shares[column : column + len(kept)]
            mixture_kw += shares[self._layout.stay, None] * powers_kw
            column += len(kept)
        return mixture_kw
