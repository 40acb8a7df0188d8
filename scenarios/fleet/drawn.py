"""A seeded fleet, whose times and charges are by default the paper's."""

from collections.abc import Mapping

from scenarios import curves
from scenarios.case.sections import Fleet
from scenarios.draws import stream
from scenarios.errors import InputError
from scenarios.fleet.fitting import cut_to_window, overlaps
from scenarios.fleet.packs import Packs, check_cabin, checked, target_soc
from scenarios.pack import CURVE_KEYS, PACKS, Pack
from scenarios.timing.window import Window
from scenarios.world import Stay

_COUNT = 10
_ARRIVAL, _DEPARTURE, _ARRIVAL_C = ("07:00", "10:00"), ("17:30", "22:00"), (8.0, 14.0)  # assumed: a workplace
_VARIED = (
    *("capacity_kwh", "heat_capacity_kwh_per_k", "max_power_kw"),
    *("charge_base_kw", "charge_kw_per_k", "heater_base_kw", "heater_kw_per_k"),
)


def drawn_stays(fleet: Fleet, window: Window, notes: list[str]) -> list[Stay]:
    """Draw each vehicle from a stream of its own, so a larger fleet starts with the smaller one."""
    arrival_h, departure_h = _hours(fleet, window, notes)
    made, stays = Packs(fleet, notes).make(), []
    check_cabin(made.pack, fleet, (), "fleet")
    remarks = list(made.remarks)
    target = target_soc(None, 0.0, made.pack, fleet, "The drawn fleet", remarks)
    notes += [f"The drawn fleet: {remark}." for remark in remarks]
    for number in range(1, (_COUNT if fleet.count is None else fleet.count) + 1):
        uniform = stream(fleet.seed, window.start.date(), f"vehicle {number}").uniform
        arrives_h, leaves_h = (round(uniform(*span_h) * 60) / 60 for span_h in (arrival_h, departure_h))
        soc, pack_c = uniform(*fleet.arrival_soc), uniform(*(fleet.arrival_c or _ARRIVAL_C))
        factors = {name: 1 + fleet.spread * uniform(-1, 1) for name in _VARIED}
        stays.append(
            Stay(
                f"ev{number}",
                arrives_h,
                max(leaves_h, arrives_h),
                round(soc, 3),
                target,
                _varied(made.pack, factors, rated_plug=(fleet.pack or "paper") not in PACKS),
                round(pack_c, 1) if fleet.above_air_k is None else None,
                fleet.above_air_k or 0.0,
                origin=made.origin,
            )
        )
    if not all(overlaps(window, stay.arrival_h, stay.departure_h) for stay in stays):
        raise InputError(
            f"fleet.arrival and fleet.departure draw stays outside the day, {window}. "
            "Change them, or day.start and day.hours."
        )
    return cut_to_window(stays, window, notes)


def _varied(pack: Pack, factors: Mapping[str, float], *, rated_plug: bool) -> Pack:
    """The paper varies the plug too. A real one has its rating, and any must still feed what it has to."""
    figures = dict(pack) | {name: getattr(pack, name) * factor for name, factor in factors.items()}
    figures |= {
        name: curves.scaled(figures[name], factors["capacity_kwh"]) for name in CURVE_KEYS if figures[name]
    }
    plug_kw = pack.max_power_kw if rated_plug else figures["max_power_kw"]
    figures["max_power_kw"] = max(plug_kw, pack.min_power_kw, pack.cabin_kw)
    return checked(figures, "fleet, varied by fleet.spread")


def _hours(fleet: Fleet, window: Window, notes: list[str]) -> tuple[tuple[float, float], tuple[float, float]]:
    arrival_h = window.clock_span_h(*fleet.arrival or _ARRIVAL)
    departure_h = window.clock_span_h(*fleet.departure or _DEPARTURE)
    if departure_h[1] <= arrival_h[0]:
        departure_h = departure_h[0] + 24, departure_h[1] + 24
    if not (fleet.arrival or fleet.departure) and (arrival_h[0] < 0 or departure_h[1] > window.hours + 1e-7):
        notes.append(
            "A workplace's hours do not fit this day, so vehicles arrive in its first fifth and leave in its "
            "last three tenths. To choose, set fleet.arrival and fleet.departure."
        )
        return (0.0, 0.2 * window.hours), (0.7 * window.hours, window.hours)
    return arrival_h, departure_h
