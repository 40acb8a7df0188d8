"""The best powers for fixed modes: an LP, by Mehrotra's interior-point method on the structure.

A row's state is a . x - b = excess - slack, with its dual from 0 to its penalty.
"""

from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.kernels.jit import NUMBER, VECTOR, helper, kernel, tuple_of, unsigned
from solvers.kernels.modes import ROW, law_of
from solvers.kernels.newton import BLOCK, POINT, STAGE, System, factorise, load_kw, solve
from solvers.kernels.records import COAST, COOL, LEAST, POWERS, Records
from solvers.kernels.rows import PATTERN, Pattern, most_rows, put_rows

_MOST_ITERATIONS = 80


class Answer(NamedTuple):
    """The powers hold the start. A kW costs `prices` in each step, and a kWh earns `rewards` in each stay."""

    powers: Records
    prices: Floats
    rewards: Floats


class Until(NamedTuple):
    """It ends at a relative accuracy; or once `cutoff` cannot be beaten, or a thread sets `alarm[0]`."""

    accuracy: float
    cutoff: float
    alarm: Floats


class _State(NamedTuple):
    """By row."""

    slack: Floats
    excess: Floats
    dual: Floats
    room: Floats  # penalty - dual
    value: Floats  # a . x - b
    weight: Floats
    shift: Floats
    d_slack: Floats
    d_excess: Floats
    d_dual: Floats


class _Measures(NamedTuple):
    objective: float
    lagrangian: float
    breach: float  # the worst, of a hard limit
    gap: float  # the complementarity


@kernel(PATTERN, tuple_of(Answer, POWERS, VECTOR, VECTOR), tuple_of(Until, NUMBER, NUMBER, VECTOR))
def solve_lp(pattern: Pattern, answer: Answer, until: Until) -> tuple[float, float]:
    """Fill in the answer. Return the objective (the cutoff, where it gave up) and the worst breach."""
    cells, steps, usual = len(pattern.modes), len(answer.prices), pattern.prices.usual
    rows = np.empty(most_rows(pattern), ROW)
    rows = rows[: put_rows(pattern, rows)]
    x, move, pull = (
        np.zeros(cells + steps, POINT),
        np.zeros(cells + steps, POINT),
        np.zeros(cells + steps, POINT),
    )
    blocks, t = np.zeros(len(x), BLOCK), np.zeros((10, len(rows)))
    state = _State(t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8], t[9])
    coupled, work = steps if len(answer.rewards) > 1 else 0, np.zeros((2, steps))
    system = System(
        pattern.stays.packs, np.zeros(cells, STAGE), np.zeros((coupled, coupled)), work[0], work[1]
    )
    costs = np.zeros(len(x), POINT)
    constant = _start(pattern, answer.powers, system.stages, x, costs)
    _centre(rows, x, state, usual)

    primal_left = dual_left = 1.0  # the shares of the first infeasibilities that remain
    objective = breach = 0.0
    for _ in range(_MOST_ITERATIONS):
        objective, lagrangian, breach, gap = _measure(rows, x, state, costs, constant)
        enough = until.accuracy * max(abs(objective), usual) if primal_left < 1e-7 else 0.0
        if gap < enough:
            break
        if until.alarm[0] or (dual_left < 1e-4 and lagrangian > until.cutoff + 0.1 * gap):
            objective = until.cutoff
            break
        _weigh(rows, state, blocks, 1e-9 * usual)
        factorise(system, blocks)
        target = primal = dual = gap_after = 0.0
        for _ in range(2):  # the predictor, then the corrector
            if min(primal, dual) < 0.1:  # no predictor yet, or one too short to tell the second-order term
                for row in range(len(rows)):
                    state.d_dual[row] = 0.0
            _pull(rows, state, target, costs, pull)
            solve(system, pull, move)
            primal, dual, gap_after = _direction(rows, move, state)
            target = max(min(gap_after / gap, 1.0) ** 3, 1e-3) * gap / (2 * len(rows))
        if not gap_after < (gap if gap < 100 * enough else np.inf):  # rounding has spoilt the direction
            break
        _advance(x, move, state, primal, dual)
        primal_left, dual_left = primal_left * (1 - primal), dual_left * (1 - dual)
    _fill(pattern, rows, x, state.dual, answer)
    return objective, breach


