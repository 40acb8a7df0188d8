"""What a load costs in each step, as `edges_kw[step, piece + 1]` and `cost_per_kw[step, piece]`.

Edges rise, and a piece may have no width. The cost counts from the first edge.
"""

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats

Curves = tuple[Floats, Floats]
_NO_WIDTH_KW = 1e-9


def curves_between(curves: Curves, used_kw: Floats | float, top_kw: Floats | float = np.inf) -> Curves:
    """Return the curves for a further load, where others already use `used_kw` and all may use `top_kw`."""
    edges_kw, cost_per_kw = curves
    return np.maximum(np.minimum(edges_kw.T, top_kw) - used_kw, 0.0).T, cost_per_kw


def shared(curves: Curves, load_kw: Floats, share: Floats | float) -> Curves:
    """Return the curves for one who has a share in every move of the load, as the others move with it.

    Convex curves then cost no more than all of them expect.
    """
    edges_kw = (load_kw + share * (curves[0].T - load_kw)).T
    edges_kw[:, 0] = 0.0
    return edges_kw, curves[1]


def coarser(curves: Curves, kept: NDArray[np.int64]) -> Curves:
    """Return the curves that join some edges, `kept[step, edge]`, of the given ones."""
    edges_kw, cost_per_kw = curves
    width_kw = np.diff(edges_kw) + _NO_WIDTH_KW
    costs, widths_kw = (
        np.diff(np.take_along_axis(np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))), kept, axis=1))
        for each in (cost_per_kw * width_kw, width_kw)
    )
    single = np.take_along_axis(cost_per_kw, kept[:, :-1].clip(max=cost_per_kw.shape[1] - 1), axis=1)
    slopes = np.divide(costs, widths_kw, single, where=(np.diff(kept) > 1) & (widths_kw > 1e-6))
    return np.ascontiguousarray(np.take_along_axis(edges_kw, kept, axis=1)), np.ascontiguousarray(slopes)


def thinned(curves: Curves, most: int) -> Curves:
    """Return curves of at most so many pieces."""
    steps, pieces = curves[1].shape
    kept = np.unique(np.r_[0, np.linspace(1, pieces - 1, most - 1).round().astype(int), pieces])
    return coarser(curves, np.tile(kept, (steps, 1)))


def falls(curves: Curves) -> list[tuple[int, int]]:
    """Return the step and number of each piece that is cheaper than the last one with a width."""
    found = []
    for step in np.flatnonzero(_dents(curves)).tolist():
        real = np.flatnonzero(np.diff(curves[0][step]) > _NO_WIDTH_KW)
        slopes = curves[1][step, real]
        found += [(step, piece) for piece in real[1:][np.diff(slopes) < -_noise(slopes)].tolist()]
    return found


def convex(curves: Curves) -> Curves:
    """Return the highest convex curves under the given ones."""
    edges_kw, cost_per_kw = curves[0], curves[1].copy()
    for step in np.flatnonzero(_dents(curves)):
        from scipy.optimize import isotonic_regression  # slow to load, and seldom needed

        weights = np.diff(edges_kw[step]) + _NO_WIDTH_KW**2
        cost_per_kw[step] = isotonic_regression(cost_per_kw[step], weights=weights).x
    return edges_kw, cost_per_kw


def slopes_at(curves: Curves, load_kw: Floats) -> Floats:
    """Return the cost of one more kW at loads `[step, any]`."""
    pieces = (curves[0][:, None, 1:-1] <= load_kw[:, :, None]).sum(axis=2)
    return np.take_along_axis(curves[1], pieces, axis=1)


def curve_cost(curves: Curves, load_kw: Floats) -> float:
    """Return what a load `[step]` costs on curves."""
    edges_kw, cost_per_kw = curves
    return float((np.diff(np.minimum(edges_kw, load_kw[:, None])) * cost_per_kw).sum())


def _dents(curves: Curves) -> NDArray[np.bool_]:
    return np.any(np.diff(curves[1]) < -_noise(curves[1]), axis=1)


def _noise(cost_per_kw: Floats) -> float:
    return 1e-12 * float(np.abs(cost_per_kw).max(initial=0.0))
