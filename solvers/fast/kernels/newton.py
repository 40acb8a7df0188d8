"""Solve the interior-point method's linear system, in time linear in the number of vehicles.

The unknowns are (T, charge, heat) in each cell. They minimise a quadratic, with a 3 x 3 block for each cell
and one square for each stay's energy and each step's load, subject to the heat balance. A Riccati recursion
solves one stay's blocks; the Woodbury identity adds its energy, and then the loads, which leaves one dense
system with a row for each step. A stay on its own needs no such system: its loads' squares join its blocks.

Arrays have a row for each cell, then one for each stay's total charging, then one for each step's load.
"""

from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.cells import Cells, Indices
from solvers.fast.kernels.jit import helper, unsigned

TT, TC, TH, CC, CH, HH = range(6)  # a symmetric block; a total has only CC
_RIDGE = 1e-13  # keeps a block regular where its weights differ by more than a float holds


class Factors(NamedTuple):
    gains: Floats  # [cell, 6]: the closed loop's keep, the powers' feedback on T, and their inverse block
    energy: Floats  # [row, 3]: the response to a unit pull on a stay's charging; in its total's row, a weight
    schur: Floats  # [step, step]: a Cholesky factor, in the lower triangle


@helper
def factorise(cells: Cells, first: Indices, blocks: Floats, factors: Factors, work: Floats) -> None:
    """Fill `factors` for the quadratic's `blocks`."""
    gains, energy, schur = factors
    stays, steps = len(first) - 1, len(schur)
    if stays == 1:
        for index in range(len(cells)):
            for entry in range(CC, HH + 1):
                blocks[index, entry] += blocks[len(cells) + stays + cells[index].step, CC]
    for step in range(steps):
        for other in range(step):
            schur[step, other] = 0.0
        schur[step, step] = 1 / blocks[len(cells) + stays + step, CC]
    for stay in range(stays):
        low, high = first[stay], first[stay + 1]
        _riccati(cells, low, high, blocks, gains)
        for index in range(low, high):
            energy[index, 0], energy[index, 1], energy[index, 2] = 0.0, 1.0, 0.0
        _solve_stay(cells, low, high, gains, energy)
        compliance = 1 / blocks[len(cells) + stay, CC]
        for index in range(low, high):
            compliance += energy[index, 1]
        energy[len(cells) + stay, 1] = 1 / compliance
        if steps:
            _add_load_response(cells, low, high, factors, 1 / compliance, work)
    _cholesky(schur)


@helper
def solve(
    cells: Cells, first: Indices, factors: Factors, pull: Floats, move: Floats, reaction: Floats
) -> None:
    """Set `move` to the minimiser of the quadratic less pull . move, totals included."""
    gains, energy, schur = factors
    stays, steps = len(first) - 1, len(reaction)
    loads = len(cells) + stays
    for step in range(steps):
        reaction[step] = 0.0
    for final in range(1 if stays == 1 else 0, 2):
        for step in range(steps):
            move[loads + step, 1] = 0.0
        for stay in range(stays):
            low, high, total = first[stay], first[stay + 1], len(cells) + stay
            along = 0.0
            for index in range(low, high):
                shared = pull[loads + cells[index].step, 1] - reaction[cells[index].step]
                move[index, 0] = pull[index, 0]
                move[index, 1] = pull[index, 1] + shared + pull[total, 1]
                move[index, 2] = pull[index, 2] + shared
            _solve_stay(cells, low, high, gains, move)
            for index in range(low, high):
                along += move[index, 1] * energy[total, 1]
            move[total, 1] = 0.0
            for index in range(low, high):
                for axis in range(3):
                    move[index, axis] -= along * energy[index, axis]
                move[total, 1] += move[index, 1]
                move[loads + cells[index].step, 1] += move[index, 1] + move[index, 2]
        if not final:
            for step in range(steps):
                reaction[step] = move[loads + step, 1]
            _substitute(schur, reaction)


