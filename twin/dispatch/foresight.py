"""What one vehicle would do with an order, by the station's own physics and with no load shed."""

import math
from typing import NamedTuple

from twin.dispatch.open_loop import order_for
from twin.station.charger import heater_command, plug_limit_kw
from twin.station.physics import FULL_KWH, Caps, PlainPack, State, continuous_flow, sampled_flow
from twin.station.signals import Order

_LONGEST_H = 48.0
_NEARLY_SOC = 1e-3  # a taper to nothing never gets there


class Outcome(NamedTuple):
    state: State
    charge_kwh: float
    other_kwh: float  # cabin, heater and cooler


class Sprint(NamedTuple):
    hours: float
    charge_kwh: float
    other_kwh: float


def outcome(
    pack: PlainPack, start: State, air_c: float, order: Order, cabin_kw: float, span_h: float, sampled: bool
) -> Outcome:
    """Follow an admissible order through a span within one step, past any `stop_soc`."""
    state, charge_kwh, other_kwh = start, 0.0, 0.0
    while span_h > 1e-9:
        full = (pack.max_soc - state.soc) * pack.capacity_kwh <= FULL_KWH
        caps = _caps(pack, order, full, pack.max_soc, cabin_kw)
        if sampled:
            flow = sampled_flow(pack, start, state, air_c, caps, span_h)
        else:
            flow = continuous_flow(pack, state, air_c, caps, span_h)
        charged_kwh, thermal_kwh = flow.energies_kwh(flow.lasts_h)
        charge_kwh += charged_kwh
        other_kwh += thermal_kwh + flow.cabin_kw * flow.lasts_h
        state = state.after(pack, flow.rise_k(flow.lasts_h), charged_kwh)
        span_h -= flow.lasts_h
    return Outcome(state, charge_kwh, other_kwh)


def sprint(pack: PlainPack, state: State, air_c: float, target_soc: float) -> Sprint:
    """Charge to a target with the whole plug, heating to the setpoint. It gives up after two days."""
    top_soc = max(min(target_soc, pack.max_soc - _NEARLY_SOC), state.soc + _NEARLY_SOC / 2)
    caps = _caps(pack, order_for(pack, pack.max_power_kw, hold_c=pack.setpoint_c), False, top_soc, 0.0)
    hours = charge_kwh = other_kwh = 0.0
    while not hours or (hours < _LONGEST_H - 1e-9 and (top_soc - state.soc) * pack.capacity_kwh > FULL_KWH):
        flow = continuous_flow(pack, state, air_c, caps, _LONGEST_H - hours)
        charged_kwh, thermal_kwh = flow.energies_kwh(flow.lasts_h)
        state = state.after(pack, flow.rise_k(flow.lasts_h), charged_kwh)
        hours, charge_kwh, other_kwh = hours + flow.lasts_h, charge_kwh + charged_kwh, other_kwh + thermal_kwh
    return Sprint(hours, charge_kwh, other_kwh)


def _caps(pack: PlainPack, order: Order, full: bool, top_soc: float, cabin_kw: float) -> Caps:
    heat_kw, hold_c = heater_command(pack, order, full)
    hold_c = min(math.inf if hold_c is None else hold_c, pack.max_c)
    return Caps(order.charge_kw, heat_kw, plug_limit_kw(pack, order), hold_c, top_soc, cabin_kw)
