"""A vehicle between two stays: its pack drifts in the air, and a trip drains and warms it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from scenarios.pack import Pack
from scenarios.world import MILD_C, Away, Outlook, Trip
from twin.station.clock import on_clock
from twin.station.flow import relaxed_h
from twin.station.physics import drifted_c
from twin.station.trace import Trace

Spell = tuple[float, float]  # the air's temperature, and for how many hours


def spells(air_c: Sequence[float], edges_h: Sequence[float], from_h: float, to_h: float) -> Iterator[Spell]:
    """Yield the air of each step between two times."""
    for now_c, (start_h, end_h) in zip(air_c, pairwise(edges_h), strict=True):
        if (span_h := min(end_h, to_h) - max(start_h, from_h)) > 0:
            yield now_c, span_h


def after(away: Away, pack: Pack, air: Iterable[Spell], sampled: bool) -> Away:
    """Return an absence once it has lasted through more air."""
    pack_c, hours, air_c_h = away.pack_c, away.hours, away.air_c_h
    for air_c, span_h in air:
        pack_c = drifted_c(pack, pack_c, air_c, span_h, sampled)
        hours, air_c_h = hours + span_h, air_c_h + air_c * span_h
    return Away(away.soc, pack_c, hours, air_c_h, pack)


def trip_kwh(trip: Trip, away: Away | None, air_c: float) -> float:
    """Return a trip's energy. Where the time away is unknown or none, `air_c` on arrival stands for it."""
    mean_c = away.air_c_h / away.hours if away and away.hours else air_c
    return trip.kwh * (1 + trip.cold_per_k * max(MILD_C - mean_c, 0.0))


def warmed_c(away: Away, pack: Pack, heat_kwh: float) -> float:
    """Add heat that came evenly over the time away. The vehicle lets none take its pack past `max_c`."""
    decay_per_h = pack.loss_kw_per_k / pack.heat_capacity_kwh_per_k
    kept = relaxed_h(decay_per_h, away.hours) / away.hours if away.hours else 1.0
    return min(away.pack_c + kept * heat_kwh / pack.heat_capacity_kwh_per_k, max(pack.max_c, away.pack_c))


def away_at_end(outlook: Outlook, trace: Trace, before: Mapping[str, Away]) -> dict[str, Away]:
    """Return, by owner, each vehicle that is away as a day ends. `before` is the last day's answer."""
    edges_h = [on_clock(step * outlook.step_h) for step in range(outlook.steps + 1)]
    left = {owner: (0.0, away) for owner, away in before.items()}
    for visit in sorted(trace.visits, key=lambda visit: (visit.stay.departure_h, visit.stay.interim)):
        stay = visit.stay
        if stay.owner is not None and stay.interim:
            left.pop(stay.owner, None)
        elif stay.owner is not None and visit.final_c is not None:
            left[stay.owner] = (
                on_clock(stay.departure_h),
                Away(visit.final_soc, visit.final_c, pack=visit.pack),
            )
    air_c, sampled, ends = trace.air_c.tolist(), outlook.physics == "paper", {}
    for owner, (from_h, away) in left.items():
        assert away.pack is not None
        ends[owner] = after(away, away.pack, spells(air_c, edges_h, from_h, edges_h[-1]), sampled)
    return ends
