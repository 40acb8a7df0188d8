"""The best powers for fixed regimes: an LP, by Mehrotra's interior-point method on the structure.

Every limit and every kink of a cost is a row that costs penalty * max(a . x - b, 0), where x is a cell's
(T, charge, heat), or a total held in the place of the charge. A hard limit has a prohibitive penalty, so that
any regimes have a solution. A row's state is a . x - b = excess - slack, with its dual from 0 to the penalty.
"""

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import (
    CELLS,
    COLD,
    INDICES,
    MOST_LIMITS,
    REGIMES,
    WARM,
    Cells,
    Indices,
    Regimes,
    end_c,
    put_cold_rule,
    put_limit,
    put_power_limits,
    put_warm_rule,
)
from solvers.fast.kernels.jit import NUMBER, TABLE, VECTOR, helper, kernel, signed, unsigned
from solvers.fast.kernels.newton import CC, CH, HH, TC, TH, TT, Factors, factorise, solve

_MOST, _PENALTY, _HARD = 3, 4, 5  # a row's columns after its three coefficients
_SLACK, _EXCESS, _DUAL, _ROOM, _VALUE, _WEIGHT, _SHIFT, _D_SLACK, _D_EXCESS, _D_DUAL, _ALONG = range(11)
_MOST_ITERATIONS = 80


@kernel(CELLS, INDICES, REGIMES, TABLE, TABLE, TABLE, VECTOR, VECTOR, VECTOR, NUMBER, NUMBER, VECTOR)
def solve_lp(
    cells: Cells,
    first: Indices,
    regimes: Regimes,
    edges_kw: Floats,
    cost_per_kw: Floats,
    powers_kw: Floats,
    prices: Floats,
    rewards: Floats,
    scales: Floats,
    accuracy: float,
    cutoff: float,
    alarm: Floats,
) -> tuple[float, float]:
    """Improve `powers_kw[cell, 2]` in place, and set what a kW costs in each step and earns in each stay.

    `scales` are a usual price of a kW, a penalty that keeps a regime, and one that keeps any hard limit.
    Return the objective and the largest breach of a hard limit. It gives up, with an
    objective of `cutoff`, once that cannot be beaten or another thread sets `alarm[0]`.
    """
    steps, loads = len(prices), len(cells) + len(first) - 1
    rows = np.empty(((MOST_LIMITS + 2) * len(cells) + 2 * len(rewards) + cost_per_kw.size, 6))
    place = np.empty(len(rows), np.int64)
    place = place[: _put_rows(cells, first, regimes, edges_kw, cost_per_kw, scales, rows, place)]
    x, move, pull = np.zeros((loads + steps, 3)), np.zeros((loads + steps, 3)), np.zeros((loads + steps, 3))
    blocks, state, work = np.zeros((len(x), 6)), np.zeros((11, len(place))), np.zeros((2, steps))
    coupled = steps if len(rewards) > 1 else 0
    factors = Factors(np.zeros((len(cells), 6)), np.zeros((loads, 3)), np.zeros((coupled, coupled)))
    _start(cells, first, powers_kw, x)
    _centre(rows, place, x, state, scales[0])

    primal_left = dual_left = 1.0  # the shares of the first infeasibilities that remain
    objective = breach = 0.0
    for _ in range(_MOST_ITERATIONS):
        objective, lagrangian, breach, gap = _measure(rows, place, x, state, cost_per_kw)
        enough = accuracy * max(abs(objective), scales[0]) if primal_left < 1e-7 else 0.0
        if gap < enough:
            break
        if alarm[0] or (dual_left < 1e-4 and lagrangian > cutoff + 0.1 * gap):
            objective = cutoff
            break
        _weigh(rows, place, state, blocks, 1e-9 * scales[0])
        factorise(cells, first, blocks, factors, work)
        target = primal = dual = gap_after = 0.0
        for _ in range(2):  # the predictor, then the corrector
            if min(primal, dual) < 0.1:  # no predictor yet, or one too short to tell the second-order term
                for row in range(len(place)):
                    state[_D_DUAL, row] = 0.0
            _pull(rows, place, state, target, cost_per_kw, pull)
            solve(cells, first, factors, pull, move, work[0])
            primal, dual, gap_after = _direction(rows, place, move, state)
            target = max(min(gap_after / gap, 1.0) ** 3, 1e-3) * gap / (2 * len(place))
        if gap < 100 * enough and not gap_after < gap:  # rounding has spoilt the direction
            break
        _advance(x, move, state, primal, dual)
        primal_left, dual_left = primal_left * (1 - primal), dual_left * (1 - dual)

    for index in range(len(cells)):
        powers_kw[index, 0], powers_kw[index, 1] = max(x[index, 1], 0.0), max(x[index, 2], 0.0)
    for step in range(steps):
        prices[step] = cost_per_kw[step, 0]
    for stay in range(len(rewards)):
        rewards[stay] = 0.0
    for row in range(len(place)):
        if place[row] >= loads:
            prices[place[row] - loads] += state[_DUAL, row]
        elif place[row] >= len(cells):
            rewards[place[row] - len(cells)] -= state[_DUAL, row] * rows[row, 1]
    return objective, breach


