"""What a plan needs of each stay's plug, as powers that a charger can offer. Arrays are `[stay, step]`."""

from collections.abc import Sequence

import numpy as np

from scenarios.model.meter import spare_sun_kw, supply_kw
from scenarios.words import named
from scenarios.world import Floats, Outlook
from twin.dispatch.given.least import ROUNDING_KW, Flags, none_or_least
from twin.dispatch.given.steps import plugged_hours
from twin.dispatch.open_loop import planned_orders
from twin.profiles.connectors import Rating
from twin.profiles.saved import SavedPlan
from twin.station.trace import Trace


def plug_kw(saved: SavedPlan, heat_kw: Floats, as_planned: Trace) -> Floats:
    """Return what the plan needs of each plug. An `own` vehicle's order holds all of it already."""
    hours = plugged_hours(saved.day.outlook)
    beside_kwh = as_planned.by_step("cabin_kwh", 0.0) + as_planned.by_step("cool_kwh", 0.0)
    power_kw = heat_kw + beside_kwh / hours.clip(1e-9)
    for row, stay in enumerate(saved.day.outlook.booked):
        ordered_kw = np.array([order.charge_kw for order in planned_orders(stay.pack, saved.plan, row)])
        power_kw[row] = (ordered_kw + power_kw[row] * (stay.pack.heater != "own")).clip(
            0, stay.pack.max_power_kw
        )
    return power_kw * (hours > 0) * (power_kw > ROUNDING_KW)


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
