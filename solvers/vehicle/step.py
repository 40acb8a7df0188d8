"""One vehicle through one step under a command: the solvers' statement of what a vehicle really does.

    C dT/dt = heater_efficiency × heat + waste × charge - cooler_cop × cool - U (T - T_air)

The cabin has first call on the plug, then the heater or the cooler, and the pack takes what its curves allow
of the rest. The step is integrated in segments. One ends where the thermostat switches, a curve bends or the
pack is full, so a step at constant power is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios.model.fleet import TOLERANCE, Fleet
from scenarios.model.problem import Vehicle
from scenarios.world import Floats
from solvers.vehicle.jit import FAR, Record, Records, array_of, helper, record

POWER, SETPOINT, OWN, NONE = range(4)
_HEATERS = ("power", "setpoint", "own", "none")
_MOST_POINTS = 32
_BAND_K = 1e-6  # a pack this near a thermostat's setting is on it
_LONGEST_K, _LONGEST_TAPER = 2.5, 0.2  # the most that a segment changes a temperature, or a tapering power
_LONGEST_H, _SHORTEST_H = 0.25, 1e-4  # of a segment in which a power follows the temperature

_CURVE = record(x=(np.float64, _MOST_POINTS), kw=(np.float64, _MOST_POINTS), points=np.int64)
BODY = record(
    *("heat_capacity_kwh_per_k", "loss_kw_per_k", "charge_efficiency", "heater_efficiency", "cooler_cop"),
    *("min_power_kw", "max_power_kw", "heater_base_kw", "heater_kw_per_k", "cooler_kw", "cabin_kw"),
    *("min_c", "setpoint_c", "max_c", "departure_c", "departure_penalty_per_k"),
    *("arrival_h", "cabin_from_h", "departure_h", "step_h", "room_kwh"),
    "waste",  # the share of the charging power that warms the pack
    by_c=_CURVE,  # the charge limit over temperature
    by_kwh=_CURVE,  # and over the energy stored since arrival
    first_step=np.int64,
    heater=np.int64,
    continuous=np.bool_,
)
BODIES = array_of(BODY)


class Command(NamedTuple):
    """What a charger is told for one step."""

    limit_kw: float  # on charging; on the whole plug, where the vehicle runs its own heater
    heat_kw: float  # the heater's power, where it takes one
    hold_c: float  # a thermostat's setting, or NaN


class State(NamedTuple):
    pack_c: float
    stored_kwh: float  # since arrival


class Result(NamedTuple):
    """The state as a step ends, the energies drawn in it, and its highest powers."""

    pack_c: float
    stored_kwh: float
    drawn_kwh: float
    heat_kwh: float
    cabin_missed_kwh: float
    peak_kw: float
    peak_charge_kw: float
    peak_other_kw: float  # of cabin, heater and cooler together


class _Caps(NamedTuple):
    charge_kw: float
    heat_kw: float
    hold_c: float
    total_kw: float  # what the cabin leaves


class _Segment(NamedTuple):
    hours: float
    end_c: float
    charge_kw: float  # the mean
    peak_charge_kw: float
    heat_kw: float
    cool_kw: float


def bodies_of(fleet: Fleet) -> Records:
    """Return what the step needs to know of each stay."""
    bodies = np.zeros(fleet.size, BODY)
    for name in (BODY.names or ())[: (BODY.names or ()).index("step_h")]:
        bodies[name] = vars(fleet)[name] if name in vars(fleet) else fleet.column(name)
    bodies["step_h"], bodies["room_kwh"] = fleet.problem.step_h, fleet.room_kwh
    bodies["waste"] = fleet.column("pack_heat_fraction") * (1 - bodies["charge_efficiency"])
    bodies["first_step"], bodies["continuous"] = fleet.arrival_step, fleet.continuous
    for body, vehicle in zip(bodies, fleet.problem.vehicles, strict=True):
        body["heater"] = _HEATERS.index(vehicle.heater)
        _put_curve(body["by_c"], np.array(vehicle.charge_curve_c or cold_rule(vehicle, TOLERANCE)))
        taper = np.array(vehicle.charge_curve_soc or ((0.0, FAR),))
        _put_curve(body["by_kwh"], (taper - [vehicle.arrival_soc, 0.0]) * [vehicle.capacity_kwh, 1.0])
    return bodies


def cold_rule(vehicle: Vehicle, forgiven_k: float = 0.0) -> list[tuple[float, float]]:
    """Return the paper's charge limit (17), (18) as points (°C, kW). Two at one temperature are a jump."""
    base_kw, slope, cold = vehicle.charge_base_kw, vehicle.charge_kw_per_k, vehicle.cold_charge_kw_per_k
    warm_c = max(vehicle.setpoint_c - forgiven_k, 0.0)
    if cold * warm_c > base_kw + slope * warm_c:
        meet_c = base_kw / (cold - slope)
        return [(0.0, 0.0), (meet_c, cold * meet_c), (200.0, base_kw + slope * 200)]
    warm = [(at_c, base_kw + slope * at_c) for at_c in (warm_c, 200.0)]
    return [(0.0, 0.0), (warm_c, cold * warm_c), *warm]