@helper
def _put_rows(
    cells: Cells,
    first: Indices,
    regimes: Regimes,
    edges_kw: Floats,
    cost_per_kw: Floats,
    scales: Floats,
    rows: Floats,
    place: Indices,
) -> int:
    """Write the rows, and the place in x that each one reads. Return their count."""
    stays, hard, row = len(first) - 1, scales[2], signed(0)
    for index in range(len(cells)):
        cell, begin = cells[index], row
        row = put_power_limits(rows, row, cell, signed(regimes[index]))
        if cell.hottest_c >= cell.ceiling_c:
            row = put_limit(rows, row, cell, 0.0, 1.0, 0.0, 0.0, cell.ceiling_c)
        ruled = row
        if regimes[index] == COLD:
            row = put_cold_rule(rows, row, cell)
        elif regimes[index] == WARM:
            row = put_warm_rule(rows, row, cell)
        for each in range(begin, row):
            rows[each, _PENALTY], rows[each, _HARD], place[each] = (
                hard if each < ruled else scales[1],
                1.0,
                index,
            )
        if cell.penalty_per_k > 0:
            firm = cell.coldest_c >= cell.floor_c
            rows[row, _PENALTY], rows[row, _HARD], place[row] = cell.penalty_per_k, firm, index
            row = put_limit(rows, row, cell, 0.0, -1.0, 0.0, 0.0, -cell.floor_c)
    for stay in range(stays):
        cell, total = cells[first[stay]], len(cells) + stay
        per_kw = cell.stored_kwh_per_kw
        row = _put_total(rows, place, row, total, -per_kw, -cell.wanted_kwh, cell.unmet_penalty_per_kwh, 0.0)
        row = _put_total(rows, place, row, total, 1.0, cell.room_kwh / per_kw, hard, 1.0)
    for step in range(len(cost_per_kw)):
        total, top_kw = len(cells) + stays + step, edges_kw[step, -1]
        for piece in range(1, cost_per_kw.shape[1]):
            rise = cost_per_kw[step, piece] - cost_per_kw[step, piece - 1]
            if rise > 1e-9 * scales[0] and edges_kw[step, piece] < top_kw:
                row = _put_total(rows, place, row, total, 1.0, edges_kw[step, piece], rise, 0.0)
        row = _put_total(rows, place, row, total, 1.0, top_kw, hard, 1.0)
    return row


@helper
def _put_total(
    rows: Floats,
    place: Indices,
    row: int,
    total: int,
    factor: float,
    most: float,
    penalty: float,
    hard: float,
) -> int:
    rows[row, 0], rows[row, 1], rows[row, 2], rows[row, _MOST] = 0.0, factor, 0.0, most
    rows[row, _PENALTY], rows[row, _HARD], place[row] = penalty, hard, total
    return row + 1


