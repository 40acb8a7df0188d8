"""The LP that is left once every step's regime is fixed, for the whole fleet or for one stay."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import WARM, Cells, Indices, Regimes, read_regimes
from solvers.fast.kernels.lp import solve_lp
from solvers.fast.layout import Layout
from solvers.milp.program import Effort
from solvers.station import Curves

_MOST_BREACH = 2e-6  # kW and kelvin
_REPAIRS = 4
_LONG_LP_CELLS = 2000


@dataclass(frozen=True, eq=False)
class Point:
    """A feasible plan that is the best for its regimes, and the LP's multipliers there."""

    objective: float
    powers_kw: Floats  # [cell, 2]
    regimes: Regimes  # [cell]
    prices: Floats  # [step]: what one more kW costs
    rewards: Floats  # [stay]: what one more kW of charging in one step is worth


@dataclass(frozen=True, eq=False)
class PatternLP:
    """Some stays, and what their load costs."""

    cells: Cells
    first: Indices
    curves: Curves
    scales: Floats
    accuracy: float
    effort: Effort

    @classmethod
    def of_fleet(cls, layout: Layout, effort: Effort) -> "PatternLP":
        return cls(layout.cells, layout.first, layout.curves, layout.scales, 1e-5, effort)

    @classmethod
    def of_stay(cls, layout: Layout, stay: int, curves: Curves, effort: Effort) -> "PatternLP":
        """The curves are those of the stay's own steps."""
        cells = layout.cells[layout.stays[stay]].copy()
        cells["step"] -= cells["step"][0]
        return cls(cells, np.array([0, len(cells)]), curves, layout.scales, 1e-4, effort)

    def regimes(self, powers_kw: Floats) -> Regimes:
        """Return the regimes that powers reach."""
        return read_regimes(self.cells, self.first, powers_kw)

    def intended_regimes(self, powers_kw: Floats) -> Regimes:
        """Return the regimes of powers made for other weather: its fast steps were warm there."""
        fast = powers_kw[:, 0] > self.cells["cold_charge_kw_per_k"] * self.cells["setpoint_c"] + 1e-3
        return np.where(fast, np.int8(WARM), self.regimes(powers_kw))

    def better(self, best: Point | None, powers_kw: Floats, regimes: Regimes | None = None) -> Point | None:
        """Return the best plan for some regimes, by default those of the powers, if it beats `best`."""
        if not self.effort.seconds_left():
            return None
        powers_kw, prices, rewards = (
            powers_kw.copy(),
            np.zeros(len(self.curves[0])),
            np.zeros(len(self.first) - 1),
        )
        cutoff = best.objective - self.accuracy * abs(best.objective) if best else 1e30
        regimes = self.regimes(powers_kw) if regimes is None else regimes
        scales = self.scales.copy()
        with self._alarm() as alarm:
            for _ in range(_REPAIRS):
                given, outputs = (self.cells, self.first, regimes, *self.curves), (powers_kw, prices, rewards)
                objective, breach = solve_lp(*given, *outputs, scales, self.accuracy, cutoff, alarm)
                if not objective < cutoff:
                    break
                if breach <= _MOST_BREACH:
                    return Point(objective, powers_kw, regimes, prices, rewards)
                regimes = self.regimes(powers_kw)  # those that cannot be held give way to those that can
                scales[1:] *= 4
        return None

    @contextmanager
    def _alarm(self) -> Iterator[Floats]:
        """Yield a flag that rises at the deadline, which a kernel cannot read for itself."""
        alarm, seconds = np.zeros(1), self.effort.seconds_left()
        if len(self.cells) < _LONG_LP_CELLS or math.isinf(seconds):
            yield alarm
            return
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), alarm.fill, [1.0])
        timer.start()
        try:
            yield alarm
        finally:
            timer.cancel()