def _put_curve(curve: Record, points: Floats) -> None:
    """Store a curve. Of one with too many points, keep those that it misses most without."""
    kept = np.ones(len(points), bool)
    kept[1:-1] = len(points) <= _MOST_POINTS
    while kept.sum() < min(len(points), _MOST_POINTS):
        missed_kw = np.abs(np.interp(points[:, 0], *points[kept].T) - points[:, 1])
        kept[np.where(kept, -1.0, missed_kw).argmax()] = True
    count = curve["points"] = kept.sum()
    curve["x"][:count], curve["kw"][:count] = points[kept].T


@helper
def curve_kw(curve: Record, x: float) -> float:
    """Return a curve's value. It is level beyond its ends."""
    if x < curve.x[0]:
        return curve.kw[0]
    for at in range(1, curve.points):
        if x < curve.x[at]:
            part = (x - curve.x[at - 1]) / (curve.x[at] - curve.x[at - 1])
            return curve.kw[at - 1] + part * (curve.kw[at] - curve.kw[at - 1])
    return curve.kw[curve.points - 1]


@helper
def plugged_h(body: Record, step: int) -> tuple[float, float]:
    """Return when a stay is plugged in, within the step that is `step` after its first."""
    start_h = (body.first_step + step) * body.step_h
    return max(start_h, body.arrival_h), min(start_h + body.step_h, body.departure_h)


@helper
def advance(
    body: Record, state: State, command: Command, air_c: float, span_h: tuple[float, float], most_kw: float
) -> Result:
    """Return what a vehicle does under a command, from one time to another, drawing `most_kw` at most."""
    limit_kw, heat_kw, hold_c = command
    (pack_c, stored_kwh), (now_h, to_h) = state, span_h
    total_kw, thermostat = min(most_kw, body.max_power_kw), not math.isnan(hold_c)
    if limit_kw + heat_kw * (body.heater == POWER) < body.min_power_kw - TOLERANCE:
        limit_kw = 0.0
    if body.heater == OWN:
        total_kw, heat_kw, hold_c = min(limit_kw, total_kw), FAR, body.setpoint_c
    elif thermostat and body.heater != NONE:
        heat_kw, hold_c = FAR, min(hold_c, body.max_c)
    else:
        heat_kw, hold_c = heat_kw * (body.heater == POWER), body.max_c

    drawn_kwh = heat_kwh = missed_kwh = peak_kw = peak_charge_kw = peak_other_kw = 0.0
    while to_h - now_h > 1e-9:
        preheats = now_h >= body.cabin_from_h - 1e-9
        left_h = (to_h if preheats else min(to_h, body.cabin_from_h)) - now_h
        cabin_kw, room_kwh = min(body.cabin_kw * preheats, total_kw), body.room_kwh - stored_kwh
        spare_kw, full = total_kw - cabin_kw, room_kwh <= 1e-9
        heater_kw = min(heat_kw, body.heater_base_kw - body.heater_kw_per_k * pack_c, spare_kw)
        heater_kw = 0.0 if full and body.heater == OWN else max(heater_kw, 0.0)
        caps = _Caps(0.0 if full else min(limit_kw, spare_kw), heater_kw, hold_c, spare_kw)
        if body.continuous:
            part = _segment(body, State(pack_c, stored_kwh), caps, min(heat_kw, spare_kw), air_c, left_h)
        else:
            part = _euler_segment(body, state, State(pack_c, stored_kwh), caps, air_c, left_h)
        other_kw = cabin_kw + part.heat_kw + part.cool_kw
        now_h, pack_c = now_h + part.hours, part.end_c
        stored_kwh += min(part.charge_kw * body.charge_efficiency * part.hours, max(room_kwh, 0.0))
        drawn_kwh += (part.charge_kw + other_kw) * part.hours
        heat_kwh += part.heat_kw * part.hours
        missed_kwh += (body.cabin_kw * preheats - cabin_kw) * part.hours
        peak_kw = max(peak_kw, part.peak_charge_kw + other_kw)
        peak_charge_kw, peak_other_kw = max(peak_charge_kw, part.peak_charge_kw), max(peak_other_kw, other_kw)
    return Result(pack_c, stored_kwh, drawn_kwh, heat_kwh, missed_kwh, peak_kw, peak_charge_kw, peak_other_kw)


