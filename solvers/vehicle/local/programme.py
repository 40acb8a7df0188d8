"""A stay's cheapest commands for a quote, by dynamic programming over temperature and stored energy.

    V(step, T, E) = min over commands of (quoted cost + penalty + V(step + 1, T', E'))

(T', E') come from the compiled step, in one path of the air. V is held on a grid, and interpolated, so it
proves nothing. The transitions between the grid's temperatures do not depend on prices, and are tabulated
once. The plan itself is then found forwards from the arrival, on the true step.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from scenarios.world import Floats
from solvers.vehicle.jit import (
    FAR,
    NUMBER,
    TABLE,
    VECTOR,
    Record,
    Records,
    array_of,
    helper,
    kernel,
    tuple_of,
    unsigned,
)
from solvers.vehicle.local.commands import (
    MOST_TRIALS,
    NEAR_KW,
    TERMS_BY_STEP,
    Moment,
    list_trials,
    new_trials,
    put_trial,
    result_of,
)
from solvers.vehicle.quote import QUOTES, least_price_per_kw, quoted_cost, shortfall_cost
from solvers.vehicle.step import BODIES, OWN, State, curve_kw, plugged_h

Values = NDArray[np.float32]

_LEVELS = 48  # of stored energy, which the processor takes eight at a time
_PAD = 24  # further levels, for steps that end past the last
_WIDTH = _LEVELS + _PAD
_TRIM_CREDIT = 0.9  # of the cheapest price, for a kWh past the target: the master takes that off again

# How the commands are read off. A TIGHT limit is the most that the vehicle draws in the planned air, and a
# WIDE one lets it take all that it can in other air too. Interpolation misjudges how hard it is to finish, so
# a BOLD plan takes what is still to be stored as a little less, and a CAUTIOUS one as a little more.
TIGHT, WIDE, BOLD, CAUTIOUS = range(4)
_HOPES = (0.0, 0.0, 0.03, -0.05)

_NUMBERS = ("booked_kw", "draw_kw", "gain_kwh", "penalty", "end_c", "warmer")
TRANSITION = np.dtype([*((name, np.float32) for name in _NUMBERS), ("node", np.int16), ("on", np.int16)])


class Table(NamedTuple):
    """Node n of step s is `nodes_c[first_node[s] + n]`, and its transitions start at `first_move[that]`."""

    nodes_c: Floats
    first_node: NDArray[np.int64]
    first_move: NDArray[np.int64]
    transitions: Records
    most_gain_kwh: float


_INDICES = numba.int64[::1]
_TABLE = tuple_of(Table, VECTOR, _INDICES, _INDICES, array_of(TRANSITION), NUMBER)


class _Later(NamedTuple):
    """The cost to go after a step."""

    values: Values
    first: int
    nodes_c: Floats
    hope: float


class _Energies(NamedTuple):
    level_kwh: float  # between two levels
    goal_kwh: float
    credit_per_kwh: float


@kernel(BODIES, TERMS_BY_STEP, VECTOR, VECTOR, _INDICES)
def tabulate(
    bodies: Records, terms: Records, air_c: Floats, nodes_c: Floats, first_node: NDArray[np.int64]
) -> tuple[NDArray[np.int64], Records]:
    """Return `first_move` and `transitions` of a stay's `Table`. Its pack is taken never to taper."""
    body, trials, starts = bodies[0], new_trials(), first_node[len(terms)]
    first_move, transitions, count = (
        np.zeros(starts + 1, np.int64),
        np.empty(starts * MOST_TRIALS, TRANSITION),
        0,
    )
    for step in range(len(terms)):
        later_c = nodes_c[first_node[step + 1] : first_node[step + 2]]
        for node in range(first_node[step], first_node[step + 1]):
            now = Moment(step, State(nodes_c[node], 0.0), air_c[step])
            for trial in trials[: list_trials(body, terms[step], now, trials)]:
                move, count = transitions[count], count + 1
                move.booked_kw, move.draw_kw, move.gain_kwh = trial.booked_kw, trial.draw_kw, trial.stored_kwh
                move.penalty, move.end_c, move.on = trial.penalty, trial.end_c, trial.limit_kw > 0
                move.node, move.warmer = _locate(later_c, trial.end_c)
            first_move[node + 1] = count
    return first_move, transitions[:count]


