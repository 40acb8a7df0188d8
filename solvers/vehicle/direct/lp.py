"""The best powers for fixed modes: an LP, by Mehrotra's interior-point method on the structure.

A row's state is a . x - b = excess - slack, with its dual from 0 to its penalty.
"""

from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.vehicle.direct.modes import ROW, law_of
from solvers.vehicle.direct.newton import BLOCK, POINT, STAGE, System, factorise, solve
from solvers.vehicle.direct.records import COOL, POWERS
from solvers.vehicle.direct.rows import PATTERN, Pattern, most_rows, put_rows
from solvers.vehicle.jit import NUMBER, VECTOR, Record, Records, helper, kernel, record, tuple_of, unsigned

_MOST_ITERATIONS = 80
_STATE = record(
    *("slack", "excess", "dual", "room"),  # the room is the penalty less the dual
    *("value", "weight", "shift"),  # the value is a . x - b
    *("d_slack", "d_excess", "d_dual"),
)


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
    blocks, states = np.zeros(len(x), BLOCK), np.zeros(len(rows), _STATE)
    coupled, work = steps if len(answer.rewards) > 1 else 0, np.zeros((2, steps))
    system = System(
        pattern.stays.packs, np.zeros(cells, STAGE), np.zeros((coupled, coupled)), work[0], work[1]
    )
    costs = np.zeros(len(x), POINT)
    _start(pattern, answer.powers, system.stages, x, costs)
    _centre(rows, x, states, usual)

    primal_left = dual_left = 1.0  # the shares of the first infeasibilities that remain
    objective = breach = 0.0
    for _ in range(_MOST_ITERATIONS):
        objective, lagrangian, breach, gap = _measure(rows, x, states, costs)
        enough = until.accuracy * max(abs(objective), usual) if primal_left < 1e-7 else 0.0
        if gap < enough:
            break
        if until.alarm[0] or (dual_left < 1e-4 and lagrangian > until.cutoff + 0.1 * gap):
            objective = until.cutoff
            break
        _weigh(rows, states, blocks, 1e-9 * usual)
        factorise(system, blocks)
        target = primal = dual = gap_after = 0.0
        for _ in range(2):  # the predictor, then the corrector
            # With no predictor yet, or too short a one, there is no telling the second-order term.
            _pull(rows, states, target, 1.0 * (min(primal, dual) >= 0.1), costs, pull)
            solve(system, pull, move)
            primal, dual, gap_after = _direction(rows, move, states)
            target = max(min(gap_after / gap, 1.0) ** 3, 1e-3) * gap / (2 * len(rows))
        if not gap_after < (gap if gap < 100 * enough else np.inf):  # rounding has spoilt the direction
            break
        _advance(x, move, states, primal, dual)
        primal_left, dual_left = primal_left * (1 - primal), dual_left * (1 - dual)
    _fill(pattern, rows, x, states, answer)
    return objective, breach


@helper
def _start(pattern: Pattern, powers: Records, stages: Records, x: Records, costs: Records) -> None:
    """Set the stages' laws, the first point and the linear costs."""
    cells = pattern.stays.cells
    for pack in pattern.stays.packs:
        pack_c, stored_kwh = pack.arrival_c, 0.0
        for index in range(pack.first, pack.stop):
            cell, mode, stage, point = cells[index], pattern.modes[index], stages[index], x[index]
            law = law_of(cell, mode)
            stage.keep, _, stage.by_charge, stage.by_heat, stage.stored = law
            stage.step = cell.step
            point.pack_c, point.stored_kwh, point.charge_kw = pack_c, stored_kwh, powers[index].charge_kw
            point.heat_kw = powers[index].cool_kw if mode.duty == COOL else powers[index].heat_kw
            x[len(cells) + cell.step].charge_kw += point.charge_kw + point.heat_kw
            costs[index].charge_kw = costs[index].heat_kw = cell.surcharge
            pack_c = (
                law.keep * pack_c
                + law.drift_k
                + law.by_charge * point.charge_kw
                + law.by_heat * point.heat_kw
            )
            stored_kwh += law.stored * point.charge_kw
    for step in range(len(pattern.cost_per_kw)):
        costs[len(cells) + step].charge_kw = pattern.cost_per_kw[step, 0]


@helper
def _fill(pattern: Pattern, rows: Records, x: Records, states: Records, answer: Answer) -> None:
    cells, row = pattern.stays.cells, 0
    for stay in range(len(answer.rewards)):
        pack = pattern.stays.packs[stay]
        answer.rewards[stay] = 0.0
        while rows[row].on_kwh < 0:
            answer.rewards[stay], row = answer.rewards[stay] + states[row].dual, row + 1
        answer.rewards[stay], row = answer.rewards[stay] - states[row].dual, row + 1
        for index in range(pack.first, pack.stop):
            power, mode, heat_kw = answer.powers[index], pattern.modes[index], max(x[index].heat_kw, 0.0)
            power.charge_kw = max(x[index].charge_kw, 0.0)
            power.heat_kw, power.cool_kw = heat_kw * (mode.duty != COOL), heat_kw * (mode.duty == COOL)
            power.load_kw = power.charge_kw + heat_kw
    for step in range(len(answer.prices)):
        answer.prices[step] = pattern.cost_per_kw[step, 0]
    for row in range(len(rows)):
        if rows[row].place >= len(cells):
            answer.prices[rows[row].place - len(cells)] += states[row].dual


@helper
def _times(row: Record, point: Record) -> float:
    of_state = row.on_c * point.pack_c + row.on_kwh * point.stored_kwh
    return of_state + (row.on_charge * point.charge_kw + row.on_heat * point.heat_kw)


