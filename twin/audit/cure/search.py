"""Whether another dispatch, a mended fault or a larger site would have served those that left short."""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from scenarios.words import counted
from scenarios.world import Day, Faults, Floats
from twin.audit.cure.alone import Alone
from twin.audit.cure.limit import REACHED_KWH, Cure, least_serving, limited, round_sizes
from twin.dispatch.knowledge import declarations
from twin.dispatch.on_arrival import OnArrival
from twin.station.signals import Scheduler
from twin.station.simulation import simulate
from twin.station.site import supply
from twin.station.trace import Trace, Visit

MOST_SIZED = 20  # vehicles whose own cure is searched for
LARGE_FLEET = 200  # past this, the connection gets three replays, as each that sheds load is slow


def on_arrival(
    day: Day, more_kw: float = 0.0, more_chargers: int = 0, battery_kw: Floats | None = None
) -> Trace:
    """Replay the day with no plan, and perhaps with a larger site. With no schedule, a battery is idle."""
    outlook, reality = day.outlook, day.reality
    faults = replace(reality.faults, grid_limit_kw=supply(outlook, reality)[1] + more_kw)
    larger = replace(outlook, chargers=outlook.chargers and outlook.chargers + more_chargers)
    return simulate(
        larger, replace(reality, faults=faults), OnArrival(declarations(outlook, reality), battery_kw)
    )


def cures(
    day: Day,
    trace: Trace,
    tolerance_kwh: float,
    others: Mapping[str, Trace],
    replayer: Scheduler | None = None,
    sized: bool = True,
) -> dict[str, Cure]:
    """Return a cure for each vehicle that left more than the tolerance short.

    `others` are the same day dispatched in other ways, each under its name in a sentence. `replayer`
    dispatches as in `trace`, and shows what a failed heater or a grid cut did. Unless `sized`, it finds only
    each limit, which takes far fewer replays.
    """
    enough_kwh = max(tolerance_kwh, REACHED_KWH)
    found = _search(day, trace, enough_kwh, others, sized)
    ways = {name: cure.way for name, cure in found.items() if cure.way}
    if ways and replayer:
        found |= _faults(day, trace, enough_kwh, ways, replayer)
    for way, other in others.items():
        for visit in other.visits:
            if ways.get(visit.stay.vehicle) == way and (cure := _overheated(visit, way)):
                found[visit.stay.vehicle] = cure
    return found


def _faults(
    day: Day, trace: Trace, enough_kwh: float, ways: Mapping[str, str], replayer: Scheduler
) -> dict[str, Cure]:
    """Name the fault without which a vehicle would have fared better, though another way got round it."""
    faults, unmet_kwh = day.reality.faults, _unmet_kwh(trace)

    def helped(names: Collection[str], mended: Faults) -> set[str]:
        if not names:
            return set()
        left_kwh = _unmet_kwh(simulate(day.outlook, replace(day.reality, faults=mended), replayer))
        return {name for name in names if left_kwh[name] <= max(unmet_kwh[name] - enough_kwh, enough_kwh)}

    stays, step_h = [stay for stay in day.reality.stays if stay.vehicle in ways], day.outlook.step_h
    cut_h = step_h * np.flatnonzero(supply(day.outlook, day.reality)[1] < day.outlook.grid_limit_kw)
    cut = [
        one.vehicle for one in stays if ((one.arrival_h < cut_h + step_h) & (cut_h < one.departure_h)).any()
    ]
    failed = [
        one.vehicle for one in stays if faults.heater_fails_h.get(one.vehicle, math.inf) < one.departure_h
    ]
    uncut = replace(faults, grid_limit_kw=None)
    blamed = dict.fromkeys(helped(failed, replace(uncut, heater_fails_h={})), ("heater", "it failed"))
    blamed |= dict.fromkeys(helped(cut, uncut), ("grid", "its cut took the power"))
    return {
        name: limited(limit, f"{what}, but {ways[name]} would have avoided the shortfall")
        for name, (limit, what) in blamed.items()
    }


def _overheated(visit: Visit, way: str) -> Cure | None:
    """A way that serves a pack with no cooler by taking it past `max_c` is no cure."""
    pack, path_c = visit.pack, [pack_c for _, pack_c in visit.path]
    if pack.cooler_cop or not path_c or max(path_c) <= max(pack.max_c, path_c[0]):
        return None
    return limited(
        "hot",
        f"with no cooler (cooler_cop = 0), {way} would have served it only by taking the pack to "
        f"{max(path_c):.1f} °C, over max_c = {pack.max_c:g}",
    )


