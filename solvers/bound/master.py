"""The master LP of the column generation: the cheapest mixture of the plans that each stay has offered."""

import highspy
import numpy as np

from scenarios.world import Floats
from solvers.bound.supplier import Offer
from solvers.milp.highs import run, silent_highs
from solvers.milp.program import Effort, SolverError
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.rows import Prices
from solvers.vehicle.jit import Records

_LEAST_GAIN = 1e-4  # of a usual price


class Master:
    """Rows: each step's balance, each stay's stored energy, and each stay's shares, which sum to 1.

    The station's own rows come after those, and its columns first.
    """

    def __init__(self, layout: Layout, offer: Offer, scales: Prices, effort: Effort) -> None:
        self._layout, self._highs, self._usual_price = layout, silent_highs(), scales.usual
        packs = layout.packs
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(effort.stop.is_set()))
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", 4)  # primal: new columns leave the basis feasible
        steps, stays = layout.steps, len(packs)
        sides = np.r_[np.zeros(steps), packs["wanted_kwh"], np.ones(stays)]
        self._highs.addRows(len(sides), sides, sides, 0, [], [], [])

        self._add_station(offer)
        totals = steps + np.arange(stays)
        self._dealer = self._highs.getNumCol() + np.arange(2 * steps, dtype=np.int32)  # sells and buys power
        self._add_slacks(np.arange(steps), -1.0, scales.hard, np.inf)
        self._add_slacks(np.arange(steps), 1.0, scales.hard, np.inf)
        self._add_slacks(totals, 1.0, layout.unmet_per_kwh, np.inf)
        self._add_slacks(totals, -1.0, 0.0, packs["room_kwh"] - packs["wanted_kwh"])

        self.objective = np.inf
        self.prices, self.rewards, self._worth = np.zeros(steps), np.zeros(stays), np.full(stays, np.inf)

    def _add_station(self, offer: Offer) -> None:
        program, columns, steps = offer
        size, cost, self._constant, order = (
            len(program.cost),
            program.cost,
            program.constant,
            np.argsort(columns),
        )
        starts, signs = np.searchsorted(columns[order], np.arange(size)), np.full(len(steps), -1.0)
        self._highs.addCols(size, cost, program.lower, program.upper, len(steps), starts, steps[order], signs)
        rows = program.row_lower, program.row_upper, len(program.column), program.row_start[:-1]
        self._highs.addRows(len(program.row_lower), *rows, program.column, program.coefficient)

    def _add_slacks(self, rows: np.ndarray, sign: float, cost: Floats | float, most: Floats | float) -> None:
        zeros = np.zeros(len(rows))
        starts = np.arange(len(rows))
        self._highs.addCols(
            len(rows), zeros + cost, zeros, zeros + most, len(rows), starts, rows, zeros + sign
        )

    def confine(self, lowest: Floats, highest: Floats) -> None:
        """Keep the prices between two others, at which any amount is then bought and sold."""
        self._highs.changeColsCost(len(self._dealer), self._dealer, np.r_[highest, -lowest])
        self._worth = np.full(len(self.rewards), np.inf)  # a plan that did not pay may do so now

    def add(self, powers: Records) -> None:
        """Offer a plan for each stay, and keep those that would lower the objective."""
        layout, steps, stays = self._layout, self._layout.steps, len(self.rewards)
        costs, stored_kwh = layout.cold_costs(powers), layout.stored_kwh(powers)
        load_kw = powers["load_kw"] * layout.cells["share"]
        priced = costs + layout.totals(load_kw * self.prices[layout.step]) - self.rewards * stored_kwh
        kept = np.flatnonzero(priced < self._worth - _LEAST_GAIN * self._usual_price)
        table = np.zeros((stays, steps + 2))
        table[layout.stay, layout.step], table[:, -2], table[:, -1] = load_kw, stored_kwh, 1.0
        column, entry = np.nonzero(table[kept] > 1e-5)
        rows = np.where(entry < steps, entry, steps + (entry - steps) * stays + kept[column])
        starts, zeros = np.searchsorted(column, np.arange(len(kept))), np.zeros(len(kept))
        values = table[kept[column], entry]
        self._highs.addCols(len(kept), costs[kept], zeros, zeros + np.inf, len(rows), starts, rows, values)

    def solve(self, effort: Effort) -> bool:
        """Find the cheapest mixture and its multipliers. Return False where time ran out."""
        if not effort.seconds_left():
            return False
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + effort.seconds_left())
        if (
            not run(self._highs, effort)
            or self._highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
        ):
            return False
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise SolverError("HiGHS found no solution to the master LP, which always has one.")
        solution, steps = self._highs.getSolution(), self._layout.steps
        duals = np.array(solution.row_dual)[: steps + 2 * len(self.rewards)]
        self.objective = self._highs.getObjectiveValue() + self._constant
        self.prices, (self.rewards, self._worth) = -duals[:steps], duals[steps:].reshape(2, -1)
        return True
