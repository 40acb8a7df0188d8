"""A pack's heat balance and the limits that its battery management system enforces.

    C dT/dt = eta_heat * heat + fraction * (1 - eta_charge) * charge - cop * cool - U (T - T_air)

Each power is the least of a few straight lines in temperature or charge, so between two kinks the balance is
a linear equation with an exact solution: a `Flow`. Nothing here is shared with the solvers: the two sides
check each other.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from scenarios.pack import Pack
from twin.station.flow import Flow, Line, added, relaxed_h, scaled
from twin.station.limit import Limit, Piece, curve_limit

FORGIVEN_K = 1e-4  # at the setpoint, where optimal plans hold a pack exactly
FULL_KWH = 1e-9
_ROUNDING_KW = 1e-6  # a solver's noise on a power that rides its limit
_HOLD_BAND_K = 1e-6
_OFF: Line = (0.0, 0.0, 0.0)


class PlainPack:
    """What the flows read of a `Pack`, and its limits. A pydantic model's fields are six times as slow."""

    def __init__(self, pack: Pack) -> None:
        self.capacity_kwh, self.max_soc = pack.capacity_kwh, pack.max_soc
        self.heat_capacity_kwh_per_k, self.loss_kw_per_k = pack.heat_capacity_kwh_per_k, pack.loss_kw_per_k
        self.min_power_kw, self.max_power_kw = pack.min_power_kw, pack.max_power_kw
        self.charge_efficiency, self.pack_heat_fraction = pack.charge_efficiency, pack.pack_heat_fraction
        self.heater, self.heater_efficiency = pack.heater, pack.heater_efficiency
        self.heater_base_kw, self.heater_kw_per_k = pack.heater_base_kw, pack.heater_kw_per_k
        self.cooler_cop, self.cooler_kw = pack.cooler_cop, pack.cooler_kw
        self.min_c, self.setpoint_c, self.max_c = pack.min_c, pack.setpoint_c, pack.max_c
        self.departure_c = pack.departure_c
        self.limit_c = _limit_c(pack)
        self.limit_soc = curve_limit(pack.charge_curve_soc) if pack.charge_curve_soc else None


AnyPack = Pack | PlainPack


class State(NamedTuple):
    pack_c: float
    soc: float

    def after(self, pack: AnyPack, rise_k: float, charge_kwh: float) -> "State":
        return State(self.pack_c + rise_k, self.soc + charge_kwh * pack.charge_efficiency / pack.capacity_kwh)


@dataclass(slots=True)
class Caps:
    """What is asked of a pack, and allowed to it."""

    charge_kw: float
    heat_kw: float
    total_kw: float  # the cabin has first call on it, and then the heater or the cooler
    hold_c: float  # the heater never takes the pack above this
    top_soc: float  # charging stops here
    cabin_kw: float = 0.0

    def held_to(self, most_kw: float, charges: bool) -> "Caps":
        """Return them with no more than `most_kw` in all, and with or without charging."""
        charge_kw, total_kw = self.charge_kw if charges else 0.0, min(most_kw, self.total_kw)
        return Caps(charge_kw, self.heat_kw, total_kw, self.hold_c, self.top_soc, self.cabin_kw)


@lru_cache(maxsize=1024)
def _paper_limit(base_kw: float, kw_per_k: float, cold_kw_per_k: float, setpoint_c: float) -> Limit:
    """The paper's limit: a line, less below the setpoint, and nothing when frozen."""
    warm_c = max(setpoint_c - FORGIVEN_K, 0.0)
    if cold_kw_per_k > kw_per_k:
        warm_c = min(warm_c, base_kw / (cold_kw_per_k - kw_per_k))
    return Limit(
        Piece(-math.inf, 0.0, 0.0, 0.0, 0.0),
        Piece(0.0, warm_c, 0.0, 0.0, cold_kw_per_k),
        Piece(warm_c, math.inf, 0.0, base_kw, kw_per_k),
    )


