"""Solve the interior-point method's linear system, in time linear in the number of vehicles.

The unknowns are (T, E, charge, heat) in each cell. They minimise a quadratic, with a block for each cell and
a square for each step's load, subject to the balances of heat and energy. A Riccati recursion solves one
stay's blocks; the Woodbury identity adds the loads, which leaves one dense system with a row for each step.
A stay on its own needs no such system: its loads' squares join its blocks.

Points and blocks come one for each cell, and then one for each step, whose load stands as the charge.
"""

from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.vehicle.jit import Record, Records, helper, record, unsigned

POINT = record("pack_c", "stored_kwh", "charge_kw", "heat_kw")
BLOCK = record(
    "tt", "tc", "th", "ee", "ec", "cc", "ch", "hh"
)  # by those initials; no row joins E to T or heat
STAGE = record(
    *("keep", "by_charge", "by_heat", "stored"),  # the cell's law
    *("charge_per_k", "charge_per_kwh", "heat_per_k", "heat_per_kwh"),  # the powers' feedback on T and E
    *("cc", "ch", "hh"),  # the inverse of their block
    step=np.int64,
)
_RIDGE = 1e-14  # keeps a block regular where its weights differ by more than a float holds


class System(NamedTuple):
    packs: Records
    stages: Records  # [cell]
    schur: Floats  # [step, step]: a Cholesky factor, in the lower triangle; empty for one stay
    by_k: Floats  # [step]: room to work in
    by_kwh: Floats


@helper
def factorise(system: System, blocks: Records) -> None:
    """Fill the system's factors for the quadratic's `blocks`."""
    stages, schur = system.stages, system.schur
    for index in range(0 if len(schur) else len(stages)):
        stage, block = stages[index], blocks[index]
        weight = blocks[len(stages) + stage.step].cc
        block.cc += weight
        block.ch += weight
        block.hh += weight
    for step in range(len(schur)):
        for other in range(step):
            schur[step, other] = 0.0
        schur[step, step] = 1 / blocks[len(stages) + step].cc
    for pack in system.packs:
        _riccati(pack, stages, blocks)
        if len(schur):
            _add_load_response(pack, system)
    _cholesky(schur)


@helper
def solve(system: System, pull: Records, move: Records) -> None:
    """Set `move` to the minimiser of the quadratic less pull . move, the loads included."""
    stages, reaction = system.stages, system.by_k
    loads = len(stages)
    for step in range(len(reaction)):
        reaction[step] = 0.0
    for final in range(0 if len(system.schur) else 1, 2):
        for index in range(loads):
            stage, point = stages[index], move[index]
            shared = pull[loads + stage.step].charge_kw - reaction[stage.step]
            point.pack_c, point.stored_kwh = pull[index].pack_c, pull[index].stored_kwh
            point.charge_kw = pull[index].charge_kw + shared
            point.heat_kw = pull[index].heat_kw + shared
        for pack in system.packs:
            _solve_stay(pack, stages, move)
        for step in range(len(reaction)):
            move[loads + step].charge_kw = 0.0
        for index in range(loads):
            move[loads + stages[index].step].charge_kw += move[index].charge_kw + move[index].heat_kw
        if not final:
            for step in range(len(reaction)):
                reaction[step] = move[loads + step].charge_kw
            _substitute(system.schur, reaction)


@helper
def _riccati(pack: Record, stages: Records, blocks: Records) -> None:
    tt = te = ee = 0.0  # the curvature of the cost to go in T' and E'
    for index in range(pack.stop - 1, pack.first - 1, -1):
        stage, block = stages[index], blocks[index]
        keep, by_charge, by_heat, stored = stage.keep, stage.by_charge, stage.by_heat, stage.stored
        on_t, on_e = tt * by_charge + te * stored, te * by_charge + ee * stored
        cc = (block.cc + on_t * by_charge + on_e * stored) * (1 + _RIDGE)
        hh = (block.hh + tt * by_heat * by_heat) * (1 + _RIDGE)
        ch = block.ch + on_t * by_heat
        tc, th = block.tc + keep * on_t, block.th + keep * tt * by_heat
        ec, eh = block.ec + on_e, te * by_heat
        inverse = 1 / (cc * hh - ch * ch)
        stage.cc, stage.ch, stage.hh = hh * inverse, -ch * inverse, cc * inverse
        stage.charge_per_k, stage.heat_per_k = (ch * th - hh * tc) * inverse, (ch * tc - cc * th) * inverse
        stage.charge_per_kwh, stage.heat_per_kwh = (
            (ch * eh - hh * ec) * inverse,
            (ch * ec - cc * eh) * inverse,
        )
        tt = max(block.tt + tt * keep * keep + tc * stage.charge_per_k + th * stage.heat_per_k, 0.0)
        ee = max(block.ee + ee + ec * stage.charge_per_kwh + eh * stage.heat_per_kwh, 0.0)
        te = te * keep + tc * stage.charge_per_kwh + th * stage.heat_per_kwh
        if te * te > tt * ee:  # rounding
            te *= np.sqrt(tt * ee / (te * te))