@helper
def _riccati(cells: Cells, low: int, high: int, blocks: Floats, gains: Floats) -> None:
    later = 0.0  # the curvature of the cost to go in T'
    for index in range(high - 1, low - 1, -1):
        keep, by_charge, by_heat = cells[index].keep, cells[index].charge_k_per_kw, cells[index].heat_k_per_kw
        cc = (blocks[index, CC] + later * by_charge * by_charge) * (1 + _RIDGE)
        hh = (blocks[index, HH] + later * by_heat * by_heat) * (1 + _RIDGE)
        ch = blocks[index, CH] + later * by_charge * by_heat
        tc = blocks[index, TC] + later * keep * by_charge
        th = blocks[index, TH] + later * keep * by_heat
        tt = blocks[index, TT] + later * keep * keep
        inverse = 1 / (cc * hh - ch * ch)
        charge_gain, heat_gain = (ch * th - hh * tc) * inverse, (ch * tc - cc * th) * inverse
        gains[index, TT] = keep + by_charge * charge_gain + by_heat * heat_gain
        gains[index, TC], gains[index, TH] = charge_gain, heat_gain
        gains[index, CC], gains[index, CH], gains[index, HH] = hh * inverse, -ch * inverse, cc * inverse
        later = max(tt + tc * charge_gain + th * heat_gain, 0.0)


@helper
def _solve_stay(cells: Cells, low: int, high: int, gains: Floats, x: Floats) -> None:
    """Replace a pull on one stay by the move that it causes, with the totals free."""
    later = 0.0
    for index in range(high - 1, low - 1, -1):
        on_charge = x[index, 1] + later * cells[index].charge_k_per_kw
        on_heat = x[index, 2] + later * cells[index].heat_k_per_kw
        x[index, 1] = gains[index, CC] * on_charge + gains[index, CH] * on_heat
        x[index, 2] = gains[index, CH] * on_charge + gains[index, HH] * on_heat
        later = (
            x[index, 0]
            + later * cells[index].keep
            + gains[index, TC] * on_charge
            + gains[index, TH] * on_heat
        )
    rise = 0.0
    for index in range(low, high):
        cell = cells[index]
        x[index, 0] = rise
        x[index, 1] += gains[index, TC] * rise
        x[index, 2] += gains[index, TH] * rise
        rise = cell.keep * rise + cell.charge_k_per_kw * x[index, 1] + cell.heat_k_per_kw * x[index, 2]


@helper
def _add_load_response(
    cells: Cells, low: int, high: int, factors: Factors, weight: float, work: Floats
) -> None:
    """Add how a stay's load in each step answers a pull on its load in each earlier one."""
    gains, energy, schur = factors
    on_temperature, of_energy, origin = work[0], work[1], unsigned(cells[low].step)
    own = 0.0  # how T answers a pull on itself
    for at in range(high - low):
        index, row = low + at, schur[cells[low + at].step]
        by_charge, by_heat = cells[index].charge_k_per_kw, cells[index].heat_k_per_kw
        keep, feedback = gains[index, TT], gains[index, TC] + gains[index, TH]
        of_energy[at] = energy[index, 1] + energy[index, 2]
        held = weight * of_energy[at]
        for earlier in range(unsigned(at)):
            row[origin + earlier] += feedback * on_temperature[earlier] - held * of_energy[earlier]
            on_temperature[earlier] *= keep
        charge = gains[index, CC] * by_charge + gains[index, CH] * by_heat
        heat = gains[index, CH] * by_charge + gains[index, HH] * by_heat
        direct = gains[index, CC] + 2 * gains[index, CH] + gains[index, HH] + feedback * feedback * own
        row[cells[index].step] += direct * (1 + _RIDGE) - held * of_energy[at]
        on_temperature[at] = feedback * own * keep + charge + heat
        own = keep * keep * own + by_charge * charge + by_heat * heat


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
