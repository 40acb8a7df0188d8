"""The station's side of the model: the cost of its energy, its battery, and its demand charges."""

from collections.abc import Iterable

import numpy as np

from scenarios.model.bill import overload_penalty_per_kw, refill_penalty_per_kwh
from scenarios.model.cost_curves import Curves, falls
from scenarios.model.limits import CONNECTION, Limits
from scenarios.model.peaks import GUARD_KW, Peak
from solvers.milp.modelling import Rows, add_rows, pyo
from solvers.site import Site

_MOST_FALLS = 200  # with more, the pieces fill in any order, which errs downwards


def add_energy_cost(block: pyo.Block, curves: Curves, steps: Iterable[int]) -> dict[int, list[pyo.Var]]:
    """Return the pieces of each step's cost curve, which the load fills.

    The curve is the second stage, solved beforehand: the expected cost of the wait-and-see draw.
    """
    width_kw, cost_per_kw = np.diff(curves[0]), curves[1]
    pieces = {t: np.flatnonzero(width_kw[t] > 0).tolist() or [0] for t in steps}
    block.supplied_kw = pyo.Var(
        [(t, piece) for t in pieces for piece in pieces[t]], bounds=lambda _, *key: (0, float(width_kw[key]))
    )
    block.cost = pyo.Expression(
        expr=pyo.quicksum(float(cost_per_kw[key]) * power for key, power in block.supplied_kw.items())
    )
    return {t: [block.supplied_kw[t, piece] for piece in pieces[t]] for t in pieces}


def add_site(block: pyo.Block, site: Site) -> None:
    """Give the block the vehicles' mean `load_kw`, the battery's `power_kw`, and the whole bill as `cost`."""
    steps = range(site.problem.steps)
    pieces = add_energy_cost(block, site.curves, steps)
    block.load_kw = pyo.Var(steps, bounds=(0, None))
    add_battery(block, site)
    block.net_kw = pyo.Expression(
        steps, rule=lambda _, t: block.load_kw[t] + block.power_kw[t] + float(site.used_kw[t])
    )
    balance = (block.net_kw[t] - pyo.quicksum(pieces[t]) == float(site.curves[0][t, 0]) for t in steps)
    add_rows(block, "balance", balance)
    add_rows(block, "pieces_in_order", pieces_in_order(block, site))
    add_supply(block, site)

    # The draw of the scenario with least sun to spare, which a planned peak has to cover.
    block.draw_kw = pyo.Var(steps, bounds=(0, None))
    block.spread_kw = pyo.Var(steps, bounds=(0, 0))  # the vehicles' highest load over their mean, if any
    highest_kw = [block.net_kw[t] + block.spread_kw[t] for t in steps]
    add_rows(block, "draw", (highest_kw[t] - block.draw_kw[t] <= float(site.sun_kw[t]) for t in steps))
    block.demand = pyo.Block(range(len(site.peaks)))
    for number, peak in enumerate(site.peaks):
        add_billed_demand(block.demand[number], peak, block.draw_kw)
        add_tiers(block.demand[number], site, peak)
        block.cost.expr += block.demand[number].cost


def pieces_in_order(block: pyo.Block, site: Site) -> Rows:
    """A piece that is cheaper than the one before it opens only once all before it are full."""
    dips = falls(site.curves)
    block.opens = pyo.Var(dips if len(dips) <= _MOST_FALLS else [], within=pyo.Binary)
    for (t, piece), opens in block.opens.items():
        pieces = list(block.supplied_kw[t, :].wildcard_items())
        before, after = ([kw for at, kw in pieces if (at >= piece) == later] for later in (False, True))
        yield pyo.quicksum(before) - sum(kw.ub for kw in before) * opens >= 0
        yield pyo.quicksum(after) - sum(kw.ub for kw in after) * opens <= 0


def add_battery(block: pyo.Block, site: Site) -> None:
    """It loses a share each way, and ends no emptier than it began; or pays, where `end_soc` is higher."""
    problem, steps = site.problem, range(site.problem.steps)
    if not (battery := problem.battery):
        block.power_kw = pyo.Expression(steps, rule=lambda *_: 0.0)
        return
    most_kw, start_kwh = battery.power_kw, battery.soc * battery.capacity_kwh
    end_kwh = battery.least_end_soc * battery.capacity_kwh
    block.charge_kw = pyo.Var(steps, bounds=(0, most_kw))
    block.discharge_kw = pyo.Var(steps, bounds=(0, most_kw))
    block.stored_kwh = pyo.Var(steps, bounds=(0, battery.capacity_kwh))
    block.power_kw = pyo.Expression(steps, rule=lambda _, t: block.charge_kw[t] - block.discharge_kw[t])

    def storage(t: int) -> pyo.Expression:
        gain_kw = battery.efficiency * block.charge_kw[t] - block.discharge_kw[t] / battery.efficiency
        before_kwh = block.stored_kwh[t - 1] if t else start_kwh
        return block.stored_kwh[t] - before_kwh - problem.step_h * gain_kw == 0

    add_rows(block, "storage", map(storage, steps))
    add_rows(block, "one_way", one_way(block, site, most_kw))
    block.short_kwh = pyo.Var(bounds=(0, max(end_kwh - start_kwh, 0.0)))
    block.refill = pyo.Constraint(expr=block.stored_kwh[steps[-1]] + block.short_kwh >= end_kwh)
    block.cost.expr += refill_penalty_per_kwh(problem) * block.short_kwh


