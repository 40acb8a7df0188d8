"""What one vehicle would do with an order, by the station's own physics and with no load shed."""

import math
from typing import NamedTuple

from scenarios.pack import Pack
from twin.station.charger import heater_command, plug_limit_kw
from twin.station.physics import FULL_KWH, Caps, State, continuous_flow, sampled_flow
from twin.station.signals import Order


class Outcome(NamedTuple):
    state: State
    charge_kwh: float
    other_kwh: float  # cabin, heater and cooler


def outcome(
    pack: Pack, start: State, air_c: float, order: Order, cabin_kw: float, span_h: float, sampled: bool
) -> Outcome:
    """Follow an admissible order through a span within one step, past any `stop_soc`."""
    state, charge_kwh, other_kwh = start, 0.0, 0.0
    while span_h > 1e-9:
        full = (pack.max_soc - state.soc) * pack.capacity_kwh <= FULL_KWH
        heat_kw, hold_c = heater_command(pack, order, full)
        hold_c = min(math.inf if hold_c is None else hold_c, pack.max_c)
        caps = Caps(order.charge_kw, heat_kw, plug_limit_kw(pack, order), hold_c, pack.max_soc, cabin_kw)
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
