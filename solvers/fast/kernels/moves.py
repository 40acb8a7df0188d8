"""One step backwards from a piecewise-linear cost to go.

Against one of its pieces, a step in one regime is an LP in (charge, heat). The optimum lies at a corner,
where two limits meet, or where one limit meets an end of the piece. Either way the powers are lines in T, so
each such move gives a segment of the new cost to go. The LP's multipliers tell which moves can be optimal.
"""

from scenarios.world import Floats
from solvers.fast.kernels.cells import COLD, WARM, Cell, put_cold_rule, put_limit, put_power_limits
from solvers.fast.kernels.jit import helper, signed
from solvers.fast.kernels.segments import BASE, HIGH, LOW, SLOPE

GIVE = 1e-7  # kW and kelvin by which every limit is eased, so that no feasible plan lies on a boundary
MOST_MOVES = 48

# A segment also holds its powers, as lines in T, and the layer that it leads to.
CHARGE, CHARGE_PER_K, HEAT, HEAT_PER_K, LAYER = range(4, 9)
# A move has a segment's LOW, HIGH and powers. It suits the slopes of the cost to go from _FROM to _TO, which
# are equal for a landing. That also has the powers that it adds for each kelvin of T'.
_FROM, _TO, _LANDS, _CHARGE_PER_END, _HEAT_PER_END = 2, 3, 8, 9, 10
MOVE_COLUMNS = 11

Span = tuple[float, float]


@helper
def list_moves(cell: Cell, regime: int, span: Span, costs: Span, rows: Floats, moves: Floats) -> int:
    """Write a regime's limits, and its moves for T in `span` at these costs of the two powers. Count them."""
    limits = put_power_limits(rows, signed(0), cell, regime)
    if regime == COLD:
        limits = put_cold_rule(rows, limits, cell)
    if regime == WARM:
        span = (max(span[0], cell.setpoint_c - GIVE), span[1])
        rows[0, 3] = -cell.cold_charge_kw_per_k * cell.setpoint_c  # any slower step counts as cold
    for row in range(len(rows)):
        rows[row, 3] += GIVE
        if row >= limits:
            rows[row, 0] = rows[row, 1] = rows[row, 2] = rows[row, 3] = 0.0
    landing, count = len(rows) - 1, 0
    put_limit(rows, landing, cell, 0.0, 1.0, 0.0, 0.0, 0.0)  # T' = 0
    doubt = 1e-12 * (abs(costs[0]) + abs(costs[1]))

    for one in range(limits):
        for other in range(one + 1, len(rows)):
            c1, h1, c2, h2 = rows[one, 1], rows[one, 2], rows[other, 1], rows[other, 2]
            if abs(c1 * h2 - h1 * c2) < 1e-12:
                continue
            scale = 1 / (c1 * h2 - h1 * c2)
            dual1, dual2 = (c2 * costs[1] - h2 * costs[0]) * scale, (h1 * costs[0] - c1 * costs[1]) * scale
            if other == landing:
                slopes = (dual2, dual2 if dual1 >= -doubt else -1e30)
            else:  # the slopes for which neither multiplier is negative
                by_charge, by_heat = cell.charge_k_per_kw * scale, cell.heat_k_per_kw * scale
                slopes = _narrowed((-1e30, 1e30), h2 * by_charge - c2 * by_heat, dual1 + doubt)
                slopes = _narrowed(slopes, c1 * by_heat - h1 * by_charge, dual2 + doubt)
            if slopes[0] > slopes[1]:
                continue
            charge = (rows[one, 3] * h2 - rows[other, 3] * h1) * scale
            charge_per_k = (rows[other, 0] * h1 - rows[one, 0] * h2) * scale
            heat = (rows[other, 3] * c1 - rows[one, 3] * c2) * scale
            heat_per_k = (rows[one, 0] * c2 - rows[other, 0] * c1) * scale
            within = (
                span if other == landing else _feasible(rows, charge, charge_per_k, heat, heat_per_k, span)
            )
            if within[0] < within[1]:
                moves[count, LOW], moves[count, HIGH] = within[0], within[1]
                moves[count, _FROM], moves[count, _TO] = slopes[0], slopes[1]
                moves[count, CHARGE], moves[count, CHARGE_PER_K] = charge, charge_per_k
                moves[count, HEAT], moves[count, HEAT_PER_K] = heat, heat_per_k
                moves[count, _CHARGE_PER_END], moves[count, _HEAT_PER_END] = -h1 * scale, c1 * scale
                moves[count, _LANDS] = 1.0 if other == landing else 0.0
                count += 1
    return count


