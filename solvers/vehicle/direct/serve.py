"""Serve the vehicles step by step, at any price: a plan that keeps every limit, in a millisecond."""

import numpy as np

from scenarios.world import Floats
from solvers.vehicle.direct.cell import Aim, put_move, take, taper_kw, uncooled_c
from solvers.vehicle.direct.records import NOISE, POWER, STAYS, Stays
from solvers.vehicle.jit import VECTOR, Records, kernel


@kernel(STAYS, VECTOR)
def serve(stays: Stays, supply_kw: Floats) -> Records:
    """Return powers that head for each pack's knee and charge it to its target.

    Every floor is held first. Then come the vehicles that were served in the last step, since warming them
    again would cost, and then the others, in the order of the packs.
    """
    packs, cells = stays
    powers, pack_c, stored_kwh = np.zeros(len(cells), POWER), np.empty(len(packs)), np.zeros(len(packs))
    for stay in range(len(packs)):
        pack_c[stay] = packs[stay].arrival_c
    for step in range(len(supply_kw)):
        left_kw = supply_kw[step]
        for turn in range(3):
            for stay in range(len(packs)):
                pack = packs[stay]
                index = pack.first + step - cells[pack.first].step
                if not pack.first <= index < pack.stop:
                    continue
                cell, power = cells[index], powers[index]
                if not turn:
                    power.load_kw = max(cell.held_c - uncooled_c(cell, pack_c[stay], 0.0, 0.0), 0.0)
                    power.load_kw /= cell.heat_k_per_kw
                    left_kw -= power.load_kw
                elif (turn == 1) == (index > pack.first and powers[index - 1].load_kw > NOISE):
                    missing_kw = max(pack.wanted_kwh - stored_kwh[stay], 0.0) / cell.stored_kwh_per_kw
                    charge_kw = taper_kw(pack, stored_kwh[stay], cell.stored_kwh_per_kw, missing_kw)
                    extra_kw = min(left_kw, cell.power_kw - power.load_kw)
                    load_kw = power.load_kw + (max(extra_kw, 0.0) if charge_kw > NOISE else 0.0)
                    move = take(
                        pack, cell, pack_c[stay], Aim(max(pack.knee_c, cell.held_c), charge_kw, load_kw)
                    )
                    left_kw += power.load_kw - move.load_kw
                    put_move(power, move)
                    pack_c[stay] = move.end_c
                    stored_kwh[stay] += move.charge_kw * cell.stored_kwh_per_kw
    return powers
