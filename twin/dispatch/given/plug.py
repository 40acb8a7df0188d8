"""A limit on the plug, for a vehicle whose orders are for its charging alone."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from scenarios.pack import Pack
from scenarios.world import Floats, Outlook, Reality
from solvers.plan import Plan
from twin.dispatch.given.least import ROUNDING_KW
from twin.dispatch.given.steps import plugged_hours, with_least_power
from twin.dispatch.open_loop import planned_orders
from twin.station.signals import Order, Reading
from twin.station.simulation import simulate
from twin.station.site import building_kw, supply
from twin.station.trace import Trace


def preconditioned_c(pack: Pack) -> float:
    """Return what a pack is heated to on request. It is an assumption: OCPP carries no temperature."""
    return pack.setpoint_c if pack.departure_c is None else max(pack.setpoint_c, pack.departure_c)


def within_the_plug(outlook: Outlook, reality: Reality, limits: Plan) -> Plan:
    """Return the orders that keep each vehicle's whole draw within its `charge_kw`, in the air that came.

    Its cabin, heater and cooler have first call. An `own` vehicle sees to that itself.
    """
    charge_kw, heat_kw, hours = limits.charge_kw.copy(), np.zeros_like(limits.heat_kw), plugged_hours(outlook)
    hold_c = None if limits.heat_setpoint_c is None else limits.heat_setpoint_c.copy()
    came, by_vehicle = {stay.vehicle for stay in reality.stays}, defaultdict(list)
    for row, stay in enumerate(outlook.booked):
        if stay.pack.heater != "own" and stay.vehicle in came:
            by_vehicle[stay.owner or stay.vehicle].append(row)
    for rows in by_vehicle.values():
        trace = _alone(outlook, reality, limits, rows, hours)
        heat, cool, cabin = (
            trace.by_step(f"{use}_kwh", 0.0) / hours[rows].clip(1e-9) * (hours[rows] > 0)
            for use in ("heat", "cool", "cabin")
        )
        left_kw = charge_kw[rows] - heat - cool - cabin
        charge_kw[rows], heat_kw[rows] = left_kw * (left_kw > ROUNDING_KW), heat
        if hold_c is not None:  # where the limit holds the heater back, it gets only so far
            most_kw = np.reshape([visit.pack.heater_base_kw for visit in trace.visits], (-1, 1))
            held_back = (limits.charge_kw[rows] - cabin < most_kw) & (hours[rows] > 0)
            hold_c[rows] = np.where(held_back, np.minimum(hold_c[rows], _end_c(trace)), hold_c[rows])
    pv_kw, grid_kw = supply(outlook, reality)
    spare_kw = (grid_kw + pv_kw - building_kw(reality) - limits.charge_kw.sum(axis=0)).clip(0)
    return Plan(with_least_power(outlook, charge_kw, charge_kw.sum(axis=0) + spare_kw)[0], heat_kw, hold_c)


class _Sent:
    def __init__(self, orders: Mapping[str, Sequence[Order]]) -> None:
        self._orders = orders

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """The plan is given."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        return {name: orders[reading.step] for name, orders in self._orders.items()}


def _alone(outlook: Outlook, reality: Reality, limits: Plan, rows: list[int], hours: Floats) -> Trace:
    """Replay one vehicle's stays on a site whose whole connection is its limit."""
    stays = tuple(outlook.booked[row] for row in rows)
    faults = replace(reality.faults, grid_limit_kw=(limits.charge_kw[rows] * (hours[rows] > 0)).max(axis=0))
    orders = {
        stay.vehicle: planned_orders(stay.pack, limits, row) for stay, row in zip(stays, rows, strict=True)
    }
    site = replace(outlook, booked=stays, battery=None, demand=())
    return simulate(site, Reality(reality.air_c, np.zeros(outlook.steps), stays, faults), _Sent(orders))


def _end_c(trace: Trace) -> Floats:
    """Return each pack's temperature as a step ends, or as it leaves."""
    next_c = np.pad(trace.by_step("pack_c", np.nan)[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)
    return np.where(
        np.isnan(next_c), np.reshape([visit.final_c or 0.0 for visit in trace.visits], (-1, 1)), next_c
    )