@kernel(BODIES, TERMS_BY_STEP, VECTOR, _TABLE, QUOTES, TABLE, _INDICES)
def cheapest_commands(
    bodies: Records,
    terms: Records,
    air_c: Floats,
    table: Table,
    quotes: Records,
    hinges: Floats,
    styles: NDArray[np.int64],
) -> Floats:
    """Return `[style, step, (limit, booked kW, setpoint)]`. `hinges[(at, rise)]` count from arrival."""
    body, trials, commands = bodies[0], new_trials(), np.zeros((len(styles), len(terms), 3))
    energies = _energies(body, quotes, hinges, table.most_gain_kwh)
    values = _values(body, terms, table, quotes, hinges, energies)
    for number, style in enumerate(styles):
        state, was_on, wide = State(table.nodes_c[0], 0.0), False, style == WIDE
        for step in range(len(terms)):
            first, one = table.first_node[step + 1], quotes[step]
            later = _Later(values, first, table.nodes_c[first : table.first_node[step + 2]], _HOPES[style])
            now = Moment(step, state, air_c[step])
            is_top = _choose(body, terms[step], now, one, energies, later, was_on, trials)
            chosen = trials[-1]
            was_on, state = chosen.limit_kw > 0, State(chosen.end_c, chosen.stored_kwh)
            more_kw = max(one.fit_kw - chosen.booked_kw, 0.0) * (wide and was_on and is_top)
            limit_kw, booked_kw, hold_c = chosen.limit_kw + more_kw, chosen.booked_kw + more_kw, chosen.hold_c
            if more_kw and booked_kw >= body.max_power_kw - 1e-9:
                limit_kw = body.max_power_kw
            if (
                not wide and hold_c > chosen.end_c
            ):  # on the planned path, it heats no more than milder air needs
                hold_c = chosen.end_c
            commands[number, step, 0], commands[number, step, 1] = limit_kw, booked_kw
            commands[number, step, 2] = hold_c
    return commands


@helper
def _choose(
    body: Record,
    terms: Record,
    now: Moment,
    one: Record,
    energies: _Energies,
    later: _Later,
    was_on: bool,
    trials: Records,
) -> bool:
    """Put the cheapest command into the last trial, and tell whether its limit is the most that is taken.

    Between two limits it also tries those that just finish, that just fit, and that the stay has now.
    """
    count, least, is_top = list_trials(body, terms, now, trials), np.inf, False
    for number in range(count):
        low, high = trials[max(number - 1, 0)], trials[number]
        for mark in range(
            4 if (low.limit_kw > 0 or not body.min_power_kw) and low.limit_kw < high.limit_kw else 1
        ):
            at = number
            if mark:
                part, at = _part_to_mark(low, high, mark, one, energies.goal_kwh), count
                limit_kw = low.limit_kw + part * (high.limit_kw - low.limit_kw)
                if not (0 < part < 1 and limit_kw > NEAR_KW):
                    continue
                put_trial(
                    trials[at],
                    body,
                    terms,
                    now,
                    limit_kw,
                    high.hold_c,
                    result_of(body, now, limit_kw, high.hold_c),
                )
            trial = trials[at]
            if number and trial.booked_kw > one.most_kw + 1e-7:
                continue
            on, (node, warmer) = trial.limit_kw > 0, _locate(later.nodes_c, trial.end_c)
            level = (
                trial.stored_kwh + later.hope * max(energies.goal_kwh - trial.stored_kwh, 0.0)
            ) / energies.level_kwh
            total = quoted_cost(one, trial.booked_kw, trial.draw_kw) + trial.penalty
            total += terms.start_cost * (on and not was_on) + _value(
                later.values, 2 * (later.first + node) + on, warmer, level
            )
            if total < least:
                least, trials[-1] = total, trial
                is_top = not mark and (number + 1 == count or trials[number + 1].limit_kw == 0)
    return is_top


@helper
def _part_to_mark(low: Record, high: Record, mark: int, one: Record, goal_kwh: float) -> float:
    """Return how far from one trial to the next a mark lies."""
    if mark == 1:
        return (goal_kwh - low.stored_kwh) / (high.stored_kwh - low.stored_kwh)
    booked_kw = one.fit_kw - 1e-8 if mark == 2 else one.present_kw
    return (booked_kw - low.booked_kw) / (high.booked_kw - low.booked_kw)


