"""Propose one vehicle's powers by dynamic programming on a grid of temperature and stored energy.

Values between nodes are interpolated, so the result is a good guess and never a bound.
"""

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.fast.kernels.cells import CELLS, NOISE, Cell, Cells, end_c
from solvers.fast.kernels.jit import NUMBER, TABLE, VECTOR, helper, kernel, unsigned

Values = NDArray[np.float32]

_LANES = 64  # nodes of energy, which the processor takes eight at a time
_PAD = 16  # further nodes, for moves that end past the last
_WIDTH = _LANES + _PAD
_MOST_MOVES = 16
_CHARGE, _HEAT, _END, _COST = range(4)


@kernel(CELLS, TABLE, TABLE, VECTOR, NUMBER, NUMBER, NUMBER)
def propose(
    stay: Cells,
    edges_kw: Floats,
    cost_per_kw: Floats,
    aim_kw: Floats,
    spacing_k: float,
    leeway: float,
    reward: float,
) -> Floats:
    """Return `[step, 2]` of charging and heating, for a convex cost of the power in each step.

    The curves' inner pieces are equally wide. `aim_kw` is a total power worth trying in each step. An LP can
    later mend a miss of the target by `leeway` steps of fast charging, at about `reward` for each kW.
    """
    steps, first = len(stay), stay[0]
    costs = np.zeros(edges_kw.shape)
    paid_per_kwh, most_kw, coldest_c, hottest_c = 0.0, NOISE, first.arrival_c, first.arrival_c
    for step in range(steps):
        for piece in range(cost_per_kw.shape[1]):
            width_kw = edges_kw[step, piece + 1] - edges_kw[step, piece]
            costs[step, piece + 1] = costs[step, piece] + cost_per_kw[step, piece] * width_kw
        paid_per_kwh = max(paid_per_kwh, -cost_per_kw[step, 0] / first.stored_kwh_per_kw)
        most_kw = max(most_kw, stay[step].power_kw)
        coldest_c, hottest_c = min(coldest_c, stay[step].viable_c), max(hottest_c, stay[step].hottest_c)
    fast_kwh = min(_charge_limit_kw(first, first.setpoint_c), most_kw) * first.stored_kwh_per_kw
    mending = (leeway * fast_kwh, max(reward, 0.0) / first.stored_kwh_per_kw)
    top_kwh = first.room_kwh if paid_per_kwh > 0 else min(first.wanted_kwh + mending[0], first.room_kwh)
    lane_kwh = max(top_kwh / (_LANES - 1), most_kw * first.stored_kwh_per_kw / (_PAD - 2))
    if fast_kwh > lane_kwh:  # the commonest move then needs no interpolation
        lane_kwh = fast_kwh / int(fast_kwh / lane_kwh)

    # Node 0 is the coldest. The setpoint has two nodes, one for each side of the jump.
    # Over it the cost to go is smooth, and the nodes are twice as far apart.
    if first.setpoint_c > spacing_k:
        spacing_k = first.setpoint_c / round(first.setpoint_c / spacing_k)
    under = max(int((first.setpoint_c - coldest_c) / spacing_k) + 1, 1)
    lattice = (first.setpoint_c, spacing_k, under)
    nodes = under + 3 + max(int((hottest_c - first.setpoint_c) / (2 * spacing_k)), 0)
    values = np.empty(steps * nodes * _WIDTH, np.float32)  # at the end of each step
    best, moves = np.empty(_LANES, np.float32), np.empty((_MOST_MOVES, 4))

    for step in range(steps - 1, -1, -1):
        cell = stay[step]
        low, high = _locate(lattice, cell, cell.viable_c)[0], _locate(lattice, cell, cell.hottest_c)[0] + 1
        for node in range(low, high + 1):
            if step == steps - 1:
                for lane in range(_LANES):
                    best[lane] = _parting_cost(first, lane * lane_kwh, mending, paid_per_kwh)
            else:
                after, later = stay[step + 1], step + 1
                count = _list_moves(after, _node_c(lattice, cell, node), aim_kw[later], np.inf, moves)
                _price_moves(after, edges_kw, cost_per_kw, costs, later, moves, count)
                _best_of(after, lattice, lane_kwh, moves, count, values, later * nodes, best)
            at = unsigned((step * nodes + node) * _WIDTH)
            for lane in range(unsigned(_LANES)):
                values[at + lane] = best[lane]
            for lane in range(unsigned(_PAD)):
                values[at + unsigned(_LANES) + lane] = best[-1] + (lane + 1.0) * lane_kwh * paid_per_kwh

    powers_kw, pack_c, stored_kwh = np.zeros((steps, 2)), first.arrival_c, 0.0
    for step in range(steps):
        cell, least, chosen = stay[step], np.inf, 0
        most_kw = max(top_kwh - stored_kwh, 0.0) / cell.stored_kwh_per_kw
        count = _list_moves(cell, pack_c, aim_kw[step], most_kw, moves)
        _price_moves(cell, edges_kw, cost_per_kw, costs, step, moves, count)
        for move in range(count):
            node, warmer = _locate(lattice, cell, moves[move, _END])
            lanes = (stored_kwh + moves[move, _CHARGE] * cell.stored_kwh_per_kw) / lane_kwh
            at, fuller = (step * nodes + node) * _WIDTH + int(lanes), lanes - int(lanes)
            total = moves[move, _COST] + (1 - warmer) * (values[at] + fuller * (values[at + 1] - values[at]))
            at += _WIDTH
            total += warmer * (values[at] + fuller * (values[at + 1] - values[at]))
            if total < least:
                least, chosen = total, move
        powers_kw[step, 0], powers_kw[step, 1] = moves[chosen, _CHARGE], moves[chosen, _HEAT]
        pack_c, stored_kwh = moves[chosen, _END], stored_kwh + moves[chosen, _CHARGE] * cell.stored_kwh_per_kw
    return powers_kw


