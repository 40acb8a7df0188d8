"""Hand the modes to the Pyomo model, which has the last word on the powers."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.world import Floats
from solvers.curves import Curves, coarser
from solvers.fast.spells import ON_KW
from solvers.fleet import Flags
from solvers.kernels.records import COAST, HEAT, Records
from solvers.layout import Layout
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort, OutOfTime
from solvers.station import usual_price

_BLOCK_CELLS = 160  # a solver's time grows faster than its LP
_SITE_BLOCK_CELLS = 3000  # but a peak comes down only where many vehicles move at once
_NEARNESS = 1e-4  # of a usual price, for each kW that is moved: so ties stay as the search settled them
_THRIFT = 2 * _NEARNESS  # but free sun is no reason to heat, or to charge past a target
_EXACT_PIECES = 5  # on each side of the present load


def finish(
    layout: Layout, powers: Records, modes: Records, top_kw: Floats, effort: Effort, only: Flags | None = None
) -> tuple[Records, Floats | None]:
    """Return the powers and the battery's, solved a block at a time against the others' load.

    The whole stays under `top_kw`, unless a site has its own word on the peak. A block for which time runs
    out keeps the search's powers, and so does a vehicle that is not among `only`.
    """
    envelope, fleet = layout.envelope, layout.envelope.fleet
    table, modes, usual = layout.spread(powers), layout.spread(modes), usual_price(fleet.problem)
    # A power that is off in a step and beside it stays off, which spares the model half of its rows.
    modes["duty"][(modes["duty"] == HEAT) & ~_in_use(table["heat_kw"]) & ~fleet.own[:, None]] = COAST
    modes["band"] *= _in_use(table["charge_kw"]) | (modes["duty"] != COAST)
    vehicles = layout.vehicles if only is None else layout.vehicles[only[layout.vehicles]]
    blocks = min(
        -(-fleet.parked[vehicles].sum() // (_SITE_BLOCK_CELLS if envelope.site else _BLOCK_CELLS)),
        len(vehicles),
    )
    battery_kw = envelope.battery_kw
    with suppress(OutOfTime):
        for block in np.array_split(vehicles, blocks):
            effort.check()
            curves = _exact_near(layout.true_curves, (table["load_kw"] * fleet.share).sum(axis=0))
            station = replace(envelope, curves=curves, supply_kw=np.minimum(envelope.supply_kw, top_kw))
            near = table["charge_kw"][block] * (table["charge_kw"][block] > ON_KW), _NEARNESS * usual
            model = Formulation(station.select(block.tolist(), table["load_kw"]), effort, modes[block], near)
            model = model.surcharged(np.full(layout.steps, _THRIFT * usual))
            model = model.surcharged(layout.spread(layout.cells["heat_surcharge"])[block], ["heat_kw"])
            if solution := (model.solve_site if len(layout.cells) <= 3 * _BLOCK_CELLS else model.relax)(
                effort
            ):
                battery_kw = solution.battery_kw
                table[block] = model.layout.spread(model.layout.gather(solution.charge_kw, solution.heat_kw))
    return table[fleet.parked], battery_kw


def _in_use(power_kw: Floats) -> Flags:
    return sliding_window_view(np.pad(power_kw, ((0, 0), (1, 1))), 3, axis=1).max(axis=2) > 0.1 * ON_KW


def _exact_near(curves: Curves, load_kw: Floats) -> Curves:
    """Return curves that keep the kinks near a load, and have one piece on each side for the others."""
    pieces, at = curves[1].shape[1], (curves[0] < load_kw[:, None]).sum(axis=1)
    near = (at[:, None] + np.arange(-_EXACT_PIECES, _EXACT_PIECES + 1)).clip(0, pieces)
    return coarser(curves, np.column_stack([0 * at, near, 0 * at + pieces]))
