"""What a plan needs of each stay's plug, as powers that a charger can offer. Arrays are `[stay, step]`."""

from collections.abc import Sequence

import numpy as np

from scenarios.fleet.fitting import named
from scenarios.world import Floats, Outlook
from solvers.station import spare_sun_kw, supply_kw
from twin.dispatch.given.least import ROUNDING_KW, Flags, none_or_least
from twin.dispatch.given.plug import preconditioned_c
from twin.dispatch.given.steps import plugged_hours
from twin.dispatch.open_loop import planned_orders
from twin.profiles.connectors import Rating
from twin.profiles.saved import SavedPlan
from twin.station.trace import Trace

_HEATS_KW = 0.01  # less expected heat is a thermostat that only stands guard


def plug_powers(saved: SavedPlan, as_planned: Trace) -> tuple[Floats, Flags]:
    """Return what the plan needs of each plug, and where it orders heat."""
    plan, hours = saved.plan, plugged_hours(saved.day.outlook)
    beside_kwh = as_planned.by_step("cabin_kwh", 0.0) + as_planned.by_step("cool_kwh", 0.0)
    power_kw, heats = np.zeros_like(hours), np.zeros(hours.shape, dtype=bool)
    for row, stay in enumerate(saved.day.outlook.booked):
        orders = planned_orders(stay.pack, plan, row)
        heat_kw = plan.heat_kw[row] * [order.heat_kw > 0 or order.hold_c is not None for order in orders]
        rest_kw = 0.0 if stay.pack.heater == "own" else heat_kw + beside_kwh[row] / hours[row].clip(1e-9)
        power_kw[row] = np.minimum(
            np.add([order.charge_kw for order in orders], rest_kw), stay.pack.max_power_kw
        )
        as_asked_c = preconditioned_c(stay.pack) - 0.01  # a guard this high is just what a request does
        guards = [order.hold_c is not None and order.hold_c >= as_asked_c for order in orders]
        heats[row] = (heat_kw > _HEATS_KW) | (guards & (power_kw[row] > ROUNDING_KW))
    return power_kw * (hours > 0) * (power_kw > ROUNDING_KW), heats & (hours > 0)


def site_top_kw(saved: SavedPlan, power_kw: Floats) -> Floats:
    """Return the sum of limits that keeps the grid limit and the planned peak in every scenario."""
    problem, plan = saved.problem, saved.plan
    top_kw = supply_kw(problem, plan.battery_kw)
    if plan.grid_cap_kw is None:
        return top_kw
    under_cap_kw = plan.grid_cap_kw + spare_sun_kw(problem).min(axis=0)
    if plan.battery_kw is not None:
        under_cap_kw -= plan.battery_kw
    # The cap is on what is drawn, and a plan may offer more than that.
    return np.minimum(top_kw, np.maximum(under_cap_kw, power_kw.sum(axis=0)))


def sendable_kw(
    outlook: Outlook,
    power_kw: Floats,
    heats: Flags,
    top_kw: Floats,
    ratings: Sequence[Rating],
    notes: list[str],
) -> Floats:
    """Return the powers within the site's limit, and with none under a charger's least."""
    total_kw = power_kw.sum(axis=0)
    if (over_kw := (total_kw - top_kw).max()) > 0.01:
        notes.append(
            f"The plan passes the grid limit by up to {over_kw:.2f} kW, so the limits are cut in proportion."
        )
    power_kw = power_kw * np.minimum(top_kw / total_kw.clip(1e-9), 1.0)
    least_kw = np.array([one.least_kw for one in ratings])
    most_kw = np.maximum([stay.pack.max_power_kw for stay in outlook.booked], least_kw)
    starts_heat = heats & ~np.pad(heats[:, :-1], ((0, 0), (1, 0)))
    raised_kw = none_or_least(power_kw, plugged_hours(outlook), least_kw, most_kw, top_kw, prompt=starts_heat)
    if names := [
        stay.vehicle for stay, row in zip(outlook.booked, raised_kw != power_kw, strict=True) if row.any()
    ]:
        notes.append(
            f"Powers under the charger's least are sent as bursts of the same energy, for {named(names)}."
        )
    return np.where(raised_kw > 0, np.maximum(raised_kw, least_kw[:, None]), 0.0)


def topped_up_kw(outlook: Outlook, power_kw: Floats, top_kw: Floats, more_kwh: Floats) -> Floats:
    """Return the powers with more energy for each stay, in its cheapest steps that have power and room."""
    power_kw, hours = power_kw.copy(), plugged_hours(outlook)
    order = np.lexsort((-np.arange(outlook.steps), outlook.price_per_kwh))  # late, a pack is warm
    for row in np.flatnonzero(more_kwh):
        room_kw = np.minimum(
            top_kw - power_kw.sum(axis=0), outlook.booked[row].pack.max_power_kw - power_kw[row]
        )
        room_kwh = (room_kw.clip(0) * hours[row] * (power_kw[row] > 0))[order]
        added_kwh = np.diff(np.minimum(room_kwh.cumsum(), more_kwh[row]), prepend=0.0)
        power_kw[row, order] += added_kwh / hours[row, order].clip(1e-9)
    return power_kw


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
            if spare_kw > _HEATS_KW and most_kw >= max(least_kw[row], now_kw + _HEATS_KW):
                power_kw[row, step] = np.clip(now_kw + spare_kw, least_kw[row], most_kw)
                left_kwh -= (power_kw[row, step] - now_kw) * hours[row, step]
    return power_kw