@helper
def _energies(body: Record, quotes: Records, hinges: Floats, most_gain_kwh: float) -> _Energies:
    """Return levels that span what is worth storing, with one of them on the target."""
    cheapest_per_kwh, goal_kwh = FAR, 0.0
    for step in range(len(quotes)):
        from_h, to_h = plugged_h(body, step)
        if quotes[step].most_kw > NEAR_KW:
            cheapest_per_kwh = min(cheapest_per_kwh, least_price_per_kw(quotes[step]) / (to_h - from_h))
    for hinge in range(hinges.shape[1]):
        goal_kwh = max(goal_kwh, hinges[0, hinge] * (hinges[1, hinge] > 0))
    reach_kwh = min(body.room_kwh, most_gain_kwh * len(quotes))
    goal_kwh = min(goal_kwh, reach_kwh)
    top_kwh = reach_kwh if cheapest_per_kwh < 0 else goal_kwh
    level_kwh = max(top_kwh / (_LEVELS - 2), most_gain_kwh / (_PAD - 2), 1e-6)
    if goal_kwh > level_kwh:
        level_kwh = goal_kwh / int(goal_kwh / level_kwh + 1e-9)
    credit_per_kwh = _TRIM_CREDIT * max(cheapest_per_kwh, 0.0) * (goal_kwh > 0 and cheapest_per_kwh < FAR)
    return _Energies(level_kwh, goal_kwh, credit_per_kwh)


@helper
def _values(
    body: Record, terms: Records, table: Table, quotes: Records, hinges: Floats, energies: _Energies
) -> Values:
    """Return the cost to go, `[node, plug off or on, level]` made flat, from the departure backwards."""
    nodes_c, first_node, first_move, transitions, _ = table
    steps, level_kwh = len(terms), energies.level_kwh
    values = np.empty((2 * len(nodes_c) + 2) * _WIDTH, np.float32)
    for level in range(_WIDTH):
        stored_kwh = min(level * level_kwh, body.room_kwh)
        cost = shortfall_cost(hinges[0], hinges[1], stored_kwh)
        cost -= energies.credit_per_kwh * max(stored_kwh - energies.goal_kwh, 0.0)
        for row in range(2 * first_node[steps], 2 * len(nodes_c) + 2):
            values[row * _WIDTH + level] = cost

    best, gains_kwh, tapered_h = np.empty(2 * _LEVELS, np.float32), np.empty(_LEVELS), -1.0
    for step in range(steps - 1, 0, -1):
        one, later, (from_h, to_h) = quotes[step], first_node[step + 1], plugged_h(body, step)
        if abs(to_h - from_h - tapered_h) > 1e-9:
            tapered_h = to_h - from_h
            _put_tapered_gains(body, level_kwh, tapered_h, gains_kwh)
        kw_per_kwh = 1 / (body.charge_efficiency * tapered_h)
        for node in range(first_node[step], later):
            for level in range(2 * _LEVELS):
                best[level] = 1e30
            for number in range(first_move[node], first_move[node + 1]):
                move, low = transitions[number], transitions[max(number - 1, 0)]
                if number == first_move[node] or move.booked_kw <= one.most_kw + 1e-5:
                    cost = quoted_cost(one, move.booked_kw, move.draw_kw) + move.penalty
                    way = _Way(cost, move.gain_kwh, later + move.node, move.warmer, move.on)
                    rest = _rest(one, move.booked_kw, move.draw_kw, move.gain_kwh * kw_per_kwh, move.penalty)
                    _improve(best, values, way, level_kwh, gains_kwh, rest)
                between = move.on and (low.on or not body.min_power_kw) and low.gain_kwh < move.gain_kwh
                if between and low.booked_kw < one.fit_kw < move.booked_kw:
                    part = (one.fit_kw - low.booked_kw) / (move.booked_kw - low.booked_kw)
                    draw_kw = low.draw_kw + part * (move.draw_kw - low.draw_kw)
                    gain_kwh = low.gain_kwh + part * (move.gain_kwh - low.gain_kwh)
                    extra = low.penalty + part * (move.penalty - low.penalty)
                    to, warmer = _locate(
                        nodes_c[later : first_node[step + 2]], low.end_c + part * (move.end_c - low.end_c)
                    )
                    way = _Way(quoted_cost(one, one.fit_kw, draw_kw) + extra, gain_kwh, later + to, warmer, 1)
                    rest = _rest(one, one.fit_kw, draw_kw, gain_kwh * kw_per_kwh, extra)
                    _improve(best, values, way, level_kwh, gains_kwh, rest)
            if body.heater == OWN and terms[-1].departure_per_k > 0:
                _stop_heating_when_full(best, body, terms[step], one, to_h, level_kwh)
            _store(values, node, best, np.float32(terms[step].start_cost))
    return values


class _Way(NamedTuple):
    cost: float
    gain_kwh: float
    node: int
    warmer: float
    on: int


@helper
def _rest(one: Record, booked_kw: float, draw_kw: float, charge_kw: float, penalty: float) -> float:
    """Return what a command costs a pack that takes none of its charging."""
    return quoted_cost(one, booked_kw, max(draw_kw - charge_kw, 0.0)) + penalty if charge_kw else 0.0


