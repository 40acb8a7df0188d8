"""In one mode, a cell's limits are half-planes in (T, E, charge, heat). While it cools, heat is cooling."""

from typing import NamedTuple

import numpy as np

from solvers.vehicle.direct.cell import heater_kw, move_of
from solvers.vehicle.direct.records import COAST, COOL, HEAT, MODE, NOISE, POWERS, STAYS, Stays
from solvers.vehicle.jit import FAR, Record, Records, helper, kernel, record

# on_c T + on_kwh E + on_charge charge + on_heat heat <= most. The rest is the LP's.
ROW = record("on_c", "on_kwh", "on_charge", "on_heat", "most", "penalty", "hard", place=np.int64)
MOST_LIMITS, MOST_TAPERS = 13, 4
_SLACK = 100 * NOISE


class Law(NamedTuple):
    """T' = keep T + drift_k + by_charge charge + by_heat heat, and E' = E + stored charge."""

    keep: float
    drift_k: float
    by_charge: float
    by_heat: float
    stored: float


class Limit(NamedTuple):
    """start T + end T' + charge c + heat h <= most."""

    start: float
    end: float
    charge: float
    heat: float
    most: float


class Window(NamedTuple):
    """The temperatures to which a mode applies."""

    least_c: float
    least_end_c: float


@helper
def law_of(cell: Record, mode: Record) -> Law:
    by_heat = -cell.cool_k_per_kw if mode.duty == COOL else cell.heat_k_per_kw
    return Law(cell.keep, cell.drift_k, cell.charge_k_per_kw, by_heat, cell.stored_kwh_per_kw)


@helper
def put_limit(rows: Records, count: int, law: Law, limit: Limit) -> int:
    """Write a limit as the next row, and return the new count."""
    row = rows[count]
    row.on_c, row.on_kwh = limit.start + limit.end * law.keep, 0.0
    row.on_charge = limit.charge + limit.end * law.by_charge
    row.on_heat = limit.heat + limit.end * law.by_heat
    row.most = limit.most - limit.end * law.drift_k
    return count + 1


@helper
def put_energy_limit(
    rows: Records, count: int, law: Law, on_end_kwh: float, charge: float, most: float
) -> int:
    """Write on_end_kwh E' + charge c <= most as the next row."""
    put_limit(rows, count, law, Limit(0.0, 0.0, charge + on_end_kwh * law.stored, 0.0, most))
    rows[count].on_kwh = on_end_kwh
    return count + 1


@helper
def put_plug_limits(rows: Records, count: int, pack: Record, cell: Record, mode: Record) -> int:
    """Write the limits that no temperature can ease."""
    law, charges = law_of(cell, mode), mode.band > 0 and mode.taper > 0
    count = put_limit(rows, count, law, Limit(0.0, 0.0, -1.0, 0.0, 0.0))
    count = put_limit(rows, count, law, Limit(0.0, 0.0, 0.0, -1.0, 0.0))
    if not charges:
        count = put_limit(rows, count, law, Limit(0.0, 0.0, 1.0, 0.0, 0.0))
    if mode.duty == COAST:
        count = put_limit(rows, count, law, Limit(0.0, 0.0, 0.0, 1.0, 0.0))
    count = put_limit(rows, count, law, Limit(0.0, 0.0, 1.0, 1.0, cell.power_kw))
    if mode.duty == HEAT:
        slope = pack.heater_kw_per_k
        count = put_limit(rows, count, law, Limit(slope, 0.0, 0.0, 1.0, heater_kw(pack, cell.spread_k)))
        if pack.both_ends and slope > 0:
            limit = Limit(0.0, slope, 0.0, 1.0, heater_kw(pack, cell.end_spread_k))
            count = put_limit(rows, count, law, limit)
    return count


