"""Pass or fail, by the case's tolerances."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from scenarios.case import Case
from scenarios.words import agreeing, counted, named, stay_noun
from twin.audit.binding import limit_sentence
from twin.audit.finding import Finding
from twin.audit.missed import Missed
from twin.audit.stranded import stranded_visits
from twin.station.trace import Trace, Visit


def short_visits(case: Case, trace: Trace) -> list[Visit]:
    """Return the vehicles that left short, by `audit.judge`."""
    return [visit for visit in trace.visits if _short_kwh(case, visit) > case.audit.unmet_kwh]


def unserved_visits(case: Case, trace: Trace) -> list[Visit]:
    """Return the vehicles that fail the day for want of energy. One may be there twice."""
    return [*stranded_visits(trace), *_under_reserve(case, trace), *short_visits(case, trace)]


def all_served(case: Case, trace: Trace) -> bool:
    return not unserved_visits(case, trace)


def verdict(
    case: Case,
    trace: Trace,
    missed: Missed,
    planned_kwh: float,
    open_loop: bool,
    limits: Mapping[str, str] | None = None,
) -> Finding:
    """Judge the day. Missed setpoints count only open-loop, since feedback is there to depart from them.

    `limits` are what held each short vehicle back, in words, where the audit has searched for that.
    """
    tolerance, faults = case.audit, list(_energy_faults(case, trace))
    leaving = sum(not visit.stay.interim for visit in trace.visits)
    remarks = list(_remarks(case, trace, limits or {}))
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
        return Finding("verdict", "fail", " ".join(["; ".join(faults) + ".", *remarks]))
    message = f"Every vehicle left within {tolerance.unmet_kwh:g} kWh of its target"
    if tolerance.judge == "duty":
        message = message.replace("target", "need")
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
    return Finding("verdict", "pass", " ".join([message, *remarks]))


def _short_kwh(case: Case, visit: Visit) -> float:
    """A vehicle with no known need is judged by its target, whatever the judge."""
    under_need_kwh = visit.under_need_kwh if case.audit.judge == "duty" else None
    return visit.unmet_kwh if under_need_kwh is None else under_need_kwh


def _under_reserve(case: Case, trace: Trace) -> list[Visit]:
    return [
        one for one in trace.visits if one.under_reserve_kwh > case.audit.unmet_kwh and not one.lacking_kwh
    ]


def _names(visits: list[Visit]) -> str:
    return named([visit.stay.vehicle for visit in visits])


def _energy_faults(case: Case, trace: Trace) -> Iterator[str]:
    if empty := stranded_visits(trace):
        yield (
            f"{_names(empty)} could not have finished {agreeing(len(empty), 'its trip', 'their trips')}, "
            f"for lack of {sum(visit.lacking_kwh for visit in empty):.1f} kWh"
        )
    if low := _under_reserve(case, trace):
        yield (
            f"{_names(low)} came back {sum(visit.under_reserve_kwh for visit in low):.1f} kWh under "
            f"{agreeing(len(low), 'its reserve', 'their reserves')}"
        )
    if short := short_visits(case, trace):
        noun = stay_noun([visit.stay.vehicle for visit in trace.visits])
        leaving = sum(not visit.stay.interim for visit in trace.visits)
        of_what = f" of {agreeing(len(short), 'its need', 'their needs')}" * (case.audit.judge == "duty")
        yield (
            f"{len(short)} of {counted(leaving, noun)} {'left' if noun == 'vehicle' else 'ended'} more than "
            f"{case.audit.unmet_kwh:g} kWh short{of_what}, by "
            f"{sum(_short_kwh(case, visit) for visit in short):.1f} kWh in all"
        )


def _remarks(case: Case, trace: Trace, limits: Mapping[str, str]) -> Iterator[str]:
    """Yield the sentences that follow a verdict: what the other judge would say, and the limit that binds."""
    tolerance_kwh, short = case.audit.unmet_kwh, short_visits(case, trace)
    leaving = [visit for visit in trace.visits if not visit.stay.interim]
    under_target = [visit for visit in leaving if visit.unmet_kwh > tolerance_kwh]
    if case.audit.judge == "duty":
        if unknown := [visit for visit in leaving if visit.under_need_kwh is None]:
            yield f"No need is known for {_names(unknown)}, so the target stands for it."
        if excused := [visit for visit in under_target if _short_kwh(case, visit) <= tolerance_kwh]:
            yield (
                f"{_names(excused)} missed only {agreeing(len(excused), 'its target', 'their targets')}, by "
                f'{sum(visit.unmet_kwh for visit in excused):.1f} kWh, which audit.judge = "duty" allows.'
            )
    elif unfit := [visit for visit in leaving if (visit.under_need_kwh or 0.0) > tolerance_kwh]:
        yield f"{_names(unfit)} left under {agreeing(len(unfit), 'its need', 'their needs')}."
    elif short and all(visit.under_need_kwh is not None for visit in short):
        yield "Every need was met."
    if sentence := limit_sentence(limits):
        yield sentence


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