@helper
def _segment(
    body: Record, state: State, caps: _Caps, most_heat_kw: float, air_c: float, hours: float
) -> _Segment:
    """Return the next segment of continuous physics, which lasts `hours` or less."""
    pack_c, stored_kwh = state
    capacity, decay_per_h = body.heat_capacity_kwh_per_k, body.loss_kw_per_k / body.heat_capacity_kwh_per_k
    loss_kw, warm_kw, taper_kw, charge_kw = body.loss_kw_per_k * (pack_c - air_c), 0.0, 0.0, 0.0
    if caps.charge_kw > 0:
        warm_kw, taper_kw = curve_kw(body.by_c, pack_c), curve_kw(body.by_kwh, stored_kwh)
        charge_kw = min(caps.charge_kw, warm_kw, taper_kw)

    # The thermostat: flat out until the pack is at its setting, and then just what holds it there.
    cools = body.cooler_kw > 0 and pack_c > body.max_c - _BAND_K and caps.total_kw > 0
    cools = cools and (pack_c > body.max_c + _BAND_K or body.waste * charge_kw > loss_kw)
    gain, goal_c = (-body.cooler_cop, body.max_c) if cools else (body.heater_efficiency, caps.hold_c)
    thermal_kw, held = min(body.cooler_kw, caps.total_kw) if cools else caps.heat_kw, False
    if abs(pack_c - goal_c) <= _BAND_K:
        holding_kw = _thermal_for_kw(body, loss_kw, gain, charge_kw, caps.total_kw)
        thermal_kw, held = min(max(holding_kw, 0.0), thermal_kw), 0 <= holding_kw <= thermal_kw
    elif pack_c > goal_c and not cools:
        thermal_kw = 0.0
    offer_kw = min(caps.charge_kw, caps.total_kw - thermal_kw)
    charge_kw = min(charge_kw, offer_kw)
    rate = 0.0 if held else (gain * thermal_kw + body.waste * charge_kw - loss_kw) / capacity

    # The next temperature at which something changes.
    side = 1.0 if rate > 0 else -1.0
    edge_c = _nearer_c(pack_c, side * FAR, caps.hold_c if caps.heat_kw > 0 else side * FAR)
    edge_c = _nearer_c(pack_c, edge_c, body.max_c)
    if offer_kw > 0 and not held:
        for at in range(body.by_c.points):
            edge_c = _nearer_c(pack_c, edge_c, body.by_c.x[at])
        warm_kw = curve_kw(body.by_c, pack_c + side * _BAND_K)
    weakens = thermal_kw > 0 and body.heater_kw_per_k > 0 and not cools and not held
    if weakens or (offer_kw > 0 and min(warm_kw, curve_kw(body.by_c, edge_c - side * _BAND_K)) < offer_kw):
        edge_c, hours = _nearer_c(pack_c, edge_c, pack_c + side * _LONGEST_K), min(hours, _LONGEST_H)

    peak_kw = charge_kw
    if offer_kw > 0 or weakens:  # predict the segment's end, and correct the powers to their means
        hours = min(hours, _hours_to(edge_c - pack_c, rate, decay_per_h))
        warm_end_kw = taper_end_kw = offer_kw
        for _ in range(3):
            rise_k = rate * _relaxed_h(decay_per_h, hours)
            end_c = pack_c + side * max(min(side * rise_k, side * (edge_c - pack_c)) - _BAND_K, 0.0)
            if weakens:
                line_kw = body.heater_base_kw - body.heater_kw_per_k * (pack_c + end_c) / 2
                thermal_kw = max(min(line_kw, most_heat_kw), 0.0)
                offer_kw = min(caps.charge_kw, caps.total_kw - thermal_kw)
            added_kwh = min(charge_kw * body.charge_efficiency * hours, body.room_kwh - stored_kwh)
            warm_end_kw = curve_kw(body.by_c, end_c)
            taper_end_kw = curve_kw(body.by_kwh, stored_kwh + added_kwh)
            if taper_end_kw < (1 - _LONGEST_TAPER) * min(taper_kw, charge_kw) and hours > 100 * _SHORTEST_H:
                part = max(
                    0.9 * (taper_kw - (1 - _LONGEST_TAPER) * charge_kw) / (taper_kw - taper_end_kw), 0.05
                )
                hours, warm_end_kw = part * hours, warm_kw + part * (warm_end_kw - warm_kw)
                taper_end_kw = curve_kw(body.by_kwh, stored_kwh + part * added_kwh)
            mean_kw = min(
                _mean_kw(warm_kw, warm_end_kw, offer_kw), _mean_kw(taper_kw, taper_end_kw, offer_kw)
            )
            settled, charge_kw = abs(mean_kw - charge_kw) < 1e-3, mean_kw
            if held:
                thermal_kw = max(min((loss_kw - body.waste * charge_kw) / gain, caps.total_kw), 0.0)
            else:
                rate = (gain * thermal_kw + body.waste * charge_kw - loss_kw) / capacity
            if settled:
                break
        peak_kw = max(peak_kw, charge_kw, min(offer_kw, warm_end_kw, taper_end_kw))
        if charge_kw > 0:
            hours = min(hours, (body.room_kwh - stored_kwh) / (charge_kw * body.charge_efficiency))

    end_c = pack_c + rate * _relaxed_h(decay_per_h, hours)
    if side * (end_c - edge_c) > 0:
        hours, end_c = min(hours, _hours_to(edge_c - pack_c, rate, decay_per_h)), edge_c
    return _Segment(hours, end_c, charge_kw, peak_kw, thermal_kw * (not cools), thermal_kw * cools)