@helper
def _start(cells: Cells, first: Indices, powers_kw: Floats, x: Floats) -> None:
    stays = len(first) - 1
    for stay in range(stays):
        pack_c = cells[first[stay]].arrival_c
        for index in range(first[stay], first[stay + 1]):
            charge_kw, heat_kw = powers_kw[index, 0], powers_kw[index, 1]
            x[index, 0], x[index, 1], x[index, 2] = pack_c, charge_kw, heat_kw
            x[len(cells) + stay, 1] += charge_kw
            x[len(cells) + stays + cells[index].step, 1] += charge_kw + heat_kw
            pack_c = end_c(cells[index], pack_c, charge_kw, heat_kw)


@helper
def _multiply(rows: Floats, place: Indices, x: Floats, product: Floats) -> None:
    for row in range(len(place)):
        at = unsigned(place[row])
        product[row] = rows[row, 0] * x[at, 0] + rows[row, 1] * x[at, 1] + rows[row, 2] * x[at, 2]


@helper
def _centre(rows: Floats, place: Indices, x: Floats, state: Floats, price: float) -> None:
    _multiply(rows, place, x, state[_VALUE])
    owed = 0.0
    for row in range(len(place)):
        owed += max(state[_VALUE, row] - rows[row, _MOST], 0.0) * rows[row, _PENALTY] * (1 - rows[row, _HARD])
    product = max(price, 20 * owed / len(place))  # too near the boundary, large penalties stall the method
    for row in range(len(place)):
        value, penalty = state[_VALUE, row] - rows[row, _MOST], rows[row, _PENALTY]
        dual = min(product / max(-value, 0.5), penalty / 2)
        state[_DUAL, row], state[_ROOM, row] = dual, penalty - dual
        state[_SLACK, row], state[_EXCESS, row] = product / dual, product / (penalty - dual)


@helper
def _measure(
    rows: Floats, place: Indices, x: Floats, state: Floats, cost_per_kw: Floats
) -> tuple[float, float, float, float]:
    """Return the objective, the Lagrangian, the worst breach of a hard limit, and the complementarity."""
    _multiply(rows, place, x, state[_VALUE])
    objective = breach = gap = 0.0
    for step in range(len(cost_per_kw)):
        objective += cost_per_kw[step, 0] * x[len(x) - len(cost_per_kw) + step, 1]
    lagrangian = objective
    for row in range(len(place)):
        value = state[_VALUE, row] = state[_VALUE, row] - rows[row, _MOST]
        objective += max(value, 0.0) * rows[row, _PENALTY] * (1 - rows[row, _HARD])
        breach = max(breach, value * rows[row, _HARD])
        lagrangian += value * state[_DUAL, row]
        gap += state[_SLACK, row] * state[_DUAL, row] + state[_EXCESS, row] * state[_ROOM, row]
    return objective, lagrangian, breach, gap


@helper
def _weigh(rows: Floats, place: Indices, state: Floats, blocks: Floats, least: float) -> None:
    """Set each row's weight, and sum the rows' squares into the blocks of the Newton system."""
    slack, excess, dual, room, weight = (
        state[_SLACK],
        state[_EXCESS],
        state[_DUAL],
        state[_ROOM],
        state[_WEIGHT],
    )
    for row in range(len(place)):
        weight[row] = dual[row] * room[row] / (excess[row] * dual[row] + slack[row] * room[row])
    for at in range(len(blocks)):
        blocks[at, TT] = blocks[at, TC] = blocks[at, TH] = blocks[at, CH] = 0.0
        blocks[at, CC] = blocks[at, HH] = least
    for row in range(len(place)):
        at, scale = unsigned(place[row]), weight[row]
        on_t, on_c, on_h = rows[row, 0], rows[row, 1], rows[row, 2]
        blocks[at, TT] += scale * on_t * on_t
        blocks[at, TC] += scale * on_t * on_c
        blocks[at, TH] += scale * on_t * on_h
        blocks[at, CC] += scale * on_c * on_c
        blocks[at, CH] += scale * on_c * on_h
        blocks[at, HH] += scale * on_h * on_h


