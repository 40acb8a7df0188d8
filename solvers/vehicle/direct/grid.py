"""Propose one vehicle's powers by dynamic programming on a grid of temperature and stored energy.

Values between nodes are interpolated, so the result is a good guess and never a bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.vehicle.direct.cell import Aim, Move, heater_kw, limit_kw, put_move, take, taper_kw, uncooled_c
from solvers.vehicle.direct.records import NOISE, POWER, STAYS, Stays
from solvers.vehicle.jit import FAR, NUMBER, Record, Records, helper, kernel, record, tuple_of, unsigned
from solvers.vehicle.quote import QUOTES, least_price_per_kw, quoted_cost, shortfall_cost

Values = NDArray[np.float32]

_LANES = 64  # nodes of energy, which the processor takes eight at a time
_PAD = 16  # further nodes, for moves that end past the last
_WIDTH = _LANES + _PAD
_MOST_MOVES = 32
_OPTION = record("charge_kw", "heat_kw", "cool_kw", "load_kw", "end_c", "bill", "penalty")


class Tuning(NamedTuple):
    """An LP can later mend a miss of `leeway` steps of fast charging, at about `reward` a kWh."""

    spacing_k: float
    leeway: float
    reward: float


class _Grid(NamedTuple):
    """Node 0 is the coldest. The knee has two nodes, one for each side of a jump.

    Over it the cost to go is smooth, and the nodes are twice as far apart.
    """

    knee_c: float
    spacing_k: float
    under: int
    nodes: int
    lane_kwh: float
    leeway_kwh: float
    top_kwh: float
    paid_per_kwh: float  # the most that charging earns


@kernel(STAYS, QUOTES, tuple_of(Tuning, NUMBER, NUMBER, NUMBER))
def propose(stay: Stays, quotes: Records, tuning: Tuning) -> Records:
    """Return one stay's powers, for what its load is quoted in each step."""
    pack, cells, steps = stay.packs[0], stay.cells, len(stay.cells)
    grid = _grid(pack, cells, quotes, tuning)
    values = np.empty(steps * grid.nodes * _WIDTH, np.float32)  # at the end of each step
    best, tapers_kw, options = np.empty(_LANES, np.float32), np.empty(_LANES), np.empty(_MOST_MOVES, _OPTION)

    for step in range(steps - 1, -1, -1):
        cell, later = cells[step], min(step + 1, steps - 1)
        for lane in range(_LANES):
            best[lane] = _parting_cost(pack, grid, lane * grid.lane_kwh, max(tuning.reward, 0.0))
            tapers_kw[lane] = taper_kw(pack, lane * grid.lane_kwh, cells[later].stored_kwh_per_kw, FAR)
        for node in range(_locate(grid, cell, cell.viable_c)[0], _locate(grid, cell, cell.hottest_c)[0] + 2):
            if later > step:
                count = _list_options(
                    pack, cells[later], quotes[later], _node_c(grid, cell, node), FAR, options
                )
                onward = values[later * grid.nodes * _WIDTH :]
                _best_of(cells[later], grid, options[:count], tapers_kw, onward, best)
            at = unsigned((step * grid.nodes + node) * _WIDTH)
            for lane in range(unsigned(_LANES)):
                values[at + lane] = best[lane]
            for lane in range(unsigned(_PAD)):
                overfull = (lane + 1.0) * grid.lane_kwh * grid.paid_per_kwh
                values[at + unsigned(_LANES) + lane] = best[-1] + overfull

    powers, pack_c, stored_kwh = np.zeros(steps, POWER), pack.arrival_c, 0.0
    for step in range(steps):
        cell, least, chosen = cells[step], np.inf, 0
        most_kw = max(grid.top_kwh - stored_kwh, 0.0) / cell.stored_kwh_per_kw
        most_kw = taper_kw(pack, stored_kwh, cell.stored_kwh_per_kw, most_kw)
        count = _list_options(pack, cell, quotes[step], pack_c, most_kw, options)
        for number in range(count):
            option = options[number]
            node, warmer = _locate(grid, cell, option.end_c)
            lanes = (stored_kwh + option.charge_kw * cell.stored_kwh_per_kw) / grid.lane_kwh
            total = option.bill + option.penalty + _value(values, step * grid.nodes + node, warmer, lanes)
            if total < least:
                least, chosen = total, number
        option = options[chosen]
        put_move(powers[step], Move(option.charge_kw, option.heat_kw, option.cool_kw, option.load_kw, 0.0))
        pack_c, stored_kwh = option.end_c, stored_kwh + option.charge_kw * cell.stored_kwh_per_kw
    return powers


