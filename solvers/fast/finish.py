"""Hand the modes to the Pyomo model, which has the last word on the powers."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.world import Floats
from solvers.curves import Curves, coarser, shared
from solvers.fast.spells import ON_KW
from solvers.fleet import Flags
from solvers.kernels.records import COAST, HEAT, Records
from solvers.layout import Layout
from solvers.milp.backends import side_by_side
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort, OutOfTime
from solvers.station import usual_price

_BLOCK_CELLS = 160  # a solver's time grows faster than its LP
_SMALL_CELLS = 480  # a site's binaries are searched
_SITE_BLOCK_CELLS = 3000  # but a peak comes down only where many vehicles move at once
_NEARNESS = 1e-4  # of a usual price, for each kW that is moved: so ties stay as the search settled them
_THRIFT = 2 * _NEARNESS  # but free sun is no reason to heat, or to charge past a target
_EXACT_PIECES = 3  # on each side of the present load


def finish(
    layout: Layout,
    powers: Records,
    modes: Records,
    top_kw: Floats,
    effort: Effort,
    only: Flags | None = None,
) -> tuple[Records, Floats | None]:
    """Return the powers and the battery's, solved in blocks against the others' load.

    The whole stays under `top_kw`, unless a site has its own word on the peak. A block for which time runs
    out keeps the search's powers, and so does a vehicle that is not among `only`.
    """
    envelope, fleet = layout.envelope, layout.envelope.fleet
    table, modes, usual = layout.spread(powers), layout.spread(modes), usual_price(fleet.problem)
    # A power that is off in a step and beside it stays off, which spares the model half of its rows.
    modes["duty"][(modes["duty"] == HEAT) & ~_in_use(table["heat_kw"]) & ~fleet.own[:, None]] = COAST
    modes["band"] *= _in_use(table["charge_kw"]) | (modes["duty"] != COAST)
    vehicles = layout.vehicles if only is None else layout.vehicles[only[layout.vehicles]]
    count = -(-fleet.parked[vehicles].sum() // (_SITE_BLOCK_CELLS if envelope.site else _BLOCK_CELLS))
    blocks = np.array_split(vehicles, min(count, len(vehicles)))
    heat_surcharge, battery_kw = layout.spread(layout.cells["heat_surcharge"]), envelope.battery_kw
    thrift = np.full(layout.steps, _THRIFT * usual)
    solve = Formulation.solve_site if len(layout.cells) <= _SMALL_CELLS else Formulation.relax

    def models(numbers: Sequence[int]) -> Iterator[Formulation]:
        load = _Load.of(table["load_kw"], fleet.share)
        curves = shared(_exact_near(layout.true_curves, load.mean_kw), load.mean_kw, 1 / len(numbers))
        room_kw = np.minimum(envelope.supply_kw, top_kw) - load.whole_kw
        station = replace(envelope, curves=curves, supply_kw=load.whole_kw + room_kw / len(numbers))
        for number in numbers:
            effort.check()
            effort.tell(f"solving the model on {effort.solver}, in block {number + 1} of {len(blocks)}")
            block = blocks[number]
            own = _Load.of(table["load_kw"][block], fleet.share[block])
            near = table["charge_kw"][block] * (table["charge_kw"][block] > ON_KW), _NEARNESS * usual
            others_kw = load.whole_kw - own.whole_kw, load.mean_kw - own.mean_kw
            model = Formulation(station.select(block.tolist()).beside(*others_kw), effort, modes[block], near)
            yield model.surcharged(thrift).surcharged(heat_surcharge[block], ["heat_kw"])

    # A block is solved while the next is built. Those that may need all the room take turns instead.
    every = range(len(blocks))
    with suppress(OutOfTime):
        for numbers in [[number] for number in every] if envelope.site or only is not None else [list(every)]:
            solved = side_by_side(
                lambda model: (model.layout, solve(model, effort)),
                models(numbers),
                min(effort.jobs, len(numbers)),
                effort,
            )
            for number, (part, solution) in zip(numbers, solved, strict=True):
                if solution:
                    battery_kw = solution.battery_kw
                    table[blocks[number]] = part.spread(part.gather(solution.charge_kw, solution.heat_kw))
    return table[fleet.parked], battery_kw


class _Load(NamedTuple):
    """Both are `[step]`. They differ where a vehicle is plugged in for a share of one."""

    whole_kw: Floats
    mean_kw: Floats

    @classmethod
    def of(cls, load_kw: Floats, share: Floats) -> "_Load":
        return cls(load_kw.sum(axis=0), (load_kw * share).sum(axis=0))


def _in_use(power_kw: Floats) -> Flags:
    return sliding_window_view(np.pad(power_kw, ((0, 0), (1, 1))), 3, axis=1).max(axis=2) > 0.1 * ON_KW


def _exact_near(curves: Curves, load_kw: Floats) -> Curves:
    """Return curves that keep the kinks near a load, and have one piece on each side for the others."""
    pieces, at = curves[1].shape[1], (curves[0] < load_kw[:, None]).sum(axis=1)
    near = (at[:, None] + np.arange(-_EXACT_PIECES, _EXACT_PIECES + 1)).clip(0, pieces)
    return coarser(curves, np.column_stack([0 * at, near, 0 * at + pieces]))