@helper
def _pull(
    rows: Floats, place: Indices, state: Floats, target: float, cost_per_kw: Floats, pull: Floats
) -> None:
    """Set the Newton system's right side, for products of `target` less the last direction's square."""
    slack, excess, dual, room = state[_SLACK], state[_EXCESS], state[_DUAL], state[_ROOM]
    d_slack, d_excess, d_dual, shift = state[_D_SLACK], state[_D_EXCESS], state[_D_DUAL], state[_SHIFT]
    for row in range(len(place)):
        d_slack[row] = (target - d_slack[row] * d_dual[row]) / dual[row] - slack[row]
    for row in range(len(place)):
        d_excess[row] = (target + d_excess[row] * d_dual[row]) / room[row] - excess[row]
    for at in range(len(pull)):
        pull[at, 0] = pull[at, 1] = pull[at, 2] = 0.0
    for step in range(len(cost_per_kw)):
        pull[len(pull) - len(cost_per_kw) + step, 1] = -cost_per_kw[step, 0]
    for row in range(len(place)):
        shift[row] = d_excess[row] + excess[row] - d_slack[row] - slack[row] - state[_VALUE, row]
        at, force = unsigned(place[row]), state[_WEIGHT, row] * shift[row] - dual[row]
        pull[at, 0] += force * rows[row, 0]
        pull[at, 1] += force * rows[row, 1]
        pull[at, 2] += force * rows[row, 2]


@helper
def _direction(rows: Floats, place: Indices, move: Floats, state: Floats) -> tuple[float, float, float]:
    """Set the rows' direction. Return the longest safe primal and dual steps, and the gap after them."""
    slack, excess, dual, room = state[_SLACK], state[_EXCESS], state[_DUAL], state[_ROOM]
    d_slack, d_excess, d_dual, along = state[_D_SLACK], state[_D_EXCESS], state[_D_DUAL], state[_ALONG]
    _multiply(rows, place, move, along)
    for row in range(len(place)):
        d_dual[row] = state[_WEIGHT, row] * (along[row] - state[_SHIFT, row])
    primal_rate = dual_rate = 0.995
    for row in range(len(place)):
        of_dual, of_room = d_dual[row] / dual[row], d_dual[row] / room[row]
        d_slack[row] -= slack[row] * of_dual
        d_excess[row] += excess[row] * of_room
        dual_rate = max(dual_rate, -of_dual, of_room)
        primal_rate = max(primal_rate, -d_slack[row] / slack[row], -d_excess[row] / excess[row])
    primal_step, dual_step, gap = 0.995 / primal_rate, 0.995 / dual_rate, 0.0
    for row in range(len(place)):
        gap += (slack[row] + primal_step * d_slack[row]) * (dual[row] + dual_step * d_dual[row])
        gap += (excess[row] + primal_step * d_excess[row]) * (room[row] - dual_step * d_dual[row])
    return primal_step, dual_step, gap


@helper
def _advance(x: Floats, move: Floats, state: Floats, primal_step: float, dual_step: float) -> None:
    for at in range(len(x)):
        for axis in range(3):
            x[at, axis] += primal_step * move[at, axis]
    for row in range(state.shape[1]):
        state[_SLACK, row] += primal_step * state[_D_SLACK, row]
        state[_EXCESS, row] += primal_step * state[_D_EXCESS, row]
    for row in range(state.shape[1]):
        state[_DUAL, row] += dual_step * state[_D_DUAL, row]
        state[_ROOM, row] -= dual_step * state[_D_DUAL, row]
