"""One vehicle's least cost at fixed prices of power and of stored energy, by exact dynamic programming.

The cost to go is piecewise linear in T, with jumps. Against one of its pieces, a step in one regime is an LP
in (charge, heat), whose optimum lies where two limits meet, or where one limit meets an end of the piece.
Each such place is a segment over T, and the new cost to go is their lower envelope. Every rounding is
downwards, so the result is a lower bound.
"""

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import (
    CELLS,
    COLD,
    FROZEN,
    MOST_LIMITS,
    WARM,
    Cell,
    Cells,
    end_c,
    put_cold_rule,
    put_limit,
    put_power_limits,
)
from solvers.fast.kernels.jit import NUMBER, TABLE, VECTOR, helper, kernel
from solvers.fast.kernels.segments import BASE, HIGH, LOW, SLOPE, add_hinge, lower_envelope, thin

_CHARGE, _CHARGE_PER_K, _HEAT, _HEAT_PER_K = range(4, 8)  # a segment's powers, as lines in T
_MOST_PIECES = 96
_MOST_SEGMENTS = 4096
_GIVE = 1e-7  # kW and kelvin by which every limit is eased, so that no feasible plan lies on a boundary


@kernel(CELLS, VECTOR, NUMBER, NUMBER, TABLE)
def cheapest_stay(stay: Cells, prices: Floats, reward: float, tolerance: float, powers_kw: Floats) -> float:
    """Return the least of price . power - reward * sum(charge) + floor penalties.

    Set `powers_kw[step, 2]` to a plan that comes close. Each step may round down by `tolerance` or so.
    """
    steps, noise = len(stay), 1e-3 * tolerance
    rows = np.empty((MOST_LIMITS + 1, 4))
    later, found = np.zeros((4, _MOST_SEGMENTS)), np.empty((8, _MOST_SEGMENTS))
    policy, begin = np.empty((8, 4 * _MOST_PIECES * steps + _MOST_SEGMENTS)), np.zeros(steps + 1, np.int64)
    later[LOW, 0], later[HIGH, 0] = stay[-1].coldest_c - _GIVE, stay[-1].hottest_c + _GIVE
    pieces = np.int64(1)
    for step in range(steps - 1, -1, -1):
        cell, count = stay[step], np.int64(0)
        if cell.penalty_per_k > 0 and cell.coldest_c < cell.floor_c:
            pieces = add_hinge(later, pieces, cell.floor_c, cell.penalty_per_k)
        low_c = stay[step - 1].coldest_c if step else cell.arrival_c
        high_c = stay[step - 1].hottest_c if step else cell.arrival_c
        for regime in range(FROZEN if min(low_c, cell.coldest_c) < 0 else COLD, WARM + 1):
            costs = (prices[step] - reward, prices[step])
            span = (low_c - _GIVE, high_c + _GIVE)
            count = _step_back(cell, regime, span, costs, later, pieces, noise, rows, found, count)
        begin[step] = lower_envelope(found, count, noise, policy, begin[step + 1])
        if count == _MOST_SEGMENTS or not 0 < begin[step] - begin[step + 1] < _MOST_SEGMENTS - 1:
            return -np.inf  # out of room: no claim
        pieces, rough = _MOST_SEGMENTS, tolerance
        while pieces > _MOST_PIECES and rough < 1e12 * tolerance:
            pieces, rough = thin(policy, begin[step + 1], begin[step], rough, later), 4 * rough

    pack_c, bound = stay[0].arrival_c, -np.inf
    for step in range(steps):
        least, chosen = np.inf, begin[step + 1]
        for at in range(begin[step + 1], begin[step]):
            outside_k = max(policy[LOW, at] - pack_c, pack_c - policy[HIGH, at], 0.0)
            value = policy[BASE, at] + policy[SLOPE, at] * pack_c + 1e30 * max(outside_k - 0.1 * _GIVE, 0.0)
            if value < least:
                least, chosen = value, at
        if not step:
            bound = least - 4 * steps * noise if least < 1e18 else -np.inf
        pack_c = min(max(pack_c, policy[LOW, chosen]), policy[HIGH, chosen])
        charge_kw = policy[_CHARGE, chosen] + policy[_CHARGE_PER_K, chosen] * pack_c
        heat_kw = policy[_HEAT, chosen] + policy[_HEAT_PER_K, chosen] * pack_c
        powers_kw[step, 0], powers_kw[step, 1] = charge_kw, heat_kw
        pack_c = end_c(stay[step], pack_c, charge_kw, heat_kw)
    return bound


