"""A proven lower bound, by column generation on the Lagrangian dual.

Give each step's power a price and each stay's charging a reward, and the vehicles fall apart. For any such
multipliers, their exact least costs and the station's add up to a lower bound. The master LP, which mixes
the plans found so far, only chooses the next multipliers: the proof does not rest on it.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import floor_costs
from solvers.fast.kernels.exact import cheapest_stay
from solvers.fast.layout import Layout
from solvers.fast.patterns import Point
from solvers.milp.program import Effort

_STEADY = 0.5  # the best multipliers' weight in the next ones, which damps the master's swings
_MOST_ROUNDS = 60
_ROUNDING = 1e-4  # of a usual price, in each cell


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The bound, the multipliers that prove it, and a mixture of plans that costs about as much."""

    bound: float
    prices: Floats  # [step]
    rewards: Floats  # [stay]
    powers_kw: Floats  # [cell, 2]


def relax(layout: Layout, start: Point, accuracy: float, effort: Effort) -> Relaxation:
    """Raise the bound to within a relative `accuracy` of the highest. It is -inf if time allowed none."""
    master = _Master(layout)
    master.add(start.powers_kw)
    bound, powers_kw = -np.inf, start.powers_kw
    prices, rewards = best = start.prices, start.rewards
    for _ in range(_MOST_ROUNDS):
        value, offers_kw = dual_value(layout, prices, rewards, effort)
        if value > bound:
            bound, best = value, (prices, rewards)
        master.add(offers_kw)
        if not master.solve(effort):
            break
        powers_kw = master.mixture_kw()
        if master.objective - bound <= accuracy * max(abs(bound), layout.usual_price) < np.inf:
            break
        prices = _STEADY * best[0] + (1 - _STEADY) * master.prices
        rewards = _STEADY * best[1] + (1 - _STEADY) * master.rewards
    return Relaxation(bound + layout.absent_cost, *best, powers_kw)


def dual_value(layout: Layout, prices: Floats, rewards: Floats, effort: Effort) -> tuple[float, Floats]:
    """Return the Lagrangian's least value over the parked vehicles, and their powers there."""
    edges_kw, cost_per_kw = layout.true_curves
    value = (np.minimum(cost_per_kw - prices[:, None], 0.0) * np.diff(edges_kw)).sum()
    value += np.minimum(
        np.minimum(rewards, layout.unmet_per_kw) * layout.wanted_kw, rewards * layout.room_kw
    ).sum()
    powers_kw, rounding = np.zeros((len(layout.cells), 2)), _ROUNDING * layout.usual_price
    for stay, span, reward in zip(layout.stays, layout.spans, rewards, strict=True):
        if not effort.seconds_left():
            return -np.inf, powers_kw
        value += cheapest_stay(layout.cells[stay], prices[span], reward, rounding, powers_kw[stay])
    return float(value), powers_kw


class _Master:
    """Rows: each step's balance, each stay's total charging, and each stay's shares, which sum to 1."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._highs = layout, highspy.Highs()
        options = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_strategy": 4}  # primal
        for option, value in options.items():
            self._highs.setOptionValue(option, value)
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
        kept = np.flatnonzero(priced < self._worth - _ROUNDING * layout.usual_price)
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
