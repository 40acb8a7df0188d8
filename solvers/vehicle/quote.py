"""What power costs one stay, given the others' load: its terms of an augmented Lagrangian.

Each limit's row has a price λ and a stiffness ρ. At an excess e over its room, one more unit costs
max(0, λ + ρ e). The depot's mean load has a price and a stiffness too: at a marginal price m, the other stays
are taken to draw (m - λ) / ρ kW less, and m is the slope of the site's cost curve at the load that is left.
No stiffness gives fixed prices, and a high one gives the true cost with the other stays held still.
"""

import numpy as np

from scenarios.world import Floats
from solvers.vehicle.jit import (
    INDEX,
    NUMBER,
    TABLE,
    Record,
    Records,
    array_of,
    helper,
    kernel,
    record,
)

PIECES = 14

ROW = record("use", "room", "price", "stiffness")  # in one step
# The costs of one stay's step, as convex functions of its power while it is plugged in.
QUOTE = record(
    "fit_kw",  # the power that just fits beside the others'
    "present_kw",  # the stay's booking so far
    "most_kw",  # no more may be booked
    "plug_cost",  # of booking anything
    "pieces_per_kw",
    edges_kw=(np.float64, PIECES + 1),
    draw_costs=(np.float64, PIECES + 1),  # of the mean draw, at the edges
    booking_costs=(np.float64, PIECES + 1),
)
QUOTES = array_of(QUOTE)
# A stay's own part in the rows.
OWN = record("booked_kw", "mean_kw", "share", "plug_kw")


@kernel(TABLE, TABLE, array_of(ROW, 2), TABLE, array_of(OWN), INDEX, NUMBER)
def quote(
    edges_kw: Floats,
    cost_per_kw: Floats,
    rows: Records,
    column: Floats,
    own: Records,
    first: int,
    hard: float,
) -> Records:
    """Return a stay's quotes from its `first` step on. The curves are the site's.

    `rows` is `[1 + limit, step]`, with the mean load first, and `column` the stay's `[limit, (kW, plug)]`.
    Where `hard` is 1 it may book only what the others leave, and where it is 0 all of each limit's room.
    """
    quotes = np.zeros(len(own), QUOTE)
    for at in range(len(own)):
        one, mine, step = quotes[at], own[at], first + at
        others_kw = rows[0, step].use - mine.mean_kw
        one.present_kw, one.most_kw = mine.booked_kw, mine.plug_kw
        one.fit_kw = (edges_kw[step, -1] - others_kw) / mine.share
        for limit in range(len(column)):
            row, per_kw, per_plug = rows[1 + limit, step], column[limit, 0], column[limit, 1]
            others = row.use - per_kw * mine.booked_kw - per_plug * (mine.booked_kw > 1e-4)
            if per_kw > 0:
                one.fit_kw = min(one.fit_kw, (row.room - others) / per_kw)
                one.most_kw = min(one.most_kw, max(row.room - hard * others, 0.0) / per_kw)
            if per_plug > 0:
                one.plug_cost += _penalty(row, others + per_plug) - _penalty(row, others)
                one.most_kw *= hard * others + per_plug <= row.room + 1e-9
        one.fit_kw = max(min(one.fit_kw, one.most_kw), 0.0)
        _put_edges(one, mine)

        for piece in range(PIECES):
            low_kw, high_kw = one.edges_kw[piece], one.edges_kw[piece + 1]
            load_kw = others_kw + mine.share * (low_kw + high_kw) / 2
            slope = marginal_price(edges_kw, cost_per_kw, step, load_kw, rows[0, step])
            one.draw_costs[piece + 1] = one.draw_costs[piece] + slope * mine.share * (high_kw - low_kw)
        for limit in range(len(column)):
            row, per_kw = rows[1 + limit, step], column[limit, 0]
            others = row.use - per_kw * mine.booked_kw
            before = _penalty(row, others)
            for edge in range(1, PIECES + 1):
                one.booking_costs[edge] += _penalty(row, others + per_kw * one.edges_kw[edge]) - before
    return quotes