@helper
def _step_back(
    cell: Cell,
    regime: int,
    span: tuple[float, float],
    costs: tuple[float, float],
    later: Floats,
    pieces: int,
    noise: float,
    rows: Floats,
    found: Floats,
    count: int,
) -> int:
    """Add to `found` the segments of one regime that can be optimal. Return their new count."""
    limits, least_end_c = put_power_limits(rows, np.int64(0), cell, regime), -1e9
    if regime == COLD:
        limits = put_cold_rule(rows, limits, cell)
    if regime == WARM:
        span = (max(span[0], cell.setpoint_c - _GIVE), span[1])
        least_end_c = cell.setpoint_c - _GIVE if cell.both_ends else least_end_c
    if span[0] >= span[1]:
        return count
    for row in range(limits):
        rows[row, 3] += _GIVE
    put_limit(rows, limits, cell, 0.0, 1.0, 0.0, 0.0, 0.0)  # T' = 0, to be moved to the end of a piece
    by_charge, by_heat = cell.charge_k_per_kw, cell.heat_k_per_kw

    for one in range(limits):
        for other in range(one + 1, limits + 1):
            c1, h1, c2, h2 = rows[one, 1], rows[one, 2], rows[other, 1], rows[other, 2]
            if abs(c1 * h2 - h1 * c2) < 1e-12:
                continue
            scale = 1 / (c1 * h2 - h1 * c2)
            # The two rows' multipliers, and what each gains from a unit of slope in the cost to go.
            dual1, dual2 = (c2 * costs[1] - h2 * costs[0]) * scale, (h1 * costs[0] - c1 * costs[1]) * scale
            if other == limits:
                if dual1 < -1e-6 * noise:
                    continue
                for piece in range(pieces):
                    for side in range(2):
                        if _is_landing(later, pieces, piece, side, least_end_c, dual2, noise):
                            at_c = later[HIGH, piece] if side else max(later[LOW, piece], least_end_c)
                            rows[limits, 3] = at_c - cell.drift_k
                            line = _meeting(rows, one, other, scale)
                            within = _feasible(rows, limits, line, span)
                            count = _put(cell, line, within, costs, later, piece, found, count)
                continue
            gain1, gain2 = (c2 * by_heat - h2 * by_charge) * scale, (h1 * by_charge - c1 * by_heat) * scale
            slopes = _narrowed((-1e30, 1e30), -gain1, dual1 + 1e-6 * noise)
            slopes = _narrowed(slopes, -gain2, dual2 + 1e-6 * noise)
            if slopes[0] > slopes[1]:
                continue
            line = _meeting(rows, one, other, scale)
            within = _feasible(rows, limits, line, span)
            if within[0] >= within[1]:
                continue
            end0, end1 = _end_line(cell, line)
            for piece in range(pieces):
                if slopes[0] <= later[SLOPE, piece] <= slopes[1]:
                    part = _narrowed(within, end1, later[HIGH, piece] - end0)
                    part = _narrowed(part, -end1, end0 - max(later[LOW, piece], least_end_c))
                    count = _put(cell, line, part, costs, later, piece, found, count)
    return count


@helper
def _is_landing(
    later: Floats, pieces: int, piece: int, side: int, least_c: float, slope: float, noise: float
) -> bool:
    """Tell whether a piece's end is a local minimum of the cost to go less `slope` T'."""
    own, beside = later[SLOPE, piece], piece + 2 * side - 1
    if later[HIGH, piece] < least_c or (slope < own if side else slope > own):
        return False
    at_c = later[side, piece]
    if not 0 <= beside < pieces or at_c <= least_c or later[1 - side, beside] != at_c:
        return True
    jump = later[BASE, beside] - later[BASE, piece] + (later[SLOPE, beside] - own) * at_c
    return jump > noise or (not side and jump >= -noise and later[SLOPE, beside] <= slope)


Line = tuple[float, float, float, float]  # charge at T = 0 and per K, then heat likewise


@helper
def _meeting(rows: Floats, one: int, other: int, scale: float) -> Line:
    """Return the powers at which two rows are both tight."""
    return (
        (rows[one, 3] * rows[other, 2] - rows[other, 3] * rows[one, 2]) * scale,
        (rows[other, 0] * rows[one, 2] - rows[one, 0] * rows[other, 2]) * scale,
        (rows[other, 3] * rows[one, 1] - rows[one, 3] * rows[other, 1]) * scale,
        (rows[one, 0] * rows[other, 1] - rows[other, 0] * rows[one, 1]) * scale,
    )


@helper
def _end_line(cell: Cell, line: Line) -> tuple[float, float]:
    """Return T' at T = 0, and per K."""
    return end_c(cell, 0.0, line[0], line[2]), end_c(cell, 1.0, line[1], line[3]) - cell.drift_k


@helper
def _narrowed(span: tuple[float, float], factor: float, most: float) -> tuple[float, float]:
    """Return the part of a span in which factor * x <= most."""
    if factor > 1e-13:
        return span[0], min(span[1], most / factor)
    if factor < -1e-13:
        return max(span[0], most / factor), span[1]
    return span if most >= -1e-11 else (1e30, -1e30)


@helper
def _feasible(rows: Floats, limits: int, line: Line, span: tuple[float, float]) -> tuple[float, float]:
    for row in range(limits):
        per_k = rows[row, 0] + rows[row, 1] * line[1] + rows[row, 2] * line[3]
        span = _narrowed(span, per_k, rows[row, 3] - rows[row, 1] * line[0] - rows[row, 2] * line[2] + 1e-10)
    return span


@helper
def _put(
    cell: Cell,
    line: Line,
    span: tuple[float, float],
    costs: tuple[float, float],
    later: Floats,
    piece: int,
    found: Floats,
    count: int,
) -> int:
    if span[0] >= span[1] or count == _MOST_SEGMENTS:
        return count
    end0, end1 = _end_line(cell, line)
    found[LOW, count], found[HIGH, count] = span[0], span[1]
    found[BASE, count] = (
        costs[0] * line[0] + costs[1] * line[2] + later[BASE, piece] + later[SLOPE, piece] * end0
    )
    found[SLOPE, count] = costs[0] * line[1] + costs[1] * line[3] + later[SLOPE, piece] * end1
    found[_CHARGE, count], found[_CHARGE_PER_K, count] = line[0], line[1]
    found[_HEAT, count], found[_HEAT_PER_K, count] = line[2], line[3]
    return count + 1