@helper
def _grid(pack: Record, cells: Records, quotes: Records, tuning: Tuning) -> _Grid:
    paid_per_kwh, most_kw, kwh_per_kw, coldest_c, hottest_c = 0.0, NOISE, 0.0, pack.arrival_c, pack.arrival_c
    for step in range(len(cells)):
        cell = cells[step]
        paid_per_kwh = max(paid_per_kwh, -least_price_per_kw(quotes[step]) / cell.stored_kwh_per_kw)
        most_kw, kwh_per_kw = max(most_kw, cell.power_kw), max(kwh_per_kw, cell.stored_kwh_per_kw)
        coldest_c, hottest_c = min(coldest_c, cell.viable_c), max(hottest_c, cell.hottest_c)
    fast_kwh = limit_kw(pack.by_c, pack.knee_c, 0.0, 0.0, most_kw) * kwh_per_kw
    leeway_kwh = tuning.leeway * fast_kwh
    top_kwh = pack.room_kwh if paid_per_kwh > 0 else min(pack.wanted_kwh + leeway_kwh, pack.room_kwh)
    lane_kwh = max(top_kwh / (_LANES - 1), most_kw * kwh_per_kw / (_PAD - 2))
    if fast_kwh > lane_kwh:  # the commonest move then needs no interpolation
        lane_kwh = fast_kwh / int(fast_kwh / lane_kwh)

    spacing_k = tuning.spacing_k
    if pack.knee_c > spacing_k:  # so that 0 °C is a node
        spacing_k = pack.knee_c / round(pack.knee_c / spacing_k)
    under = max(int((pack.knee_c - coldest_c) / spacing_k) + 1, 1)
    nodes = under + 3 + max(int((hottest_c - pack.knee_c) / (2 * spacing_k)), 0)
    return _Grid(pack.knee_c, spacing_k, under, nodes, lane_kwh, leeway_kwh, top_kwh, paid_per_kwh)


@helper
def _parting_cost(pack: Record, grid: _Grid, stored_kwh: float, worth_per_kwh: float) -> float:
    short_kwh = pack.wanted_kwh - stored_kwh
    if short_kwh > 0:
        mended_kwh = min(short_kwh, grid.leeway_kwh)
        mending = 1.1 * worth_per_kwh * mended_kwh
        mending += shortfall_cost(pack.at_kwh, pack.rise_per_kwh, stored_kwh + mended_kwh)
        return min(mending, shortfall_cost(pack.at_kwh, pack.rise_per_kwh, stored_kwh))
    overfull_kwh = max(stored_kwh - pack.room_kwh, 0.0)
    return grid.paid_per_kwh * overfull_kwh - 0.9 * worth_per_kwh * min(-short_kwh, grid.leeway_kwh)


@helper
def _node_c(grid: _Grid, cell: Record, node: int) -> float:
    if node > grid.under:
        node_c = grid.knee_c + 2 * grid.spacing_k * (node - grid.under - 1)
    else:
        node_c = grid.knee_c - max(grid.spacing_k * (grid.under - node), 2 * NOISE)
    return min(max(node_c, cell.viable_c), cell.hottest_c)


@helper
def _locate(grid: _Grid, cell: Record, pack_c: float) -> tuple[int, float]:
    """Return the node under a temperature at a cell's end, and the weight of the node over it."""
    pack_c = min(max(pack_c, cell.viable_c), cell.hottest_c)
    if pack_c >= grid.knee_c - NOISE:
        node = grid.under + 1 + int((pack_c - grid.knee_c) / (2 * grid.spacing_k))
    else:
        node = grid.under - 1 - int((grid.knee_c - pack_c) / grid.spacing_k)
    low_c, high_c = _node_c(grid, cell, node), _node_c(grid, cell, node + 1)
    return node, min(max((pack_c - low_c) / (high_c - low_c + 1e-12), 0.0), 1.0)


