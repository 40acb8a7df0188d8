"""A plan's heating as requests to precondition, which are on or off. Arrays are `[stay, step]`."""

import math

import numpy as np

from scenarios.world import Floats, Outlook
from twin.audit.finding import runs
from twin.dispatch.given.least import Flags
from twin.dispatch.given.plug import preconditioned_c
from twin.dispatch.given.steps import plugged_hours, setpoint_spans_h
from twin.dispatch.open_loop import planned_orders
from twin.profiles.saved import SavedPlan
from twin.station.physics import heater_limit_kw
from twin.station.trace import Trace

HEATS_KW = 0.01  # less expected heat is a thermostat that only stands guard
_NEAR_K = 0.5


def commanded_kw(saved: SavedPlan) -> tuple[Floats, Flags]:
    """Return the heat that the station orders, and where a thermostat is set as high as a request's."""
    plan, plugged = saved.plan, plugged_hours(saved.day.outlook) > 0
    heat_kw, as_high = np.zeros(plugged.shape), np.zeros_like(plugged)
    for row, stay in enumerate(saved.day.outlook.booked):
        orders, asked_c = planned_orders(stay.pack, plan, row), preconditioned_c(stay.pack)
        heat_kw[row] = plan.heat_kw[row] * [one.heat_kw > 0 or one.hold_c is not None for one in orders]
        as_high[row] = [one.hold_c is not None and one.hold_c > asked_c - _NEAR_K for one in orders]
    return heat_kw * plugged, as_high & plugged


def needed_heat(
    outlook: Outlook, heat_kw: Floats, as_planned: Trace, in_the_cold: Trace
) -> tuple[Floats, Floats]:
    """Return the heat to ask for, and the temperature to which it brings each pack as a step ends.

    A thermostat makes up for a colder day, and a request does not. So it asks for the coldest scenario's.
    """
    holds = np.array([stay.pack.heater == "setpoint" for stay in outlook.booked], dtype=bool)[:, None]
    coldest_kw = in_the_cold.by_step("heat_kwh", 0.0) / plugged_hours(outlook).clip(1e-9)
    return np.where(holds, coldest_kw, heat_kw), np.where(holds, in_the_cold.end_c(), as_planned.end_c())


def asked_until_h(
    outlook: Outlook, heat_kw: Floats, as_high: Flags, power_kw: Floats, reached_c: Floats
) -> Floats:
    """Return until when each step's request lasts: 0 for none, and infinity for the whole step.

    A request runs the heater flat out. So where the plan stops short of a request's temperature, it lasts
    only until the planned heat has been given, to the minute.
    """
    hours, from_h = plugged_hours(outlook), setpoint_spans_h(outlook)[0]
    until_h = np.zeros_like(hours)
    for row, stay in enumerate(outlook.booked):
        heats = heat_kw[row] > HEATS_KW
        whole = as_high[row] | (heats & (reached_c[row] > preconditioned_c(stay.pack) - _NEAR_K))
        until_h[row, whole] = np.inf
        for steps in runs(np.flatnonzero(heats & ~whole)):
            left_kwh, owed_kwh = heat_kw[row, steps] @ hours[row, steps], 0.0
            for step in steps:
                owed_kwh += heat_kw[row, step] * hours[row, step]
                draw_kw = min(heater_limit_kw(stay.pack, reached_c[row, step]), power_kw[row, step])
                minutes = math.ceil(60 * left_kwh / draw_kw - 0.25) if draw_kw else 0
                if owed_kwh > 0 and minutes > 0:
                    span_h = min(minutes / 60, hours[row, step])
                    until_h[row, step] = from_h[row, step] + span_h if span_h < hours[row, step] else np.inf
                    left_kwh, owed_kwh = left_kwh - draw_kw * span_h, owed_kwh - draw_kw * span_h
    return np.where(power_kw > 0, until_h, 0.0)


def warmed_kw(
    outlook: Outlook, power_kw: Floats, top_kw: Floats, least_kw: Floats, heat_kwh: Floats, trace: Trace
) -> Floats:
    """Return the powers with more heat for each stay, as late as its heater had power to spare in `trace`."""
    power_kw, hours = power_kw.copy(), plugged_hours(outlook)
    drawn_kw = trace.by_step("heat_kwh", 0.0) / hours.clip(1e-9)
    for row in np.flatnonzero(heat_kwh):
        pack, left_kwh = outlook.booked[row].pack, heat_kwh[row]
        for step in np.flatnonzero(hours[row])[::-1]:
            now_kw = power_kw[row, step]
            spare_kw = min(pack.heater_base_kw - drawn_kw[row, step], left_kwh / hours[row, step])
            most_kw = min(now_kw + top_kw[step] - power_kw[:, step].sum(), pack.max_power_kw)
            if spare_kw > HEATS_KW and most_kw >= max(least_kw[row], now_kw + HEATS_KW):
                power_kw[row, step] = np.clip(now_kw + spare_kw, least_kw[row], most_kw)
                left_kwh -= (power_kw[row, step] - now_kw) * hours[row, step]
    return power_kw
