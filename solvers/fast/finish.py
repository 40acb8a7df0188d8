"""Hand the modes to the Pyomo model, which has the last word on the powers."""

import threading
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.curves import Curves, coarser, shared
from solvers.envelope import Envelope
from solvers.fast.parts import is_large
from solvers.fast.spells import ON_KW
from solvers.fleet import Flags
from solvers.kernels.records import COAST, HEAT, Records
from solvers.layout import Layout
from solvers.milp.backends import side_by_side
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort, OutOfTime
from solvers.parallel import spread
from solvers.station import usual_price

_BLOCK_CELLS = 160  # a solver's time grows faster than its LP
_SMALL_CELLS = 480  # a site's binaries are searched
_SITE_BLOCK_CELLS = 3000  # but a peak comes down only where many vehicles move at once
_NEARNESS = 1e-4  # of a usual price, for each kW that is moved: so ties stay as the search settled them
_THRIFT = 2 * _NEARNESS  # but free sun is no reason to heat, or to charge past a target
_EXACT_PIECES = 3  # on each side of the present load
_MOST_TURNS = 8

_BUILDING = threading.Lock()  # one thread builds while the others solve
_Solved = tuple[Floats, Floats, Floats | None]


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
    table, modes = layout.spread(powers), layout.spread(modes)
    # A power that is off in a step and beside it stays off, which spares the model half of its rows.
    modes["duty"][(modes["duty"] == HEAT) & ~_in_use(table["heat_kw"]) & ~fleet.own[:, None]] = COAST
    modes["band"] *= _in_use(table["charge_kw"]) | (modes["duty"] != COAST)
    vehicles = layout.vehicles if only is None else layout.vehicles[only[layout.vehicles]]
    count = -(-fleet.parked[vehicles].sum() // (_SITE_BLOCK_CELLS if envelope.site else _BLOCK_CELLS))
    blocks = np.array_split(vehicles, min(count, len(vehicles)))
    heat_surcharge, battery_kw = layout.spread(layout.cells["heat_surcharge"]), envelope.battery_kw

    def solving(numbers: NDArray[np.int64]) -> Generator[_Solved | None, None, None]:
        load = _Load.of(table["load_kw"], fleet.share)
        curves = shared(_exact_near(layout.true_curves, load.mean_kw), load.mean_kw, 1 / len(numbers))
        room_kw = np.minimum(envelope.supply_kw, top_kw) - load.whole_kw
        station = replace(envelope, curves=curves, supply_kw=load.whole_kw + room_kw / len(numbers))

        def stated(rows: NDArray[np.int64]) -> _Block:
            own = _Load.of(table["load_kw"][rows], fleet.share[rows])
            part = station.select(rows.tolist()).beside(
                load.whole_kw - own.whole_kw, load.mean_kw - own.mean_kw
            )
            return _Block(part, modes[rows], table["charge_kw"][rows], heat_surcharge[rows])

        solve = partial(_solved, len(layout.cells) <= _SMALL_CELLS, effort.solver, effort.deadline)
        stated_blocks = [stated(blocks[number]) for number in numbers]
        if is_large(layout.packs):  # Pyomo holds Python's lock, so only processes build side by side
            yield from spread(solve, stated_blocks, effort.jobs)
        else:
            yield from side_by_side(solve, stated_blocks, effort.jobs, effort)

    effort.tell(f"solving the model on {effort.solver}")
    # Blocks that share a battery, or that may need all the room, take turns.
    turns = len(blocks) if envelope.site else 1 if only is None else min(len(blocks), _MOST_TURNS)
    for numbers in np.array_split(np.arange(len(blocks)), turns):
        with closing(solving(numbers)) as solutions:
            for number, solved in zip(numbers, solutions, strict=True):
                effort.tell(f"solving the model on {effort.solver}, in block {number + 1} of {len(blocks)}")
                if solved:
                    table["charge_kw"][blocks[number]], table["heat_kw"][blocks[number]], battery_kw = solved
                if not effort.seconds_left():
                    break
        table = layout.spread(layout.gather(table["charge_kw"], table["heat_kw"]))
    return table[fleet.parked], battery_kw


class _Block(NamedTuple):
    envelope: Envelope
    modes: Records  # [vehicle, step], as are the rest
    charge_kw: Floats
    heat_surcharge: Floats


def _solved(is_small: bool, solver: str, deadline: float | None, block: _Block) -> _Solved | None:
    """Return charging, heating and the battery's power. This may run in another process."""
    effort, usual = Effort(solver, deadline=deadline), usual_price(block.envelope.fleet.problem)
    near = block.charge_kw * (block.charge_kw > ON_KW), _NEARNESS * usual
    try:
        with _BUILDING:
            model = Formulation(block.envelope, effort, block.modes, near)
    except OutOfTime:
        return None
    model = model.surcharged(np.array(_THRIFT * usual)).surcharged(block.heat_surcharge, ["heat_kw"])
    solution = (model.solve_site if is_small else model.relax)(effort)
    return (solution.charge_kw, solution.heat_kw, solution.battery_kw) if solution else None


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
