"""A pack's heat balance and the limits that its battery management system enforces.

    C dT/dt = eta_heat * heat + (1 - eta_charge) * charge - U (T - T_air)

Each power is the least of a few straight lines in T, so between two kinks the balance is a linear
equation with an exact solution. A `Flow` is one such stretch. Nothing here is shared with the solvers:
the two sides check each other.
"""

import math
from typing import NamedTuple

from scenarios.pack import Pack

FORGIVEN_K = 1e-4  # at the setpoint, where optimal plans hold a pack exactly
FULL_KWH = 1e-9
_ROUNDING_KW = 1e-6  # a solver's noise on a power that rides its limit
_HOLD_BAND_K = 1e-6
_NUDGE_K = 1e-9

Line = tuple[float, float]  # kW at 0 °C, and kW/K
_OFF: Line = (0.0, 0.0)


class Caps(NamedTuple):
    """What is asked of a pack, and allowed to it."""

    charge_kw: float
    heat_kw: float
    total_kw: float  # the heater has first call on it
    hold_c: float  # the heater never takes the pack above this


class Flow(NamedTuple):
    """Powers and warming rate at the start of a stretch, and how they follow the temperature."""

    charge_kw: float
    heat_kw: float
    rate_k_per_h: float
    decay_per_h: float  # d(rate)/dT, negated
    lasts_h: float
    charge_kw_per_k: float = 0.0
    heat_kw_per_k: float = 0.0

    def rise_k(self, span_h: float) -> float:
        """Return the change of temperature after `span_h`."""
        return self.rate_k_per_h * _relaxed_h(self.decay_per_h, span_h)

    def energies_kwh(self, span_h: float) -> tuple[float, float]:
        """Return the energy that charger and heater draw in `span_h`."""
        charge_kw, heat_kw, rate, decay, _, charge_kw_per_k, heat_kw_per_k = self
        if not (charge_kw_per_k or heat_kw_per_k):
            return charge_kw * span_h, heat_kw * span_h
        if abs(decay * span_h) < 1e-5:
            rise_k_h = rate * span_h * span_h * (0.5 - decay * span_h / 6)
        else:
            rise_k_h = rate * (span_h - _relaxed_h(decay, span_h)) / decay
        return (
            max(charge_kw * span_h + charge_kw_per_k * rise_k_h, 0.0),
            max(heat_kw * span_h + heat_kw_per_k * rise_k_h, 0.0),
        )


def _relaxed_h(decay_per_h: float, span_h: float) -> float:
    return -math.expm1(-decay_per_h * span_h) / decay_per_h if decay_per_h else span_h


def charge_limit_kw(pack: Pack, pack_c: float) -> float:
    """Return the most that a pack accepts: less below its setpoint, and nothing when frozen."""
    limit_kw = pack.charge_base_kw + pack.charge_kw_per_k * pack_c
    if pack_c < pack.setpoint_c - FORGIVEN_K:
        limit_kw = min(limit_kw, pack.cold_charge_kw_per_k * pack_c)
    return limit_kw if limit_kw > 0 else 0.0


def heater_limit_kw(pack: Pack, pack_c: float) -> float:
    """Return the most that the heater draws, which falls as the pack warms."""
    limit_kw = pack.heater_base_kw - pack.heater_kw_per_k * pack_c
    return limit_kw if limit_kw > 0 else 0.0


def warming_k_per_h(pack: Pack, pack_c: float, air_c: float, charge_kw: float, heat_kw: float) -> float:
    """Return dT/dt."""
    gain_kw = pack.heater_efficiency * heat_kw + (1 - pack.charge_efficiency) * charge_kw
    return (gain_kw - pack.loss_kw_per_k * (pack_c - air_c)) / pack.heat_capacity_kwh_per_k


