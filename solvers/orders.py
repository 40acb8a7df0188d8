"""From the model's powers to a plan that a station can send, in the terms that each vehicle obeys."""

from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.fleet import TOLERANCE, Fleet
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.plan import Plan
from solvers.rehearsal import rehearse
from solvers.station import supply_kw

_NEAR_FLOOR_K = 10.0


def expected_plan(layout: Layout, powers: Records, real: Fleet | None = None) -> Plan:
    """Return `orders_for` the powers, with the heating that is expected in place of the model's."""
    fleet = real or layout.envelope.fleet
    plan = orders_for(layout, powers, fleet)
    if fleet.firm.all():
        return plan
    own, drawn_kw = fleet.own[:, None], rehearse(fleet, plan).heat_kw
    heat_kw = np.where(fleet.thermostat[:, None], np.minimum(drawn_kw, plan.heat_kw), plan.heat_kw)
    return with_expected_heat(fleet, plan, np.where(own, drawn_kw, heat_kw))


def orders_for(layout: Layout, powers: Records, real: Fleet | None = None) -> Plan:
    """Return the plan that asks for the powers. Give the `real` fleet if the model's lacks its heaters."""
    fleet, parked = layout.envelope.fleet, layout.envelope.fleet.parked
    real, charge_kw, heat_kw = real or fleet, *layout.tables(powers)
    if real.firm.all():
        return Plan(charge_kw, heat_kw)
    end_c, load_kw = layout.spread(layout.end_c(powers)), layout.spread(powers["load_kw"])
    own, charging = real.own[:, None], charge_kw > 10 * TOLERANCE
    # A vehicle that heats itself finds its cooler and its cabin within the plug's limit.
    beside_kw = np.where(own, heat_kw, heat_kw + layout.spread(powers["cool_kw"]))
    charge_kw = np.where(own | charging, load_kw - beside_kw, charge_kw * real.firm[:, None])
    charge_kw = charge_kw + _widening_kw(layout, powers, end_c) * ~real.firm[:, None]
    plan = sendable(real, Plan(charge_kw, heat_kw + layout.envelope.base_kw * own), layout.envelope.base_kw)
    if not fleet.thermostat.any():
        return plan

    # A thermostat follows the planned path where that is heated, and else guards what would suffer from the cold.
    needed = charging | np.pad(charging[:, 1:], ((0, 0), (0, 1)))
    needed[np.arange(fleet.size), fleet.departure_step - 1] |= fleet.departure_penalty_per_k > 0
    guard_c = np.where(
        needed, np.maximum(fleet.packs["knee_c"], fleet.departure_c)[:, None], fleet.min_c[:, None]
    )
    guard_c = np.where(needed | (end_c < guard_c + _NEAR_FLOOR_K), np.minimum(guard_c, end_c), np.nan)
    hold_c = np.where(heat_kw > 10 * TOLERANCE, end_c, guard_c).round(5)
    return replace(plan, heat_setpoint_c=np.where(parked & fleet.thermostat[:, None], hold_c, np.nan))


def _widening_kw(layout: Layout, powers: Records, end_c: Floats) -> Floats:
    """Return what more to offer where a pack's limit binds at one end of a step only, and the step is cheap.

    The model holds a power through a step, while such a vehicle follows its curve.
    """
    envelope, fleet = layout.envelope, layout.envelope.fleet
    table = layout.spread(powers)
    start_c = np.roll(end_c, 1, axis=1)
    start_c[layout.vehicles, fleet.arrival_step[layout.vehicles]] = layout.packs["arrival_c"]
    added_kwh = table["charge_kw"] * fleet.gains.stored_kwh_per_kw
    low_c, high_c, stored_kwh = (
        np.minimum(start_c, end_c),
        np.maximum(start_c, end_c),
        added_kwh.cumsum(axis=1),
    )
    least_kw = fleet.charge_limit_kw(low_c, high_c, stored_kwh)
    most_kw = np.maximum(
        *(fleet.charge_limit_kw(at_c, None, stored_kwh - added_kwh) for at_c in (low_c, high_c))
    )

    charging, price_per_kwh = table["charge_kw"] > 10 * TOLERANCE, fleet.problem.price_per_kwh
    dearest_per_kwh = np.where(charging, price_per_kwh, -np.inf).max(axis=1, keepdims=True)
    thawing = fleet.own[:, None] & (table["heat_kw"] > 10 * TOLERANCE) & (price_per_kwh <= dearest_per_kwh)
    binds = (charging | thawing) & (table["charge_kw"] >= least_kw - 0.01) & fleet.both_ends
    wished_kw = np.minimum(most_kw + table["heat_kw"] + table["cool_kw"], envelope.power_kw)
    extra_kw = np.maximum(wished_kw - table["load_kw"], 0.0) * binds
    spare_kw = np.maximum(envelope.supply_kw - table["load_kw"].sum(axis=0), 0.0)
    return extra_kw * np.minimum(spare_kw / np.maximum(extra_kw.sum(axis=0), 1e-12), 1.0)


def sendable(fleet: Fleet, plan: Plan, base_kw: Floats) -> Plan:
    """Return a plan with no offer between nothing and the least power: raised where the supply allows, else cut."""
    own, least_kw = fleet.own[:, None], fleet.min_power_kw[:, None]
    charge_kw, heat_kw = plan.charge_kw.clip(0), plan.heat_kw.copy()
    offer_kw = charge_kw + heat_kw * own
    short_kw = np.where(offer_kw > 10 * TOLERANCE, np.maximum(least_kw - offer_kw, 0.0), 0.0)
    spare_kw = supply_kw(fleet.problem) - (charge_kw + heat_kw + base_kw * ~own).sum(axis=0)
    cut = (offer_kw <= 10 * TOLERANCE) & ~fleet.firm[:, None]
    for step in np.flatnonzero(short_kw.any(axis=0)):
        order = np.argsort(short_kw[:, step], kind="stable")
        over = short_kw[order, step].cumsum() > spare_kw[step] + 0.1 * TOLERANCE
        cut[order, step] |= over & (short_kw[order, step] > 0.1 * TOLERANCE)
    charge_kw = np.where(cut, 0.0, charge_kw + short_kw)
    return replace(plan, charge_kw=charge_kw, heat_kw=np.where(cut & own, 0.0, heat_kw))


def with_expected_heat(fleet: Fleet, plan: Plan, expected_kw: Floats) -> Plan:
    """Return the same orders, with `heat_kw` as the expected draw where a vehicle runs its own heater."""
    own, offer_kw = fleet.own[:, None], plan.charge_kw + plan.heat_kw
    cabin_kw = fleet.column("cabin_kw")[:, None] * (fleet.share_from(fleet.cabin_from_h) > 0)
    heat_kw = np.where(own, np.minimum(expected_kw + cabin_kw, offer_kw), expected_kw)
    return replace(plan, charge_kw=np.where(own, offer_kw - heat_kw, plan.charge_kw), heat_kw=heat_kw)
