"""From the model's powers to a plan that a station can send, in the terms that each vehicle obeys."""

from copy import copy
from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.bill import unbilled_top_kw
from solvers.fleet import TOLERANCE, Fleet
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.plan import Plan
from solvers.rehearsal import rehearse
from solvers.station import supply_kw

_NEAR_FLOOR_K, _GUARD_UNDER_K = 10.0, 0.1
_ON_KW = 10 * TOLERANCE


class Orders:
    """Turns a layout's powers into orders. Give the `real` fleet if the model's lacks its heaters.

    The model holds a power through a step, while a vehicle follows its curves. So where a limit binds at one
    end of a step only, more is offered. That is worked out for the first powers, and kept for any near them.
    """

    def __init__(self, layout: Layout, powers: Records, real: Fleet | None = None) -> None:
        self._layout, self.real = layout, real or layout.envelope.fleet
        self._battery_kw = layout.envelope.battery_kw
        self._wider_kw = (
            None if self.real.firm.all() else _widening_kw(layout, powers) * ~self.real.firm[:, None]
        )

    def beside(self, battery_kw: Floats | None) -> "Orders":
        """Return the same orders, for another schedule of the battery."""
        other = copy(self)
        other._battery_kw = battery_kw
        return other

    def expected(self, powers: Records) -> Plan:
        """Return the plan, with the heating that is expected in place of the model's."""
        plan, real = self.sent(powers), self.real
        if real.firm.all():
            return plan
        drawn_kw = rehearse(real, plan).heat_kw
        heat_kw = np.where(real.thermostat[:, None], np.minimum(drawn_kw, plan.heat_kw), plan.heat_kw)
        return with_expected_heat(real, plan, np.where(real.own[:, None], drawn_kw, heat_kw))

    def sent(self, powers: Records) -> Plan:
        """Return the plan that asks for the powers."""
        envelope, real, table = self._layout.envelope, self.real, self._layout.spread(powers)
        charge_kw, heat_kw, load_kw = (table[name].copy() for name in ("charge_kw", "heat_kw", "load_kw"))
        battery_kw = self._battery_kw
        if self._wider_kw is None:
            return Plan(charge_kw, heat_kw, battery_kw=battery_kw)
        own, charging = real.own[:, None], charge_kw > _ON_KW
        wider_kw = np.minimum(self._wider_kw, envelope.power_kw - load_kw).clip(0) * (
            charging | own & (load_kw > _ON_KW)
        )
        mean_kw = (load_kw * real.share).sum(axis=0) + envelope.base_load_kw
        spare_kw = np.minimum(
            supply_kw(real.problem, battery_kw) - envelope.base_kw.sum(axis=0) - load_kw.sum(axis=0),
            unbilled_top_kw(real.problem, mean_kw, battery_kw) - mean_kw,
        ).clip(0)
        load_kw += wider_kw * np.minimum(spare_kw / np.maximum(wider_kw.sum(axis=0), 1e-12), 1.0)
        # A vehicle that heats itself finds its cooler and its cabin within the plug's limit.
        asked_kw = np.where(own | charging, load_kw - heat_kw - table["cool_kw"] * ~own, 0.0)
        plan = Plan(np.where(real.firm[:, None], charge_kw, asked_kw), heat_kw + envelope.base_kw * own)
        plan = sendable(real, replace(plan, battery_kw=battery_kw), envelope.base_kw)
        return replace(plan, heat_setpoint_c=self._setpoints_c(powers))

    def _setpoints_c(self, powers: Records) -> Floats | None:
        """A thermostat follows the planned path where it heats, and else guards against the cold."""
        layout, fleet = self._layout, self._layout.envelope.fleet
        if not fleet.thermostat.any():
            return None
        (charge_kw, heat_kw), end_c = layout.tables(powers), layout.spread(layout.end_c(powers))
        needed = (charge_kw > _ON_KW) | np.pad(charge_kw[:, 1:] > _ON_KW, ((0, 0), (0, 1)))
        needed[np.arange(fleet.size), fleet.departure_step - 1] |= fleet.departure_penalty_per_k > 0
        guard_c = np.where(
            needed, np.maximum(fleet.packs["knee_c"], fleet.departure_c)[:, None], fleet.min_c[:, None]
        )
        # Kept under the planned path, a guard does not start the heater on the planned day.
        path_c = np.minimum(_start_c(layout, end_c), end_c)
        path_c = np.where(path_c < guard_c - TOLERANCE, path_c - _GUARD_UNDER_K, guard_c)
        guard_c = np.where(needed | (end_c < guard_c + _NEAR_FLOOR_K), path_c, np.nan)
        hold_c = np.where(heat_kw > _ON_KW, end_c, guard_c).round(5)
        return np.where(fleet.parked & fleet.thermostat[:, None], hold_c, np.nan)