def _limit_c(pack: Pack) -> Limit:
    if pack.charge_curve_c:
        return curve_limit(pack.charge_curve_c)
    return _paper_limit(pack.charge_base_kw, pack.charge_kw_per_k, pack.cold_charge_kw_per_k, pack.setpoint_c)


def pieces_c(pack: Pack) -> tuple[Piece, ...]:
    """Return the charge limit against temperature, from the coldest piece to the warmest."""
    return _limit_c(pack).pieces


def taper_limit_kw(pack: Pack, soc: float) -> float:
    """Return the most that a pack accepts at a state of charge, however warm it is."""
    return curve_limit(pack.charge_curve_soc).kw_at(soc) if pack.charge_curve_soc else math.inf


def charge_limit_kw(pack: Pack, pack_c: float, soc: float | None = None) -> float:
    """Return the most that a pack accepts at a temperature and, if one is given, a state of charge."""
    limit_kw = _limit_c(pack).kw_at(pack_c)
    return limit_kw if soc is None else min(limit_kw, taper_limit_kw(pack, soc))


def coldest_for_c(pack: Pack, charge_kw: float) -> float:
    """Return the lowest temperature at which a pack accepts a power, or else the most that it ever does."""
    best_kw, best_c = -math.inf, -math.inf
    for piece in pieces_c(pack):
        low_kw = piece.kw_at(piece.low) if piece.slope else piece.kw
        if low_kw >= charge_kw:
            return piece.low
        if piece.slope > 0 and piece.kw_at(piece.high) >= charge_kw:
            return piece.at + (charge_kw - piece.kw) / piece.slope
        if low_kw > best_kw + _ROUNDING_KW:
            best_kw, best_c = low_kw, piece.low
    return best_c


def heater_limit_kw(pack: AnyPack, pack_c: float) -> float:
    """Return the most that the heater draws, which falls as the pack warms."""
    limit_kw = pack.heater_base_kw - pack.heater_kw_per_k * pack_c
    return limit_kw if limit_kw > 0 and pack.heater != "none" else 0.0


def waste(pack: AnyPack) -> float:
    """Return the share of the charging power that warms the pack."""
    return pack.pack_heat_fraction * (1 - pack.charge_efficiency)


def warming_k_per_h(
    pack: AnyPack, pack_c: float, air_c: float, charge_kw: float, thermal_kw: float, cools: bool = False
) -> float:
    """Return dT/dt. `thermal_kw` is the heater's draw, or the cooler's."""
    gain_kw = _gain(pack, cools) * thermal_kw if thermal_kw else 0.0
    if charge_kw:
        gain_kw += waste(pack) * charge_kw
    return (gain_kw - pack.loss_kw_per_k * (pack_c - air_c)) / pack.heat_capacity_kwh_per_k


def _gain(pack: AnyPack, cools: bool) -> float:
    return -pack.cooler_cop if cools else pack.heater_efficiency


def drifted_c(pack: Pack, pack_c: float, air_c: float, span_h: float, sampled: bool) -> float:
    """Return the temperature of a pack that draws nothing, after a span within one step."""
    decay_per_h = 0.0 if sampled else pack.loss_kw_per_k / pack.heat_capacity_kwh_per_k
    return pack_c + warming_k_per_h(pack, pack_c, air_c, 0.0, 0.0) * relaxed_h(decay_per_h, span_h)


def continuous_flow(pack: PlainPack, state: State, air_c: float, caps: Caps, horizon_h: float) -> Flow:
    """Return the exact flow from now until a limit is met, the pack is full, or `horizon_h`."""
    room_kwh = (caps.top_soc - state.soc) * pack.capacity_kwh
    if room_kwh <= FULL_KWH and caps.charge_kw:
        caps = caps.held_to(math.inf, charges=False)
    flow = _steady_flow(pack, state, air_c, caps, horizon_h)
    return _until_full(pack, flow or _limited_flow(pack, state, air_c, caps, horizon_h), room_kwh)