def continuous_flow(
    pack: Pack, pack_c: float, air_c: float, room_kwh: float, caps: Caps, horizon_h: float
) -> Flow:
    """Return the exact flow from now until a limit is met, the pack is full, or `horizon_h`."""
    charge_kw, heat_kw, total_kw, hold_c = caps
    if room_kwh <= FULL_KWH:
        charge_kw = 0.0
    if charge_kw + heat_kw <= total_kw + _ROUNDING_KW:
        # Most steps meet no limit. Temperature and limits are monotone, so the two ends tell.
        rate = warming_k_per_h(pack, pack_c, air_c, charge_kw, heat_kw)
        decay = pack.loss_kw_per_k / pack.heat_capacity_kwh_per_k
        end_c = pack_c + rate * _relaxed_h(decay, horizon_h)
        low_c, high_c = (pack_c, end_c) if rate > 0 else (end_c, pack_c)
        if (not charge_kw or charge_kw <= charge_limit_kw(pack, low_c) + _ROUNDING_KW) and (
            not heat_kw
            or (high_c <= hold_c + _HOLD_BAND_K and heat_kw <= heater_limit_kw(pack, high_c) + _ROUNDING_KW)
        ):
            return _until_full(pack, Flow(charge_kw, heat_kw, rate, decay, horizon_h), room_kwh)
    flow = _limited_flow(pack, pack_c, air_c, Caps(charge_kw, heat_kw, total_kw, hold_c), horizon_h)
    return _until_full(pack, flow, room_kwh)


def sampled_flow(
    pack: Pack, sampled_c: float, pack_c: float, air_c: float, room_kwh: float, caps: Caps, horizon_h: float
) -> Flow:
    """Return the paper's Euler step: limits and loss are those at `sampled_c` until the step ends."""
    charge_kw = min(caps.charge_kw, charge_limit_kw(pack, sampled_c)) if room_kwh > FULL_KWH else 0.0
    heat_kw = min(caps.heat_kw, heater_limit_kw(pack, sampled_c), caps.total_kw)
    if heat_kw:
        landing_k_per_h = (caps.hold_c - pack_c) / horizon_h
        needed_kw = _heat_for_rate_kw(pack, sampled_c, air_c, charge_kw, caps.total_kw, landing_k_per_h)
        heat_kw = max(min(heat_kw, needed_kw), 0.0)
    charge_kw = min(charge_kw, caps.total_kw - heat_kw)
    rate = warming_k_per_h(pack, sampled_c, air_c, charge_kw, heat_kw)
    return _until_full(pack, Flow(charge_kw, heat_kw, rate, 0.0, horizon_h), room_kwh)


def _heat_for_rate_kw(
    pack: Pack, pack_c: float, air_c: float, charge_kw: float, total_kw: float, rate_k_per_h: float
) -> float:
    """Return the heater power that gives a warming rate, where heating may displace charging."""
    charge_kw = min(charge_kw, total_kw)
    unheated = warming_k_per_h(pack, pack_c, air_c, charge_kw, 0.0)
    missing_kw = (rate_k_per_h - unheated) * pack.heat_capacity_kwh_per_k
    heat_kw = missing_kw / pack.heater_efficiency
    displaced_kw = heat_kw + charge_kw - total_kw
    if displaced_kw <= 0:
        return heat_kw
    waste = 1 - pack.charge_efficiency
    net = pack.heater_efficiency - waste
    return heat_kw + displaced_kw * waste / net if net > 0 else math.inf


