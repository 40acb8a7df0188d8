"""What power costs one vehicle, where the others give way at a price.

At a marginal price m the others draw (m - price) / stiffness kW less than they do now. No stiffness gives a
fixed price, as in the Lagrangian dual; a high one gives the station's true cost with the others held still.
"""

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.jit import TABLE, VECTOR, helper, kernel

_PIECES = 13


@helper
def _marginal(edges_kw: Floats, cost_per_kw: Floats, load_kw: float, price: float, stiffness: float) -> float:
    """Return the m that is the curve's slope at load - (m - price) / stiffness."""
    low, high = 0, len(cost_per_kw)
    while low < high:  # find the first piece whose own slope leaves the load within or before it
        middle = (low + high) // 2
        if cost_per_kw[middle] - price >= stiffness * (load_kw - edges_kw[middle + 1]):
            high = middle
        else:
            low = middle + 1
    at_edge = price + stiffness * (load_kw - edges_kw[low])
    if low == len(cost_per_kw):
        return at_edge
    return min(at_edge, cost_per_kw[low]) if low else cost_per_kw[0]


@kernel(TABLE, TABLE, TABLE, VECTOR, VECTOR)
def quote(
    edges_kw: Floats, cost_per_kw: Floats, market: Floats, own_kw: Floats, power_kw: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return a vehicle's curves, with an edge at its present power, and a power worth trying in each step.

    `market[step]` holds the station's load, the price and the stiffness.
    """
    steps = len(own_kw)
    edges, slopes, aim_kw = np.zeros((steps, _PIECES + 1)), np.zeros((steps, _PIECES)), np.zeros(steps)
    for step in range(steps):
        others_kw, width_kw = market[step, 0] - own_kw[step], max(power_kw[step], 1e-3) / (_PIECES - 1)
        for piece in range(_PIECES):
            edges[step, piece + 1] = own_kw[step] % width_kw + piece * width_kw
            load_kw = others_kw + (edges[step, piece] + edges[step, piece + 1]) / 2
            slopes[step, piece] = _marginal(
                edges_kw[step], cost_per_kw[step], load_kw, market[step, 1], market[step, 2]
            )
        free_kw = edges_kw[step, -1] - others_kw
        aim_kw[step] = free_kw if free_kw < power_kw[step] else own_kw[step]
    return edges, slopes, aim_kw


@kernel(TABLE, TABLE, TABLE)
def marginal_prices(edges_kw: Floats, cost_per_kw: Floats, market: Floats) -> Floats:
    """Return each step's price at its present load: the multiplier update of an augmented Lagrangian."""
    prices = np.zeros(len(market))
    for step in range(len(market)):
        prices[step] = _marginal(
            edges_kw[step], cost_per_kw[step], market[step, 0], market[step, 1], market[step, 2]
        )
    return prices
