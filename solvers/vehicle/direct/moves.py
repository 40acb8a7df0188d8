"""One step backwards from a piecewise-linear cost to go.

Against one of its pieces, a step in one mode is an LP in (charge, heat). The optimum lies at a corner,
where two limits meet, or where one limit meets an end of the piece. Either way the powers are lines in T, so
each such move gives a segment of the new cost to go. The LP's multipliers tell which moves can be optimal.
"""

from typing import NamedTuple

import numpy as np

from solvers.vehicle.direct.modes import MOST_LIMITS, Law, Limit, put_limit
from solvers.vehicle.jit import Record, Records, helper, record

GIVE = 1e-7  # kW and kelvin by which every limit is eased, so that no feasible plan lies on a boundary
MOST_MOVES = MOST_LIMITS * (MOST_LIMITS + 1) // 2

MOVE = record(
    *("low", "high", "charge_kw", "charge_per_k", "heat_kw", "heat_per_k"),
    *("from_slope", "to_slope"),  # the slopes of the cost to go that it suits, which are equal for a landing
    *("charge_per_end_k", "heat_per_end_k"),  # what a landing adds for each kelvin of T'
    lands=np.bool_,
)

Span = tuple[float, float]


class Step(NamedTuple):
    """A cell in one mode, at given costs of the two powers."""

    law: Law
    charge_cost: float
    heat_cost: float
    least_end_c: float
    noise: float  # in a cost


@helper
def list_moves(step: Step, span: Span, rows: Records, moves: Records) -> int:
    """Write the moves for T in `span`, and count them. The rows are limits, but for a free last one."""
    landing, count, law = len(rows) - 1, 0, step.law
    for row in range(landing):
        rows[row].most += GIVE
    put_limit(rows, landing, law, Limit(0.0, 1.0, 0.0, 0.0, 0.0))  # T' = 0
    doubt = 1e-12 * (abs(step.charge_cost) + abs(step.heat_cost))

    for first in range(landing):
        for second in range(first + 1, len(rows)):
            one, other, move = rows[first], rows[second], moves[count]
            c1, h1, c2, h2 = one.on_charge, one.on_heat, other.on_charge, other.on_heat
            if abs(c1 * h2 - h1 * c2) < 1e-12:
                continue
            scale = 1 / (c1 * h2 - h1 * c2)
            dual1 = (c2 * step.heat_cost - h2 * step.charge_cost) * scale
            dual2 = (h1 * step.charge_cost - c1 * step.heat_cost) * scale
            move.lands = second == landing
            if move.lands:
                slopes = (dual2, dual2 if dual1 >= -doubt else -1e30)
            else:  # the slopes for which neither multiplier is negative
                by_charge, by_heat = law.by_charge * scale, law.by_heat * scale
                slopes = _narrowed((-1e30, 1e30), h2 * by_charge - c2 * by_heat, dual1 + doubt)
                slopes = _narrowed(slopes, c1 * by_heat - h1 * by_charge, dual2 + doubt)
            if slopes[0] > slopes[1]:
                continue
            move.from_slope, move.to_slope = slopes
            move.charge_kw = (one.most * h2 - other.most * h1) * scale
            move.charge_per_k = (other.on_c * h1 - one.on_c * h2) * scale
            move.heat_kw = (other.most * c1 - one.most * c2) * scale
            move.heat_per_k = (one.on_c * c2 - other.on_c * c1) * scale
            move.charge_per_end_k, move.heat_per_end_k = -h1 * scale, c1 * scale
            move.low, move.high = span
            if not move.lands:
                move.low, move.high = _feasible(rows, move, move.charge_kw, move.heat_kw)
            count += move.low < move.high
    return count


@helper
def step_back(step: Step, rows: Records, moves: Records, later: Records, found: Records, count: int) -> int:
    """Add to `found` the segments of the moves that end in `later`. Count all."""
    law = step.law
    for move in moves:
        end_per_k = law.keep + law.by_charge * move.charge_per_k + law.by_heat * move.heat_per_k
        for number in range(len(later)):
            piece, charge_kw, heat_kw = later[number], move.charge_kw, move.heat_kw
            low_c, own = max(piece.low, step.least_end_c), piece.slope
            if low_c > piece.high:
                continue
            if (
                move.lands
            ):  # on the end that the piece falls to, unless the piece beside it is no higher there
                beside, end_c = (number - 1, low_c) if move.from_slope <= own else (number + 1, piece.high)
                if 0 <= beside < len(later) and later[beside].low <= end_c <= later[beside].high:
                    jump = later[beside].intercept - piece.intercept + (later[beside].slope - own) * end_c
                    is_kink = (
                        beside < number and jump >= -step.noise and later[beside].slope <= move.from_slope
                    )
                    if jump <= step.noise and not is_kink and end_c > step.least_end_c:
                        continue
                charge_kw += move.charge_per_end_k * end_c
                heat_kw += move.heat_per_end_k * end_c
                span = _feasible(rows, move, charge_kw, heat_kw)
            elif move.from_slope <= own <= move.to_slope:
                end_c = law.drift_k + law.by_charge * charge_kw + law.by_heat * heat_kw
                span = _narrowed((move.low, move.high), end_per_k, piece.high - end_c)
                span = _narrowed(span, -end_per_k, end_c - low_c)
            else:
                continue
            if span[0] < span[1] and count < len(found):
                new = found[count]
                new.low, new.high = span
                new.intercept = (
                    step.charge_cost * charge_kw + step.heat_cost * heat_kw + piece.intercept + own * end_c
                )
                new.slope = step.charge_cost * move.charge_per_k + step.heat_cost * move.heat_per_k
                new.slope += own * end_per_k
                new.charge_kw, new.charge_per_k = charge_kw, move.charge_per_k
                new.heat_kw, new.heat_per_k = heat_kw, move.heat_per_k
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
def _feasible(rows: Records, move: Record, charge_kw: float, heat_kw: float) -> Span:
    """Return the part of a move's span in which it keeps the limits, with these powers at 0 °C."""
    span = (move.low, move.high)
    for number in range(len(rows) - 1):
        row = rows[number]
        per_k = row.on_c + row.on_charge * move.charge_per_k + row.on_heat * move.heat_per_k
        span = _narrowed(span, per_k, row.most - row.on_charge * charge_kw - row.on_heat * heat_kw + 1e-10)
    return span
