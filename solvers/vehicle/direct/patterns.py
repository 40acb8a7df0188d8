"""The LP that is left once every step's mode is fixed, for the whole fleet or for one stay."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from scenarios.model.cost_curves import Curves
from scenarios.model.meter import usual_price
from scenarios.world import Floats
from solvers.milp.program import Effort
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.lp import Answer, Until, solve_lp
from solvers.vehicle.direct.modes import read_modes
from solvers.vehicle.direct.records import Stays
from solvers.vehicle.direct.rows import Pattern, Prices
from solvers.vehicle.jit import Records

_MOST_BREACH = 2e-6  # kW and kelvin
_REPAIRS = 4
_LONG_LP_CELLS = 2000


@dataclass(frozen=True, eq=False)
class Point:
    """A feasible plan that is the best for its modes, and the LP's multipliers there."""

    objective: float
    powers: Records  # [cell]
    modes: Records  # [cell]
    prices: Floats  # [step]: what one more kW costs
    rewards: Floats  # [stay]: what one more kWh is worth


@dataclass(frozen=True, eq=False)
class PatternLP:
    """Some stays, and what their load costs."""

    stays: Stays
    curves: Curves
    prices: Prices
    accuracy: float
    effort: Effort

    @classmethod
    def of_fleet(cls, layout: Layout, effort: Effort, dearest_per_kwh: float = 0.0) -> "PatternLP":
        """Return the LP of a whole layout, where no kWh of shortfall costs over `dearest_per_kwh`."""
        problem, cells = layout.envelope.fleet.problem, layout.cells
        dearest = (
            max(dearest_per_kwh, problem.unmet_penalty_per_kwh, np.abs(problem.price_per_kwh).max())
            * problem.step_h
        )
        lasting_k = cells["heat_k_per_kw"] * np.minimum(1 / (1 - cells["keep"]).clip(1e-12), problem.steps)
        hard = (
            1000 * dearest + 10 * layout.envelope.excursion_penalty_per_k_h * problem.step_h * lasting_k.max()
        )
        return cls(
            layout.stays, layout.curves, Prices(usual_price(problem), 50 * dearest, hard), 1e-5, effort
        )

    def alone(self, stay: Stays, curves: Curves) -> "PatternLP":
        """Return the LP of one stay, with the curves of its own steps."""
        edges_kw, cost_per_kw = map(np.ascontiguousarray, curves)
        return replace(self, stays=stay, curves=(edges_kw, cost_per_kw), accuracy=10 * self.accuracy)

    def modes(self, powers: Records) -> Records:
        """Return the modes that powers reach."""
        return read_modes(self.stays, powers)

    def intended_modes(self, powers: Records) -> Records:
        """Return the modes of powers made for other weather: each step's band allowed its charging."""
        modes, packs = self.modes(powers), self.stays.packs
        curve = {name: packs["by_c"][name] for name in ("start", "base_kw", "slope", "most_kw", "bands")}
        tops_kw = np.minimum(
            curve["base_kw"] + curve["slope"] * np.roll(curve["start"], -1, axis=1), curve["most_kw"]
        )
        tops_kw[np.arange(tops_kw.shape[1]) >= curve["bands"][:, None] - 1] = np.inf
        stay = np.repeat(np.arange(len(packs)), packs["stop"] - packs["first"])
        modes["band"] = np.maximum(
            modes["band"], (powers["charge_kw"][:, None] > tops_kw[stay] + 1e-3).sum(axis=1)
        )
        return modes

    def better(self, best: Point | None, powers: Records, modes: Records | None = None) -> Point | None:
        """Return the best plan for some modes, by default those of the powers, if it beats `best`."""
        return self.under(
            best.objective - self.accuracy * abs(best.objective) if best else 1e30, powers, modes
        )

    def under(self, cutoff: float, powers: Records, modes: Records | None = None) -> Point | None:
        """Return that plan if its objective is under `cutoff`."""
        if not self.effort.seconds_left():
            return None
        answer = Answer(powers.copy(), np.zeros(len(self.curves[0])), np.zeros(len(self.stays.packs)))
        modes, prices = self.modes(powers) if modes is None else modes, self.prices
        with self._alarm() as alarm:
            for _ in range(_REPAIRS):
                pattern = Pattern(self.stays, modes, *self.curves, prices)
                objective, breach = solve_lp(pattern, answer, Until(self.accuracy, cutoff, alarm))
                if not objective < cutoff:
                    break
                if breach <= _MOST_BREACH:
                    return Point(objective, answer.powers, modes, answer.prices, answer.rewards)
                modes = self.modes(answer.powers)  # those that cannot be held give way to those that can
                prices = Prices(prices.usual, 4 * prices.mode, 4 * prices.hard)
        return None

    @contextmanager
    def _alarm(self) -> Iterator[Floats]:
        """Yield a flag that rises at the deadline, which a kernel cannot read for itself."""
        alarm, seconds = np.zeros(1), self.effort.seconds_left()
        if len(self.stays.cells) < _LONG_LP_CELLS or math.isinf(seconds):
            yield alarm
            return
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), alarm.fill, [1.0])
        timer.start()
        try:
            yield alarm
        finally:
            timer.cancel()
