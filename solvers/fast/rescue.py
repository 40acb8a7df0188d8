"""Give a vehicle that has a say, and would leave short, what the supply has to spare.

The model follows one cold path at each step's worse end. In most scenarios such a vehicle would take more.
"""

from dataclasses import replace

import numpy as np

from scenarios.world import Floats
from solvers.bill import unbilled_top_kw
from solvers.envelope import Envelope
from solvers.fleet import Flags
from solvers.layout import Layout
from solvers.orders import sendable, with_expected_heat
from solvers.plan import Plan
from solvers.rehearsal import rehearse
from solvers.station import supply_kw

_HALVINGS = 8


def rescued(envelope: Envelope, plan: Plan, short: Flags, rise: float) -> Plan:
    """Return the plan with each short vehicle's steps opened wide, the cheapest first, until it is served.

    The load may pass what the planned peaks allow by a share `rise` of its highest.
    """
    fleet, problem = envelope.fleet, envelope.fleet.problem
    opened = _Opening(envelope, plan, short, rise)
    target_kwh = np.minimum(fleet.wanted_kwh, fleet.room_kwh)
    low, high = np.zeros(fleet.size), fleet.parked.sum(axis=1) * 1.0 * short
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        stored_kwh = rehearse(fleet, opened.by(middle), problem.margin_c, past_full=True).stored_kwh
        served = stored_kwh.min(axis=0) >= target_kwh
        low, high = np.where(served, low, middle), np.where(served, middle, high)
    plan = opened.by(high)
    drawn_kw = np.minimum(rehearse(fleet, plan).heat_kw, np.where(fleet.own[:, None], np.inf, plan.heat_kw))
    return with_expected_heat(
        fleet, plan, np.where((fleet.own | fleet.thermostat)[:, None], drawn_kw, plan.heat_kw)
    )


def _shared(spare_kw: Floats, least_kw: Floats, wished_kw: Floats) -> Floats:
    """Share each step's spare power among as many as can have their least, since less would be withheld."""
    admitted = (least_kw == 0) | (least_kw.cumsum(axis=0) <= spare_kw)
    least_kw, rest_kw = least_kw * admitted, (wished_kw - least_kw) * admitted
    left_kw = np.maximum(spare_kw - least_kw.sum(axis=0), 0.0)
    return least_kw + rest_kw * np.minimum(left_kw / np.maximum(rest_kw.sum(axis=0), 1e-12), 1.0)


class _Opening:
    """In a step that is wide open, a vehicle has its whole plug, and a thermostat at least its knee."""

    def __init__(self, envelope: Envelope, plan: Plan, short: Flags, rise: float) -> None:
        self._fleet, self._plan, fleet, layout = envelope.fleet, plan, envelope.fleet, Layout(envelope)
        cool_kw = layout.spread(layout.gather(plan.charge_kw, plan.heat_kw)["cool_kw"]) * fleet.firm[:, None]
        self._base_kw = envelope.base_kw * ~fleet.own[:, None] + cool_kw
        load_kw = plan.charge_kw + plan.heat_kw + self._base_kw
        wished_kw = np.maximum(fleet.max_power_kw[:, None] - load_kw, 0.0) * fleet.parked * short[:, None]
        spare_kw = np.maximum(supply_kw(fleet.problem, plan.battery_kw) - load_kw.sum(axis=0), 0.0)
        if np.isfinite(rise):
            # A pack that is warmed sooner may take more of its later offers, so at first those count in full.
            drawn_kw = rehearse(fleet, plan).load_kw.max(axis=0)
            taken_kw = drawn_kw if rise else np.maximum(drawn_kw, (load_kw * fleet.share).sum(axis=0))
            top_kw = unbilled_top_kw(fleet.problem, drawn_kw, plan.battery_kw) + rise * drawn_kw.max()
            spare_kw = np.clip(top_kw - taken_kw, 0.0, spare_kw)
        least_kw = np.clip(fleet.min_power_kw[:, None] - plan.charge_kw - plan.heat_kw, 0.0, wished_kw)
        self._more_kw = _shared(spare_kw, least_kw, wished_kw)
        # On a full plug the heater takes its power from the charging, and else it needs room of its own.
        self._full = short[:, None] & fleet.parked & (self._more_kw >= wished_kw - 1e-9)
        steered = fleet.thermostat[:, None] & (plan.heat_setpoint_c is not None)
        self._heater_kw = np.maximum(fleet.heater_base_kw[:, None] - plan.heat_kw, 0.0) * steered
        by_price = np.argsort(
            np.where(fleet.parked, fleet.problem.price_per_kwh, np.inf), axis=1, kind="stable"
        )
        self._rank = np.argsort(by_price, axis=1)

    def by(self, steps: Floats) -> Plan:
        """Return the plan with so many of each vehicle's steps opened, the last in part."""
        plan, fleet = self._plan, self._fleet
        share = np.clip(steps[:, None] - self._rank, 0.0, 1.0)
        more_kw, whole = share * self._more_kw, self._full & (share == 1)
        warmed = fleet.thermostat[:, None] & (share > 0) & (whole | (more_kw >= self._heater_kw))
        heat_kw = self._heater_kw * (warmed & ~whole)
        hold_c = plan.heat_setpoint_c
        if hold_c is not None:
            hold_c = np.where(warmed, np.fmax(hold_c, fleet.packs["knee_c"][:, None]), hold_c)
        plan = replace(plan, charge_kw=plan.charge_kw + more_kw - heat_kw, heat_kw=plan.heat_kw + heat_kw)
        return sendable(fleet, replace(plan, heat_setpoint_c=hold_c), self._base_kw)
