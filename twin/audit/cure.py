"""The limit that left a vehicle short, and the least change that serves it in a replay of the day.

Every replay charges on arrival and leaves a battery idle, which needs no solver. A cure is therefore enough,
and a plan may need less.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.fleet.thermostats import throttled_kw
from scenarios.world import Day, Faults, Floats, Reality
from twin.dispatch.knowledge import declarations
from twin.dispatch.on_arrival import OnArrival
from twin.station.physics import coldest_for_c
from twin.station.signals import Scheduler
from twin.station.simulation import simulate
from twin.station.site import supply
from twin.station.trace import Cause, Trace, Visit

MOST_SIZED = 20  # vehicles whose own cure is searched for
LARGE_FLEET = 200  # past this, the connection gets three replays, as each that sheds load is slow
_REACHED_KWH = 0.005
_MOST_LONGER_H = 24.0
_WARMEST_ARRIVAL_C = 25.0  # a heated garage, or a long drive
_MOST_PLUG_KW = 1000.0
_THERMAL = (Cause.COLD, Cause.HEATING)
_OF_THE_PACK = (Cause.TAPER, Cause.HOT, Cause.POWER_LIMIT)


class Cure(NamedTuple):
    limit: str  # grid, plug, cold, heater, setpoint, hot, taper or time; or `none`
    text: str
    size: float | None = None  # how much more
    unit: str = ""
    way: str = ""  # of dispatching the same day that serves it, if there is one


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
) -> dict[str, Cure]:
    """Return a cure for each vehicle that left more than the tolerance short.

    `others` are the same day dispatched in other ways, each under its name in a sentence. `replayer`
    dispatches as in `trace`, and shows what a failed heater or a grid cut did.
    """
    enough_kwh = max(tolerance_kwh, _REACHED_KWH)
    found = _search(day, trace, enough_kwh, others)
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
        name: _limited(limit, f"{what}, but {ways[name]} would have avoided the shortfall")
        for name, (limit, what) in blamed.items()
    }


def _overheated(visit: Visit, way: str) -> Cure | None:
    """A way that serves a pack with no cooler by taking it past `max_c` is no cure."""
    pack, path_c = visit.pack, [pack_c for _, pack_c in visit.path]
    if pack.cooler_cop or not path_c or max(path_c) <= max(pack.max_c, path_c[0]):
        return None
    return _limited(
        "hot",
        f"with no cooler (cooler_cop = 0), {way} would have served it only by taking the pack to "
        f"{max(path_c):.1f} °C, over max_c = {pack.max_c:g}",
    )


def _search(day: Day, trace: Trace, enough_kwh: float, others: Mapping[str, Trace]) -> dict[str, Cure]:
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
        found |= _site_cures(day, crowded, best_kwh, plugs_kw)
    for rank, name in enumerate(name for name in short if name not in best_kwh):
        least_kwh = min(alone[name].unmet_kwh, unmet_kwh[name])  # a plan may beat charging on arrival
        cure = _Alone(day, alone[name]).cure(least_kwh, sized=rank < MOST_SIZED)
        if least_kwh < unmet_kwh[name] - enough_kwh:
            preface = f"Alone and charged from arrival, it would have been {least_kwh:.2f} kWh short."
            cure = cure._replace(text=f"{preface} {cure.text}")
        found[name] = cure
    return found


def _unmet_kwh(trace: Trace) -> dict[str, float]:
    return {visit.stay.vehicle: visit.unmet_kwh for visit in trace.visits}


def _no_limit(way: str) -> Cure:
    return Cure("none", f"No limit of the site or the vehicle binds: {way} would have served it.", way=way)


def _limited(limit: str, text: str, size: float | None = None, unit: str = "") -> Cure:
    words = {"time": "time", "taper": "what the pack accepts (taper)", "hot": "the pack's heat"}.get(
        limit, f"the {limit}"
    )
    return Cure(
        limit, f"The limit is {'the number of plugs' if unit == 'chargers' else words}: {text}.", size, unit
    )


def _least(sizes: Sequence[float], serves: Callable[[float], bool]) -> float | None:
    """Bisect. Whatever is returned has been tried, and serves."""
    index = bisect_left(sizes, True, key=serves)
    return sizes[index] if index < len(sizes) else None


def _round_sizes(least: float, most: float) -> list[float]:
    """Return the numbers of two digits from `least`, a power of ten, and then `most`."""
    sizes = {round(digits * least * 10**power, 6) for power in range(7) for digits in range(1, 100)}
    return [*sorted(size for size in sizes if size < most), most] if most >= least else []


def _site_cures(
    day: Day, names: Collection[str], best_kwh: Mapping[str, float], plugs_kw: float
) -> dict[str, Cure]:
    """Find the chargers, and then the connection, with which all who can be served are served at once."""

    def left_short(more_kw: float, more_chargers: float) -> set[str]:
        unmet_kwh = _unmet_kwh(on_arrival(day, more_kw, int(more_chargers)))
        return {name for name, kwh in best_kwh.items() if unmet_kwh[name] > kwh + _REACHED_KWH}

    count, limit_kw = len(day.reality.stays), day.outlook.grid_limit_kw
    queued = left_short(plugs_kw, 0) if day.outlook.chargers else set()
    chargers = _least(range(1, count + 1), lambda more: not left_short(plugs_kw, more)) if queued else 0
    assert chargers is not None  # with one each, it is the replay that gave `best_kwh`
    sizes_kw = [0.0, *_round_sizes(0.1 if limit_kw < 20 else 1, plugs_kw)]
    if (
        count > LARGE_FLEET
    ):  # seven sizes, up to a little over what the fleet draws when nothing holds it back
        over_kw = 1.1 * on_arrival(day, plugs_kw, int(chargers)).grid_kw - supply(day.outlook, day.reality)[1]
        parts_kw = np.linspace(0, min(over_kw.max(), plugs_kw), 8)[1:]
        sizes_kw = [sizes_kw[bisect_left(sizes_kw, part_kw)] for part_kw in parts_kw]
    more_kw = _least(sizes_kw, lambda more: not left_short(more, chargers))
    more_kw = plugs_kw if more_kw is None else more_kw
    if not (more_kw or chargers):
        return dict.fromkeys(names, _no_limit("charging on arrival"))
    was_cut = (supply(day.outlook, day.reality)[1] < limit_kw).any()
    grid = (
        f"{more_kw:g} kW more from the grid, during its cut too,"
        if was_cut
        else f"a connection of {limit_kw + more_kw:g} kW (site.grid_limit_kw), {more_kw:g} kW more,"
    )
    plugs = f"{chargers:g} more charger{'s' * (chargers > 1)} (site.chargers)"
    change = " and ".join([plugs] * bool(chargers) + [grid] * bool(more_kw)) + " would have served it"
    under_least = {
        stay.vehicle: f". The present {limit_kw:g} kW is under its least power, min_power_kw = {least_kw:g}"
        for stay in day.reality.stays
        if limit_kw < (least_kw := day.reality.faults.packs.get(stay.vehicle, stay.pack).min_power_kw)
    }
    return {
        name: _limited("plug", change, chargers, "chargers")
        if name in queued or not more_kw
        else _limited("grid", change + under_least.get(name, ""), more_kw, "kW")
        for name in names
    }


class _Alone:
    """A vehicle that is short even with the site to itself, as in `visit`."""

    def __init__(self, day: Day, visit: Visit) -> None:
        self._day, self._visit, self._pack = day, visit, visit.pack
        stay, step = visit.stay, min(int(visit.stay.arrival_h / day.outlook.step_h), day.outlook.steps - 1)
        self._arrival_c = visit.path[0][1] if visit.path else stay.pack_c(float(day.reality.air_c[step]))
        self._stay = replace(
            stay, pack=visit.pack, arrival_c=self._arrival_c, follows=None, trip=None, away=None
        )
        self._fails_h = day.reality.faults.heater_fails_h.get(stay.vehicle, math.inf)

    def cure(self, least_kwh: float, sized: bool) -> Cure:
        """Try the changes that fit what held it back, then a longer stay, and last a lower target."""
        limit, stay, wasted = self._held_back_by(), self._stay, self._plug_is_wasted()
        reached = math.floor(100 * (stay.target_soc - least_kwh / self._pack.capacity_kwh) + 1e-6)
        reach = f"it can reach {reached}% in this stay"
        if not sized:
            return _limited(limit, reach)
        minutes = self._longer_minutes()
        longer = f"{_duration(minutes or 0)} more at the plug (a later departure)"
        modest = minutes is not None and minutes <= 60 * (stay.departure_h - stay.arrival_h)
        if cure := next(self._changes(limit), None):
            text = f"{cure.text} would have served it" + f", as would {longer}" * modest
            return _limited(cure.limit, text, cure.size, cure.unit)
        if limit == "setpoint":
            return _limited(limit, f"{reach}, and needs both a higher setpoint_c and a later departure")
        if modest or (minutes is not None and not wasted):
            return _limited(
                limit if limit == "taper" else "time", f"{longer} would have served it", minutes, "min"
            )
        lower_kwh = math.ceil(round(10 * least_kwh, 6)) / 10
        text = f"{reach}, so it needs a target {lower_kwh:g} kWh lower (target_soc)"
        return _limited(
            limit, text + ", or a faster pack: check its charge limits" * wasted, lower_kwh, "kWh"
        )

    def _held_back_by(self) -> str:
        """Name what kept most of the plug's power out, if that is enough to explain the shortfall."""
        visit = self._visit
        cold_kwh, pack_kwh = (sum(map(visit.untaken_for_kwh, causes)) for causes in (_THERMAL, _OF_THE_PACK))
        held = visit.path and abs(visit.path[-1][1] - self._pack.setpoint_c) < 1
        if held and throttled_kw(self._pack) is not None and cold_kwh >= visit.unmet_kwh:
            return "setpoint"
        if self._plug_is_wasted():
            return "taper"
        if max(cold_kwh, pack_kwh) * self._pack.charge_efficiency < visit.unmet_kwh:
            thaws = self._fails_h >= self._stay.departure_h or cold_kwh < sum(visit.charge_kwh)
            return ("plug" if visit.path else "time") if thaws else "heater"
        if pack_kwh > cold_kwh:
            return "taper"
        weak = self._pack.heater != "none" and visit.path[-1][1] < self._pack.setpoint_c - 1
        return "heater" if weak or self._fails_h < self._stay.departure_h else "cold"

    def _plug_is_wasted(self) -> bool:
        """Whether a warm pack never took a quarter of its plug, as when its figures are another vehicle's."""
        visit = self._visit
        warm = any(pack_c > max(self._pack.setpoint_c, 10.0) - 1 for pack_c in visit.pack_c[:-2])
        return warm and max(visit.charge_kwh) < self._pack.max_power_kw * self._day.outlook.step_h / 4

    def _changes(self, limit: str) -> Iterator[Cure]:
        searches = {
            "setpoint": (self._setpoint,),
            "heater": (self._heater, self._warmer, self._plug),
            "cold": (self._setpoint, self._warmer, self._heater, self._plug),
            "plug": (self._plug,),
        }
        return filter(None, (search() for search in searches.get(limit, ())))

    def _plug(self) -> Cure | None:
        now_kw = self._pack.max_power_kw
        more_kw = _least(
            _round_sizes(0.1, _MOST_PLUG_KW - now_kw),
            lambda more: self._serves({"max_power_kw": now_kw + more}),
        )
        if more_kw is None:
            return None
        return Cure("plug", f"{now_kw + more_kw:g} kW (max_power_kw) in place of {now_kw:g}", more_kw, "kW")

    def _setpoint(self) -> Cure | None:
        pack, now_c = self._pack, self._pack.setpoint_c
        if throttled_kw(pack) is None:
            return None
        most_k = min(
            math.ceil(coldest_for_c(pack, pack.max_power_kw) - now_c), math.floor(pack.max_c - now_c)
        )
        more_k = _least(range(1, most_k + 1), lambda more: self._serves({"setpoint_c": now_c + more}))
        if more_k is None:
            return None
        return Cure("setpoint", f"{now_c + more_k:g} °C (setpoint_c) in place of {now_c:g}", more_k, "K")

    def _heater(self) -> Cure | None:
        pack, failed = self._pack, self._fails_h < self._stay.departure_h
        now_kw, kind = (0.0, "setpoint") if pack.heater == "none" else (pack.heater_base_kw, pack.heater)
        if failed and self._serves(mended=True):
            return Cure("heater", "mending it", now_kw, "kW")
        more_kw = _least(
            _round_sizes(0.1, pack.max_power_kw - now_kw),
            lambda more: self._serves({"heater": kind, "heater_base_kw": now_kw + more}, mended=True),
        )
        if more_kw is None:
            return None
        text = f"{'a working one' if failed else 'one'} of {now_kw + more_kw:g} kW"
        text += " (heater_base_kw)" if kind == pack.heater else f' (heater_base_kw, with heater = "{kind}")'
        text += f" in place of {now_kw:g}" if now_kw else ", as it has none,"
        return Cure("heater", text, more_kw, "kW")

    def _warmer(self) -> Cure | None:
        now_c = self._arrival_c
        sizes_k = range(1, math.floor(min(_WARMEST_ARRIVAL_C, self._pack.max_c) - now_c) + 1)
        warmer_k = _least(sizes_k, lambda more: self._serves(arrival_c=now_c + more))
        if warmer_k is None:
            return None
        return Cure(
            "cold",
            f"arriving {warmer_k:g} K warmer, at {now_c + warmer_k:z.0f} °C (arrival_c),",
            warmer_k,
            "K",
        )

    def _longer_minutes(self) -> float | None:
        return _least(
            _round_sizes(1, 60 * _MOST_LONGER_H),
            lambda more: self._serves(departure_h=self._stay.departure_h + more / 60),
        )

    def _serves(self, keys: Mapping[str, object] | None = None, mended: bool = False, **stay: float) -> bool:
        """Replay with other keys of the pack, or of the stay. Past the day's end its last air holds."""
        outlook, air_c = self._day.outlook, self._day.reality.air_c
        one = replace(self._stay, pack=self._pack.model_copy(update=keys), **stay)  # type: ignore[arg-type]
        steps = math.ceil(one.departure_h / outlook.step_h) + 1
        air_c, nothing = air_c[np.minimum(np.arange(steps), len(air_c) - 1)], np.zeros(steps)
        outlook = replace(outlook, price_per_kwh=nothing, grid_limit_kw=one.pack.max_power_kw)
        outlook = replace(outlook, export_price_per_kwh=None, battery=None, demand=())
        fails_h = {} if mended or math.isinf(self._fails_h) else {one.vehicle: self._fails_h}
        reality = Reality(air_c, nothing, (one,), Faults(heater_fails_h=fails_h))
        return simulate(outlook, reality, OnArrival({one.vehicle: one})).unmet_kwh <= _REACHED_KWH


def _duration(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{rest} min"] * bool(rest))