def _search(
    day: Day, trace: Trace, enough_kwh: float, others: Mapping[str, Trace], sized: bool
) -> dict[str, Cure]:
    unmet_kwh = _unmet_kwh(trace)
    short = sorted((name for name in unmet_kwh if unmet_kwh[name] > enough_kwh), key=lambda n: -unmet_kwh[n])
    found: dict[str, Cure] = {}
    for way, other in others.items():
        other_kwh = _unmet_kwh(other)
        if all(other_kwh[name] <= kwh + enough_kwh for name, kwh in unmet_kwh.items()):  # at nobody's cost
            found = {name: _no_limit(way) for name in short if other_kwh[name] <= enough_kwh} | found
    if not (short := [name for name in short if name not in found]):
        return found
    plugs_kw = sum(visit.pack.max_power_kw for visit in trace.visits) + math.ceil(trace.base_load_kw.max())
    alone = {visit.stay.vehicle: visit for visit in on_arrival(day, plugs_kw, len(trace.visits)).visits}
    best_kwh = {name: visit.unmet_kwh for name, visit in alone.items() if visit.unmet_kwh <= enough_kwh}
    if crowded := [name for name in short if name in best_kwh]:
        found |= _site_cures(day, crowded, best_kwh, plugs_kw, sized)
    for rank, name in enumerate(name for name in short if name not in best_kwh):
        least_kwh = min(alone[name].unmet_kwh, unmet_kwh[name])  # a plan may beat charging on arrival
        cure = Alone(day, alone[name]).cure(least_kwh, sized=sized and rank < MOST_SIZED)
        if least_kwh < unmet_kwh[name] - enough_kwh:
            preface = f"Alone and charged from arrival, it would have been {least_kwh:.2f} kWh short."
            cure = cure._replace(text=f"{preface} {cure.text}")
        found[name] = cure
    return found


def _unmet_kwh(trace: Trace) -> dict[str, float]:
    return {visit.stay.vehicle: visit.unmet_kwh for visit in trace.visits}


def _no_limit(way: str) -> Cure:
    return Cure("none", f"No limit of the site or the vehicle binds: {way} would have served it.", way=way)


def _site_cures(
    day: Day, names: Collection[str], best_kwh: Mapping[str, float], plugs_kw: float, sized: bool
) -> dict[str, Cure]:
    """Find the chargers, and then the connection, with which all who can be served are served at once."""

    def left_short(more_kw: float, more_chargers: float) -> set[str]:
        unmet_kwh = _unmet_kwh(on_arrival(day, more_kw, int(more_chargers)))
        return {name for name, kwh in best_kwh.items() if unmet_kwh[name] > kwh + REACHED_KWH}

    count, limit_kw = len(day.reality.stays), day.outlook.grid_limit_kw
    queued = left_short(plugs_kw, 0) if day.outlook.chargers else set()
    if not sized:
        return {
            name: Cure("plug", "", unit="chargers") if name in queued else Cure("grid", "") for name in names
        }
    chargers = (
        least_serving(range(1, count + 1), lambda more: not left_short(plugs_kw, more)) if queued else 0
    )
    assert chargers is not None  # with one each, it is the replay that gave `best_kwh`
    sizes_kw = [0.0, *round_sizes(0.1 if limit_kw < 20 else 1, plugs_kw)]
    if count > LARGE_FLEET:  # seven sizes, up to a little over what the fleet draws unhindered
        over_kw = 1.1 * on_arrival(day, plugs_kw, int(chargers)).grid_kw - supply(day.outlook, day.reality)[1]
        parts_kw = np.linspace(0, min(over_kw.max(), plugs_kw), 8)[1:]
        sizes_kw = [sizes_kw[bisect_left(sizes_kw, part_kw)] for part_kw in parts_kw]
    more_kw = least_serving(sizes_kw, lambda more: not left_short(more, chargers))
    more_kw = plugs_kw if more_kw is None else more_kw
    if not (more_kw or chargers):
        return dict.fromkeys(names, _no_limit("charging on arrival"))
    was_cut = (supply(day.outlook, day.reality)[1] < limit_kw).any()
    grid = (
        f"{more_kw:g} kW more from the grid, during its cut too,"
        if was_cut
        else f"a connection of {limit_kw + more_kw:g} kW (site.grid_limit_kw), {more_kw:g} kW more,"
    )
    plugs = f"{counted(int(chargers), 'more charger')} (site.chargers)"
    change = " and ".join([plugs] * bool(chargers) + [grid] * bool(more_kw)) + " would have served it"
    under_least = {
        stay.vehicle: f". The present {limit_kw:g} kW is under its least power, min_power_kw = {least_kw:g}"
        for stay in day.reality.stays
        if limit_kw < (least_kw := day.reality.faults.packs.get(stay.vehicle, stay.pack).min_power_kw)
    }
    return {
        name: limited("plug", change, chargers, "chargers")
        if name in queued or not more_kw
        else limited("grid", change + under_least.get(name, ""), more_kw, "kW")
        for name in names
    }
