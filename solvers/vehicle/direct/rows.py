"""The LP for fixed modes, written as rows.

Every limit and every kink of a cost is a row that costs penalty * max(a . x - b, 0), where x is a point or
a step's load. A hard limit has a prohibitive penalty, so that any modes have a solution.
"""

from typing import NamedTuple

from scenarios.model.shortfall import HINGES
from scenarios.world import Floats
from solvers.vehicle.direct.modes import (
    MOST_LIMITS,
    MOST_TAPERS,
    Law,
    Limit,
    law_of,
    put_band_limits,
    put_energy_limit,
    put_limit,
    put_plug_limits,
    put_taper_limits,
    window_of,
)
from solvers.vehicle.direct.records import MODES, STAYS, Stays
from solvers.vehicle.jit import FAR, NUMBER, TABLE, Record, Records, helper, tuple_of

_ROWS_IN_A_CELL = MOST_LIMITS + MOST_TAPERS + 5


class Prices(NamedTuple):
    """Money for a kW through a step: what it usually costs, and two prohibitive amounts."""

    usual: float
    mode: float  # for leaving a mode
    hard: float  # for breaking any other limit


class Pattern(NamedTuple):
    """Some stays in fixed modes, and the convex cost of their load in each step."""

    stays: Stays
    modes: Records
    edges_kw: Floats
    cost_per_kw: Floats
    prices: Prices


PATTERN = tuple_of(Pattern, STAYS, MODES, TABLE, TABLE, tuple_of(Prices, NUMBER, NUMBER, NUMBER))


@helper
def most_rows(pattern: Pattern) -> int:
    return (
        _ROWS_IN_A_CELL * len(pattern.modes)
        + (HINGES + 1) * len(pattern.stays.packs)
        + pattern.cost_per_kw.size
    )


@helper
def put_rows(pattern: Pattern, rows: Records) -> int:
    """Write the rows, and return their count. Each stay's shortfall comes first, and its room ends that."""
    (packs, cells), modes, edges_kw, cost_per_kw, prices = pattern
    count = 0
    for pack in packs:
        last = pack.stop - 1
        law = law_of(cells[last], modes[last])
        for hinge in range(HINGES):
            if pack.rise_per_kwh[hinge] > 1e-6 * prices.usual and pack.at_kwh[hinge] > 0:
                count = put_energy_limit(rows, count, law, -1.0, 0.0, -pack.at_kwh[hinge])
                _price(rows[count - 1], last, pack.rise_per_kwh[hinge], 0.0)
        count = put_energy_limit(rows, count, law, 1.0, 0.0, pack.room_kwh)
        _price(rows[count - 1], last, prices.hard * 10, 1.0)
    for pack in packs:
        for index in range(pack.first, pack.stop):
            count = _put_cell(rows, count, pack, cells[index], modes[index], index, prices)
    law = Law(0.0, 0.0, 0.0, 0.0, 0.0)
    for step in range(len(cost_per_kw)):
        top_kw = edges_kw[step, -1]
        for piece in range(1, cost_per_kw.shape[1]):
            rise = cost_per_kw[step, piece] - cost_per_kw[step, piece - 1]
            if rise > 1e-9 * prices.usual and edges_kw[step, piece] < top_kw:
                count = put_limit(rows, count, law, Limit(0.0, 0.0, 1.0, 0.0, edges_kw[step, piece]))
                _price(rows[count - 1], len(cells) + step, rise, 0.0)
        count = put_limit(rows, count, law, Limit(0.0, 0.0, 1.0, 0.0, top_kw))
        _price(rows[count - 1], len(cells) + step, prices.hard, 1.0)
    return count


@helper
def _put_cell(
    rows: Records, count: int, pack: Record, cell: Record, mode: Record, place: int, prices: Prices
) -> int:
    law, window, begin = law_of(cell, mode), window_of(pack, cell, mode), count
    count = put_plug_limits(rows, count, pack, cell, mode)
    if cell.hottest_c >= cell.ceiling_c:
        count = put_limit(rows, count, law, Limit(0.0, 1.0, 0.0, 0.0, cell.ceiling_c))
    ruled = count
    count = put_band_limits(rows, count, pack, cell, mode)
    count = put_taper_limits(rows, count, pack, cell, mode)
    if window.least_c > -FAR:
        count = put_limit(rows, count, law, Limit(-1.0, 0.0, 0.0, 0.0, -window.least_c))
    if window.least_end_c > -FAR:
        count = put_limit(rows, count, law, Limit(0.0, -1.0, 0.0, 0.0, -window.least_end_c))
    for row in range(begin, count):
        _price(rows[row], place, prices.hard if row < ruled else prices.mode, 1.0)
    if cell.penalty_per_k > 0:
        count = put_limit(rows, count, law, Limit(0.0, -1.0, 0.0, 0.0, -cell.floor_c))
        _price(rows[count - 1], place, cell.penalty_per_k, 1.0 * (cell.coldest_c >= cell.floor_c))
    if cell.departure_penalty_per_k > 0:
        count = put_limit(rows, count, law, Limit(0.0, -1.0, 0.0, 0.0, -cell.departure_c))
        _price(rows[count - 1], place, cell.departure_penalty_per_k, 0.0)
    return count


@helper
def _price(row: Record, place: int, penalty: float, hard: float) -> None:
    row.place, row.penalty, row.hard = place, penalty, hard
