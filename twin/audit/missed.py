"""What the day-ahead plan was to deliver, and how much of that did not arrive."""

from collections.abc import Iterator

import numpy as np

from scenarios.world import Floats, Outlook
from solvers.plan import Plan
from twin.audit.expectation import Expectation
from twin.dispatch.booking import plug_times_h
from twin.station.charger import takes_its_order
from twin.station.trace import Cause, Trace

Missed = dict[str, dict[tuple[int, Cause], float]]  # kWh by vehicle, then by step and cause

BECAUSE = {
    Cause.COLD: "the pack was too cold to take it",
    Cause.HEATER_LIMIT: "the heater was at its limit",
    Cause.HEATER_FAILED: "the heater had failed",
    Cause.POWER_LIMIT: "the setpoints were over the vehicle's power rating",
    Cause.GRID: "the grid protection shed it",
    Cause.ABSENT: "the vehicle was absent",
    Cause.QUEUING: "the vehicle was queuing for a charger",
    Cause.FULL: "the pack was full",
    Cause.HOT: "the pack was too hot to take it",
    Cause.TAPER: "the pack takes less at that state of charge",
    Cause.LEAST_POWER: "the setpoint was under the charger's least power",
    Cause.HEATING: "the heater took it",
    Cause.COOLING: "the cooler took it",
    Cause.CABIN: "the cabin took it",
}


def _spans_h(outlook: Outlook) -> Iterator[tuple[Floats, Floats]]:
    """Yield, for each booked stay, from when and until when each step's setpoints are meant.

    That is the whole step, unless the booking has the vehicle plugged in for a part of it.
    """
    starts_h = np.arange(outlook.steps) * outlook.step_h
    ends_h = starts_h + outlook.step_h
    for stay, plug_h in zip(outlook.booked, plug_times_h(outlook.booked, outlook.chargers), strict=True):
        from_h, to_h = np.maximum(starts_h, plug_h), np.minimum(ends_h, stay.departure_h)
        plugged = to_h - from_h > 1e-9
        yield np.where(plugged, from_h, starts_h), np.where(plugged, to_h, ends_h)


def setpoint_hours(outlook: Outlook) -> Floats:
    """Return for how long a setpoint holds, `[booked stay, step]`."""
    return np.reshape([to_h - from_h for from_h, to_h in _spans_h(outlook)], (-1, outlook.steps))


def due_kwh(outlook: Outlook, plan: Plan, expectation: Expectation) -> Floats:
    """Return what the plan is to deliver, `[booked stay, step]`.

    A limit is no promise, so a vehicle with a say is due what it asks for on the planned scenarios.
    """
    obeys = np.array([takes_its_order(stay.pack) for stay in outlook.booked], dtype=bool)
    ordered_kwh = (plan.charge_kw + plan.heat_kw) * setpoint_hours(outlook)
    return np.where(obeys[:, None], ordered_kwh, expectation.asked_kwh)


def missed_energy(outlook: Outlook, planned_kwh: Floats, trace: Trace) -> Missed:
    """Add, to what the packs refused, what was due to vehicles that were not plugged in."""
    missed: Missed = {visit.stay.vehicle: dict(visit.missed_kwh) for visit in trace.visits}
    visits = {visit.stay.vehicle: visit for visit in trace.visits}
    for stay, step_kwh, span_h in zip(outlook.booked, planned_kwh, _spans_h(outlook), strict=True):
        present = plugged = np.zeros(outlook.steps)
        if visit := visits.get(stay.vehicle):
            present = _share(*span_h, visit.stay.arrival_h, visit.stay.departure_h)
            if visit.plugged_h is not None:
                plugged = _share(*span_h, visit.plugged_h, visit.stay.departure_h)
        for cause, lost in ((Cause.ABSENT, 1 - present), (Cause.QUEUING, present - plugged)):
            lost_kwh = step_kwh * lost
            for step in np.flatnonzero(lost_kwh > 1e-4):
                missed.setdefault(stay.vehicle, {})[int(step), cause] = float(lost_kwh[step])
    return missed


def _share(from_h: Floats, to_h: Floats, comes_h: float, goes_h: float) -> Floats:
    return np.maximum(np.minimum(to_h, goes_h) - np.maximum(from_h, comes_h), 0.0) / (to_h - from_h)
