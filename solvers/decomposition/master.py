"""The master problem: the site's Pyomo model, and a linear model of how each stay's plan can move.

    minimise   the site's bill + each stay's cost of shortfall + the cost of any mismatch
    such that  the stays' mean load + their moves = the site's load, but for a mismatch     in each step
               the stays' bookings + their moves  = what a limit allows, but for a mismatch  in every row

A mismatch is prohibitive, except between two sweeps. There it costs the augmented Lagrangian's terms, so that
the battery and the peaks follow the stays as far as the prices say.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scenarios.model.cost_curves import thinned
from scenarios.model.depot import Depot
from scenarios.model.fleet import Indices
from scenarios.model.meter import usual_price
from scenarios.model.shortfall import Hinges
from scenarios.world import Floats
from solvers.milp.backends import solve_program
from solvers.milp.program import Effort, Outcome, Program
from solvers.milp.site_program import SiteProgram
from solvers.site import Site, site_of
from solvers.vehicle.jit import Records
from solvers.vehicle.pricing import Moves

Tiers = tuple[int, ...]  # the tier that each demand charge keeps to

_MOST_PIECES = 24  # of a step's cost curve, so that the work does not grow with the scenarios
_NEARNESS, _THRIFT = 2e-6, 2e-4  # of a usual price: for any move, and for each kW that is booked
_QUEUE = 5e-4  # likewise, for being served late, where the first to leave go first
_MISMATCHES = np.array([0.0, 0.01, 0.04, 0.12, 0.4])  # where a mismatch's price rises, as shares of the load
_GAP, _NODES = 1e-6, 300  # a limit on work, which unlike one on time is repeatable


class Settlement(NamedTuple):
    """The master's solution."""

    objective: float
    battery_kw: Floats
    load_kw: Floats  # the mean that the site supplies
    top_kw: float  # the highest draw in the mean scenario
    changes_kw: dict[int, Floats]  # of each stay's booking
    prices: Floats | None  # [1 + limit, step]
    tiers: Tiers


class _Columns(NamedTuple):
    """Columns with a cost and an upper bound, and their entries."""

    cost: Floats
    upper: Floats
    row: Indices
    column: Indices
    value: Floats