@helper
def _value(values: Values, node: int, warmer: float, lanes: float) -> float:
    cool, fuller = unsigned(node * _WIDTH + int(lanes)), lanes - int(lanes)
    warm, one = cool + unsigned(_WIDTH), unsigned(1)
    total = (1 - warmer) * (values[cool] + fuller * (values[cool + one] - values[cool]))
    return total + warmer * (values[warm] + fuller * (values[warm + one] - values[warm]))


@helper
def _best_of(
    cell: Record, grid: _Grid, options: Records, tapers_kw: Floats, values: Values, best: Values
) -> None:
    """Set the least cost to go over the options, for every stored energy at once."""
    for lane in range(_LANES):
        best[lane] = 1e30
    for option in options:
        node, warmer = _locate(grid, cell, option.end_c)
        lanes_per_kw, free = cell.stored_kwh_per_kw / grid.lane_kwh, _LANES
        while free > 0 and option.load_kw > 0 and tapers_kw[free - 1] < option.charge_kw:
            free -= 1
            # It takes less, at the same mean price and with about the same heat.
            load_kw = option.load_kw - option.charge_kw + tapers_kw[free]
            total = option.bill * load_kw / option.load_kw + option.penalty
            total += _value(values, node, warmer, free + tapers_kw[free] * lanes_per_kw)
            best[free] = min(best[free], total)
        lanes = option.charge_kw * lanes_per_kw
        fuller, cost = lanes - int(lanes), np.float32(option.bill + option.penalty)
        cool = unsigned(node * _WIDTH + int(lanes))
        warm, one = cool + unsigned(_WIDTH), unsigned(1)
        a, b = np.float32((1 - warmer) * (1 - fuller)), np.float32((1 - warmer) * fuller)
        c, d = np.float32(warmer * (1 - fuller)), np.float32(warmer * fuller)
        for lane in range(unsigned(free)):
            onward = a * values[cool + lane] + b * values[cool + lane + one]
            onward += c * values[warm + lane] + d * values[warm + lane + one]
            best[lane] = cost + min(onward, best[lane] - cost)  # a plain min compiles to a slow masked store


@helper
def _list_options(
    pack: Record, cell: Record, quote: Record, pack_c: float, most_kw: float, options: Records
) -> int:
    """List the corners: heat for nothing, the floor, the knee or all it can, at a few loads. Count them."""
    unpowered_c, power_kw = uncooled_c(cell, pack_c, 0.0, 0.0), min(cell.power_kw, quote.most_kw)
    reach_c = uncooled_c(cell, pack_c, min(most_kw, power_kw), heater_kw(pack, pack_c + cell.spread_k))
    floor_c, count = max(cell.floor_c, cell.viable_c, cell.departure_c), 0
    aim_kw = quote.fit_kw if quote.fit_kw < cell.power_kw else quote.present_kw
    for target_c in (cell.viable_c, floor_c, pack.knee_c, cell.hottest_c):
        if count and not (max(unpowered_c, cell.viable_c) < target_c < reach_c or target_c == cell.hottest_c):
            continue
        full = take(pack, cell, pack_c, Aim(target_c, most_kw, power_kw))
        count = _add_option(cell, quote, full, options, count)
        if full.charge_kw > 0:
            count = _add_option(
                cell, quote, take(pack, cell, pack_c, Aim(target_c, 0.0, power_kw)), options, count
            )
        for load_kw in (aim_kw, full.load_kw / 2 * (full.load_kw > 3)):
            if 0.1 < load_kw < full.load_kw - 0.1 and load_kw != full.heat_kw:
                move = take(pack, cell, pack_c, Aim(target_c, most_kw, load_kw))
                count = _add_option(cell, quote, move, options, count)
    return count


@helper
def _add_option(cell: Record, quote: Record, move: Move, options: Records, count: int) -> int:
    if (
        count
        and abs(options[count - 1].load_kw - move.load_kw) + abs(options[count - 1].end_c - move.end_c)
        < NOISE
    ):
        return count
    option = options[count]
    option.charge_kw, option.heat_kw, option.cool_kw, option.load_kw, option.end_c = move
    option.bill = quoted_cost(quote, move.load_kw, move.load_kw)
    option.penalty = cell.penalty_per_k * max(max(cell.floor_c, cell.viable_c) - move.end_c - NOISE, 0.0)
    option.penalty += cell.departure_penalty_per_k * max(cell.departure_c - move.end_c, 0.0)
    return count + 1
