"""What the station can supply in each step, and what a load is expected to cost."""

import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.problem import Problem

Curves = tuple[Floats, Floats]


def supply_kw(problem: Problem) -> Floats:
    """Return the most that the station can feed in every scenario, `[step]`."""
    return problem.grid_limit_kw + problem.pv_kw.min(axis=0)


def step_costs(problem: Problem, load_kw: Floats) -> Floats:
    """Return the expected grid cost of each step, for a load `[step]` or `[scenario, step]`.

    The sun is used first. At a negative price the grid is, and PV is curtailed.
    """
    sun_first_kw = np.maximum(load_kw - problem.pv_kw, 0.0)
    grid_first_kw = np.minimum(load_kw, problem.grid_limit_kw)
    grid_kw = np.where(problem.price_per_kwh < 0, grid_first_kw, sun_first_kw)
    return problem.price_per_kwh * (problem.probability @ grid_kw) * problem.step_h


def cost_curves(problem: Problem) -> Curves:
    """Return `step_costs` as convex curves: `edges_kw[step, piece + 1]` and `cost_per_kw[step, piece]`.

    Edges rise from 0 to the supply, with a kink at each scenario's PV output. A piece may have no width.
    """
    order = np.argsort(problem.pv_kw.T, axis=1, kind="stable")
    kinks_kw = np.take_along_axis(problem.pv_kw.T, order, axis=1)
    share = np.pad(np.cumsum(problem.probability[order], axis=1), ((0, 0), (1, 0)))

    paid = problem.price_per_kwh < 0
    kinks_kw[paid] = problem.grid_limit_kw[paid, None]
    share[paid] = 0.0
    share[paid, 0] = problem.probability.sum()

    top_kw = supply_kw(problem)[:, None]
    edges_kw = np.hstack([np.zeros_like(top_kw), np.minimum(kinks_kw, top_kw), top_kw])
    return edges_kw, share * (problem.price_per_kwh * problem.step_h)[:, None]


def curves_between(curves: Curves, used_kw: Floats | float, top_kw: Floats | float = np.inf) -> Curves:
    """Return the curves for a further load, where others already use `used_kw` and all may use `top_kw`."""
    edges_kw, cost_per_kw = curves
    return np.maximum(np.minimum(edges_kw.T, top_kw) - used_kw, 0.0).T, cost_per_kw


def coarser(curves: Curves, kept: NDArray[np.int64]) -> Curves:
    """Return the convex curves that join some edges, `kept[step, edge]`, of the given ones."""
    edges_kw, cost_per_kw = curves
    width_kw = np.diff(edges_kw) + 1e-9
    costs, widths_kw = (
        np.diff(np.take_along_axis(np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))), kept, axis=1))
        for each in (cost_per_kw * width_kw, width_kw)
    )
    single = np.take_along_axis(cost_per_kw, kept[:, :-1].clip(max=cost_per_kw.shape[1] - 1), axis=1)
    slopes = np.divide(costs, widths_kw, single, where=(np.diff(kept) > 1) & (widths_kw > 1e-6))
    return np.ascontiguousarray(np.take_along_axis(edges_kw, kept, axis=1)), np.ascontiguousarray(slopes)


def curve_cost(curves: Curves, load_kw: Floats) -> float:
    """Return what a load `[step]` costs on curves."""
    edges_kw, cost_per_kw = curves
    return float((np.diff(np.minimum(edges_kw, load_kw[:, None])) * cost_per_kw).sum())


def typical_price_per_kwh(problem: Problem) -> float:
    """Return a scale for prices, which is above zero even where energy is free."""
    return float(np.abs(problem.price_per_kwh).mean()) or 0.01 * problem.unmet_penalty_per_kwh


def usual_price(problem: Problem) -> float:
    """Return a scale for what a kW costs through a step, which is never far under the penalties."""
    dearest_per_kwh = max(problem.unmet_penalty_per_kwh, np.abs(problem.price_per_kwh).max())
    return float(max(np.abs(problem.price_per_kwh).mean(), 1e-4 * dearest_per_kwh) * problem.step_h)
