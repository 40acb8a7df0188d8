"""One vehicle's least cost at fixed prices of power and of energy, by exact dynamic programming.

The cost to go is piecewise linear in T, with jumps. It has a layer for each score to come, and the last
layer takes all higher scores. Every rounding is downwards, so a result is a lower bound.
The programme knows no taper: leaving that out only lowers it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.vehicle.direct.cell import heater_kw, move_of, put_move
from solvers.vehicle.direct.modes import MOST_LIMITS, ROW, law_of, put_band_limits, put_plug_limits, window_of
from solvers.vehicle.direct.moves import GIVE, MOST_MOVES, MOVE, Span, Step, list_moves, step_back
from solvers.vehicle.direct.records import COAST, COOL, HEAT, MODE, POWER, STAYS, Stays
from solvers.vehicle.direct.segments import PIECE, add_hinge, lower_envelope, thin
from solvers.vehicle.jit import (
    INDEX,
    NUMBER,
    TABLE,
    VECTOR,
    Record,
    Records,
    array_of,
    helper,
    kernel,
    record,
    tuple_of,
)

_MOST_PIECES = 48
_MOST_SEGMENTS = 2048
_WAY = record("low_c", "high_c", "least_end_c", rows=np.int64, moves=np.int64, score=np.int64)


class Terms(NamedTuple):
    """A kW costs `prices[step]`, a kWh earns `rewards[stay]`, and a step may round down by about `tolerance`
    for each kW of the plug.

    A plan scores one for each of `marks_c[cell, mark]` that its pack is over as that cell ends, and
    `top_scores[stay]` for each step in the top band.
    """

    prices: Floats
    rewards: Floats
    tolerance: float
    marks_c: Floats
    top_scores: Floats


@kernel(STAYS, INDEX, tuple_of(Terms, VECTOR, VECTOR, NUMBER, TABLE, VECTOR), VECTOR, array_of(POWER, 2))
def cheapest_stay(stays: Stays, stay: int, terms: Terms, least: Floats, powers: Records) -> None:
    """Set `least[layer]` of the power's price, less the reward, plus penalties: inf where no plan is.

    Set `powers[layer, cell]` to plans that come close.
    """
    pack = stays.packs[stay]
    cells = stays.cells[pack.first : pack.stop]
    tolerance = terms.tolerance * (cells[len(cells) // 2].power_kw + 1.0)
    steps, layers, noise = len(cells), len(least), 1e-4 * tolerance
    ways = 3 * pack.by_c.bands * (terms.marks_c.shape[1] + 1)
    modes, listings = np.empty(ways, MODE), np.empty(ways, _WAY)
    rows, moves = np.empty((ways, MOST_LIMITS + 1), ROW), np.empty((ways, MOST_MOVES), MOVE)
    later, found = np.empty((layers, _MOST_PIECES + 2), PIECE), np.empty(_MOST_SEGMENTS, PIECE)
    policy = np.empty(4 * _MOST_PIECES * steps * layers + _MOST_SEGMENTS, PIECE)
    begin, pieces = np.empty(steps * layers + 1, np.int64), np.empty(layers, np.int64)
    begin[-1], span = 0, (cells[-1].coldest_c - GIVE, cells[-1].hottest_c + GIVE)
    for layer in range(layers):
        last = later[layer, 0]
        last.low, last.high = _scoring(span, terms.marks_c[pack.stop - 1], layer)
        last.high, last.intercept, last.slope = span[1] if layer == layers - 1 else last.high, 0.0, 0.0
        least[layer], pieces[layer] = -np.inf, last.low < last.high  # no claim, should the tables overflow

    for step in range(steps - 1, -1, -1):
        cell, span = cells[step], (pack.arrival_c - GIVE, pack.arrival_c + GIVE)
        marks_c = terms.marks_c[0, :0]
        if step:
            span = (cells[step - 1].coldest_c - GIVE, cells[step - 1].hottest_c + GIVE)
            marks_c = terms.marks_c[pack.first + step - 1]
        heat_cost = terms.prices[cell.step] * cell.share
        charge_cost = heat_cost - terms.rewards[stay] * cell.stored_kwh_per_kw
        ways = _list_ways(pack, cell, span, marks_c, modes, listings)
        for way in range(ways):
            listing, mode, window = listings[way], modes[way], window_of(pack, cell, modes[way])
            listing.rows, listing.least_end_c = (
                _put_limits(rows[way], pack, cell, mode) + 1,
                window.least_end_c,
            )
            this = Step(law_of(cell, mode), charge_cost, heat_cost, window.least_end_c - GIVE, noise)
            within = (max(listing.low_c, window.least_c - GIVE), listing.high_c)
            listing.moves = list_moves(this, within, rows[way, : listing.rows], moves[way])
        for layer in range(layers):
            for corner_c, rate in (
                (cell.floor_c, cell.penalty_per_k),
                (cell.departure_c, cell.departure_penalty_per_k),
            ):
                if rate > 0 and cell.coldest_c < corner_c:
                    pieces[layer] = add_hinge(later[layer], pieces[layer], corner_c, rate)

        for layer in range(layers - 1, -1, -1):  # downwards, so that each can be replaced at once
            count, at = 0, step * layers + layer
            for way in range(ways):
                listing, mode = listings[way], modes[way]
                this = Step(law_of(cell, mode), charge_cost, heat_cost, listing.least_end_c - GIVE, noise)
                in_top = mode.band == pack.by_c.bands - 1
                rest = layer - listing.score - int(terms.top_scores[stay]) * in_top
                for to in range(max(rest, 0), layers if layer == layers - 1 else rest + 1):
                    limits, listed, before = rows[way, : listing.rows], moves[way, : listing.moves], count
                    count = step_back(this, limits, listed, later[to, : pieces[to]], found, count)
                    for segment in range(before, count):
                        found[segment].layer, found[segment].cools = to, mode.duty == COOL
            begin[at] = lower_envelope(found[:count], noise, policy, begin[at + 1])
            if count == _MOST_SEGMENTS or begin[at] < 0:
                return
            pieces[layer] = thin(policy[begin[at + 1] : begin[at]], tolerance, later[layer, :_MOST_PIECES])
    for layer in range(layers):
        least[layer] = _follow(pack, cells, policy, begin, layer, powers[layer]) - 4 * steps * noise


@helper
def _scoring(span: Span, marks_c: Floats, score: int) -> Span:
    """Return the temperatures of a span that are over just so many of some rising marks."""
    if score > len(marks_c):
        return span[1], span[0]
    low_c = max(span[0], marks_c[score - 1] - GIVE) if score else span[0]
    return low_c, min(span[1], marks_c[score] + GIVE) if score < len(marks_c) else span[1]


@helper
def _list_ways(
    pack: Record, cell: Record, span: Span, marks_c: Floats, modes: Records, listings: Records
) -> int:
    """Write the modes that a plan may need in a cell, once for each score that it may have. Count them."""
    curve, count = pack.by_c, 0
    weak = heater_kw(pack, max(span[1] + cell.spread_k, cell.hottest_c + cell.end_spread_k)) < 0
    for score in range(len(marks_c) + 1):
        low_c, high_c = _scoring(span, marks_c, score)
        for band in range(curve.bands if low_c < high_c else 0):
            thawed = curve.bands > 1 and curve.exact and curve.start[1] <= min(low_c + GIVE, cell.coldest_c)
            if curve.start[band] > high_c or (band == 0 and thawed):
                continue
            for duty in (HEAT, COAST, COOL):
                if duty == HEAT or (weak if duty == COAST else cell.cool_k_per_kw > 0):
                    mode, listing = modes[count], listings[count]
                    mode.band, mode.taper, mode.duty = band, 1, duty
                    listing.low_c, listing.high_c, listing.score = low_c, high_c, score
                    count += 1
    return count


@helper
def _put_limits(rows: Records, pack: Record, cell: Record, mode: Record) -> int:
    count = put_band_limits(rows, put_plug_limits(rows, 0, pack, cell, mode), pack, cell, mode)
    if mode.band > 1:  # any slower step counts in the band under this one
        curve, under = pack.by_c, mode.band - 1
        rows[0].most = -min(
            curve.base_kw[under] + curve.slope[under] * curve.start[mode.band], curve.most_kw[under]
        )
    return count


@helper
def _follow(
    pack: Record, cells: Records, policy: Records, begin: NDArray[np.int64], layer: int, powers: Records
) -> float:
    """Write the powers that the policy chooses from arrival in a layer, and return its cost to go there."""
    cost, layers = np.inf, (len(begin) - 1) // len(cells)
    pack_c = pack.arrival_c
    for step in range(len(cells)):
        least, chosen, at = np.inf, -1, step * layers + layer
        for number in range(begin[at + 1], begin[at]):
            piece = policy[number]
            outside_k = max(piece.low - pack_c, pack_c - piece.high) - 0.1 * GIVE
            value = piece.intercept + piece.slope * pack_c + 1e30 * max(outside_k, 0.0)
            if value < least:
                least, chosen = value, number
        if chosen < 0:
            break
        if not step and least < 1e20:
            cost = least
        piece = policy[chosen]
        pack_c, layer = min(max(pack_c, piece.low), piece.high), int(piece.layer)
        heat_kw = 0.0 if piece.cools else piece.heat_kw + piece.heat_per_k * pack_c
        move = move_of(cells[step], pack_c, piece.charge_kw + piece.charge_per_k * pack_c, heat_kw)
        put_move(powers[pack.first + step], move)
        pack_c = move.end_c
    return cost
