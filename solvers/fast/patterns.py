"""The LP that is left once every step's regime is fixed, for the whole fleet or for one stay."""

from dataclasses import dataclass

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import Cells, Indices, Regimes, read_regimes
from solvers.fast.kernels.lp import solve_lp
from solvers.fast.layout import Layout
from solvers.station import Curves

_MOST_BREACH = 2e-6  # kW and kelvin
_REPAIRS = 3


@dataclass(frozen=True, eq=False)
class Point:
    """A feasible plan that is the best for its regimes, and the LP's multipliers there."""

    objective: float
    powers_kw: Floats  # [cell, 2]
    regimes: Regimes  # [cell]
    prices: Floats  # [step]: what one more kW costs
    rewards: Floats  # [stay]: what one more kW of charging in one step is worth


def settle(layout: Layout, powers_kw: Floats, to_beat: float | None = None) -> Point | None:
    """Return the best plan with the regimes that some powers reach, or None if it cannot beat a cost."""
    return _settle(layout, layout.cells, layout.first, layout.curves, powers_kw, to_beat, 1e-5)


def settle_stay(
    layout: Layout, stay: int, curves: Curves, powers_kw: Floats, to_beat: float | None = None
) -> Point | None:
    """Return the same for one stay, whose power costs what `curves` say in each of its steps."""
    cells = layout.cells[layout.stays[stay]].copy()
    cells["step"] -= cells["step"][0]
    return _settle(layout, cells, np.array([0, len(cells)]), curves, powers_kw, to_beat, 1e-4)


def _settle(
    layout: Layout,
    cells: Cells,
    first: Indices,
    curves: Curves,
    powers_kw: Floats,
    to_beat: float | None,
    accuracy: float,
) -> Point | None:
    powers_kw, prices, rewards = powers_kw.copy(), np.zeros(len(curves[0])), np.zeros(len(first) - 1)
    to_beat = 1e30 if to_beat is None else to_beat
    for _ in range(_REPAIRS):  # regimes that the supply cannot hold give way to those that it can
        regimes = read_regimes(cells, first, powers_kw)
        objective, breach = solve_lp(
            cells, first, regimes, *curves, powers_kw, prices, rewards, layout.scales, accuracy, to_beat
        )
        if not objective < to_beat:
            return None
        if breach <= _MOST_BREACH:
            return Point(objective, powers_kw, regimes, prices, rewards)
    return None
