"""Why a vehicle stored less than it was offered, booked to its visit."""

import math
from typing import NamedTuple

from scenarios.pack import Pack
from twin.station.charger import takes_its_order
from twin.station.flow import Flow
from twin.station.physics import State, charge_limit_kw, coldest_for_c, taper_limit_kw
from twin.station.signals import Order
from twin.station.trace import Cause, Visit

NOTICED_KW = 1e-4  # a smaller shortfall is a solver's rounding
_CROWDING = (Cause.CABIN, Cause.HEATING, Cause.COOLING)


class Span(NamedTuple):
    """A stretch of a visit, within one step."""

    step: int
    hours: float
    order: Order
    flow: Flow
    free: Flow  # as it would be with no load shed
    state: State  # at which the limits are read
    full: bool
    heater_works: bool


def book(visit: Visit, span: Span) -> None:
    """Add a span to the visit's `untaken_kwh` and, where a setpoint was not delivered, its `missed_kwh`."""
    pack, order = visit.pack, span.order
    charge_kw, thermal_kw = _means_kw(span.flow, span.hours)
    free_charge_kw, free_thermal_kw = _means_kw(span.free, span.hours)
    heat_kw = 0.0 if span.flow.cools else thermal_kw
    heat_shed_kw = 0.0 if span.free.cools else max(free_thermal_kw - heat_kw, 0.0)
    missed_kw = {
        Cause.GRID: max(free_charge_kw - charge_kw, 0.0) + heat_shed_kw,
        Cause.LEAST_POWER: order.withheld_kw,
    }
    if order.hold_c is None and order.heat_kw:  # a thermostat that draws less than its cap has missed nothing
        cause = Cause.HEATER_LIMIT if span.heater_works else Cause.HEATER_FAILED
        missed_kw[cause] = order.heat_kw - heat_kw - heat_shed_kw

    strict = takes_its_order(pack)
    offer_kw = order.charge_kw if strict else min(order.charge_kw, pack.max_power_kw)
    refused_kw = offer_kw - max(charge_kw, free_charge_kw)
    if refused_kw > NOTICED_KW:
        for cause, power_kw in _reasons(pack, span, offer_kw, refused_kw, free_thermal_kw):
            if cause in _CROWDING and pack.heater == "own":  # what was shed of these is the protection's
                power_kw = min(power_kw, span.flow.cabin_kw if cause is Cause.CABIN else thermal_kw)
            if power_kw > NOTICED_KW:
                visit.untaken_kwh[span.step, cause] += power_kw * span.hours
            if strict:
                cause = Cause.POWER_LIMIT if cause in _CROWDING else cause
                missed_kw[cause] = missed_kw.get(cause, 0.0) + power_kw
    for cause, power_kw in missed_kw.items():
        if power_kw > NOTICED_KW:
            visit.missed_kwh[span.step, cause] += power_kw * span.hours


def _means_kw(flow: Flow, span_h: float) -> tuple[float, float]:
    span_h = min(span_h, flow.lasts_h)
    charge_kwh, thermal_kwh = flow.energies_kwh(span_h)
    return (charge_kwh / span_h, thermal_kwh / span_h) if span_h else (flow.charge_kw, flow.thermal_kw)


def _reasons(
    pack: Pack, span: Span, offer_kw: float, refused_kw: float, thermal_kw: float
) -> list[tuple[Cause, float]]:
    """Split what was refused: first what did not fit the plug, and then what the pack would not take."""
    own = pack.heater == "own"
    if span.full and not own:
        return [(Cause.FULL, refused_kw)]
    plug_kw = offer_kw if own else pack.max_power_kw
    crowded_kw = min(max(offer_kw + span.free.cabin_kw + thermal_kw - plug_kw, 0.0), refused_kw)
    rating_kw = min(max(offer_kw - plug_kw, 0.0), crowded_kw)
    thermal_kw = min(thermal_kw, crowded_kw - rating_kw)
    reasons = [
        (Cause.POWER_LIMIT, rating_kw),
        (Cause.COOLING if span.free.cools else Cause.HEATING, thermal_kw),
        (Cause.CABIN, crowded_kw - rating_kw - thermal_kw),
    ]
    limited_kw = refused_kw - crowded_kw
    if span.full:
        return [*reasons, (Cause.FULL, limited_kw)]
    pack_c, soc = span.state
    limit_kw = charge_limit_kw(pack, pack_c)
    if taper_limit_kw(pack, soc) < limit_kw:
        return [*reasons, (Cause.TAPER, limited_kw)]
    if not pack.charge_curve_c:
        return [*reasons, (Cause.COLD, limited_kw)]
    best_c = coldest_for_c(pack, math.inf)  # what it would refuse even there is no matter of temperature
    curable_kw = min(charge_limit_kw(pack, best_c) - limit_kw, limited_kw)
    cause = Cause.COLD if pack_c < best_c else Cause.HOT
    return [*reasons, (cause, curable_kw), (Cause.POWER_LIMIT, limited_kw - curable_kw)]