@helper
def _parting_cost(cell: Cell, stored_kwh: float, mending: tuple[float, float], paid_per_kwh: float) -> float:
    (leeway_kwh, worth_per_kwh), short_kwh = mending, cell.wanted_kwh - stored_kwh
    if short_kwh > 0:
        mended_kwh, penalty_per_kwh = min(short_kwh, leeway_kwh), cell.unmet_penalty_per_kwh
        return min(1.1 * worth_per_kwh, penalty_per_kwh) * mended_kwh + penalty_per_kwh * (
            short_kwh - mended_kwh
        )
    overfull_kwh = max(stored_kwh - cell.room_kwh, 0.0)
    return paid_per_kwh * overfull_kwh - 0.9 * worth_per_kwh * min(-short_kwh, leeway_kwh)


@helper
def _node_c(lattice: tuple[float, float, int], cell: Cell, node: int) -> float:
    setpoint_c, spacing_k, under = lattice
    if node > under:
        node_c = setpoint_c + 2 * spacing_k * (node - under - 1)
    else:
        node_c = setpoint_c - max(spacing_k * (under - node), 2 * NOISE)
    return min(max(node_c, cell.viable_c), cell.hottest_c)


@helper
def _locate(lattice: tuple[float, float, int], cell: Cell, pack_c: float) -> tuple[int, float]:
    """Return the node under a temperature at a cell's end, and the weight of the node over it."""
    setpoint_c, spacing_k, under = lattice
    pack_c = min(max(pack_c, cell.viable_c), cell.hottest_c)
    if pack_c >= setpoint_c - NOISE:
        node = under + 1 + int((pack_c - setpoint_c) / (2 * spacing_k))
    else:
        node = under - 1 - int((setpoint_c - pack_c) / spacing_k)
    low_c, high_c = _node_c(lattice, cell, node), _node_c(lattice, cell, node + 1)
    return node, min(max((pack_c - low_c) / (high_c - low_c + 1e-12), 0.0), 1.0)


@helper
def _best_of(
    cell: Cell,
    lattice: tuple[float, float, int],
    lane_kwh: float,
    moves: Floats,
    count: int,
    values: Values,
    origin: int,
    best: Values,
) -> None:
    """Set the least cost to go over the moves, for every stored energy at once."""
    for lane in range(_LANES):
        best[lane] = 1e30
    for move in range(count):
        node, warmer = _locate(lattice, cell, moves[move, _END])
        lanes = moves[move, _CHARGE] * cell.stored_kwh_per_kw / lane_kwh
        fuller, cost = lanes - int(lanes), np.float32(moves[move, _COST])
        cool = unsigned((origin + node) * _WIDTH + int(lanes))
        warm, one = cool + unsigned(_WIDTH), unsigned(1)
        a, b = np.float32((1 - warmer) * (1 - fuller)), np.float32((1 - warmer) * fuller)
        c, d = np.float32(warmer * (1 - fuller)), np.float32(warmer * fuller)
        for lane in range(unsigned(_LANES)):
            total = a * values[cool + lane] + b * values[cool + lane + one]
            total += c * values[warm + lane] + d * values[warm + lane + one]
            best[lane] = cost + min(total, best[lane] - cost)  # a plain min compiles to a slow masked store