@helper
def _start(pattern: Pattern, powers: Records, stages: Records, x: Records, costs: Records) -> float:
    """Set the stages' laws, the first point and the linear costs. Return the cost that no point changes."""
    cells, constant = pattern.stays.cells, 0.0
    for pack in pattern.stays.packs:
        pack_c, stored_kwh = pack.arrival_c, 0.0
        for index in range(pack.first, pack.stop):
            cell, mode, stage, point = cells[index], pattern.modes[index], stages[index], x[index]
            law, least = law_of(cell, mode), mode.offer == LEAST
            stage.keep, _, stage.by_charge, stage.by_heat, stage.stored = law
            stage.load_per_charge, stage.load_per_heat = 1.0 - least, 1.0 - (least and pack.own)
            stage.step = cell.step
            point.pack_c, point.stored_kwh, point.charge_kw = pack_c, stored_kwh, powers[index].charge_kw
            point.heat_kw = powers[index].cool_kw if mode.duty == COOL else powers[index].heat_kw
            x[len(cells) + cell.step].charge_kw += load_kw(stage, point) + least * cell.least_kw
            costs[index].charge_kw = cell.surcharge * stage.load_per_charge
            costs[index].heat_kw = cell.surcharge * stage.load_per_heat
            if least:  # it will take all that it can, whatever the LP's powers say
                taken_kw = pack.by_c.most_kw[mode.band] + pack.heater_base_kw * (
                    pack.own and mode.duty != COAST
                )
                constant += cell.surcharge * cell.least_kw - cell.rebate * max(cell.least_kw - taken_kw, 0.0)
            pack_c = (
                law.keep * pack_c
                + law.drift_k
                + law.by_charge * point.charge_kw
                + law.by_heat * point.heat_kw
            )
            stored_kwh += law.stored * point.charge_kw
    for step in range(len(pattern.cost_per_kw)):
        costs[len(cells) + step].charge_kw = pattern.cost_per_kw[step, 0]
    return constant


@helper
def _fill(pattern: Pattern, rows: Records, x: Records, dual: Floats, answer: Answer) -> None:
    cells = pattern.stays.cells
    for stay in range(len(answer.rewards)):
        pack = pattern.stays.packs[stay]
        answer.rewards[stay] = dual[2 * stay] - dual[2 * stay + 1]
        for index in range(pack.first, pack.stop):
            power, mode, heat_kw = answer.powers[index], pattern.modes[index], max(x[index].heat_kw, 0.0)
            power.charge_kw = max(x[index].charge_kw, 0.0)
            power.heat_kw, power.cool_kw = heat_kw * (mode.duty != COOL), heat_kw * (mode.duty == COOL)
            power.load_kw = power.charge_kw + heat_kw
            if mode.offer == LEAST:
                power.load_kw = cells[index].least_kw + heat_kw * (not pack.own)
    for step in range(len(answer.prices)):
        answer.prices[step] = pattern.cost_per_kw[step, 0]
    for row in range(len(rows)):
        if rows[row].place >= len(cells):
            answer.prices[rows[row].place - len(cells)] += dual[row]


@helper
def _multiply(rows: Records, x: Records, product: Floats) -> None:
    for number in range(len(rows)):
        row = rows[number]
        point = x[unsigned(row.place)]
        of_state = row.on_c * point.pack_c + row.on_kwh * point.stored_kwh
        product[number] = of_state + (row.on_charge * point.charge_kw + row.on_heat * point.heat_kw)


@helper
def _centre(rows: Records, x: Records, state: _State, price: float) -> None:
    _multiply(rows, x, state.value)
    owed = 0.0
    for row in range(len(rows)):
        owed += max(state.value[row] - rows[row].most, 0.0) * rows[row].penalty * (1 - rows[row].hard)
    product = max(price, 20 * owed / len(rows))  # too near the boundary, large penalties stall the method
    for row in range(len(rows)):
        value, penalty = state.value[row] - rows[row].most, rows[row].penalty
        dual = min(product / max(-value, 0.5), penalty / 2)
        state.dual[row], state.room[row] = dual, penalty - dual
        state.slack[row], state.excess[row] = product / dual, product / (penalty - dual)


@helper
def _measure(rows: Records, x: Records, state: _State, costs: Records, constant: float) -> _Measures:
    _multiply(rows, x, state.value)
    objective, breach, gap = constant, 0.0, 0.0
    for at in range(len(x)):
        objective += costs[at].charge_kw * x[at].charge_kw + costs[at].heat_kw * x[at].heat_kw
    lagrangian = objective
    for row in range(len(rows)):
        value = state.value[row] = state.value[row] - rows[row].most
        objective += max(value, 0.0) * rows[row].penalty * (1 - rows[row].hard)
        breach = max(breach, value * rows[row].hard)
        lagrangian += value * state.dual[row]
        gap += state.slack[row] * state.dual[row] + state.excess[row] * state.room[row]
    return _Measures(objective, lagrangian, breach, gap)