@helper
def _solve_stay(pack: Record, stages: Records, x: Records) -> None:
    """Replace a pull on one stay by the move that it causes, with the loads free."""
    on_t = on_e = 0.0
    for index in range(pack.stop - 1, pack.first - 1, -1):
        stage, point = stages[index], x[index]
        on_charge = point.charge_kw + on_t * stage.by_charge + on_e * stage.stored
        on_heat = point.heat_kw + on_t * stage.by_heat
        point.charge_kw = stage.cc * on_charge + stage.ch * on_heat
        point.heat_kw = stage.ch * on_charge + stage.hh * on_heat
        on_t = point.pack_c + on_t * stage.keep + stage.charge_per_k * on_charge + stage.heat_per_k * on_heat
        on_e += point.stored_kwh + stage.charge_per_kwh * on_charge + stage.heat_per_kwh * on_heat
    rise_k = more_kwh = 0.0
    for index in range(pack.first, pack.stop):
        stage, point = stages[index], x[index]
        point.pack_c, point.stored_kwh = rise_k, more_kwh
        point.charge_kw += stage.charge_per_k * rise_k + stage.charge_per_kwh * more_kwh
        point.heat_kw += stage.heat_per_k * rise_k + stage.heat_per_kwh * more_kwh
        rise_k = stage.keep * rise_k + stage.by_charge * point.charge_kw + stage.by_heat * point.heat_kw
        more_kwh += stage.stored * point.charge_kw


@helper
def _add_load_response(pack: Record, system: System) -> None:
    """Add how a stay's load in each step answers a pull on its load in each earlier one."""
    by_k, by_kwh, origin = system.by_k, system.by_kwh, unsigned(system.stages[pack.first].step)
    tt = te = ee = 0.0  # how T and E answer a pull on themselves
    for at in range(pack.stop - pack.first):
        s = system.stages[pack.first + at]
        row = system.schur[s.step]
        load_t = s.charge_per_k + s.heat_per_k
        load_e = s.charge_per_kwh + s.heat_per_kwh
        # The closed loop: T' = t_t T + t_e E, and E' = e_t T + e_e E.
        t_t = s.keep + s.by_charge * s.charge_per_k + s.by_heat * s.heat_per_k
        t_e = s.by_charge * s.charge_per_kwh + s.by_heat * s.heat_per_kwh
        e_t, e_e = s.stored * s.charge_per_k, 1 + s.stored * s.charge_per_kwh
        for earlier in range(unsigned(at)):
            rise_k, more_kwh = by_k[earlier], by_kwh[earlier]
            row[origin + earlier] += load_t * rise_k + load_e * more_kwh
            by_k[earlier], by_kwh[earlier] = t_t * rise_k + t_e * more_kwh, e_t * rise_k + e_e * more_kwh

        charge = s.cc + s.ch
        heat = s.ch + s.hh
        rise_k, more_kwh = tt * load_t + te * load_e, te * load_t + ee * load_e
        direct = charge + heat + load_t * rise_k + load_e * more_kwh
        row[s.step] += direct * (1 + 10 * _RIDGE)
        by_k[at] = t_t * rise_k + t_e * more_kwh + s.by_charge * charge + s.by_heat * heat
        by_kwh[at] = e_t * rise_k + e_e * more_kwh + s.stored * charge

        charge, heat = s.cc * s.by_charge + s.ch * s.by_heat, s.ch * s.by_charge + s.hh * s.by_heat
        of_t, of_e = t_t * tt + t_e * te, t_t * te + t_e * ee
        ee = e_t * e_t * tt + 2 * e_t * e_e * te + e_e * e_e * ee + s.stored * s.stored * s.cc
        tt = of_t * t_t + of_e * t_e + s.by_charge * charge + s.by_heat * heat
        te = of_t * e_t + of_e * e_e + s.stored * charge


@helper
def _cholesky(matrix: Floats) -> None:
    """Factorise in place, with the diagonal inverted. A pivot that is lost to rounding drops out."""
    for row in range(len(matrix)):
        lead = 0  # steps that share no stay leave zeros before this column, and those do not fill in
        while lead < row and matrix[row, lead] == 0:
            lead += 1
        for column in range(lead, row + 1):
            rest = matrix[row, column]
            for inner in range(unsigned(lead), unsigned(column)):
                rest -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = rest * matrix[column, column]
            else:
                matrix[row, row] = 1 / np.sqrt(rest) if rest > 1e-15 * abs(matrix[row, row]) else 0.0


@helper
def _substitute(factor: Floats, x: Floats) -> None:
    for row in range(len(x)):
        rest = x[row]
        for inner in range(unsigned(row)):
            rest -= factor[row, inner] * x[inner]
        x[row] = rest * factor[row, row]
    for row in range(len(x) - 1, -1, -1):
        x[row] *= factor[row, row]
        known = x[row]
        for inner in range(unsigned(row)):
            x[inner] -= factor[row, inner] * known
