"""Plans straight from the master with no temperatures. They suit warm packs, and have the lowest peak."""

import numpy as np

from scenarios.model.depot import Depot
from scenarios.model.fleet import TOLERANCE, Flags
from scenarios.model.peaks import Peak, peaks_of
from scenarios.world import Floats
from solvers.decomposition.search import Search
from solvers.plan import Plan

_WORTH_TRYING = 0.97  # of the peak
_WORTH_OF_A_PEAK = 5e-3  # of the cost: a plan may cost a quarter of a per cent more to halve its peak
_ON_FROM = (0.99, 0.5, 0.05)  # shares of a least power: each is tried as the load from which a plug is on


def offer_queues(search: Search, depot: Depot) -> None:
    """Offer the search the master's plans, if the best has a higher peak than they do or leaves a stay short.

    Under the lowest level, stays with a least power queue in order of departure, and so start once. The
    others spread their charging over their whole stay.
    """
    best, fleet = search.best, depot.fleet
    short = best.short().any()
    if not short and any(_is_billed_throughout(peak) for peak in peaks_of(depot.problem)):
        return  # the search has weighed the peak already
    peak_kw, opened = best.peak_kw(), search.opening(like=best)
    if not opened or (opened[1].top_kw >= _WORTH_TRYING * peak_kw and not short):
        return
    search.effort.tell("lowering the peak")
    load_kw, least_kw = opened[0].own["booked_kw"], fleet.min_power_kw[:, None]
    load_kw = np.where(least_kw > 0, load_kw, _evenly_kw(load_kw * (least_kw == 0), fleet.parked))
    markets = [best] * bool(depot.linear.any())
    for share in _ON_FROM if least_kw.any() else _ON_FROM[:1]:
        limit_kw = np.maximum(load_kw, least_kw) * (load_kw > share * least_kw + 10 * TOLERANCE)
        markets.append(search.adopt(Plan(limit_kw, 0 * limit_kw)))
    for market in markets:
        if fitted := search.fitted(market, levels=True):
            # Where energy is lacking, the objective is no cost of which a share could be spared.
            search.keep(
                fitted,
                (not short) * _WORTH_OF_A_PEAK * max(1 - fitted.peak_kw() / max(peak_kw, TOLERANCE), 0.0),
            )


def _is_billed_throughout(peak: Peak) -> bool:
    """Tell whether a demand charge bills every kW, at any time."""
    charge = peak.charge
    return bool(peak.counts.all() and not charge.reached_kw and all(tier.per_kw for tier in charge.tiers))


def _evenly_kw(load_kw: Floats, parked: Flags) -> Floats:
    """Return loads `[stay, step]` with about the same sums by stay and by step, spread over all of a stay."""
    even_kw = parked.astype(float)
    for axis in (0, 1) * 20:
        even_kw *= load_kw.sum(axis=axis, keepdims=True) / even_kw.sum(axis=axis, keepdims=True).clip(1e-12)
    return even_kw