@helper
def _weigh(rows: Records, state: _State, blocks: Records, least: float) -> None:
    """Set each row's weight, and sum the rows' squares into the blocks of the Newton system."""
    slack, excess, dual, room, weight = state.slack, state.excess, state.dual, state.room, state.weight
    for number in range(len(rows)):
        weight[number] = (
            dual[number] * room[number] / (excess[number] * dual[number] + slack[number] * room[number])
        )
    for block in blocks:
        block.tt = block.tc = block.th = block.ee = block.ec = block.ch = 0.0
        block.cc = block.hh = least
    for number in range(len(rows)):
        row = rows[number]
        block, on_t, on_c = (
            blocks[unsigned(row.place)],
            weight[number] * row.on_c,
            weight[number] * row.on_charge,
        )
        block.tt += on_t * row.on_c
        block.tc += on_t * row.on_charge
        block.th += on_t * row.on_heat
        block.ee += weight[number] * row.on_kwh * row.on_kwh
        block.ec += on_c * row.on_kwh
        block.cc += on_c * row.on_charge
        block.ch += on_c * row.on_heat
        block.hh += weight[number] * row.on_heat * row.on_heat


@helper
def _pull(rows: Records, state: _State, target: float, costs: Records, pull: Records) -> None:
    """Set the Newton system's right side, for products of `target` less the last direction's square."""
    slack, excess, dual, room, value, weight, shift, d_slack, d_excess, d_dual = state
    for row in range(len(rows)):
        d_slack[row] = (target - d_slack[row] * d_dual[row]) / dual[row] - slack[row]
    for row in range(len(rows)):
        d_excess[row] = (target + d_excess[row] * d_dual[row]) / room[row] - excess[row]
    for at in range(len(pull)):
        pull[at].pack_c = pull[at].stored_kwh = 0.0
        pull[at].charge_kw, pull[at].heat_kw = -costs[at].charge_kw, -costs[at].heat_kw
    for row in range(len(rows)):
        shift[row] = d_excess[row] + excess[row] - d_slack[row] - slack[row] - value[row]
        point, force = pull[unsigned(rows[row].place)], weight[row] * shift[row] - dual[row]
        point.pack_c += force * rows[row].on_c
        point.stored_kwh += force * rows[row].on_kwh
        point.charge_kw += force * rows[row].on_charge
        point.heat_kw += force * rows[row].on_heat


@helper
def _direction(rows: Records, move: Records, state: _State) -> tuple[float, float, float]:
    """Set the rows' direction. Return the longest safe primal and dual steps, and the gap after them."""
    slack, excess, dual, room, _, weight, shift, d_slack, d_excess, d_dual = state
    _multiply(rows, move, d_dual)
    for row in range(len(rows)):
        d_dual[row] = weight[row] * (d_dual[row] - shift[row])
    for row in range(len(rows)):
        d_slack[row] -= slack[row] * d_dual[row] / dual[row]
    for row in range(len(rows)):
        d_excess[row] += excess[row] * d_dual[row] / room[row]
    primal = dual_step = 1 / 0.995
    for row in range(len(rows)):  # it divides only for the few rows that shorten a step
        if slack[row] + primal * d_slack[row] < 0:
            primal = -slack[row] / d_slack[row]
        if excess[row] + primal * d_excess[row] < 0:
            primal = -excess[row] / d_excess[row]
        if dual[row] + dual_step * d_dual[row] < 0:
            dual_step = -dual[row] / d_dual[row]
        if room[row] - dual_step * d_dual[row] < 0:
            dual_step = room[row] / d_dual[row]
    primal, dual_step, gap = 0.995 * primal, 0.995 * dual_step, 0.0
    for row in range(len(rows)):
        of_slack = (slack[row] + primal * d_slack[row]) * (dual[row] + dual_step * d_dual[row])
        gap += of_slack + (excess[row] + primal * d_excess[row]) * (room[row] - dual_step * d_dual[row])
    return primal, dual_step, gap


@helper
def _advance(x: Records, move: Records, state: _State, primal_step: float, dual_step: float) -> None:
    for at in range(len(x)):
        x[at].pack_c += primal_step * move[at].pack_c
        x[at].stored_kwh += primal_step * move[at].stored_kwh
        x[at].charge_kw += primal_step * move[at].charge_kw
        x[at].heat_kw += primal_step * move[at].heat_kw
    slack, excess, dual, room, _, _, _, d_slack, d_excess, d_dual = state
    for row in range(len(slack)):
        slack[row] += primal_step * d_slack[row]
        excess[row] += primal_step * d_excess[row]
    for row in range(len(slack)):
        dual[row] += dual_step * d_dual[row]
        room[row] -= dual_step * d_dual[row]