def _start_c(layout: Layout, end_c: Floats) -> Floats:
    start_c = np.roll(end_c, 1, axis=1)
    start_c[layout.vehicles, layout.step[layout.packs["first"]]] = layout.packs["arrival_c"]
    return start_c


def _widening_kw(layout: Layout, powers: Records) -> Floats:
    """Return what a pack could take beyond its load, in the steps that it charges in and are worth it."""
    fleet, table, end_c = layout.envelope.fleet, layout.spread(powers), layout.spread(layout.end_c(powers))
    start_c = _start_c(layout, end_c)
    added_kwh = table["charge_kw"] * fleet.gains.stored_kwh_per_kw
    end_c, stored_kwh = end_c if fleet.both_ends else start_c, added_kwh.cumsum(axis=1)
    low_c, high_c = np.minimum(start_c, end_c) + TOLERANCE, np.maximum(start_c, end_c) + TOLERANCE
    least_kw = fleet.charge_limit_kw(low_c, high_c, stored_kwh)
    most_kw = np.maximum(
        *(fleet.charge_limit_kw(at_c, None, stored_kwh - added_kwh) for at_c in (low_c, high_c))
    )

    charging, price_per_kwh = table["charge_kw"] > _ON_KW, fleet.problem.price_per_kwh
    dearest_per_kwh = np.where(charging, price_per_kwh, -np.inf).max(axis=1, keepdims=True)
    thawing = fleet.own[:, None] & (table["heat_kw"] > _ON_KW) & (price_per_kwh <= dearest_per_kwh)
    binds = (charging | thawing) & (table["charge_kw"] >= least_kw - 0.01)
    extra_kw = np.maximum(most_kw + table["heat_kw"] + table["cool_kw"] - table["load_kw"], 0.0) * binds
    if not np.ptp(fleet.problem.air_c, axis=0).any():
        return extra_kw
    # Of a share f of that, a pack takes f - f² / 2 as planned, which spares its dearest step. In milder air
    # it takes all of f. So f = 1 - price / dearest pays best.
    short = stored_kwh[:, -1:] < layout.envelope.wanted_kwh[:, None] - 10 * TOLERANCE
    return extra_kw * np.where(short, 1.0, np.clip(1 - price_per_kwh / dearest_per_kwh.clip(1e-9), 0, 1))


def sendable(fleet: Fleet, plan: Plan, base_kw: Floats) -> Plan:
    """Return a plan with no offer under the least power: raised where the supply allows, else cut."""
    own, least_kw = fleet.own[:, None], fleet.min_power_kw[:, None]
    charge_kw, heat_kw = plan.charge_kw.clip(0), plan.heat_kw.copy()
    offer_kw = charge_kw + heat_kw * own
    short_kw = np.where(offer_kw > _ON_KW, np.maximum(least_kw - offer_kw, 0.0), 0.0)
    spare_kw = supply_kw(fleet.problem, plan.battery_kw) - (charge_kw + heat_kw + base_kw * ~own).sum(axis=0)
    cut = (offer_kw <= _ON_KW) & ~fleet.firm[:, None]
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