def sampled_flow(
    pack: PlainPack, sampled: State, state: State, air_c: float, caps: Caps, horizon_h: float
) -> Flow:
    """Return the paper's Euler step: limits and loss are those of the `sampled` state until the step ends."""
    cabin_kw = min(caps.cabin_kw, caps.total_kw)
    total_kw, room_kwh = caps.total_kw - cabin_kw, (caps.top_soc - state.soc) * pack.capacity_kwh
    charge_kw = (
        min(caps.charge_kw, pack.limit_c.kw_at(sampled.pack_c), total_kw) if room_kwh > FULL_KWH else 0.0
    )
    if pack.limit_soc:
        charge_kw = min(charge_kw, pack.limit_soc.kw_at(sampled.soc))
    idle_k_per_h = warming_k_per_h(pack, sampled.pack_c, air_c, 0.0, 0.0)
    unheated_c = state.pack_c + warming_k_per_h(pack, sampled.pack_c, air_c, charge_kw, 0.0) * horizon_h
    cools = unheated_c > pack.max_c + _HOLD_BAND_K
    most_kw = pack.cooler_kw if cools else min(caps.heat_kw, heater_limit_kw(pack, sampled.pack_c))
    thermal_kw = 0.0
    if most_kw and (cools or unheated_c < caps.hold_c):
        landing_k_per_h = ((pack.max_c if cools else caps.hold_c) - state.pack_c) / horizon_h
        needed_kw = (landing_k_per_h - idle_k_per_h) * pack.heat_capacity_kwh_per_k
        beside_kw = min(charge_kw, _beside_thermostat_kw(pack, needed_kw, total_kw, cools))
        thermal_kw = min((needed_kw - waste(pack) * beside_kw) / _gain(pack, cools), most_kw, total_kw)
    charge_kw = min(charge_kw, total_kw - thermal_kw)
    rate = warming_k_per_h(pack, sampled.pack_c, air_c, charge_kw, thermal_kw, cools)
    return _until_full(pack, Flow(charge_kw, thermal_kw, cabin_kw, rate, 0.0, horizon_h, cools), room_kwh)


def _beside_thermostat_kw(pack: PlainPack, needed_kw: float, total_kw: float, cools: bool) -> float:
    """Return the most charging that fits beside a thermostat, when the two must give `needed_kw` of heat."""
    gain = _gain(pack, cools)
    net = 1 - waste(pack) / gain
    return min(max((total_kw - needed_kw / gain) / net, 0.0), total_kw) if net > 0 else total_kw


def _steady_flow(pack: PlainPack, state: State, air_c: float, caps: Caps, horizon_h: float) -> Flow | None:
    """Return the flow if no limit holds a power back, as in most steps. Temperature is then monotone."""
    charge_kw, heat_kw, cabin_kw = caps.charge_kw, caps.heat_kw, caps.cabin_kw
    pack_c, hold_c, total_kw = state.pack_c, caps.hold_c, caps.total_kw
    coasts = holds = False
    if heat_kw and pack_c >= hold_c - _HOLD_BAND_K and total_kw > cabin_kw:  # the thermostat decides
        holding_kw = _holding_kw(pack, pack_c, air_c, charge_kw)
        if holding_kw < 0.0 or pack_c >= hold_c + _HOLD_BAND_K:
            heat_kw, coasts = 0.0, True
        elif holding_kw <= heat_kw:
            heat_kw, holds = holding_kw, True
    if charge_kw + heat_kw + cabin_kw > total_kw + _ROUNDING_KW:
        return None
    rate = decay = 0.0
    low_c = high_c = pack_c
    if not holds:
        rate = warming_k_per_h(pack, pack_c, air_c, charge_kw, heat_kw)
        decay = pack.loss_kw_per_k / pack.heat_capacity_kwh_per_k
        end_c = pack_c + rate * relaxed_h(decay, horizon_h)
        low_c, high_c = (pack_c, end_c) if rate > 0.0 else (end_c, pack_c)
    if high_c > (hold_c if heat_kw else pack.max_c) + _HOLD_BAND_K:
        return None
    if heat_kw and heat_kw > heater_limit_kw(pack, high_c) + _ROUNDING_KW:
        return None
    if charge_kw:
        if not pack.limit_c.allows(charge_kw - _ROUNDING_KW, low_c, high_c):
            return None
        if pack.limit_soc:
            end_soc = state.after(pack, 0.0, charge_kw * horizon_h).soc
            if not pack.limit_soc.allows(charge_kw - _ROUNDING_KW, state.soc, end_soc):
                return None
    flow = Flow(charge_kw, heat_kw, cabin_kw, rate, decay, horizon_h)
    return flow.within([(pack_c - hold_c, 1.0, 0.0)]) if coasts and low_c < hold_c else flow


