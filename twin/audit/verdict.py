"""Pass or fail, by the case's tolerances."""

from itertools import accumulate

from scenarios.case import Case
from scenarios.words import agreeing, counted, named, stay_noun
from twin.audit.finding import Finding
from twin.audit.missed import Missed
from twin.audit.stranded import stranded_visits
from twin.station.trace import Trace, Visit


def short_visits(case: Case, trace: Trace) -> list[Visit]:
    """Return the vehicles that were not served."""
    return [visit for visit in trace.visits if visit.unmet_kwh > case.audit.unmet_kwh]


def all_served(case: Case, trace: Trace) -> bool:
    return not (short_visits(case, trace) or stranded_visits(trace))


def verdict(case: Case, trace: Trace, missed: Missed, planned_kwh: float, open_loop: bool) -> Finding:
    """Judge the day. Missed setpoints count only open-loop, since feedback is there to depart from them."""
    tolerance, faults = case.audit, []
    noun = stay_noun([visit.stay.vehicle for visit in trace.visits])
    leaving = sum(not visit.stay.interim for visit in trace.visits)
    if empty := stranded_visits(trace):
        faults.append(
            f"{named([visit.stay.vehicle for visit in empty])} could not have finished "
            f"{agreeing(len(empty), 'its trip', 'their trips')}, for lack of "
            f"{sum(visit.lacking_kwh for visit in empty):.1f} kWh"
        )
    if short := short_visits(case, trace):
        verb = "left" if noun == "vehicle" else "ended"
        faults.append(
            f"{len(short)} of {counted(leaving, noun)} {verb} more than {tolerance.unmet_kwh:g} kWh "
            f"short, by {sum(visit.unmet_kwh for visit in short):.1f} kWh in all"
        )
    missed_kwh = sum(sum(by_step.values()) for by_step in missed.values())
    if open_loop and missed_kwh > tolerance.undelivered_fraction * planned_kwh + 1e-3:
        faults.append(
            f"{missed_kwh:.1f} of the {planned_kwh:.1f} kWh due under the setpoints was not delivered, "
            f"where {tolerance.undelivered_fraction * 100:g}% is tolerated"
        )
    for miss_k, what in (
        (_chill_k, "fell more than {:g} K under their range"),
        (_overheat_k, "rose more than {:g} K over their range"),
        (departure_miss_k, "left more than {:g} K under their departure_c"),
    ):
        if count := sum(miss_k(visit) > tolerance.excursion_k + 1e-3 for visit in trace.visits):
            what = what.replace("their", agreeing(count, "its", "their"))
            faults.append(
                f"{count} of {counted(len(trace.visits), 'pack')} {what.format(tolerance.excursion_k)}"
            )
    if faults:
        return Finding("verdict", "fail", "; ".join(faults) + ".")
    message = f"Every vehicle left within {tolerance.unmet_kwh:g} kWh of its target"
    if leaving < len(trace.visits):
        message = message.replace("left", "that left was") if leaving else "No vehicle left"
    if open_loop:
        message += f", at most {tolerance.undelivered_fraction * 100:g}% of the setpoints' energy was missed"
    message += f", and no pack strayed more than {tolerance.excursion_k:g} K from its range"
    if any(visit.pack.departure_c is not None for visit in trace.visits):
        message += " or left that much too cold"
    message = message + "." if trace.visits else "No vehicle came."
    if (over_kw := (trace.grid_kw - trace.grid_limit_kw).max()) >= 0.01:  # no plan can shed it
        message += f" But the building alone passed the grid limit, by up to {over_kw:.2f} kW."
    return Finding("verdict", "pass", message)


def departure_miss_k(visit: Visit) -> float:
    """Return how far under its `departure_c` a pack left."""
    wanted_c = None if visit.stay.interim else visit.pack.departure_c
    return max(wanted_c - visit.path[-1][1], 0.0) if wanted_c is not None and visit.path else 0.0


def _chill_k(visit: Visit) -> float:
    return _rise_past_k([-pack_c for _, pack_c in visit.path], -visit.pack.min_c)


def _overheat_k(visit: Visit) -> float:
    return _rise_past_k([pack_c for _, pack_c in visit.path], visit.pack.max_c)


def _rise_past_k(path_c: list[float], limit_c: float) -> float:
    """Return how far a pack rose past a limit while on site. How it arrived is not the plan's doing."""
    lowest_c = accumulate(path_c, min)
    return max(
        (now_c - max(low_c, limit_c) for now_c, low_c in zip(path_c, lowest_c, strict=True)), default=0.0
    )
