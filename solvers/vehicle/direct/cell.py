"""One cell of the linear model: its limits, and the powers that reach an aim within them."""

from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.vehicle.direct.records import NOISE, PACKS, POWERS, STAYS, Stays
from solvers.vehicle.jit import TABLE, Record, Records, helper, kernel


class Aim(NamedTuple):
    """What is asked of a vehicle."""

    target_c: float
    charge_kw: float
    load_kw: float


class Move(NamedTuple):
    charge_kw: float
    heat_kw: float
    cool_kw: float
    load_kw: float
    end_c: float


@helper
def rising_limit_kw(curve: Record, x: float, x_per_kw: float, most_kw: float) -> float:
    """Return the most charging c, up to `most_kw`, that a curve's bands allow at x + x_per_kw c."""
    best_kw = 0.0
    for band in range(1, curve.bands):
        charge_kw, slope = min(most_kw, curve.most_kw[band]), curve.slope[band]
        charge_kw = min(charge_kw, (curve.base_kw[band] + slope * x) / max(1 - slope * x_per_kw, NOISE))
        if x_per_kw < 0:
            charge_kw = min(charge_kw, (curve.start[band] - x) / x_per_kw)
        if x + x_per_kw * charge_kw >= curve.start[band] - NOISE:
            best_kw = max(best_kw, charge_kw)
    return best_kw


@helper
def limit_kw(curve: Record, x: float, spread: float, x_per_kw: float, most_kw: float) -> float:
    """Return that, within the falling line too, which binds `spread` further on."""
    fall_kw = curve.fall_base_kw - curve.fall_slope * (x + spread)
    most_kw = min(most_kw, fall_kw / (1 + curve.fall_slope * max(x_per_kw, 0.0)))
    return rising_limit_kw(curve, x, x_per_kw, most_kw)


@helper
def taper_kw(pack: Record, stored_kwh: float, kwh_per_kw: float, most_kw: float) -> float:
    """Return the most charging that the state of charge allows, while it stores `kwh_per_kw`."""
    return limit_kw(pack.by_kwh, -stored_kwh, 0.0, -kwh_per_kw, most_kw)


@helper
def heater_kw(pack: Record, pack_c: float) -> float:
    """Return the heater's line, which falls as the pack warms, and may fall under zero."""
    return pack.heater_base_kw - pack.heater_kw_per_k * pack_c


@helper
def heat_for_kw(
    warming_k: float, by_heat: float, by_charge: float, charge_kw: float, load_kw: float
) -> float:
    """Return the heating that adds `warming_k`, beside as much of the charging as then fits in `load_kw`."""
    displacing_kw = (warming_k - by_charge * load_kw) / max(by_heat - by_charge, 1e-12)
    return max((warming_k - by_charge * charge_kw) / by_heat, displacing_kw)


@helper
def uncooled_c(cell: Record, start_c: float, charge_kw: float, heat_kw: float) -> float:
    """Return T' before any cooling."""
    return (
        cell.keep * start_c + cell.drift_k + cell.charge_k_per_kw * charge_kw + cell.heat_k_per_kw * heat_kw
    )


@helper
def move_of(cell: Record, start_c: float, charge_kw: float, heat_kw: float) -> Move:
    """Return where two powers lead, with the cooling that they call for."""
    end_c, cool_kw = uncooled_c(cell, start_c, charge_kw, heat_kw), 0.0
    if cell.cool_k_per_kw > 0 and end_c > cell.ceiling_c:
        end_c, cool_kw = cell.ceiling_c, (end_c - cell.ceiling_c) / cell.cool_k_per_kw
    return Move(charge_kw, heat_kw, cool_kw, charge_kw + heat_kw + cool_kw, end_c)


@helper
def take(pack: Record, cell: Record, start_c: float, aim: Aim) -> Move:
    """Return the heating that ends at the target or nearest to it, and the most charging beside that."""
    by_charge, by_heat, load_kw = cell.charge_k_per_kw, cell.heat_k_per_kw, aim.load_kw
    target_c = min(aim.target_c, cell.ceiling_c)
    unpowered_c = uncooled_c(cell, start_c, 0.0, 0.0)
    most_kw = limit_kw(pack.by_c, start_c, cell.spread_k, 0.0, min(aim.charge_kw, load_kw))
    heat_kw = 0.0
    if target_c > unpowered_c:
        beside_kw = (
            limit_kw(pack.by_c, target_c, cell.end_spread_k, 0.0, most_kw) if pack.both_ends else most_kw
        )
        heat_kw = min(heat_for_kw(target_c - unpowered_c, by_heat, by_charge, beside_kw, load_kw), load_kw)
        heat_kw = min(heat_kw, heater_kw(pack, start_c + cell.spread_k))
        if pack.both_ends:
            spare_kw = heater_kw(pack, unpowered_c + by_charge * beside_kw + cell.end_spread_k)
            heat_kw = min(heat_kw, spare_kw / (1 + pack.heater_kw_per_k * by_heat))
        heat_kw = max(heat_kw, 0.0)

    heated_c, charge_kw = unpowered_c + by_heat * heat_kw, min(most_kw, load_kw - heat_kw)
    if heated_c + by_charge * charge_kw > cell.ceiling_c:  # the cooler takes its share of the plug
        cooled_k = cell.cool_k_per_kw * (load_kw - heat_kw)
        room_k = cell.ceiling_c - heated_c + cooled_k
        charge_kw = max(min(charge_kw, room_k / max(by_charge + cell.cool_k_per_kw, 1e-12)), 0.0)
        if pack.both_ends:
            charge_kw = limit_kw(pack.by_c, cell.ceiling_c, cell.end_spread_k, 0.0, charge_kw)
    if pack.both_ends and heated_c + by_charge * charge_kw < cell.ceiling_c + NOISE:
        # The limit at the end rises with the charging's own heat.
        charge_kw = limit_kw(pack.by_c, heated_c, cell.end_spread_k, by_charge, charge_kw)
    return move_of(cell, start_c, charge_kw, heat_kw)


@helper
def put_move(power: Record, move: Move) -> None:
    power.charge_kw, power.heat_kw = move.charge_kw, move.heat_kw
    power.cool_kw, power.load_kw = move.cool_kw, move.load_kw


@kernel(STAYS, POWERS)
def follow(stays: Stays, powers: Records) -> Floats:
    """Return T' in each cell, and set the cooling and the load that go with the charging and heating."""
    end_c = np.empty(len(powers))
    for pack in stays.packs:
        pack_c = pack.arrival_c
        for index in range(pack.first, pack.stop):
            move = move_of(stays.cells[index], pack_c, powers[index].charge_kw, powers[index].heat_kw)
            put_move(powers[index], move)
            end_c[index] = pack_c = move.end_c
    return end_c


@kernel(PACKS, TABLE, TABLE, TABLE)
def charge_limits_kw(packs: Records, coldest_c: Floats, warmest_c: Floats, stored_kwh: Floats) -> Floats:
    """Return the most that each pack accepts in each of some states, all `[vehicle, state]`."""
    limits_kw = np.empty(coldest_c.shape)
    for vehicle in range(len(packs)):
        for state in range(coldest_c.shape[1]):
            pack, pack_c = packs[vehicle], coldest_c[vehicle, state]
            most_kw = taper_kw(pack, stored_kwh[vehicle, state], 0.0, 1e6)
            limits_kw[vehicle, state] = limit_kw(
                pack.by_c, pack_c, warmest_c[vehicle, state] - pack_c, 0.0, most_kw
            )
    return limits_kw
