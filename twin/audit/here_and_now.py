"""The audit of the decisions made ahead: setpoints not delivered, vehicles short, packs out of range."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from scenarios.world import Floats, Outlook, Stay, hours_within
from twin.audit.finding import Finding, largest_first, runs, wall_clock
from twin.station.clock import on_clock
from twin.station.trace import Cause, Trace, Visit

SECTION = "here-and-now"
_LISTED_KWH = 0.005  # less would print as 0.00
_LISTED_K = 0.01

Missed = dict[str, dict[tuple[int, Cause], float]]  # kWh by vehicle, then by step and cause

_BECAUSE = {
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


def missed_energy(outlook: Outlook, planned_kw: Floats, trace: Trace) -> Missed:
    """Add, to what the packs refused, the day-ahead setpoints for vehicles that were not plugged in."""
    missed: Missed = {visit.stay.vehicle: dict(visit.missed_kwh) for visit in trace.visits}
    visits = {visit.stay.vehicle: visit for visit in trace.visits}
    for stay, power_kw in zip(outlook.booked, planned_kw, strict=True):
        present_h = plugged_h = np.zeros(outlook.steps)
        if visit := visits.get(stay.vehicle):
            real = visit.stay
            present_h = hours_within(outlook.steps, outlook.step_h, real.arrival_h, real.departure_h)
            if visit.plugged_h is not None:
                plugged_h = hours_within(outlook.steps, outlook.step_h, visit.plugged_h, real.departure_h)
        for cause, lost_h in (
            (Cause.ABSENT, outlook.step_h - present_h),
            (Cause.QUEUING, present_h - plugged_h),
        ):
            lost_kwh = power_kw * lost_h
            for step in np.flatnonzero(lost_kwh > 1e-5):
                missed.setdefault(stay.vehicle, {})[int(step), cause] = float(lost_kwh[step])
    return missed


def here_and_now(
    outlook: Outlook, planned_kwh: dict[str, float], trace: Trace, missed: Missed
) -> list[Finding]:
    """Return the findings kind by kind, the largest of each kind first."""
    visits = trace.visits
    broken = {happening.vehicle for happening in trace.happenings if happening.event == "heater fails"}
    short = (
        _short(outlook, visit, planned_kwh, missed, visit.stay.vehicle in broken)
        for visit in visits
        if visit.unmet_kwh >= _LISTED_KWH
    )
    return [
        *largest_first(short),
        *largest_first(_undelivered(outlook, missed)),
        *largest_first(finding for visit in visits for finding in _excursions(outlook, visit)),
        *_surprises(outlook, trace),
        *_surplus(trace),
    ]


def _undelivered(outlook: Outlook, missed: Missed) -> Iterator[Finding]:
    for vehicle, missed_kwh in missed.items():
        for cause in Cause:
            for steps in runs(sorted(step for step, why in missed_kwh if why is cause)):
                kwh = sum(missed_kwh[step, cause] for step in steps)
                span_h = steps.start * outlook.step_h, steps.stop * outlook.step_h
                if kwh >= _LISTED_KWH:
                    when = wall_clock(outlook, *span_h)
                    message = f"{vehicle} missed {kwh:.2f} kWh of its setpoints, {when}: {_BECAUSE[cause]}."
                    yield Finding(SECTION, "undelivered", message, kwh, "kWh", str(cause), vehicle, *span_h)


def _short(
    outlook: Outlook, visit: Visit, planned_kwh: dict[str, float], missed: Missed, heater_failed: bool
) -> Finding:
    stay, name = visit.stay, visit.stay.vehicle
    by_cause: dict[Cause, float] = defaultdict(float)
    for (_, why), kwh in missed[name].items():
        by_cause[why] += kwh
    booked = next((other for other in outlook.booked if other.vehicle == name), None)
    if booked is None:
        cause, because = "unannounced", "It was not in the plan"
    else:
        unplanned_kwh = max(booked.wanted_kwh - planned_kwh[name], 0.0)
        worst = max(by_cause, key=by_cause.__getitem__, default=None)
        if 2 * unplanned_kwh >= visit.unmet_kwh:
            cause = "not planned"
            because = (
                f"The plan held only {planned_kwh[name]:.1f} of the {booked.wanted_kwh:.1f} kWh it wanted"
            )
        elif worst is not None and 4 * by_cause[worst] >= visit.unmet_kwh:
            cause, because = str(worst), f"Mostly, {_BECAUSE[worst]}"
        elif (stay.wanted_kwh, stay.pack) != (booked.wanted_kwh, visit.pack):
            cause, because = "not as booked", "Its need or its pack was not as booked"
        else:
            cause, because = "not made up", "There was too little time, warmth or power to make it up"
    because += ". Its heater had failed" if heater_failed and cause != Cause.HEATER_FAILED else ""
    if visit.plugged_h != on_clock(stay.arrival_h) and stay.departure_h > stay.arrival_h:
        queued_h = (stay.departure_h if visit.plugged_h is None else visit.plugged_h) - stay.arrival_h
        because += f". It queued {queued_h:.1f} h for a charger"
    message = (
        f"{name} left at {wall_clock(outlook, stay.departure_h)} {visit.unmet_kwh:.2f} kWh short, "
        f"at {visit.final_soc:.0%} for a target of {stay.target_soc:.0%}. {because}."
    )
    return Finding(SECTION, "short", message, visit.unmet_kwh, "kWh", cause, name, stay.departure_h)


def _surplus(trace: Trace) -> Iterator[Finding]:
    """Energy past the targets is in `stored_kwh`, and so lowers the cost of a kWh: say how much."""
    over_kwh = [
        (visit.final_soc - max(visit.stay.target_soc, visit.stay.arrival_soc)) * visit.pack.capacity_kwh
        for visit in trace.visits
    ]
    if over_kwh := [kwh for kwh in over_kwh if kwh >= _LISTED_KWH]:
        message = f"{sum(over_kwh):.2f} kWh was stored past the target, in {len(over_kwh)} of the vehicles."
        yield Finding(SECTION, "surplus", message, sum(over_kwh), "kWh")


def _excursions(outlook: Outlook, visit: Visit) -> Iterator[Finding]:
    name, pack = visit.stay.vehicle, visit.pack
    for side, limit_c, sign in (("under", pack.min_c, -1), ("over", pack.max_c, 1)):
        beyond = [(time_h, sign * (pack_c - limit_c)) for time_h, pack_c in visit.path]
        for start_h, end_h, worst_k, area_k_h in _spans_above_zero(beyond):
            if worst_k >= _LISTED_K:
                on_arrival = start_h == beyond[0][0] and beyond[0][1] > 0
                cause = ("arrived " if on_arrival else "became ") + ("cold" if sign < 0 else "hot")
                message = (
                    f"{name}'s pack was {side} {limit_c:g} °C for {end_h - start_h:.2f} h, "
                    f"{wall_clock(outlook, start_h, end_h)}, by up to {worst_k:.2f} K: it {cause}."
                )
                yield Finding(SECTION, "excursion", message, area_k_h, "K h", cause, name, start_h, end_h)


def _spans_above_zero(path: list[tuple[float, float]]) -> Iterator[tuple[float, float, float, float]]:
    """Yield start, end, peak and area of each span in which a broken line lies above zero."""
    start_h, peak, area = None, 0.0, 0.0
    for (from_h, first), (to_h, last) in pairwise(path):
        if max(first, last) <= 0:
            continue
        if min(first, last) <= 0:
            crossing_h = from_h + (to_h - from_h) * first / (first - last)
            from_h, to_h = (crossing_h, to_h) if last > 0 else (from_h, crossing_h)
        start_h = from_h if start_h is None else start_h
        peak = max(peak, first, last)
        area += (max(first, 0.0) + max(last, 0.0)) / 2 * (to_h - from_h)
        if last <= 0 or to_h == path[-1][0]:
            yield start_h, to_h, peak, area
            start_h, peak, area = None, 0.0, 0.0


def _surprises(outlook: Outlook, trace: Trace) -> Iterator[Finding]:
    """Name what was not as booked, whether or not it did harm."""
    came = {visit.stay.vehicle: visit.stay for visit in trace.visits}
    booked = {stay.vehicle: stay for stay in outlook.booked}
    for name, stay in {**booked, **came}.items():
        for cause, what, time_h in _differences(booked.get(name), came.get(name), stay):
            message = f"{name} {what}, at {wall_clock(outlook, time_h)}."
            yield Finding(SECTION, "surprise", message, cause=cause, vehicle=name, start_h=time_h)
    for time_h, name, event, _ in trace.happenings:
        if event == "heater fails":
            message = f"{name}'s heater was out of order from {wall_clock(outlook, time_h)}."
            yield Finding(SECTION, "surprise", message, cause="heater failure", vehicle=name, start_h=time_h)


def _differences(booked: Stay | None, came: Stay | None, stay: Stay) -> Iterator[tuple[str, str, float]]:
    if came is None or (booked and came.arrival_h == came.departure_h != booked.departure_h):
        yield "no-show", "did not come as booked", stay.arrival_h
    elif booked is None:
        yield "unannounced", "came unannounced", stay.arrival_h
    else:
        for noun, verb, due_h, real_h in (
            ("arrival", "arrived", booked.arrival_h, came.arrival_h),
            ("departure", "left", booked.departure_h, came.departure_h),
        ):
            if minutes := round((real_h - due_h) * 60):
                when = "late" if minutes > 0 else "early"
                yield f"{when} {noun}", f"{verb} {abs(minutes)} min {when}", real_h
