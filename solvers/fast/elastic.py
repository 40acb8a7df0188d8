"""A site as the search sees it: one convex curve for each step, around a plan for battery and peaks.

The search has no battery and no peak. So the battery keeps a schedule, and a step's power costs its energy
plus a premium: the price that the relaxation puts on the peak and on the supply there. The premium rises
with the load, since the site gives way only so far. The Pyomo model then sets battery and peaks exactly.
"""

from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.bill import rise_cost, unbilled_top_kw
from solvers.curves import Curves, convex, curves_between, slopes_at, thinned
from solvers.kernels.records import Records
from solvers.layout import MOST_PIECES, Layout
from solvers.station import usual_price

_GIVE = 0.06  # the width, as a share of the highest load: so far over the cap, the premium doubles
_RAMP = np.array([-1.0, -0.5, -0.2, 0.0, 0.2, 0.5, 1.0, 3.0])  # its edges, in widths from the cap


def elastic(layout: Layout, powers: Records, battery_kw: Floats, prices: Floats) -> Layout:
    """Return the layout around the relaxation's powers, battery and prices."""
    load_kw = layout.by_step(powers["load_kw"] * layout.cells["share"])
    envelope = layout.envelope
    problem, site, base_kw = envelope.fleet.problem, envelope.site, envelope.base_load_kw
    assert site
    top_kw = envelope.supply_beside_kw(battery_kw)
    energy = thinned(convex(site.curves), MOST_PIECES - len(_RAMP) - 1)
    energy = curves_between(energy, base_kw + battery_kw)
    fed_kw = energy[0][:, 0]  # the battery gives this much beyond what the building takes

    cap_kw = np.minimum(unbilled_top_kw(problem, load_kw + base_kw, battery_kw) - base_kw, top_kw)
    premium = np.maximum(prices - slopes_at(energy, (load_kw + 1e-6)[:, None])[:, 0], 0.0)
    premium *= load_kw > cap_kw - 1e-3
    typical = max(premium.sum() / max(np.count_nonzero(premium), 1), usual_price(problem))
    width_kw = _GIVE * max(load_kw.max(), envelope.power_kw.max(), 1e-3)
    # Where the peak sits at a step, or at the month's so far, passing it costs far more than the premium.
    per_kw = rise_cost(problem, load_kw + base_kw, battery_kw, width_kw) / width_kw
    full = max(int(((load_kw > cap_kw - width_kw) & (cap_kw < top_kw)).sum()), 1)
    above = premium + max(per_kw - premium.sum(), 0.0) / full * (cap_kw < top_kw)
    steepness = np.maximum(above, typical * (cap_kw < top_kw)) / width_kw

    edges_kw = np.hstack(
        [np.zeros((problem.steps, 1)), energy[0][:, :-1], cap_kw[:, None] + width_kw * _RAMP]
    )
    edges_kw = np.hstack([np.sort(edges_kw, axis=1).clip(0, top_kw[:, None]), top_kw[:, None]])
    middle_kw = (edges_kw[:, :-1] + edges_kw[:, 1:]) / 2
    past_kw = np.minimum(middle_kw - cap_kw[:, None], 2 * _RAMP[-1] * width_kw)
    slopes = slopes_at(energy, middle_kw)
    slopes = np.where(middle_kw < fed_kw[:, None], np.minimum(slopes, prices[:, None]), slopes)
    added = np.where(
        past_kw > 0,
        above[:, None] + steepness[:, None] * past_kw,
        premium[:, None] * (1 + past_kw / width_kw),
    )
    curves: Curves = convex((edges_kw, slopes + added.clip(0)))
    return Layout(
        replace(envelope, curves=curves, supply_kw=top_kw, battery_kw=battery_kw if problem.battery else None)
    )