@helper
def _euler_segment(
    body: Record, sampled: State, state: State, caps: _Caps, air_c: float, hours: float
) -> _Segment:
    """Return the paper's Euler step: the limits and the loss are those of the `sampled` state."""
    capacity, loss_kw = body.heat_capacity_kwh_per_k, body.loss_kw_per_k * (sampled.pack_c - air_c)
    accepts_kw = min(curve_kw(body.by_c, sampled.pack_c), curve_kw(body.by_kwh, sampled.stored_kwh))
    charge_kw = min(caps.charge_kw, accepts_kw)
    cools = state.pack_c + (body.waste * charge_kw - loss_kw) * hours / capacity > body.max_c + _BAND_K
    gain, goal_c = (-body.cooler_cop, body.max_c) if cools else (body.heater_efficiency, caps.hold_c)
    most_kw, thermal_kw = min(body.cooler_kw, caps.total_kw) if cools else caps.heat_kw, 0.0
    if most_kw > 0:
        needed_kw = (goal_c - state.pack_c) * capacity / hours + loss_kw
        thermal_kw = min(max(_thermal_for_kw(body, needed_kw, gain, charge_kw, caps.total_kw), 0.0), most_kw)
    charge_kw = min(charge_kw, caps.total_kw - thermal_kw)
    if charge_kw > 0:
        hours = min(hours, (body.room_kwh - state.stored_kwh) / (charge_kw * body.charge_efficiency))
    end_c = state.pack_c + (gain * thermal_kw + body.waste * charge_kw - loss_kw) * hours / capacity
    return _Segment(hours, end_c, charge_kw, charge_kw, thermal_kw * (not cools), thermal_kw * cools)


@helper
def _thermal_for_kw(body: Record, needed_kw: float, gain: float, charge_kw: float, total_kw: float) -> float:
    """Return the heater's or cooler's draw for a flow of heat, beside as much charging as then fits."""
    thermal_kw = (needed_kw - body.waste * charge_kw) / gain
    if thermal_kw + charge_kw > total_kw and not 0 < gain <= body.waste:
        return (needed_kw - body.waste * total_kw) / (gain - body.waste)
    return thermal_kw


@helper
def _nearer_c(pack_c: float, edge_c: float, other_c: float) -> float:
    """Return `other_c` if the pack passes it on its way to `edge_c`, and else that edge."""
    passes = (other_c - pack_c) * (edge_c - other_c) > 0 and abs(other_c - pack_c) > _BAND_K
    return other_c if passes else edge_c


@helper
def _mean_kw(start_kw: float, end_kw: float, most_kw: float) -> float:
    """Return the mean of a straight line that is cut off at `most_kw`."""
    low_kw, high_kw = min(start_kw, end_kw), max(start_kw, end_kw)
    if high_kw <= most_kw:
        return (low_kw + high_kw) / 2
    return most_kw if low_kw >= most_kw else most_kw - (most_kw - low_kw) ** 2 / (2 * (high_kw - low_kw))


@helper
def _relaxed_h(decay_per_h: float, hours: float) -> float:
    """Return the integral of exp(-decay t) over some hours."""
    x = decay_per_h * hours
    if x < 0.05:  # the series is several times quicker, and exact to 1e-9
        return hours * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120)))))
    return -math.expm1(-x) / decay_per_h


@helper
def _hours_to(rise_k: float, rate_k_per_h: float, decay_per_h: float) -> float:
    """Return when a pack whose warming rate decays has changed by `rise_k`; FAR if it never does."""
    if rise_k * rate_k_per_h <= 0 or decay_per_h * abs(rise_k) >= abs(rate_k_per_h):
        return FAR
    return max(-math.log1p(-decay_per_h * rise_k / rate_k_per_h) / decay_per_h, _SHORTEST_H**2)
