"""A vehicle that left under its target: what happened, and what would cure it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from scenarios.world import Outlook, Stay
from twin.audit.cure import Cure
from twin.audit.finding import LISTED_KWH, Finding, wall_clock
from twin.audit.missed import BECAUSE, Given, Missed, obeys
from twin.station.clock import on_clock
from twin.station.trace import Cause, Trace, Visit


def shortfalls(
    outlook: Outlook,
    planned_kwh: Mapping[str, float],
    trace: Trace,
    missed: Missed,
    cures: Mapping[str, Cure],
    given: Given | None = None,
) -> Iterator[Finding]:
    booked = {stay.vehicle: stay for stay in outlook.booked}
    broken = {happening.vehicle for happening in trace.happenings if happening.event == "heater fails"}
    for visit in trace.visits:
        if visit.unmet_kwh < LISTED_KWH:
            continue
        stay, name = visit.stay, visit.stay.vehicle
        cause, because = "unannounced", "It was not in the plan"
        if name in booked:
            cause, because = _cause(
                visit, booked[name], planned_kwh[name], missed[name], obeys(visit.pack, given)
            )
        because += ". Its heater had failed" if name in broken and cause != Cause.HEATER_FAILED else ""
        if visit.plugged_h != on_clock(stay.arrival_h) and stay.departure_h > stay.arrival_h:
            queued_h = (stay.departure_h if visit.plugged_h is None else visit.plugged_h) - stay.arrival_h
            because += f". It queued {queued_h:.1f} h for a charger"
        cure = cures.get(name, Cure("", ""))
        form = ".1%" if stay.target_soc - visit.final_soc < 0.01 else ".0%"  # or both might round alike
        need = "" if stay.duty.needed_soc is None else f" and a need of {stay.duty.needed_soc:.0%}"
        message = (
            f"{name} left at {wall_clock(outlook, stay.departure_h)} {visit.unmet_kwh:.2f} kWh short, "
            f"at {visit.final_soc:{form}} for a target of {stay.target_soc:.0%}{need}. {because}. {cure.text}"
        )
        found = Finding("here-and-now", "short", message.rstrip(), visit.unmet_kwh, "kWh", cause, name)
        found = replace(found, start_h=stay.departure_h)
        yield replace(found, limit=cure.limit, cure=cure.text, cure_size=cure.size, cure_unit=cure.unit)


def _cause(
    visit: Visit, booked: Stay, planned_kwh: float, missed_kwh: Mapping[tuple[int, Cause], float], firm: bool
) -> tuple[str, str]:
    """Return the main cause, and its sentence."""
    lost_kwh: dict[Cause, float] = defaultdict(float)
    for (_, why), kwh in (*missed_kwh.items(), *(() if firm else visit.untaken_kwh.items())):
        lost_kwh[why] += kwh
    # A schedule that offered enough is not too small for the vehicle having spent it otherwise.
    offered_kwh = 0.0 if firm else visit.stored_kwh + sum(lost_kwh.values()) * visit.pack.charge_efficiency
    if 2 * (booked.wanted_kwh - max(planned_kwh, offered_kwh)) >= visit.unmet_kwh:
        return (
            "not planned",
            f"The plan held only {planned_kwh:z.1f} of the {booked.wanted_kwh:.1f} kWh it wanted",
        )
    more_kwh = visit.stay.wanted_kwh - booked.wanted_kwh
    if booked.trip and 2 * more_kwh >= visit.unmet_kwh:
        return (
            "not as booked",
            f"It came back from its trip {more_kwh:.1f} kWh emptier than the plan expected",
        )
    heat_kwh, cold_kwh = lost_kwh[Cause.HEATING], lost_kwh[Cause.COLD]
    worst = max(lost_kwh, key=lost_kwh.__getitem__)
    if worst in (Cause.HEATING, Cause.COLD) and 4 * heat_kwh >= visit.unmet_kwh:
        refused = f", and the cold pack refused {cold_kwh:.1f} kWh" if cold_kwh >= 0.05 else ""
        took = f"Heating the pack took {heat_kwh:.1f} kWh of what the plug offered"
        return str(Cause.HEATING), took + refused
    if 4 * lost_kwh[worst] >= visit.unmet_kwh:
        return str(worst), f"Mostly, {BECAUSE[worst]}"
    if (more_kwh and not booked.trip) or visit.stay.pack != visit.pack:
        return "not as booked", "Its need or its pack was not as booked"
    return "not made up", "There was too little time, warmth or power to make it up"
