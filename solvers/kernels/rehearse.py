"""Send a plan's orders in every scenario, and follow in slices what the vehicles make of them."""

from typing import NamedTuple

import numba
import numpy as np

from scenarios.world import Floats
from solvers.kernels.jit import TABLE, VECTOR, array_of, helper, kernel, tuple_of
from solvers.kernels.records import NOISE, PACKS, POWER, Record, Records, record
from solvers.kernels.vehicle import Move, heat_for_kw, heater_kw, limit_kw, put_move, taper_kw

# A vehicle in a slice: T' = T + pull (air - T) + by_heat heat + by_charge charge - by_cool cool.
BODY = record(
    *("pull", "by_heat", "by_charge", "by_cool", "stored_kwh_per_kw"),
    *("max_c", "cooler_kw", "cabin_kw"),
    *("arrival", "cabin_on", "departure"),  # in slices from the start
)
# What a vehicle is allowed in a step. Its heater stops at `hold_c`.
ORDER = record("charge_kw", "heat_kw", "hold_c", "load_kw")
# A vehicle in a scenario. It holds the arrival at first, and the departure in the end.
STATE = record("pack_c", "stored_kwh")
_FORGIVEN_K = 1e-4


class Orders(NamedTuple):
    packs: Records  # [vehicle]
    bodies: Records
    orders: Records  # [vehicle, step]
    slices: int  # in a step


class Weather(NamedTuple):
    probability: Floats
    air_c: Floats  # [scenario, step]
    supply_kw: Floats


class Outcome(NamedTuple):
    states: Records  # [scenario, vehicle]
    load_kw: Floats  # [scenario, step]
    heat_kw: Floats  # [vehicle, step]: the expected mean while it is plugged in, times the share of that


@kernel(
    tuple_of(Orders, PACKS, array_of(BODY), numba.from_dtype(ORDER)[:, ::1], numba.int64),
    tuple_of(Weather, VECTOR, TABLE, TABLE),
    tuple_of(Outcome, numba.from_dtype(STATE)[:, ::1], TABLE, TABLE),
)
def play(sent: Orders, weather: Weather, outcome: Outcome) -> None:
    """Fill in the outcome. Load over the supply is cut: all charging in proportion, and then the rest."""
    packs, bodies, orders, slices = sent
    asked = np.zeros(len(packs), POWER)
    for scenario in range(len(weather.probability)):
        states = outcome.states[scenario]
        for now in range(slices * weather.air_c.shape[1]):
            step, all_charge_kw, all_load_kw = now // slices, 0.0, 0.0
            air_c, supply_kw = weather.air_c[scenario, step], weather.supply_kw[scenario, step]
            for cut in range(2):
                charge_share = min(max(1 - (all_load_kw - supply_kw) / max(all_charge_kw, NOISE), 0.0), 1.0)
                other_share = min(supply_kw / max(all_load_kw - all_charge_kw, NOISE), 1.0)
                for vehicle in range(len(packs)):
                    pack, body, state, order = (
                        packs[vehicle],
                        bodies[vehicle],
                        states[vehicle],
                        orders[vehicle, step],
                    )
                    share = min(now + 1, body.departure) - max(now, body.arrival)
                    if share <= 0:
                        continue
                    cabin_kw = body.cabin_kw * min(
                        max(min(now + 1, body.departure) - body.cabin_on, 0.0) / share, 1.0
                    )
                    draw = asked[vehicle]
                    if not cut or charge_share < 1:
                        load_kw = order.load_kw
                        if cut:
                            load_kw = charge_share * draw.charge_kw + other_share * (
                                draw.load_kw - draw.charge_kw
                            )
                        put_move(draw, _draw(pack, body, state, order, air_c, load_kw, cabin_kw))
                    if cut:
                        _advance(body, state, air_c, draw, share)
                        outcome.load_kw[scenario, step] += draw.load_kw * share / slices
                        outcome.heat_kw[vehicle, step] += (
                            weather.probability[scenario] * draw.heat_kw * share / slices
                        )
                    else:
                        all_charge_kw, all_load_kw = (
                            all_charge_kw + draw.charge_kw,
                            all_load_kw + draw.load_kw,
                        )


@helper
def _draw(
    pack: Record, body: Record, state: Record, order: Record, air_c: float, load_kw: float, cabin_kw: float
) -> Move:
    """The cabin comes first, then heater or cooler. The limits are those of the slice's middle."""
    cabin_kw = min(cabin_kw, load_kw)
    load_kw, pack_c = load_kw - cabin_kw, state.pack_c
    unpowered_c, room_kwh = pack_c + body.pull * (air_c - pack_c), pack.room_kwh - state.stored_kwh
    most_kw = max(min(order.charge_kw, load_kw, room_kwh / body.stored_kwh_per_kw), 0.0)
    charge_kw = heat_kw = cool_kw = 0.0
    if most_kw > 0:
        most_kw = taper_kw(pack, state.stored_kwh, 0.5 * pack.both_ends * body.stored_kwh_per_kw, most_kw)
        charge_kw = limit_kw(pack.by_c, pack_c + _FORGIVEN_K, 0.0, 0.0, most_kw)
    if order.hold_c > unpowered_c and load_kw > 0 and (room_kwh > 1e-9 or not pack.own):
        heat_kw = heat_for_kw(order.hold_c - unpowered_c, body.by_heat, body.by_charge, charge_kw, load_kw)
        heat_kw = max(min(heat_kw, order.heat_kw, heater_kw(pack, pack_c), load_kw), 0.0)
    charge_kw = min(charge_kw, load_kw - heat_kw)
    end_c = unpowered_c + body.by_heat * heat_kw + body.by_charge * charge_kw
    if end_c > body.max_c and body.by_cool > 0:
        cool_kw = (end_c - body.max_c) / body.by_cool
        displaced_kw = max(charge_kw + cool_kw - load_kw, 0.0)  # which then gives off no heat
        cool_kw -= displaced_kw * body.by_charge / (body.by_charge + body.by_cool)
        end_c, cool_kw = body.max_c, min(cool_kw, body.cooler_kw, load_kw)
    if most_kw > 0:
        middle_c = pack_c + 0.5 * pack.both_ends * (end_c - pack_c)
        charge_kw = limit_kw(
            pack.by_c, middle_c + _FORGIVEN_K, 0.0, 0.0, min(most_kw, load_kw - heat_kw - cool_kw)
        )
    return Move(charge_kw, heat_kw, cool_kw, charge_kw + heat_kw + cool_kw + cabin_kw, end_c)


@helper
def _advance(body: Record, state: Record, air_c: float, draw: Record, share: float) -> None:
    gain_k = body.by_heat * draw.heat_kw + body.by_charge * draw.charge_kw - body.by_cool * draw.cool_kw
    state.pack_c += share * (body.pull * (air_c - state.pack_c) + gain_k)
    state.stored_kwh += share * body.stored_kwh_per_kw * draw.charge_kw
