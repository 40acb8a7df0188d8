"""Pass or fail, by the case's tolerances."""

from scenarios.case import Case
from twin.audit.finding import Finding
from twin.audit.here_and_now import Missed
from twin.station.trace import Trace, Visit


def short_visits(case: Case, trace: Trace) -> list[Visit]:
    """Return the vehicles that were not served."""
    return [visit for visit in trace.visits if visit.unmet_kwh > case.audit.unmet_kwh]


def verdict(case: Case, trace: Trace, missed: Missed, planned_kwh: float, open_loop: bool) -> Finding:
    """Judge the day. Missed setpoints count only open-loop, since feedback is there to depart from them."""
    tolerance, faults = case.audit, []
    if short := short_visits(case, trace):
        faults.append(
            f"{len(short)} of {len(trace.visits)} vehicles left more than {tolerance.unmet_kwh:g} kWh short, "
            f"by {sum(visit.unmet_kwh for visit in short):.1f} kWh in all"
        )
    missed_kwh = sum(sum(by_step.values()) for by_step in missed.values())
    if open_loop and missed_kwh > tolerance.undelivered_fraction * planned_kwh + 1e-3:
        faults.append(
            f"{missed_kwh:.1f} of the setpoints' {planned_kwh:.1f} kWh was not delivered, "
            f"where {tolerance.undelivered_fraction * 100:g}% is tolerated"
        )
    if chilled := sum(_chill_k(visit) > tolerance.excursion_k + 1e-3 for visit in trace.visits):
        faults.append(
            f"{chilled} of {len(trace.visits)} packs fell more than {tolerance.excursion_k:g} K under their "
            "range"
        )
    if faults:
        return Finding("verdict", "fail", "; ".join(faults) + ".")
    message = f"Every vehicle left within {tolerance.unmet_kwh:g} kWh of its target"
    if open_loop:
        message += f", at most {tolerance.undelivered_fraction * 100:g}% of the setpoints' energy was missed"
    message += f", and no pack fell more than {tolerance.excursion_k:g} K under its range."
    return Finding("verdict", "pass", message if trace.visits else "No vehicle came.")


def _chill_k(visit: Visit) -> float:
    """Return how far a pack fell under its range while on site. How it arrived is not the plan's doing."""
    warmest_c, chill_k = -float("inf"), 0.0
    for _, pack_c in visit.path:
        warmest_c = max(warmest_c, pack_c)
        chill_k = max(chill_k, min(warmest_c, visit.pack.min_c) - pack_c)
    return chill_k
