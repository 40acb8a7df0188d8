"""What the kernels know of directly controlled vehicles.

A cell is one vehicle in one step of its stay.

T is a pack's temperature in its coldest scenario as a step starts, and T' as it ends. E and E' are the energy
stored since arrival.
"""

from typing import NamedTuple

import numpy as np

from scenarios.model.shortfall import HINGES
from solvers.vehicle.jit import Records, array_of, record, tuple_of

NOISE = 1e-5  # kW, kWh and kelvin
MOST_BANDS = 12

# A charge limit that rises with x. In band b, from `start[b]` on, it is min(base_kw + slope x, most_kw), and
# that is safe at any higher x too. Band 0 allows nothing. Every other band is also under a falling line.
_BY_BAND = (np.float64, MOST_BANDS)
CURVE = record(
    *("fall_base_kw", "fall_slope"),
    **dict.fromkeys(("start", "base_kw", "slope", "most_kw"), _BY_BAND),
    bands=np.int64,
    exact=np.bool_,  # it is the pack's own curve, and no simpler one under that
)

PACK = record(
    *("arrival_c", "wanted_kwh", "room_kwh"),
    *("heater_base_kw", "heater_kw_per_k"),
    "knee_c",  # the temperature that is worth holding
    by_c=CURVE,  # x is T
    by_kwh=CURVE,  # x is -E
    at_kwh=(np.float64, HINGES),  # the cost of its shortfall, as `Hinges` from the arrival
    rise_per_kwh=(np.float64, HINGES),
    first=np.int64,  # its cells
    stop=np.int64,
    both_ends=np.bool_,  # the limits hold at T' too
)

CELL = record(
    *("keep", "drift_k", "charge_k_per_kw", "heat_k_per_kw", "stored_kwh_per_kw"),
    "cool_k_per_kw",  # 0 where the pack has no cooler, or cannot come to need it
    "power_kw",  # of the plug
    "share",  # of the step, in which it is plugged in
    "surcharge",  # on each kW of its load
    *("spread_k", "end_spread_k"),  # from T and T' to the warmest scenario
    *("coldest_c", "hottest_c", "ceiling_c"),  # of T'
    "held_c",  # T' under the heating that holds the floor as far as the supply allows
    "viable_c",  # the lowest T' from which a firm floor can be held later on
    *("floor_c", "penalty_per_k"),  # of T' under it
    *("departure_c", "departure_penalty_per_k"),  # likewise; only a last cell has a penalty
    step=np.int64,
)

POWER = record("charge_kw", "heat_kw", "cool_kw", "load_kw")

# A mode makes a cell's limits linear: it fixes each curve's band, and whether heater or cooler may run.
HEAT, COAST, COOL = range(3)
MODE = record(band=np.int8, taper=np.int8, duty=np.int8)


class Stays(NamedTuple):
    """Cells come stay after stay, each in order of time."""

    packs: Records
    cells: Records


PACKS, POWERS, MODES = array_of(PACK), array_of(POWER), array_of(MODE)
STAYS = tuple_of(Stays, PACKS, array_of(CELL))