@helper
def _centre(rows: Records, x: Records, states: Records, price: float) -> None:
    owed = 0.0
    for number in range(len(rows)):
        row, state = rows[number], states[number]
        state.value = _times(row, x[row.place]) - row.most
        owed += max(state.value, 0.0) * row.penalty * (1 - row.hard)
    product = max(price, 20 * owed / len(rows))  # too near the boundary, large penalties stall the method
    for number in range(len(rows)):
        state, penalty = states[number], rows[number].penalty
        state.dual = min(product / max(-state.value, 0.5), penalty / 2)
        state.room = penalty - state.dual
        state.slack, state.excess = product / state.dual, product / state.room


@helper
def _measure(rows: Records, x: Records, states: Records, costs: Records) -> _Measures:
    objective = breach = gap = 0.0
    for at in range(len(x)):
        objective += costs[at].charge_kw * x[at].charge_kw + costs[at].heat_kw * x[at].heat_kw
    lagrangian = objective
    for number in range(len(rows)):
        row, state = rows[number], states[number]
        value = state.value = _times(row, x[unsigned(row.place)]) - row.most
        objective += max(value, 0.0) * row.penalty * (1 - row.hard)
        breach = max(breach, value * row.hard)
        lagrangian += value * state.dual
        gap += state.slack * state.dual + state.excess * state.room
    return _Measures(objective, lagrangian, breach, gap)


@helper
def _weigh(rows: Records, states: Records, blocks: Records, least: float) -> None:
    """Set each row's weight, and sum the rows' squares into the blocks of the Newton system."""
    for at in range(len(blocks)):
        block = blocks[at]
        block.tt = block.tc = block.th = block.ee = block.ec = block.ch = 0.0
        block.cc = block.hh = least
    for number in range(len(rows)):
        row, state = rows[number], states[number]
        weight = state.weight = (
            state.dual * state.room / (state.excess * state.dual + state.slack * state.room)
        )
        block, on_c, on_kwh, on_charge, on_heat = (
            blocks[unsigned(row.place)],
            row.on_c,
            row.on_kwh,
            row.on_charge,
            row.on_heat,
        )
        block.tt += weight * on_c * on_c
        block.tc += weight * on_c * on_charge
        block.th += weight * on_c * on_heat
        block.ee += weight * on_kwh * on_kwh
        block.ec += weight * on_charge * on_kwh
        block.cc += weight * on_charge * on_charge
        block.ch += weight * on_charge * on_heat
        block.hh += weight * on_heat * on_heat


@helper
def _pull(
    rows: Records, states: Records, target: float, square: float, costs: Records, pull: Records
) -> None:
    """Set the Newton system's right side, for products of `target` less `square` times the last step's."""
    for at in range(len(pull)):
        pull[at].pack_c = pull[at].stored_kwh = 0.0
        pull[at].charge_kw, pull[at].heat_kw = -costs[at].charge_kw, -costs[at].heat_kw
    for number in range(len(rows)):
        row, state = rows[number], states[number]
        slack = (target - square * state.d_slack * state.d_dual) / state.dual
        excess = (target + square * state.d_excess * state.d_dual) / state.room
        state.d_slack, state.d_excess = slack - state.slack, excess - state.excess
        state.shift = excess - slack - state.value
        point, force = pull[unsigned(row.place)], state.weight * state.shift - state.dual
        point.pack_c += force * row.on_c
        point.stored_kwh += force * row.on_kwh
        point.charge_kw += force * row.on_charge
        point.heat_kw += force * row.on_heat


@helper
def _direction(rows: Records, move: Records, states: Records) -> tuple[float, float, float]:
    """Set the rows' direction. Return the longest safe primal and dual steps, and the gap after them."""
    primal = dual = 1 / 0.995
    for number in range(len(rows)):
        row, state = rows[number], states[number]
        d_dual = state.d_dual = state.weight * (_times(row, move[unsigned(row.place)]) - state.shift)
        d_slack = state.d_slack = state.d_slack - state.slack * d_dual / state.dual
        d_excess = state.d_excess = state.d_excess + state.excess * d_dual / state.room
        if state.slack + primal * d_slack < 0:
            primal = -state.slack / d_slack
        if state.excess + primal * d_excess < 0:
            primal = -state.excess / d_excess
        if state.dual + dual * d_dual < 0:
            dual = -state.dual / d_dual
        if state.room - dual * d_dual < 0:
            dual = state.room / d_dual
    primal, dual, gap = 0.995 * primal, 0.995 * dual, 0.0
    for number in range(len(rows)):
        state = states[number]
        of_slack = (state.slack + primal * state.d_slack) * (state.dual + dual * state.d_dual)
        gap += of_slack + (state.excess + primal * state.d_excess) * (state.room - dual * state.d_dual)
    return primal, dual, gap


@helper
def _advance(x: Records, move: Records, states: Records, primal_step: float, dual_step: float) -> None:
    for at in range(len(x)):
        x[at].pack_c += primal_step * move[at].pack_c
        x[at].stored_kwh += primal_step * move[at].stored_kwh
        x[at].charge_kw += primal_step * move[at].charge_kw
        x[at].heat_kw += primal_step * move[at].heat_kw
    for number in range(len(states)):
        state = states[number]
        state.slack += primal_step * state.d_slack
        state.excess += primal_step * state.d_excess
        state.dual += dual_step * state.d_dual
        state.room -= dual_step * state.d_dual