def _holding_kw(pack: PlainPack, pack_c: float, air_c: float, charge_kw: float, cools: bool = False) -> float:
    """Return what the heater, or the cooler, draws to keep a pack where it is."""
    return (pack.loss_kw_per_k * (pack_c - air_c) - waste(pack) * charge_kw) / _gain(pack, cools)


def _limited_flow(pack: PlainPack, state: State, air_c: float, caps: Caps, horizon_h: float) -> Flow:
    """Return the flow along whichever limits hold, until another does."""
    if caps.cabin_kw:  # from here on, `total_kw` is what the cabin leaves
        cabin_kw = min(caps.cabin_kw, caps.total_kw)
        caps = replace(caps, total_kw=caps.total_kw - cabin_kw, cabin_kw=cabin_kw)
    pack_c, total_kw = state.pack_c, caps.total_kw
    bounds: list[Line] = []  # the flow holds while none is under zero
    accepts = _accepted(pack, state, caps.charge_kw, bounds) if total_kw else [_OFF]
    unheated = warming_k_per_h(pack, pack_c, air_c, min(min(accepts)[0], total_kw), 0.0)

    over_k = pack_c - pack.max_c
    cools = bool(pack.cooler_cop) and over_k > (-_HOLD_BAND_K if unheated > 0 else _HOLD_BAND_K)
    if cools:
        side, away_k, most = -1.0, over_k, [(min(pack.cooler_kw, total_kw), 0.0, 0.0)]
    else:
        side, away_k = 1.0, caps.hold_c - pack_c
        most = [(min(caps.heat_kw, total_kw), 0.0, 0.0)]
        if most[0][0]:
            most.append(_heater_line(pack, pack_c, bounds))
        if pack.cooler_cop and total_kw:
            bounds.append((-over_k, -1.0, 0.0))
    thermal = _OFF
    if most[0][0]:
        runs = away_k > (-_HOLD_BAND_K if side * unheated <= 0 else _HOLD_BAND_K)
        if runs and away_k <= _HOLD_BAND_K:
            held = _held_flow(pack, pack_c, air_c, caps, accepts, min(most)[0], cools, horizon_h, bounds)
            if held:
                return held
        towards = 1.0 if runs else -1.0
        bounds.append((towards * away_k, -towards * side, 0.0))
        thermal = _lowest(most, bounds) if runs else _OFF
    charge = _lowest([*accepts, added((total_kw, 0.0, 0.0), thermal, -1.0)], bounds)

    rate = warming_k_per_h(pack, pack_c, air_c, charge[0], thermal[0], cools)
    decay = -warming_k_per_h(pack, 1.0, 0.0, charge[1], thermal[1], cools)  # the balance is linear
    taper_per_h = -charge[2] if charge[0] else 0.0
    tapering = warming_k_per_h(pack, 0.0, 0.0, charge[0], 0.0) if taper_per_h else 0.0
    start = charge[0], thermal[0], caps.cabin_kw, rate, decay
    return Flow(*start, horizon_h, cools, charge[1], thermal[1], taper_per_h, 0.0, tapering).within(bounds)


