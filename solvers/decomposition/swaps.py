"""A local search on which plugs are on, for a small fleet that is short: the master cannot switch a plug."""

import numpy as np

from scenarios.model.depot import Depot
from solvers.decomposition.search import Search


def swap_plugs(search: Search, depot: Depot, tries: int) -> None:
    """Switch a short stay on in one more step, and another off there if the least powers would not fit."""
    fleet, rng = depot.fleet, np.random.default_rng(0)
    least_kw = fleet.min_power_kw[:, None]
    for _ in range(tries):
        market = search.best.copy()
        on, short = market.own["booked_kw"] > 0, np.flatnonzero(market.short())
        free = (~on & (least_kw > 0) & (market.own["plug_kw"] >= least_kw))[short]
        # The more a kWh is worth to a stay, the more often it is drawn. So is a step with room for it.
        at_kwh, rise_per_kwh = market.hinges()
        worth = (rise_per_kwh * (at_kwh > 1e-6)).sum(axis=1)[short]
        has_room = (market.rows["room"] - market.rows["use"])[1] >= least_kw[short]
        chances = (free * worth[:, None] * (1 + 4 * has_room)).ravel()
        if not chances.any() or not search.effort.seconds_left():
            return
        place, step = divmod(int(rng.choice(len(chances), p=chances / chances.sum())), depot.problem.steps)
        changes = {int(short[place]): float(least_kw[short[place], 0])}
        others = np.flatnonzero(on[:, step] & (fleet.min_power_kw > 0))
        if len(others) and fleet.min_power_kw[[*others, *changes]].sum() > market.rows["room"][1, step]:
            other = int(rng.choice(others))
            changes[other] = -max(market.own["booked_kw"][other, step], fleet.min_power_kw[other])
        for stay, kw in changes.items():
            search.move(market, stay, kw * (np.arange(depot.problem.steps) == step)[fleet.span(stay)])
        search.offer(market)