@helper
def _improve(
    best: Values, values: Values, way: _Way, level_kwh: float, gains_kwh: Floats, rest: float
) -> None:
    """Lower `best[plug off or on, level]` to what one transition offers, for every stored energy at once."""
    free, out = _LEVELS, unsigned(way.on * _LEVELS)
    while (
        free > 0 and gains_kwh[free - 1] < way.gain_kwh - 1e-5
    ):  # there the taper, or a full pack, holds it back
        free -= 1
        cost = rest + (way.cost - rest) * gains_kwh[free] / way.gain_kwh
        cost += _value(values, 2 * way.node + way.on, way.warmer, free + gains_kwh[free] / level_kwh)
        best[out + unsigned(free)] = min(best[out + unsigned(free)], cost)
    shift = way.gain_kwh / level_kwh
    fuller, warmer, own = shift - int(shift), way.warmer, np.float32(way.cost)
    cool = unsigned((2 * way.node + way.on) * _WIDTH + min(int(shift), _PAD - 1))
    warm, one = cool + unsigned(2 * _WIDTH * (warmer > 0)), unsigned(1)
    a, b = np.float32((1 - warmer) * (1 - fuller)), np.float32((1 - warmer) * fuller)
    c, d = np.float32(warmer * (1 - fuller)), np.float32(warmer * fuller)
    for level in range(unsigned(free)):
        onward = own + a * values[cool + level] + b * values[cool + level + one]
        onward += c * values[warm + level] + d * values[warm + level + one]
        best[out + level] = min(onward, best[out + level]) + np.float32(
            0
        )  # a plain min is a slow masked store


@helper
def _stop_heating_when_full(
    best: Values, body: Record, terms: Record, one: Record, to_h: float, level_kwh: float
) -> None:
    """A full pack's own heater stays off. A limit then feeds only the cabin, and the pack cools."""
    cabin_kwh = body.cabin_kw * min(max(to_h - body.cabin_from_h, 0.0), body.step_h)
    cost = quoted_cost(one, max(body.cabin_kw, body.min_power_kw), cabin_kwh / body.step_h)
    for level in range(min(math.ceil(body.room_kwh / level_kwh - 1e-6), _LEVELS), _LEVELS):
        best[_LEVELS + level] = best[level] + cost - terms.cabin_per_kwh * cabin_kwh


@helper
def _store(values: Values, node: int, best: Values, start_cost: np.float32) -> None:
    """Write a node's cost to go, for a plug that was off and for one that was on."""
    off, on, levels = unsigned(2 * node * _WIDTH), unsigned((2 * node + 1) * _WIDTH), unsigned(_LEVELS)
    for level in range(levels):
        values[off + level] = min(best[level], best[levels + level] + start_cost)
        values[on + level] = min(best[level], best[levels + level])
    for row in (off, on):
        last = values[row + levels - unsigned(1)]
        fall = min(last - values[row + levels - unsigned(2)], np.float32(0))
        for level in range(unsigned(_PAD)):
            values[row + levels + level] = last + fall * np.float32(level + unsigned(1))


@helper
def _put_tapered_gains(body: Record, level_kwh: float, hours: float, gains_kwh: Floats) -> None:
    """Write the most that the taper and the room let each level gain in a step."""
    kwh_per_kw = body.charge_efficiency * hours / 4
    for level in range(_LEVELS):
        stored_kwh = level * level_kwh
        for _ in range(4):
            half_kwh = 0.5 * kwh_per_kw * min(curve_kw(body.by_kwh, stored_kwh), body.max_power_kw)
            stored_kwh += kwh_per_kw * min(curve_kw(body.by_kwh, stored_kwh + half_kwh), body.max_power_kw)
        gains_kwh[level] = max(min(stored_kwh, body.room_kwh) - level * level_kwh, 0.0)


@helper
def _locate(nodes_c: Floats, pack_c: float) -> tuple[int, float]:
    """Return the node under a temperature, and the weight of the node over it."""
    node = 0
    while node + 1 < len(nodes_c) and nodes_c[node + 1] <= pack_c + 1e-6:
        node += 1
    if node + 1 == len(nodes_c):
        return node, 0.0
    return node, max((pack_c - nodes_c[node]) / (nodes_c[node + 1] - nodes_c[node]), 0.0)


@helper
def _value(values: Values, row: int, warmer: float, level: float) -> float:
    level = min(max(level, 0.0), _WIDTH - 1.001)
    cool, fuller, one = unsigned(row * _WIDTH + int(level)), level - int(level), unsigned(1)
    warm = cool + unsigned(2 * _WIDTH * (warmer > 0))
    total = (1 - warmer) * (values[cool] + fuller * (values[cool + one] - values[cool]))
    return total + warmer * (values[warm] + fuller * (values[warm + one] - values[warm]))