@helper
def step_back(
    cell: Cell,
    rows: Floats,
    moves: Floats,
    costs: Span,
    later: Floats,
    least_end_c: float,
    noise: float,
    found: Floats,
    count: int,
) -> int:
    """Add to `found` the segments of the moves that end in `later`, at `least_end_c` or over. Count all."""
    for move in range(len(moves)):
        lands, slope = moves[move, _LANDS] > 0, moves[move, _FROM]
        charge_per_k, heat_per_k = moves[move, CHARGE_PER_K], moves[move, HEAT_PER_K]
        end_per_k = cell.keep + cell.charge_k_per_kw * charge_per_k + cell.heat_k_per_kw * heat_per_k
        for piece in range(len(later)):
            low_c, high_c, own = max(later[piece, LOW], least_end_c), later[piece, HIGH], later[piece, SLOPE]
            charge, heat = moves[move, CHARGE], moves[move, HEAT]
            span = (moves[move, LOW], moves[move, HIGH])
            if low_c > high_c:
                continue
            if lands:  # on the end that the piece falls to, unless the piece beside it is no higher there
                beside, end_c = (piece - 1, low_c) if slope <= own else (piece + 1, high_c)
                if 0 <= beside < len(later) and later[beside, LOW] <= end_c <= later[beside, HIGH]:
                    jump = later[beside, BASE] - later[piece, BASE] + (later[beside, SLOPE] - own) * end_c
                    is_kink = beside < piece and jump >= -noise and later[beside, SLOPE] <= slope
                    if jump <= noise and not is_kink and end_c > least_end_c:
                        continue
                charge += moves[move, _CHARGE_PER_END] * end_c
                heat += moves[move, _HEAT_PER_END] * end_c
                span = _feasible(rows, charge, charge_per_k, heat, heat_per_k, span)
            elif slope <= own <= moves[move, _TO]:
                end_c = cell.drift_k + cell.charge_k_per_kw * charge + cell.heat_k_per_kw * heat
                span = _narrowed(_narrowed(span, end_per_k, high_c - end_c), -end_per_k, end_c - low_c)
            else:
                continue
            if span[0] < span[1] and count < len(found):
                found[count, LOW], found[count, HIGH] = span[0], span[1]
                found[count, BASE] = costs[0] * charge + costs[1] * heat + later[piece, BASE] + own * end_c
                found[count, SLOPE] = costs[0] * charge_per_k + costs[1] * heat_per_k + own * end_per_k
                found[count, CHARGE], found[count, CHARGE_PER_K] = charge, charge_per_k
                found[count, HEAT], found[count, HEAT_PER_K] = heat, heat_per_k
                count += 1
    return count


@helper
def _narrowed(span: Span, factor: float, most: float) -> Span:
    """Return the part of a span in which factor * x <= most."""
    if span[0] > span[1]:
        return span
    if factor * span[1] > most:
        return (span[0], most / factor) if factor * span[0] <= most else (1e30, -1e30)
    return (most / factor, span[1]) if factor * span[0] > most else span


@helper
def _feasible(
    rows: Floats, charge: float, charge_per_k: float, heat: float, heat_per_k: float, span: Span
) -> Span:
    for row in range(len(rows) - 1):
        per_k = rows[row, 0] + rows[row, 1] * charge_per_k + rows[row, 2] * heat_per_k
        span = _narrowed(span, per_k, rows[row, 3] - rows[row, 1] * charge - rows[row, 2] * heat + 1e-10)
    return span