@helper
def _put_edges(one: Record, mine: Record) -> None:
    """Space the edges evenly, with one on the present booking, and add one on the power that just fits."""
    width_kw, fit_kw = max(mine.plug_kw, 1e-3) / (PIECES - 2), one.fit_kw
    one.pieces_per_kw, offset_kw = 1 / width_kw, mine.booked_kw % width_kw
    for edge in range(1, PIECES):
        even_kw = offset_kw + (edge - 1) * width_kw
        one.edges_kw[edge + (even_kw >= fit_kw)] = even_kw
        if even_kw - width_kw < fit_kw <= even_kw:
            one.edges_kw[edge] = fit_kw
    if fit_kw > offset_kw + (PIECES - 2) * width_kw:
        one.edges_kw[PIECES] = fit_kw


@helper
def _penalty(row: Record, use: float) -> float:
    return max(row.price + row.stiffness * (use - row.room), 0.0) ** 2 / (2 * row.stiffness)


@helper
def marginal_price(edges_kw: Floats, cost_per_kw: Floats, step: int, load_kw: float, row: Record) -> float:
    """Return the m that is a step's slope at load - (m - price) / stiffness. The curve ends vertically."""
    low, high = 0, cost_per_kw.shape[1]
    while low < high:  # find the first piece whose own slope leaves the load within or before it
        middle = (low + high) // 2
        if cost_per_kw[step, middle] - row.price >= row.stiffness * (load_kw - edges_kw[step, middle + 1]):
            high = middle
        else:
            low = middle + 1
    at_edge = row.price + row.stiffness * (load_kw - edges_kw[step, low])
    if low == cost_per_kw.shape[1]:
        return at_edge
    return min(at_edge, cost_per_kw[step, low]) if edges_kw[step, low] > 0 else cost_per_kw[step, low]


@kernel(TABLE, TABLE, array_of(ROW, 2))
def update_prices(edges_kw: Floats, cost_per_kw: Floats, rows: Records) -> None:
    """Set every price to its marginal value at the present load: the multiplier update."""
    for step in range(rows.shape[1]):
        rows[0, step].price = marginal_price(edges_kw, cost_per_kw, step, rows[0, step].use, rows[0, step])
        for limit in range(1, len(rows)):
            row = rows[limit, step]
            row.price = max(row.price + row.stiffness * (row.use - row.room), 0.0)


@helper
def quoted_cost(one: Record, booked_kw: float, draw_kw: float) -> float:
    """Return the cost of a booking, and of the mean draw under it."""
    piece, part = _locate(one, draw_kw)
    cost = one.draw_costs[piece] + part * (one.draw_costs[piece + 1] - one.draw_costs[piece])
    piece, part = _locate(one, booked_kw)
    cost += one.booking_costs[piece] + part * (one.booking_costs[piece + 1] - one.booking_costs[piece])
    return cost + one.plug_cost * (booked_kw > 1e-4)


@helper
def _locate(one: Record, kw: float) -> tuple[int, float]:
    piece = min(int(kw * one.pieces_per_kw), PIECES - 2)
    while piece < PIECES - 1 and kw > one.edges_kw[piece + 1]:
        piece += 1
    return piece, (kw - one.edges_kw[piece]) / max(one.edges_kw[piece + 1] - one.edges_kw[piece], 1e-12)


@helper
def least_price_per_kw(one: Record) -> float:
    """Return about what the first kW of a step costs."""
    return (one.draw_costs[3] + one.booking_costs[3]) / one.edges_kw[3]


@helper
def shortfall_cost(at_kwh: Floats, rise_per_kwh: Floats, stored_kwh: float) -> float:
    """Return the cost that one stay's `Hinges` put on an energy."""
    cost = 0.0
    for hinge in range(len(at_kwh)):
        cost += rise_per_kwh[hinge] * max(at_kwh[hinge] - stored_kwh, 0.0)
    return cost


KERNELS = (quote, update_prices)
