"""A vehicle that could not have finished its trip, or came back under its reserve."""

from collections.abc import Iterator

from scenarios.world import Outlook
from twin.audit.finding import LISTED_KWH, Finding, wall_clock
from twin.station.trace import Trace, Visit


def stranded_visits(trace: Trace) -> list[Visit]:
    return [visit for visit in trace.visits if visit.lacking_kwh]


def under_reserve(outlook: Outlook, trace: Trace) -> Iterator[Finding]:
    for visit in trace.visits:
        if (kwh := visit.under_reserve_kwh) >= LISTED_KWH and not visit.lacking_kwh:
            stay = visit.stay
            left_soc = stay.arrival_soc + visit.trip_kwh / visit.pack.capacity_kwh
            message = (
                f"{stay.vehicle} came back at {wall_clock(outlook, stay.arrival_h)} with "
                f"{stay.arrival_soc:.1%}, {kwh:.2f} kWh under its reserve of {stay.duty.reserve_soc:.1%}. "
                f"It set out with {left_soc:.1%}, and the trip took {visit.trip_kwh:.1f} kWh."
            )
            yield Finding(
                "here-and-now", "under reserve", message, kwh, "kWh", "", stay.vehicle, stay.arrival_h
            )


def stranded(outlook: Outlook, trace: Trace) -> Iterator[Finding]:
    for visit in stranded_visits(trace):
        stay, pack, lacking_kwh = visit.stay, visit.pack, visit.lacking_kwh
        assert stay.trip is not None
        cold_kwh = visit.trip_kwh - stay.trip.kwh
        needed_soc = visit.trip_kwh / pack.capacity_kwh
        message = (
            f"{stay.vehicle} could not have finished its trip, and is taken to arrive empty at "
            f"{wall_clock(outlook, stay.arrival_h)}: it lacked {lacking_kwh:.2f} kWh. It set out with "
            f"{visit.trip_kwh - lacking_kwh:z.1f} kWh, and the trip took {visit.trip_kwh:.1f}"
            + f", of which {cold_kwh:.1f} for the cold" * (cold_kwh >= 0.05)
            + (
                f". That is {needed_soc:.0%} of its pack."
                if needed_soc <= pack.max_soc
                else f". Even full, its pack holds only {pack.max_soc * pack.capacity_kwh:.1f}."
            )
        )
        yield Finding(
            "here-and-now", "stranded", message, lacking_kwh, "kWh", "", stay.vehicle, stay.arrival_h
        )
