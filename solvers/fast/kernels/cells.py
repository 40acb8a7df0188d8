"""A cell is one vehicle in one step of its stay. Its limits in each regime are half-planes."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.fast.kernels.jit import TABLE, helper, kernel

Cells = NDArray[Any]  # of CELL, stay after stay, each in order of time
Cell = Any
Regimes = NDArray[np.int8]
Indices = NDArray[np.int64]

FROZEN, COLD, WARM = 0, 1, 2
MOST_LIMITS = 9
NOISE = 1e-5  # kW and kelvin

# T is the temperature in the coldest scenario at the step's start, T' that at its end.
CELL = np.dtype(
    [
        ("step", np.int64),
        ("both_ends", np.int32),  # the limits hold at T' too
        ("cold_rule_suffices", np.int32),  # its line lies under the charge limit's wherever T can be
    ]
    + [
        (name, np.float64)
        for name in (
            *("keep", "drift_k", "charge_k_per_kw", "heat_k_per_kw", "stored_kwh_per_kw", "power_kw"),
            *("charge_base_kw", "charge_kw_per_k", "cold_charge_kw_per_k", "setpoint_c"),
            *(
                "heater_start_kw",
                "heater_end_kw",
                "heater_kw_per_k",
            ),  # heat <= start - slope T, end - slope T'
            *("arrival_c", "wanted_kwh", "room_kwh", "unmet_penalty_per_kwh"),  # of the whole stay
            *("coldest_c", "hottest_c", "ceiling_c", "floor_c"),  # of T'
            "viable_c",  # the lowest T' from which a firm floor can be held later on
            "penalty_per_k",  # of T' under the floor
        )
    ]
)
CELLS, INDICES, REGIMES = numba.from_dtype(CELL)[::1], numba.int64[::1], numba.int8[::1]


@helper
def end_c(cell: Cell, start_c: float, charge_kw: float, heat_kw: float) -> float:
    """Return T'."""
    return (
        cell.keep * start_c + cell.drift_k + cell.charge_k_per_kw * charge_kw + cell.heat_k_per_kw * heat_kw
    )


@helper
def put_limit(
    rows: Floats, row: int, cell: Cell, start: float, end: float, charge: float, heat: float, most: float
) -> int:
    """Write start T + end T' + charge c + heat h <= most in terms of (T, c, h). Return the next row."""
    rows[row, 0] = start + end * cell.keep
    rows[row, 1] = charge + end * cell.charge_k_per_kw
    rows[row, 2] = heat + end * cell.heat_k_per_kw
    rows[row, 3] = most - end * cell.drift_k
    return row + 1


@helper
def put_power_limits(rows: Floats, row: int, cell: Cell, regime: int) -> int:
    """Write the limits that do not depend on the cold rule being met. Return the next row."""
    row = put_limit(rows, row, cell, 0.0, 0.0, -1.0, 0.0, 0.0)
    row = put_limit(rows, row, cell, 0.0, 0.0, 0.0, -1.0, 0.0)
    row = put_limit(rows, row, cell, 0.0, 0.0, 1.0, 1.0, cell.power_kw)
    row = put_limit(rows, row, cell, cell.heater_kw_per_k, 0.0, 0.0, 1.0, cell.heater_start_kw)
    if cell.both_ends:
        row = put_limit(rows, row, cell, 0.0, cell.heater_kw_per_k, 0.0, 1.0, cell.heater_end_kw)
    if regime == FROZEN:
        return put_limit(rows, row, cell, 0.0, 0.0, 1.0, 0.0, 0.0)
    if regime == WARM or not cell.cold_rule_suffices:
        row = put_limit(rows, row, cell, -cell.charge_kw_per_k, 0.0, 1.0, 0.0, cell.charge_base_kw)
        if cell.both_ends:
            row = put_limit(rows, row, cell, 0.0, -cell.charge_kw_per_k, 1.0, 0.0, cell.charge_base_kw)
    return row


@helper
def put_cold_rule(rows: Floats, row: int, cell: Cell) -> int:
    """Write that a cold pack charges in proportion to its temperature. Return the next row."""
    row = put_limit(rows, row, cell, -cell.cold_charge_kw_per_k, 0.0, 1.0, 0.0, 0.0)
    if cell.both_ends:
        row = put_limit(rows, row, cell, 0.0, -cell.cold_charge_kw_per_k, 1.0, 0.0, 0.0)
    return row


@helper
def put_warm_rule(rows: Floats, row: int, cell: Cell) -> int:
    """Write that a warm pack is at its setpoint or over it. Return the next row."""
    row = put_limit(rows, row, cell, -1.0, 0.0, 0.0, 0.0, -cell.setpoint_c)
    if cell.both_ends:
        row = put_limit(rows, row, cell, 0.0, -1.0, 0.0, 0.0, -cell.setpoint_c)
    return row


@kernel(CELLS, INDICES, TABLE)
def floor_costs(cells: Cells, first: Indices, powers_kw: Floats) -> Floats:
    """Return what each stay pays for being under its floor."""
    costs = np.zeros(len(first) - 1)
    for stay in range(len(costs)):
        pack_c = cells[first[stay]].arrival_c
        for index in range(first[stay], first[stay + 1]):
            pack_c = end_c(cells[index], pack_c, powers_kw[index, 0], powers_kw[index, 1])
            costs[stay] += cells[index].penalty_per_k * max(cells[index].floor_c - pack_c - NOISE, 0.0)
    return costs


@kernel(CELLS, INDICES, TABLE)
def read_regimes(cells: Cells, first: Indices, powers_kw: Floats) -> Regimes:
    """Return the regimes that powers reach. A step is warm where the cold rule would bind, or never can."""
    regimes = np.empty(len(cells), np.int8)
    for stay in range(len(first) - 1):
        pack_c = coldest_c = cells[first[stay]].arrival_c
        for index in range(first[stay], first[stay + 1]):
            cell, charge_kw = cells[index], powers_kw[index, 0]
            next_c = end_c(cell, pack_c, charge_kw, powers_kw[index, 1])
            lowest_c = min(pack_c, next_c) if cell.both_ends else pack_c
            least_c = min(coldest_c, cell.coldest_c) if cell.both_ends else coldest_c  # under any plan
            regimes[index] = COLD if lowest_c > -NOISE or least_c >= 0 else FROZEN
            held_back = charge_kw >= cell.cold_charge_kw_per_k * lowest_c - 100 * NOISE
            if least_c >= cell.setpoint_c or (lowest_c >= cell.setpoint_c - NOISE and held_back):
                regimes[index] = WARM
            pack_c, coldest_c = next_c, cell.coldest_c
    return regimes
