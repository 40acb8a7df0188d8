"""What power costs one vehicle, where the others give way at a price.

At a marginal price m the others draw (m - price) / stiffness kW less than they do now. No stiffness gives a
fixed price, as in the Lagrangian dual; a high one gives the station's true cost with the others held still.
"""

import numpy as np

from scenarios.world import Floats
from solvers.kernels.jit import TABLE, VECTOR, array_of, helper, kernel
from solvers.kernels.records import FAR, Record, Records, record

_PIECES = 13

STEP = record("load_kw", "price", "stiffness")  # of the whole station
# A convex cost of one vehicle's load. The inner pieces are equally wide, and `costs` are those of the edges.
QUOTE = record(
    "aim_kw",  # a load that is worth trying
    "most_kw",
    edges_kw=(np.float64, _PIECES + 1),
    costs=(np.float64, _PIECES + 1),
    cost_per_kw=(np.float64, _PIECES),
)
QUOTES = array_of(QUOTE)


@helper
def _marginal(edges_kw: Floats, cost_per_kw: Floats, load_kw: float, step: Record) -> float:
    """Return the m that is the curve's slope at load - (m - price) / stiffness."""
    low, high = 0, len(cost_per_kw)
    while low < high:  # find the first piece whose own slope leaves the load within or before it
        middle = (low + high) // 2
        if cost_per_kw[middle] - step.price >= step.stiffness * (load_kw - edges_kw[middle + 1]):
            high = middle
        else:
            low = middle + 1
    at_edge = step.price + step.stiffness * (load_kw - edges_kw[low])
    if low == len(cost_per_kw):
        return at_edge
    return min(at_edge, cost_per_kw[low]) if low else cost_per_kw[0]


@kernel(TABLE, TABLE, array_of(STEP), VECTOR, VECTOR)
def quote(
    edges_kw: Floats, cost_per_kw: Floats, market: Records, own_kw: Floats, power_kw: Floats
) -> Records:
    """Return a vehicle's quote for each step, with an edge at its present load."""
    quotes = np.zeros(len(own_kw), QUOTE)
    for step in range(len(quotes)):
        own, others_kw = quotes[step], market[step].load_kw - own_kw[step]
        width_kw = max(power_kw[step], 1e-3) / (_PIECES - 1)
        for piece in range(_PIECES):
            low_kw, high_kw = own.edges_kw[piece], own_kw[step] % width_kw + piece * width_kw
            slope = _marginal(
                edges_kw[step], cost_per_kw[step], others_kw + (low_kw + high_kw) / 2, market[step]
            )
            own.edges_kw[piece + 1], own.cost_per_kw[piece] = high_kw, slope
            own.costs[piece + 1] = own.costs[piece] + slope * (high_kw - low_kw)
        free_kw = edges_kw[step, -1] - others_kw
        own.aim_kw, own.most_kw = free_kw if free_kw < power_kw[step] else own_kw[step], FAR
    return quotes


@helper
def quoted_cost(own: Record, load_kw: float) -> float:
    piece = min(int((load_kw - own.edges_kw[1]) / (own.edges_kw[2] - own.edges_kw[1]) + 1), _PIECES - 1)
    return own.costs[piece] + own.cost_per_kw[piece] * (load_kw - own.edges_kw[piece])


@kernel(TABLE, TABLE, array_of(STEP))
def marginal_prices(edges_kw: Floats, cost_per_kw: Floats, market: Records) -> Floats:
    """Return each step's price at its present load: the multiplier update of an augmented Lagrangian."""
    prices = np.zeros(len(market))
    for step in range(len(market)):
        prices[step] = _marginal(edges_kw[step], cost_per_kw[step], market[step].load_kw, market[step])
    return prices