def _held_flow(
    pack: PlainPack,
    pack_c: float,
    air_c: float,
    caps: Caps,
    accepts: list[Line],
    most_kw: float,
    cools: bool,
    horizon_h: float,
    bounds: list[Line],
) -> Flow | None:
    """Return the flow in which the heater or the cooler holds the temperature, if it can."""
    loss_kw, gain = pack.loss_kw_per_k * (pack_c - air_c), _gain(pack, cools)
    lines = [*accepts, (_beside_thermostat_kw(pack, loss_kw, caps.total_kw, cools), 0.0, 0.0)]
    charge_kw, _, charge_per_kwh = min(lines)
    thermal_kw = _holding_kw(pack, pack_c, air_c, charge_kw, cools)
    if thermal_kw > min(most_kw, caps.total_kw - charge_kw) + 1e-10:
        return None
    flow = Flow(charge_kw, max(thermal_kw, 0.0), caps.cabin_kw, 0.0, 0.0, horizon_h, cools)
    if not (charge_kw and pack.limit_soc):
        return flow
    thermal = (thermal_kw, 0.0, -waste(pack) * charge_per_kwh / gain)
    draw = added(_lowest(lines, bounds), thermal)
    bounds += [
        thermal,
        added((most_kw, 0.0, 0.0), thermal, -1.0),
        added((caps.total_kw, 0.0, 0.0), draw, -1.0),
    ]
    flow.taper_per_h, flow.thermal_kw_per_kwh = -charge_per_kwh, thermal[2]
    return flow.within((value, 0.0, per_kwh) for value, _, per_kwh in bounds)


def _accepted(pack: PlainPack, state: State, ordered_kw: float, bounds: list[Line]) -> list[Line]:
    """Return the order and the pack's limits as lines, and add to `bounds` where their pieces end."""
    if not ordered_kw:
        return [_OFF]
    pack_c, soc = state
    piece = pack.limit_c.piece_at(pack_c)
    lines = [(ordered_kw, 0.0, 0.0), (piece.kw_at(pack_c), piece.slope, 0.0)]
    bounds += [(pack_c - piece.low, 1.0, 0.0), (piece.high - pack_c, -1.0, 0.0)]
    if pack.limit_soc:
        piece = pack.limit_soc.piece_at(soc)
        soc_per_kwh = pack.charge_efficiency / pack.capacity_kwh
        lines.append((piece.kw_at(soc), 0.0, piece.slope * soc_per_kwh))
        bounds.append(((piece.high - soc) / soc_per_kwh, 0.0, -1.0))
    return lines


def _heater_line(pack: PlainPack, pack_c: float, bounds: list[Line]) -> Line:
    """Return the heater's limit as a line, and add to `bounds` where it meets zero."""
    line = (pack.heater_base_kw - pack.heater_kw_per_k * pack_c, -pack.heater_kw_per_k, 0.0)
    works = heater_limit_kw(pack, pack_c) > 0
    bounds.append(line if works else scaled(line, -1.0))
    return line if works else _OFF


def _lowest(lines: list[Line], bounds: list[Line]) -> Line:
    """Return the lowest line, and add to `bounds` how far each other lies above it."""
    lowest = min(lines)
    bounds += [added(line, lowest, -1.0) for line in lines if line is not lowest]
    return lowest


def _until_full(pack: PlainPack, flow: Flow, room_kwh: float) -> Flow:
    """End a flow at the instant the pack is full."""
    if flow.charge_kw or flow.charge_kw_per_k:
        room_metered_kwh = room_kwh / pack.charge_efficiency
        if flow.energies_kwh(flow.lasts_h)[0] > room_metered_kwh:
            flow.lasts_h = flow.zero_h((room_metered_kwh, 0.0, -1.0), flow.lasts_h)
    return flow