class Master:
    """`rows` are a market's, `[1 + limit, step]`, with the mean load first."""

    def __init__(self, depot: Depot) -> None:
        self._depot, fleet = depot, depot.fleet
        self.site: Site = site_of(depot.problem, (fleet.max_power_kw[:, None] * fleet.parked).sum(axis=0))
        edges_kw, cost_per_kw = self.site.curves
        if (np.diff(edges_kw) > 0).sum(axis=1).max() > _MOST_PIECES:
            edges_kw, cost_per_kw = thinned(self.site.curves, _MOST_PIECES)
        edges_kw = edges_kw + (
            np.arange(edges_kw.shape[1]) == cost_per_kw.shape[1]
        )  # the limits end the curves
        self.site = replace(self.site, curves=(edges_kw, cost_per_kw))
        self._model = SiteProgram(self.site, depot.limits)
        self._last_soft = Outcome()  # whose basis starts the next
        self._usual = usual_price(depot.problem)
        worth_per_kwh = max(depot.shortfall.dearest_per_kwh, np.abs(depot.problem.price_per_kwh).max())
        self._prohibitive = 100 * worth_per_kwh * depot.problem.step_h

    @property
    def has_binaries(self) -> bool:
        """Whether the site has binaries other than its tiers'."""
        return self._model.program.integral.sum() > sum(
            len(one) for one in self._model.within if len(one) > 1
        )

    @property
    def highest_tiers(self) -> Tiers:
        return tuple(max(within) for within in self._model.within)

    def choose_tiers(
        self,
        rows: Records,
        moves: Mapping[int, Moves],
        hinges: Hinges,
        tried: Sequence[Tiers],
        effort: Effort,
    ) -> Tiers | None:
        """Return the master's best tiers but for those that were tried, or None if none are left."""
        within = self._model.within
        if all(len(one) == 1 for one in within):
            return None if tried else self.highest_tiers
        program = self._model.relaxed(self.highest_tiers)
        integral = np.isin(
            np.arange(len(program.cost)), [column for one in within for column in one.values()]
        )
        cuts = np.zeros((len(tried), len(program.cost)))
        for cut, tiers in zip(cuts, tried, strict=True):
            cut[[one[tier] for one, tier in zip(within, tiers, strict=True)]] = 1.0
        program = replace(program, upper=np.where(integral, 1.0, program.upper), integral=integral)
        program = _with_rows(
            program, sparse.csr_array(cuts), 0 * cuts[:, 0], 0 * cuts[:, 0] + len(within) - 1
        )
        found = self._solve(program, rows, 0.0, moves, hinges, None, effort)
        return found and found.tiers

    def solve(
        self,
        tiers: Tiers,
        rows: Records,
        spread_kw: Floats | float,
        effort: Effort,
        moves: Mapping[int, Moves] | None = None,
        hinges: Hinges | None = None,
        soft_kw: float | None = None,
        whole: bool = False,
        queues: bool = False,
    ) -> Settlement | None:
        """Return the best site and moves; None out of time.

        `soft_kw` is the size of a load, and lets a mismatch cost its market's prices. `whole` keeps the
        site's binaries, which are else relaxed.
        """
        program = self._model.relaxed(tiers)
        if whole:
            program = replace(program, integral=self._model.program.integral)
        return self._solve(program, rows, spread_kw, moves or {}, hinges, soft_kw, effort, queues)

    def _solve(
        self,
        site: Program,
        rows: Records,
        spread_kw: Floats | float,
        moves: Mapping[int, Moves],
        hinges: Hinges | None,
        soft_kw: float | None,
        effort: Effort,
        queues: bool = False,
    ) -> Settlement | None:
        model, coupled, size = self._model, rows.size, len(site.cost)
        lower, upper = site.lower.copy(), site.upper.copy()
        # No level is lower than a least power.
        lower[model.top] = queues * self._depot.fleet.min_power_kw[list(moves)].max(initial=0.0)
        lower[model.spread] = upper[model.spread] = spread_kw
        parts, sides = [self._mismatches(rows, soft_kw)], -rows["use"].ravel()
        if moves and hinges:
            steps, cells = self._moves(moves, coupled, queues)
            energies, goals_kwh = _energies(moves, hinges, coupled)
            parts, sides = [steps, energies, *parts], np.append(sides, goals_kwh)
        firsts = size + np.cumsum([0, *(len(part.cost) for part in parts)])
        row = np.concatenate([np.arange(coupled), *(part.row for part in parts)])
        column = np.concatenate(
            [
                model.load,
                model.allowed,
                *(first + part.column for first, part in zip(firsts, parts, strict=False)),
            ]
        )
        value = np.concatenate([-np.ones(coupled), *(part.value for part in parts)])
        added = firsts[-1] - size
        program = replace(
            site,
            cost=np.concatenate([site.cost + model.tie_break, *(part.cost for part in parts)]),
            lower=np.append(lower, np.zeros(added)),
            upper=np.concatenate([upper, *(part.upper for part in parts)]),
            integral=np.append(site.integral, np.zeros(added, bool)),
        )
        matrix = sparse.csr_array((value, (row, column)), (len(sides), firsts[-1]))
        start = (
            None
            if site.integral.any() or effort.solver != "highs"
            else self._last_soft
            if soft_kw
            else Outcome()
        )
        outcome = solve_program(
            _with_rows(program, matrix, sides, sides), replace(effort, gap=_GAP, nodes=_NODES), start
        )
        self._last_soft = outcome if soft_kw else self._last_soft
        if (x := outcome.x) is None:
            return None

        changes_kw = {}
        if moves and hinges:
            stay_of, step_of, sign = cells
            table = np.zeros(self._depot.fleet.parked.shape)
            np.add.at(table, (stay_of, step_of), sign * x[size : size + len(sign)])
            changes_kw = {stay: table[stay, self._depot.fleet.span(stay)] for stay in moves}
        duals = None if outcome.duals is None else outcome.duals[len(site.row_lower) :][:coupled]
        return Settlement(
            program.value(x),
            model.battery_kw(x),
            x[model.load],
            float(x[model.top[0]]),
            changes_kw,
            None if duals is None else -duals.reshape(rows.shape),
            tuple(max(within, key=lambda tier: x[within[tier]]) for within in model.within),
        )

    def _mismatches(self, rows: Records, soft_kw: float | None) -> _Columns:
        """Return the columns by which the stays take more than the site gives, and less."""
        price, stiffness, count = rows["price"].ravel(), rows["stiffness"].ravel(), rows.size
        if soft_kw is None:
            is_load = np.arange(count) < rows.shape[1]
            cost = np.array([np.full(count, self._prohibitive), self._prohibitive * is_load])[:, None]
            upper = np.full(cost.shape, np.inf)
        else:
            edges_kw = soft_kw * _MISMATCHES
            rises = np.append((edges_kw[:-1] + edges_kw[1:]) / 2, 2 * edges_kw[-1])[:, None] * stiffness
            cost = np.array([price + rises, rises - price])
            cost[1, :, rows.shape[1] :] = np.minimum(cost[1, :, rows.shape[1] :], 0.0)  # unused room is free
            upper = np.broadcast_to(np.diff(edges_kw, append=np.inf)[:, None], cost.shape)
        sign = np.broadcast_to(np.array([-1.0, 1.0])[:, None, None], cost.shape).ravel()
        return _Columns(cost.ravel(), upper.ravel(), np.arange(cost.size) % count, np.arange(cost.size), sign)

    def _moves(
        self, moves: Mapping[int, Moves], first_row: int, queues: bool
    ) -> tuple[_Columns, list[np.ndarray]]:
        """Return a column for each move, and the columns' stays, steps and signs."""
        fleet, limits, stays = self._depot.fleet, self._depot.limits, np.array(list(moves))
        cells = np.concatenate([one.steps for one in moves.values()])
        place, step = np.nonzero(fleet.parked[stays])
        # A move up may gain no more than one down loses, or the two together would make energy.
        both = (cells["down_kw"] > 0) & (cells["up_stored_kwh"] > cells["down_stored_kwh"])
        cells["up_stored_kwh"][both] = cells["down_stored_kwh"][both]
        most_kw, mean_kw, stored_kwh = (
            np.append(cells[f"down_{name}"], cells[f"up_{name}"]) for name in ("kw", "mean_kw", "stored_kwh")
        )
        kept = np.flatnonzero(most_kw > 1e-7)
        sign, place, step = (
            np.where(kept < len(cells), -1.0, 1.0),
            place[kept % len(cells)],
            step[kept % len(cells)],
        )
        values = np.vstack([mean_kw[kept], limits.per_kw[:, stays[place]], stored_kwh[kept]]) * sign
        rows = np.vstack(
            [np.arange(1 + len(limits.room))[:, None] * fleet.problem.steps + step, first_row + place]
        )
        entry, column = np.nonzero(np.abs(values) > 1e-7)
        haste = 1 - fleet.departure_step[stays].argsort(kind="stable").argsort() / len(stays)
        cost = self._usual * (
            _NEARNESS + _THRIFT * sign + queues * _QUEUE * haste[place] * step / fleet.problem.steps
        )
        return _Columns(cost, most_kw[kept], rows[entry, column], column, values[entry, column]), [
            stays[place],
            step,
            sign,
        ]


