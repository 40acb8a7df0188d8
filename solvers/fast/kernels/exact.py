"""One vehicle's least cost at fixed prices of power and of charging, by exact dynamic programming.

The cost to go is piecewise linear in T, with jumps. It has a layer for each number of warm steps still to
come, and the last layer takes all higher numbers. Every rounding is downwards, so a result is a lower bound.
"""

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import CELLS, COLD, FROZEN, MOST_LIMITS, WARM, Cells, Indices, end_c
from solvers.fast.kernels.jit import NUMBER, TABLE, VECTOR, helper, kernel, signed
from solvers.fast.kernels.moves import (
    CHARGE,
    CHARGE_PER_K,
    GIVE,
    HEAT,
    HEAT_PER_K,
    LAYER,
    MOST_MOVES,
    MOVE_COLUMNS,
    list_moves,
    step_back,
)
from solvers.fast.kernels.segments import BASE, HIGH, LOW, SLOPE, add_hinge, lower_envelope, thin

_MOST_PIECES = 48
_MOST_SEGMENTS = 2048


@kernel(CELLS, VECTOR, NUMBER, NUMBER, VECTOR, TABLE)
def cheapest_stay(
    stay: Cells, prices: Floats, reward: float, tolerance: float, least: Floats, powers_kw: Floats
) -> None:
    """Set `least[layer]` of price . power - reward * sum(charge) + floor penalties: inf where no plan is.

    Set `powers_kw[layer * step, 2]` to plans that come close. A step may round down by `tolerance` or so.
    """
    steps, layers, noise = len(stay), len(least), 1e-3 * tolerance
    rows, moves = np.empty((3, MOST_LIMITS + 1, 4)), np.empty((3, MOST_MOVES, MOVE_COLUMNS))
    later, found = np.empty((layers, _MOST_PIECES + 1, 4)), np.empty((_MOST_SEGMENTS, LAYER + 1))
    policy = np.empty((4 * _MOST_PIECES * steps * layers + _MOST_SEGMENTS, LAYER + 1))
    begin, pieces, counts = (
        np.empty(steps * layers + 1, np.int64),
        np.empty(layers, np.int64),
        np.empty(3, np.int64),
    )
    for layer in range(layers):
        least[layer], pieces[layer] = -np.inf, layer == 0  # no claim, should the tables overflow
    later[0, 0, LOW], later[0, 0, HIGH] = stay[-1].coldest_c - GIVE, stay[-1].hottest_c + GIVE
    later[0, 0, BASE] = later[0, 0, SLOPE] = 0.0
    begin[-1] = 0

    for step in range(steps - 1, -1, -1):
        cell, costs = stay[step], (prices[step] - reward, prices[step])
        low_c = stay[step - 1].coldest_c if step else cell.arrival_c
        span = (low_c - GIVE, (stay[step - 1].hottest_c if step else cell.arrival_c) + GIVE)
        for regime in range(3):
            counts[regime] = 0
            if regime != FROZEN or min(low_c, cell.coldest_c) < 0:
                counts[regime] = list_moves(cell, regime, span, costs, rows[regime], moves[regime])
        if cell.penalty_per_k > 0 and cell.coldest_c < cell.floor_c:
            for layer in range(layers):
                pieces[layer] = add_hinge(later[layer], pieces[layer], cell.floor_c, cell.penalty_per_k)

        for layer in range(layers - 1, -1, -1):  # downwards, so that each can be replaced at once
            count, at = signed(0), step * layers + layer
            for way in range(4):  # frozen, cold, warm from the layer under, and warm within the last
                regime, to = min(way, WARM), layer - (way == WARM)
                if to >= 0 and (way <= WARM or layer == layers - 1):
                    least_end_c = cell.setpoint_c - GIVE if regime > COLD and cell.both_ends else -1e9
                    listed, onward, before = moves[regime, : counts[regime]], later[to, : pieces[to]], count
                    count = step_back(
                        cell, rows[regime], listed, costs, onward, least_end_c, noise, found, count
                    )
                    for segment in range(before, count):
                        found[segment, LAYER] = to
            begin[at] = lower_envelope(found, count, noise, policy, begin[at + 1])
            if count == _MOST_SEGMENTS or begin[at] < 0:
                return
            pieces[layer] = thin(policy, begin[at + 1], begin[at], tolerance, later[layer, :_MOST_PIECES])
    for layer in range(layers):
        least[layer] = (
            _follow(stay, policy, begin, layers, layer, powers_kw[layer * steps :]) - 4 * steps * noise
        )


@helper
def _follow(stay: Cells, policy: Floats, begin: Indices, layers: int, layer: int, powers_kw: Floats) -> float:
    """Write the powers that the policy chooses from arrival in a layer, and return its cost to go there."""
    pack_c, cost = stay[0].arrival_c, np.inf
    for step in range(len(stay)):
        least, chosen, at = np.inf, -1, step * layers + layer
        for piece in range(begin[at + 1], begin[at]):
            outside_k = max(policy[piece, LOW] - pack_c, pack_c - policy[piece, HIGH]) - 0.1 * GIVE
            value = policy[piece, BASE] + policy[piece, SLOPE] * pack_c + 1e30 * max(outside_k, 0.0)
            if value < least:
                least, chosen = value, piece
        if chosen < 0:
            break
        if not step and least < 1e20:
            cost = least
        pack_c, layer = (
            min(max(pack_c, policy[chosen, LOW]), policy[chosen, HIGH]),
            int(policy[chosen, LAYER]),
        )
        powers_kw[step, 0] = policy[chosen, CHARGE] + policy[chosen, CHARGE_PER_K] * pack_c
        powers_kw[step, 1] = policy[chosen, HEAT] + policy[chosen, HEAT_PER_K] * pack_c
        pack_c = end_c(stay[step], pack_c, powers_kw[step, 0], powers_kw[step, 1])
    return cost