def one_way(block: pyo.Block, site: Site, most_kw: float) -> Rows:
    """A battery never charges and discharges at once. That only pays up to the last negative price."""
    paid = np.flatnonzero(site.problem.price_per_kwh < 0)
    block.charges = pyo.Var(range(paid[-1] + 1 if len(paid) else 0), within=pyo.Binary)
    for t, charges in block.charges.items():
        yield block.charge_kw[t] - most_kw * charges <= 0
        yield block.discharge_kw[t] + most_kw * charges <= most_kw
        yield block.discharge_kw[t] - block.load_kw[t] <= float(site.used_kw[t] - site.curves[0][t, 0])


def add_supply(block: pyo.Block, site: Site) -> None:
    """Vehicles and battery keep to the room. Where the building alone has none, the battery relieves it."""
    steps, over = range(site.problem.steps), np.flatnonzero(site.overload_kw).tolist()
    block.overload_kw = pyo.Var(over, bounds={t: (0, float(site.overload_kw[t])) for t in over})
    block.room_kw = pyo.Expression(
        steps,
        rule=lambda _, t: (
            float(site.room_kw[t]) - block.power_kw[t] + (block.overload_kw[t] if t in over else 0.0)
        ),
    )
    add_rows(block, "supply", (block.load_kw[t] - block.room_kw[t] <= 0 for t in steps))
    if site.problem.battery:
        block.cost.expr += overload_penalty_per_kw(site.problem) * pyo.quicksum(block.overload_kw.values())


def add_limits(block: pyo.Block, limits: Limits) -> None:
    """Add what the vehicles may book of each limit, as `allowed`, in place of `add_supply`'s row."""
    block.supply.deactivate()
    rows, steps = map(range, limits.room.shape)
    block.allowed = pyo.Var(rows, steps, bounds=(0, None))
    room = {
        key: block.room_kw[key[1]] if key[0] == CONNECTION else float(limits.room[key])
        for key in block.allowed
    }
    add_rows(block, "limits", (allowed - room[key] <= 0 for key, allowed in block.allowed.items()))


def add_billed_demand(block: pyo.Block, peak: Peak, draw_kw: pyo.Var) -> None:
    """The mean of the k highest daily peaks is the least, over a level, of it plus their excess over k."""
    days = range(len(peak.reached_kw))
    block.level_kw = pyo.Var(bounds=(0, None))
    block.excess_kw = pyo.Var(days, bounds=(0, None))
    block.billed_kw = pyo.Expression(
        expr=block.level_kw + pyo.quicksum(block.excess_kw.values()) / peak.highest
    )

    def mean_kw(weights: np.ndarray) -> pyo.Expression:
        return pyo.quicksum(float(weights[t]) * draw_kw[t] for t in np.flatnonzero(weights).tolist())

    windows = zip(peak.weights, peak.drawn_kw.tolist(), peak.day.tolist(), strict=True)
    add_rows(
        block,
        "windows",
        (block.level_kw + block.excess_kw[day] - mean_kw(weights) >= kw for weights, kw, day in windows),
    )
    add_rows(
        block,
        "reached",
        (block.level_kw + block.excess_kw[day] >= float(peak.reached_kw[day]) for day in days),
    )


def add_tiers(block: pyo.Block, site: Site, peak: Peak) -> None:
    """The billed demand lies in one tier. A tier that a search fixes may be passed at a prohibitive price."""
    problem, charge, tiers = site.problem, peak.charge, site.open_tiers(peak)
    most_kw = site.billed_range_kw(peak)[1] + 2 * GUARD_KW
    block.within = pyo.Var(tiers, within=pyo.UnitInterval if len(tiers) == 1 else pyo.Binary)
    block.above_kw = pyo.Var(tiers, bounds=(0, None))  # the tier's start
    block.passed_kw = pyo.Var(bounds=(0, 0))
    starts_kw = {tier: charge.tiers[tier].from_kw for tier in tiers}
    widths_kw = {tier: max(min(float(peak.tops_kw[tier]), most_kw) - starts_kw[tier], 0.0) for tier in tiers}
    block.one = pyo.Constraint(expr=pyo.quicksum(block.within.values()) == 1)
    add_rows(block, "width", (block.above_kw[n] - widths_kw[n] * block.within[n] <= 0 for n in tiers))
    paid_kw = pyo.quicksum(starts_kw[n] * block.within[n] + block.above_kw[n] for n in tiers)
    block.covers = pyo.Constraint(expr=paid_kw + block.passed_kw - block.billed_kw >= 0)
    costs = (
        peak.cost_in(n, 0.0) * block.within[n] + charge.share * charge.tiers[n].per_kw * block.above_kw[n]
        for n in tiers
    )
    dearest = charge.share * max(tier.per_kw for tier in charge.tiers)
    prohibitive = dearest + peak.highest * problem.steps * overload_penalty_per_kw(problem)
    block.cost = pyo.Expression(expr=pyo.quicksum(costs) + prohibitive * block.passed_kw)