@helper
def put_band_limits(rows: Records, count: int, pack: Record, cell: Record, mode: Record) -> int:
    """Write the charge limit over temperature."""
    law, curve, band = law_of(cell, mode), pack.by_c, mode.band
    if band > 0:
        slope, fall = curve.slope[band], curve.fall_slope
        for at in range(1 + pack.both_ends):
            end, spread_k = float(at), cell.end_spread_k if at else cell.spread_k
            if slope > 0:
                limit = Limit(slope * (end - 1), -slope * end, 1.0, 0.0, curve.base_kw[band])
                count = put_limit(rows, count, law, limit)
            if curve.fall_base_kw < FAR:
                limit = Limit(fall * (1 - end), fall * end, 1.0, 0.0, curve.fall_base_kw - fall * spread_k)
                count = put_limit(rows, count, law, limit)
        if curve.most_kw[band] < cell.power_kw:
            count = put_limit(rows, count, law, Limit(0.0, 0.0, 1.0, 0.0, curve.most_kw[band]))
    return count


@helper
def put_taper_limits(rows: Records, count: int, pack: Record, cell: Record, mode: Record) -> int:
    """Write the charge limit over the state of charge."""
    law, curve, band = law_of(cell, mode), pack.by_kwh, mode.taper
    if band > 0 and mode.band > 0:
        if curve.slope[band] > 0:
            count = put_energy_limit(rows, count, law, curve.slope[band], 1.0, curve.base_kw[band])
        if curve.most_kw[band] < cell.power_kw:
            count = put_energy_limit(rows, count, law, 0.0, 1.0, curve.most_kw[band])
        if band > 1:
            count = put_energy_limit(rows, count, law, 1.0, 0.0, -curve.start[band])
        if curve.fall_base_kw < FAR:  # at the step's start
            fall = curve.fall_slope
            count = put_energy_limit(rows, count, law, -fall, 1.0 + fall * law.stored, curve.fall_base_kw)
    return count


@helper
def window_of(pack: Record, cell: Record, mode: Record) -> Window:
    curve, least_c = pack.by_c, -FAR
    start_c = curve.start[mode.band]
    if mode.band > 0 and curve.base_kw[mode.band] + curve.slope[mode.band] * start_c > NOISE:
        least_c = start_c  # a line that starts from nothing keeps the pack in its band by itself
    least_end_c = least_c if pack.both_ends else -FAR
    if mode.duty == COOL:
        least_end_c = max(least_end_c, cell.ceiling_c)
    return Window(least_c, least_end_c)


@helper
def _band(curve: Record, x: float, surely_x: float, charge_kw: float) -> int:
    """Return the band at x; or, as that leaves x freer, a lower one that allows the charging."""
    band = 0
    while band + 1 < curve.bands and curve.start[band + 1] <= x + NOISE:
        most_kw = min(curve.base_kw[band] + curve.slope[band] * curve.start[band + 1], curve.most_kw[band])
        if band > 0 and charge_kw < most_kw - _SLACK and curve.start[band + 1] > surely_x:
            break
        band += 1
    return band


@kernel(STAYS, POWERS)
def read_modes(stays: Stays, powers: Records) -> Records:
    """Return the modes that the charging and heating reach."""
    modes = np.empty(len(powers), MODE)
    for pack in stays.packs:
        pack_c = coldest_c = pack.arrival_c
        stored_kwh = 0.0
        for index in range(pack.first, pack.stop):
            cell, mode, charge_kw = stays.cells[index], modes[index], powers[index].charge_kw
            move = move_of(cell, pack_c, charge_kw, powers[index].heat_kw)
            stored_kwh += charge_kw * cell.stored_kwh_per_kw
            lowest_c, warmest_c = pack_c, pack_c + cell.spread_k
            if pack.both_ends:
                lowest_c, warmest_c = min(pack_c, move.end_c), max(warmest_c, move.end_c + cell.end_spread_k)
                coldest_c = min(coldest_c, cell.coldest_c)
            mode.band = _band(pack.by_c, lowest_c, coldest_c, charge_kw)
            mode.taper = _band(pack.by_kwh, -stored_kwh, -stored_kwh - _SLACK, charge_kw)
            mode.duty = HEAT if heater_kw(pack, warmest_c) > -NOISE else COAST
            if move.cool_kw > _SLACK:
                mode.duty = COOL
            if pack.by_c.fall_base_kw < pack.by_c.fall_slope * warmest_c:
                mode.band = 0
            pack_c, coldest_c = move.end_c, cell.coldest_c
    return modes
