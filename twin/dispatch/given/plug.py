"""A limit on the plug, for a vehicle whose orders are for its charging alone."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from scenarios.pack import Pack
from scenarios.world import Floats, Outlook, Reality
from solvers.plan import Plan
from twin.dispatch.given.least import ROUNDING_KW
from twin.dispatch.given.steps import plugged_hours, setpoint_spans_h, with_least_power
from twin.dispatch.open_loop import planned_orders
from twin.station.signals import Order, Orders, Reading
from twin.station.simulation import simulate
from twin.station.site import building_kw, supply


def preconditioned_c(pack: Pack) -> float:
    """Return what a pack is heated to on request. It is an assumption: OCPP carries no temperature."""
    return pack.setpoint_c if pack.departure_c is None else max(pack.setpoint_c, pack.departure_c)


def within_the_plug(outlook: Outlook, reality: Reality, limit_kw: Floats, asked: Floats) -> Plan:
    """Return the orders that keep each vehicle's whole draw within its limit, in the air that came.

    `asked` is the share of each step for which it is to precondition. Its cabin, heater and cooler have first
    call. An `own` vehicle sees to that itself.
    """
    hours = plugged_hours(outlook)
    asked_c = np.array([[preconditioned_c(one.pack)] for one in outlook.booked])
    limits = Plan(limit_kw, np.zeros_like(limit_kw), np.where(asked > 0, asked_c, np.nan))
    until_h = np.where(asked < 1, setpoint_spans_h(outlook)[0] + asked * hours, np.inf)
    charge_kw, heat_kw, reached_c = limit_kw.copy(), np.zeros_like(limit_kw), np.full_like(limit_kw, np.inf)
    came, by_vehicle = {stay.vehicle for stay in reality.stays}, defaultdict(list)
    for row, stay in enumerate(outlook.booked):
        if stay.pack.heater != "own" and stay.vehicle in came:
            by_vehicle[stay.owner or stay.vehicle].append(row)
    for rows in by_vehicle.values():  # each alone, on a site whose whole connection is its limit
        stays, plugged = tuple(outlook.booked[row] for row in rows), hours[rows] > 0
        faults = replace(reality.faults, grid_limit_kw=(limit_kw[rows] * plugged).max(axis=0))
        trace = simulate(
            replace(outlook, booked=stays, battery=None, demand=()),
            Reality(reality.air_c, np.zeros(outlook.steps), stays, faults),
            _Charger(outlook, rows, limits, until_h),
        )
        heat_kw[rows], cool_kw, cabin_kw = (
            trace.by_step(f"{use}_kwh", 0.0) / hours[rows].clip(1e-9) * plugged
            for use in ("heat", "cool", "cabin")
        )
        charge_kw[rows] -= heat_kw[rows] + cool_kw + cabin_kw
        held_back = limit_kw[rows] - cabin_kw < np.array([[stay.pack.heater_base_kw] for stay in stays])
        reached_c[rows] = np.where(plugged & (held_back | (asked[rows] < 1)), trace.end_c(), np.inf)
    pv_kw, grid_kw = supply(outlook, reality)
    spare_kw = (grid_kw + pv_kw - building_kw(reality) - limit_kw.sum(axis=0)).clip(0)
    charge_kw, _ = with_least_power(
        outlook, charge_kw * (charge_kw > ROUNDING_KW), charge_kw.sum(axis=0) + spare_kw
    )
    hold_c = np.where(asked > 0, np.minimum(asked_c, reached_c), np.nan)
    return Plan(charge_kw, heat_kw, hold_c if asked.any() else None)


class _Charger:
    """Sends some of the stays their limits, and ends each step's request to precondition at `until_h`."""

    def __init__(self, outlook: Outlook, rows: Sequence[int], limits: Plan, until_h: Floats) -> None:
        stays = {row: outlook.booked[row] for row in rows}
        self._sent = {
            one.vehicle: (planned_orders(one.pack, limits, row), until_h[row]) for row, one in stays.items()
        }

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """The plan is given."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        orders = Orders()
        for name, (planned, until_h) in self._sent.items():
            order, ends_h = planned[reading.step], float(until_h[reading.step])
            if reading.now_h > ends_h - 1e-6:
                order = Order(order.charge_kw)
            elif order.hold_c is not None and math.isfinite(ends_h):
                orders.again_h = min(orders.again_h or ends_h, ends_h)
            orders[name] = order
        return orders
