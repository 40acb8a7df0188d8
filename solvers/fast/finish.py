"""Hand the regimes to the Pyomo model, which has the last word on the powers."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.world import Floats
from solvers.fast.kernels.cells import COLD, WARM, Regimes
from solvers.fast.layout import Layout, coarser
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort, OutOfTime
from solvers.milp.vehicle_data import Pattern
from solvers.station import Curves, curves_between

_BLOCK_CELLS = 160  # a solver's time grows faster than its LP
_OFF_KW = 1e-4
_TIE_BREAK_PER_KW = 1e-6  # free sun is no reason to heat, or to charge past a target
_EXACT_PIECES = 5  # on each side of the present load


def finish(layout: Layout, powers_kw: Floats, regimes: Regimes, effort: Effort) -> tuple[Floats, Floats]:
    """Return charging and heating `[vehicle, step]`, solved a block at a time against the others' load.

    A block for which time runs out keeps the search's powers.
    """
    charge_kw, heat_kw = layout.spread(powers_kw[:, 0]), layout.spread(powers_kw[:, 1])
    regimes = layout.spread(regimes)
    # A heater that is off in a step and beside it stays off, which spares the model a third of its rows.
    heated = sliding_window_view(np.pad(heat_kw, ((0, 0), (1, 1))), 3, axis=1).max(axis=2) > _OFF_KW
    blocks = min(-(-len(layout.cells) // _BLOCK_CELLS), len(layout.vehicles))
    tie_break = np.full(charge_kw.shape[1], _TIE_BREAK_PER_KW)
    with suppress(OutOfTime):
        for block in np.array_split(layout.vehicles, blocks):
            effort.check()
            envelope = layout.envelope.select(block.tolist())
            envelope = replace(envelope, may_heat=envelope.may_heat & heated[block])
            others_kw = np.delete(charge_kw + heat_kw, block, axis=0).sum(axis=0)
            curves = _exact_near(layout.true_curves, (charge_kw + heat_kw).sum(axis=0))
            curves = curves_between(curves, others_kw, others_kw + envelope.power_kw.sum(axis=0))
            pattern = Pattern(regimes[block] == WARM, regimes[block] >= COLD)
            if solution := Formulation(envelope, curves, effort, pattern).surcharged(tie_break).relax(effort):
                charge_kw[block], heat_kw[block] = solution.charge_kw, solution.heat_kw
    return charge_kw, heat_kw


def _exact_near(curves: Curves, load_kw: Floats) -> Curves:
    """Return curves that keep the kinks near a load, and have one piece on each side for the others."""
    pieces, at = curves[1].shape[1], (curves[0] < load_kw[:, None]).sum(axis=1)
    near = (at[:, None] + np.arange(-_EXACT_PIECES, _EXACT_PIECES + 1)).clip(0, pieces)
    return coarser(curves, np.column_stack([0 * at, near, 0 * at + pieces]))