def _limited_flow(pack: Pack, pack_c: float, air_c: float, caps: Caps, horizon_h: float) -> Flow:
    heat_kw = min(caps.heat_kw, heater_limit_kw(pack, pack_c), caps.total_kw)
    charge_kw = min(caps.charge_kw, charge_limit_kw(pack, pack_c))
    holding = abs(pack_c - caps.hold_c) <= _HOLD_BAND_K
    heating = pack_c < caps.hold_c
    if holding:
        needed_kw = _heat_for_rate_kw(pack, pack_c, air_c, charge_kw, caps.total_kw, 0.0)
        if 0 <= needed_kw <= heat_kw:
            return Flow(min(charge_kw, caps.total_kw - needed_kw), needed_kw, 0.0, 0.0, horizon_h)
        heating = needed_kw > 0
    if not heating:
        heat_kw = 0.0
    rising = warming_k_per_h(pack, pack_c, air_c, min(charge_kw, caps.total_kw - heat_kw), heat_kw) > 0
    ahead_c = pack_c + (_NUDGE_K if rising else -_NUDGE_K)  # at a kink, take the line that lies ahead

    warm_c = pack.setpoint_c - FORGIVEN_K
    kinks_c = [warm_c] if holding else [warm_c, caps.hold_c]
    heat = _OFF
    if heating:
        lines = [(min(caps.heat_kw, caps.total_kw), 0.0), (pack.heater_base_kw, -pack.heater_kw_per_k)]
        heat = _lowest(lines, ahead_c, kinks_c)
    lines = [
        (caps.charge_kw, 0.0),
        (caps.total_kw - heat[0], -heat[1]),
        (pack.charge_base_kw, pack.charge_kw_per_k),
    ]
    if ahead_c < warm_c:
        lines.append((0.0, pack.cold_charge_kw_per_k))
    charge = _lowest(lines, ahead_c, kinks_c) if caps.charge_kw else _OFF

    charge_kw, heat_kw = max(charge[0] + charge[1] * pack_c, 0.0), max(heat[0] + heat[1] * pack_c, 0.0)
    rate = warming_k_per_h(pack, pack_c, air_c, charge_kw, heat_kw)
    decay = -warming_k_per_h(pack, 1.0, 0.0, charge[1], heat[1])  # the balance is linear
    ahead_k = [kink_c - pack_c for kink_c in kinks_c if (kink_c > ahead_c) == rising and kink_c != ahead_c]
    lasts_h = min([horizon_h, *(_time_to_rise_h(rate, decay, rise_k) for rise_k in ahead_k)])
    return Flow(charge_kw, heat_kw, rate, decay, lasts_h, charge[1], heat[1])


def _lowest(lines: list[Line], at_c: float, kinks_c: list[float]) -> Line:
    """Return the lowest line, but not under zero, and add to `kinks_c` where another takes over."""
    best = min(lines, key=lambda line: line[0] + line[1] * at_c)
    if best[0] + best[1] * at_c < 0:
        best = _OFF
    kinks_c += [(base - best[0]) / (best[1] - slope) for base, slope in (*lines, _OFF) if slope != best[1]]
    return best


def _time_to_rise_h(rate_k_per_h: float, decay_per_h: float, rise_k: float) -> float:
    if rate_k_per_h * rise_k <= 0:
        return math.inf
    straight_h = rise_k / rate_k_per_h
    if decay_per_h * straight_h >= 1:  # the pack settles short of it
        return math.inf
    return -math.log1p(-decay_per_h * straight_h) / decay_per_h if decay_per_h else straight_h


def _until_full(pack: Pack, flow: Flow, room_kwh: float) -> Flow:
    """End a flow at the instant the pack is full."""
    room_metered_kwh = room_kwh / pack.charge_efficiency
    if not flow.charge_kw_per_k:
        if flow.charge_kw and flow.charge_kw * flow.lasts_h > room_metered_kwh:
            return flow._replace(lasts_h=room_metered_kwh / flow.charge_kw)
        return flow

    def excess_kwh(span_h: float) -> float:
        return flow.energies_kwh(span_h)[0] - room_metered_kwh

    if excess_kwh(flow.lasts_h) <= 0:
        return flow
    from scipy.optimize import brentq  # slow to import, and seldom needed

    return flow._replace(lasts_h=brentq(excess_kwh, 0.0, flow.lasts_h, xtol=1e-12))
