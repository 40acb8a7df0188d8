"""What the day-ahead plan was to deliver, and how much of that did not arrive."""

from dataclasses import replace
from typing import Literal

import numpy as np

from scenarios.pack import Pack
from scenarios.world import Floats, Outlook
from solvers.plan import Plan
from twin.dispatch.given.steps import setpoint_spans_h
from twin.station.charger import takes_its_order
from twin.station.trace import Cause, Trace

Given = Literal["setpoints", "limits"]  # what a schedule from outside holds: a table, or charging profiles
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


def setpoint_hours(outlook: Outlook) -> Floats:
    """Return for how long a setpoint holds, `[booked stay, step]`."""
    from_h, to_h = setpoint_spans_h(outlook)
    return to_h - from_h


def obeys(pack: Pack, given: Given | None) -> bool:
    """Whether a vehicle is to take all that it is sent."""
    return given != "limits" and takes_its_order(pack)


def without_refusals(trace: Trace) -> Trace:
    """Return a trace under limits, of which a vehicle may take as little as it likes."""
    visits = (
        replace(visit, missed_kwh={key: kwh for key, kwh in visit.missed_kwh.items() if key[1] is Cause.GRID})
        for visit in trace.visits
    )
    return replace(trace, visits=tuple(visits))


def due_kwh(outlook: Outlook, plan: Plan, asked_kwh: Floats | float, given: Given | None = None) -> Floats:
    """Return what the plan is to deliver, `[booked stay, step]`.

    A limit is no promise, so a locally controlled vehicle is due what it asks for in the scenarios.
    """
    firm = np.array([obeys(stay.pack, given) for stay in outlook.booked], dtype=bool)
    return np.where(firm[:, None], (plan.charge_kw + plan.heat_kw) * setpoint_hours(outlook), asked_kwh)


def missed_energy(outlook: Outlook, planned_kwh: Floats, trace: Trace) -> Missed:
    """Add, to what the packs refused, what was due to vehicles that were not plugged in."""
    missed: Missed = {visit.stay.vehicle: dict(visit.missed_kwh) for visit in trace.visits}
    visits = {visit.stay.vehicle: visit for visit in trace.visits}
    spans_h = setpoint_spans_h(outlook)
    for stay, step_kwh, from_h, to_h in zip(outlook.booked, planned_kwh, *spans_h, strict=True):
        present = plugged = np.zeros(outlook.steps)
        if visit := visits.get(stay.vehicle):
            present = _share(from_h, to_h, visit.stay.arrival_h, visit.stay.departure_h)
            if visit.plugged_h is not None:
                plugged = _share(from_h, to_h, visit.plugged_h, visit.stay.departure_h)
        for cause, lost in ((Cause.ABSENT, 1 - present), (Cause.QUEUING, present - plugged)):
            lost_kwh = step_kwh * lost
            for step in np.flatnonzero(lost_kwh > 1e-4):
                missed.setdefault(stay.vehicle, {})[int(step), cause] = float(lost_kwh[step])
    return missed


def _share(from_h: Floats, to_h: Floats, comes_h: float, goes_h: float) -> Floats:
    return np.maximum(np.minimum(to_h, goes_h) - np.maximum(from_h, comes_h), 0.0) / (to_h - from_h)
