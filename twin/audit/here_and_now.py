"""The audit of the decisions made ahead: setpoints not delivered, vehicles short, packs out of range."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from scenarios.words import stay_noun
from scenarios.world import Outlook, Stay
from twin.audit.finding import LISTED_KWH, Finding, largest_first, runs, wall_clock
from twin.audit.metrics import surplus_kwh
from twin.audit.missed import BECAUSE, Missed
from twin.audit.stranded import stranded, under_reserve
from twin.audit.verdict import departure_miss_k
from twin.station.trace import Cause, Trace, Visit

SECTION = "here-and-now"
_LISTED_K = 0.01


def here_and_now(outlook: Outlook, trace: Trace, missed: Missed, short: Iterable[Finding]) -> list[Finding]:
    """Return the findings kind by kind, the largest of each kind first."""
    return [
        *largest_first(stranded(outlook, trace)),
        *largest_first(under_reserve(outlook, trace)),
        *largest_first(short),
        *largest_first(_undelivered(outlook, missed)),
        *(
            finding
            for kind in (_excursions, _cold_departure, _cold_cabin)
            for finding in largest_first(one for visit in trace.visits for one in kind(outlook, visit))
        ),
        *_surprises(outlook, trace),
        *_surplus(trace),
    ]


def _undelivered(outlook: Outlook, missed: Missed) -> Iterator[Finding]:
    for vehicle, missed_kwh in missed.items():
        for cause in Cause:
            for steps in runs(sorted(step for step, why in missed_kwh if why is cause)):
                kwh = sum(missed_kwh[step, cause] for step in steps)
                span_h = steps.start * outlook.step_h, steps.stop * outlook.step_h
                if kwh >= LISTED_KWH:
                    when = wall_clock(outlook, *span_h)
                    message = f"{vehicle} missed {kwh:.2f} kWh of its setpoints, {when}: {BECAUSE[cause]}."
                    yield Finding(SECTION, "undelivered", message, kwh, "kWh", str(cause), vehicle, *span_h)


def _surplus(trace: Trace) -> Iterator[Finding]:
    if over_kwh := [kwh for kwh in map(surplus_kwh, trace.visits) if kwh >= LISTED_KWH]:
        noun = stay_noun([visit.stay.vehicle for visit in trace.visits])
        message = f"{sum(over_kwh):.2f} kWh was stored past the target, in {len(over_kwh)} of the {noun}s."
        yield Finding(SECTION, "surplus", message, sum(over_kwh), "kWh")


def _cold_departure(outlook: Outlook, visit: Visit) -> Iterator[Finding]:
    name, left_h = visit.stay.vehicle, visit.stay.departure_h
    if (miss_k := departure_miss_k(visit)) >= 0.05:
        message = (
            f"{name}'s pack left at {wall_clock(outlook, left_h)} {miss_k:.1f} K under its departure_c of "
            f"{visit.pack.departure_c:g} °C."
        )
        yield Finding(SECTION, "cold departure", message, miss_k, "K", vehicle=name, start_h=left_h)


def _cold_cabin(outlook: Outlook, visit: Visit) -> Iterator[Finding]:
    stay, pack, got_kwh = visit.stay, visit.pack, sum(visit.cabin_kwh)
    span_h = max(stay.departure_h - pack.cabin_minutes / 60, stay.arrival_h), stay.departure_h
    wanted_kwh = pack.cabin_kw * (span_h[1] - span_h[0])
    if wanted_kwh - got_kwh >= LISTED_KWH:
        message = (
            f"{stay.vehicle}'s cabin got {got_kwh:.2f} of the {wanted_kwh:.2f} kWh of its preheating, "
            f"{wall_clock(outlook, *span_h)}."
        )
        yield Finding(SECTION, "cold cabin", message, wanted_kwh - got_kwh, "kWh", "", stay.vehicle, *span_h)


def _excursions(outlook: Outlook, visit: Visit) -> Iterator[Finding]:
    name, pack = visit.stay.vehicle, visit.pack
    for side, limit_c, sign in (("under", pack.min_c, -1), ("over", pack.max_c, 1)):
        beyond = [(time_h, sign * (pack_c - limit_c)) for time_h, pack_c in visit.path]
        for start_h, end_h, worst_k, area_k_h in _spans_above_zero(beyond):
            if worst_k >= _LISTED_K:
                on_arrival = start_h == beyond[0][0] and beyond[0][1] > 0
                cause = ("arrived " if on_arrival else "became ") + ("cold" if sign < 0 else "hot")
                how = "was so as the day began" if on_arrival and visit.stay.here_already else cause
                message = (
                    f"{name}'s pack was {side} {limit_c:g} °C for {end_h - start_h:.2f} h, "
                    f"{wall_clock(outlook, start_h, end_h)}, by up to {worst_k:.2f} K: it {how}."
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
            cut = noun == "departure" and (booked.interim or came.interim)  # the day's end hides one time
            if (minutes := round((real_h - due_h) * 60)) and not (cut and came.interim):
                when = "late" if minutes > 0 else "early"
                yield f"{when} {noun}", f"{verb} {'over ' * cut}{abs(minutes)} min {when}", real_h
