"""The cure of a vehicle whose own plug, pack, heater or stay is the limit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from scenarios.fleet.thermostats import throttled_kw
from scenarios.world import Day, Faults, Reality
from twin.audit.cure.limit import REACHED_KWH, Cure, least_serving, limited, round_sizes
from twin.dispatch.on_arrival import OnArrival
from twin.station.physics import coldest_for_c
from twin.station.simulation import simulate
from twin.station.trace import Cause, Visit

_MOST_LONGER_H = 24.0
_WARMEST_ARRIVAL_C = 25.0  # a heated garage, or a long drive
_MOST_PLUG_KW = 1000.0
_THERMAL = (Cause.COLD, Cause.HEATING)
_OF_THE_PACK = (Cause.TAPER, Cause.HOT, Cause.POWER_LIMIT)


class Alone:
    """A vehicle that is short even with the site to itself, as in `visit`."""

    def __init__(self, day: Day, visit: Visit) -> None:
        self._day, self._visit, self._pack = day, visit, visit.pack
        stay, step = visit.stay, min(int(visit.stay.arrival_h / day.outlook.step_h), day.outlook.steps - 1)
        self._arrival_c = visit.path[0][1] if visit.path else stay.pack_c(float(day.reality.air_c[step]))
        self._stay = replace(stay.as_measured(stay.arrival_soc, self._arrival_c), pack=visit.pack)
        self._fails_h = day.reality.faults.heater_fails_h.get(stay.vehicle, math.inf)

    def cure(self, least_kwh: float, sized: bool) -> Cure:
        """Try the changes that fit what held it back, then a longer stay, and last a lower target."""
        limit, stay, wasted = self._held_back_by(), self._stay, self._plug_is_wasted()
        reached = math.floor(100 * (stay.target_soc - least_kwh / self._pack.capacity_kwh) + 1e-6)
        reach = f"it can reach {reached}% in this stay"
        if not sized:
            return limited(limit, reach)
        minutes = self._longer_minutes()
        longer = f"{_duration(minutes or 0)} more at the plug (a later departure)"
        modest = minutes is not None and minutes <= 60 * (stay.departure_h - stay.arrival_h)
        if cure := next(self._changes(limit), None):
            text = f"{cure.text} would have served it" + f", as would {longer}" * modest
            return limited(cure.limit, text, cure.size, cure.unit)
        if limit == "setpoint":
            return limited(limit, f"{reach}, and needs both a higher setpoint_c and a later departure")
        if modest or (minutes is not None and not wasted):
            return limited(
                limit if limit == "taper" else "time", f"{longer} would have served it", minutes, "min"
            )
        lower_kwh = math.ceil(round(10 * least_kwh, 6)) / 10
        text = f"{reach}, so it needs a target {lower_kwh:g} kWh lower (target_soc)"
        return limited(limit, text + ", or a faster pack: check its charge limits" * wasted, lower_kwh, "kWh")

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
        more_kw = least_serving(
            round_sizes(0.1, _MOST_PLUG_KW - now_kw),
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
        more_k = least_serving(range(1, most_k + 1), lambda more: self._serves({"setpoint_c": now_c + more}))
        if more_k is None:
            return None
        return Cure("setpoint", f"{now_c + more_k:g} °C (setpoint_c) in place of {now_c:g}", more_k, "K")

    def _heater(self) -> Cure | None:
        pack, failed = self._pack, self._fails_h < self._stay.departure_h
        now_kw, kind = (0.0, "setpoint") if pack.heater == "none" else (pack.heater_base_kw, pack.heater)
        if failed and self._serves(mended=True):
            return Cure("heater", "mending it", now_kw, "kW")
        more_kw = least_serving(
            round_sizes(0.1, pack.max_power_kw - now_kw),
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
        warmer_k = least_serving(sizes_k, lambda more: self._serves(arrival_c=now_c + more))
        if warmer_k is None:
            return None
        return Cure(
            "cold",
            f"arriving {warmer_k:g} K warmer, at {now_c + warmer_k:z.0f} °C (arrival_c),",
            warmer_k,
            "K",
        )

    def _longer_minutes(self) -> float | None:
        return least_serving(
            round_sizes(1, 60 * _MOST_LONGER_H),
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
        return simulate(outlook, reality, OnArrival({one.vehicle: one})).unmet_kwh <= REACHED_KWH


def _duration(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{rest} min"] * bool(rest))