@helper
def _price_moves(
    cell: Cell, edges_kw: Floats, cost_per_kw: Floats, costs: Floats, step: int, moves: Floats, count: int
) -> None:
    per_kw = 1 / max(edges_kw[step, 2] - edges_kw[step, 1], NOISE)
    for move in range(count):
        power_kw = moves[move, _CHARGE] + moves[move, _HEAT]
        piece = min(int((power_kw - edges_kw[step, 1]) * per_kw + 1), cost_per_kw.shape[1] - 1)
        cost = costs[step, piece] + cost_per_kw[step, piece] * (power_kw - edges_kw[step, piece])
        under_k = max(cell.floor_c, cell.viable_c) - moves[move, _END] - NOISE
        moves[move, _COST] = cost + cell.penalty_per_k * max(under_k, 0.0)


@helper
def _list_moves(cell: Cell, pack_c: float, aim_kw: float, most_kw: float, moves: Floats) -> int:
    """List the corners: heat for nothing, the floor, the setpoint or all it can, at a few total powers."""
    unpowered_c = end_c(cell, pack_c, 0.0, 0.0)
    most_kw = min(most_kw, _charge_limit_kw(cell, pack_c))
    heater_kw = cell.heater_start_kw - cell.heater_kw_per_k * pack_c
    reach_c = end_c(cell, pack_c, most_kw, heater_kw)
    floor_c, count = max(cell.floor_c, cell.viable_c), 0
    for target_c in (cell.viable_c, floor_c, cell.setpoint_c, cell.hottest_c):
        if count and not (max(unpowered_c, cell.viable_c) < target_c < reach_c or target_c == cell.hottest_c):
            continue
        full_kw = cell.power_kw
        for level in range(4):
            limit_kw = full_kw if level < 2 else aim_kw if level == 2 else full_kw / 2
            if level == 2 and not 0.1 < aim_kw < full_kw - 0.1 or level == 3 and full_kw < 3:
                continue
            charge_kw, heat_kw = _move(
                cell, unpowered_c, target_c, most_kw * (level != 1), heater_kw, limit_kw
            )
            moves[count, _CHARGE], moves[count, _HEAT] = charge_kw, heat_kw
            moves[count, _END] = end_c(cell, pack_c, charge_kw, heat_kw)
            count += 1
            if level == 0:
                full_kw = charge_kw + heat_kw if charge_kw + heat_kw < full_kw else full_kw
    return count


@helper
def _move(
    cell: Cell, unpowered_c: float, target_c: float, most_kw: float, heater_kw: float, limit_kw: float
) -> tuple[float, float]:
    """Return the most charging, and the heating, that end at `target_c` or as near over it as they can."""
    by_charge, by_heat = cell.charge_k_per_kw, cell.heat_k_per_kw
    most_kw, heat_kw, wanted_k = min(most_kw, limit_kw), 0.0, target_c - unpowered_c
    if wanted_k > 0:
        beside_kw = min(most_kw, _charge_limit_kw(cell, target_c)) if cell.both_ends else most_kw
        displacing_kw = (wanted_k - by_charge * limit_kw) / max(by_heat - by_charge, NOISE)
        heat_kw = min(max((wanted_k - by_charge * beside_kw) / by_heat, displacing_kw), heater_kw, limit_kw)
        if cell.both_ends:
            spare_kw = cell.heater_end_kw - cell.heater_kw_per_k * (unpowered_c + by_charge * beside_kw)
            heat_kw = min(heat_kw, spare_kw / (1 + cell.heater_kw_per_k * by_heat))
        heat_kw = max(heat_kw, 0.0)
    heated_c = unpowered_c + by_heat * heat_kw
    charge_kw = min(most_kw, limit_kw - heat_kw)
    if heated_c + by_charge * charge_kw > cell.ceiling_c:
        charge_kw = (cell.ceiling_c - heated_c) / max(by_charge, NOISE)
    if cell.both_ends:  # the limit at the end rises with the charging's own heat
        slope = cell.charge_kw_per_k
        charge_kw = min(
            charge_kw, (cell.charge_base_kw + slope * heated_c) / max(1 - slope * by_charge, NOISE)
        )
        if heated_c + by_charge * charge_kw < cell.setpoint_c - NOISE:
            slope = cell.cold_charge_kw_per_k
            charge_kw = min(charge_kw, slope * heated_c / max(1 - slope * by_charge, NOISE))
    return max(charge_kw, 0.0), heat_kw


@helper
def _charge_limit_kw(cell: Cell, pack_c: float) -> float:
    limit_kw = cell.charge_base_kw + cell.charge_kw_per_k * pack_c
    if pack_c < cell.setpoint_c - NOISE:
        limit_kw = min(limit_kw, cell.cold_charge_kw_per_k * pack_c)
    return max(limit_kw, 0.0)