def _energies(moves: Mapping[int, Moves], hinges: Hinges, first_row: int) -> tuple[_Columns, Floats]:
    """Return the columns of each stay's row of energy, and its side: moves + shortfall - surplus = goal."""
    stays = list(moves)
    at_kwh, rise_per_kwh = hinges.at_kwh[stays], hinges.rise_per_kwh[stays]
    spare_kwh, room_kwh, kept_share = np.array([one[1:] for one in moves.values()]).T
    kept_share = np.where(at_kwh > 0, kept_share[:, None], 1.0)  # a loss is counted in full
    cost = np.column_stack([rise_per_kwh[:, ::-1].cumsum(axis=1)[:, ::-1] * kept_share, 0 * room_kwh])
    at_kwh = at_kwh / kept_share
    goal_kwh = at_kwh[:, -1] - spare_kwh
    upper = np.column_stack([np.diff(at_kwh, prepend=-np.inf), np.maximum(room_kwh - goal_kwh, 0.0)])
    place, piece = np.nonzero(upper > 1e-9)
    sign = np.where(piece == at_kwh.shape[1], -1.0, 1.0)
    return _Columns(
        cost[place, piece], upper[place, piece], first_row + place, np.arange(len(sign)), sign
    ), goal_kwh


def _with_rows(program: Program, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Program:
    return replace(
        program,
        row_lower=np.append(program.row_lower, lower),
        row_upper=np.append(program.row_upper, upper),
        row_start=np.append(program.row_start, program.row_start[-1] + matrix.indptr[1:]).astype(np.int32),
        column=np.append(program.column, matrix.indices).astype(np.int32),
        coefficient=np.append(program.coefficient, matrix.data),
    )
