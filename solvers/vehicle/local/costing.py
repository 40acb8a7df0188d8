"""What one stay's commands come to in every scenario, and what small changes of them would do."""

import numpy as np

from scenarios.world import Floats
from solvers.vehicle.jit import FAR, TABLE, VECTOR, Record, Records, helper, kernel
from solvers.vehicle.local.commands import (
    NEAR_KW,
    TERMS_BY_STEP,
    Moment,
    expected_draw_kw,
    penalty,
    result_of,
)
from solvers.vehicle.pricing import MOVE
from solvers.vehicle.quote import QUOTES, quoted_cost
from solvers.vehicle.step import BODIES, OWN, Command, Result, State, plugged_h

_NUDGE_K, _NUDGE_KWH = 0.05, 0.02
_LEAST_KEPT = 0.02
_Slopes = tuple[float, float]  # of the energy at departure, for a kelvin and for a kWh


@kernel(BODIES, TERMS_BY_STEP, TABLE, TABLE, TABLE)
def follow_stay(
    bodies: Records, terms: Records, weather: Floats, chances: Floats, commands: Floats
) -> tuple[Floats, Floats, float]:
    """Return the energy stored `[scenario]`, the cost, and between them a table by step.

    Its rows are the mean draw, the highest mean, the last scenario's temperature, and the highest power.

    `weather` is `[scenario, (pack on arrival, air in each step)]`, and `chances` has each scenario's
    probability in its first row and its weight on penalties in its second.
    """
    body, steps, cost = bodies[0], len(terms), 0.0
    stored_kwh, paths = np.empty(len(weather)), np.zeros((4, steps))
    for scenario in range(len(weather)):
        state, probability = State(weather[scenario, 0], 0.0), chances[0, scenario]
        for step in range(steps):
            now = Moment(step, state, weather[scenario, 1 + step])
            result = result_of(body, now, commands[step, 0], commands[step, 2])
            state, draw_kw = State(result.pack_c, result.stored_kwh), result.drawn_kwh / body.step_h
            cost += chances[1, scenario] * penalty(body, terms[step], now, result)
            paths[0, step] += probability * draw_kw
            paths[1, step], paths[2, step] = max(paths[1, step], draw_kw * (probability > 0)), result.pack_c
            paths[3, step] = max(paths[3, step], result.peak_kw)
        stored_kwh[scenario] = state.stored_kwh
    for step in range(steps):
        cost += terms[step].start_cost * (commands[step, 0] > 0 and (not step or commands[step - 1, 0] == 0))
        cost += terms[step].unbooked_per_kw * max(commands[step, 0] - commands[step, 1], 0.0)
    return stored_kwh, paths, cost


@kernel(BODIES, QUOTES, VECTOR, VECTOR)
def quoted_total(bodies: Records, quotes: Records, booked_kw: Floats, mean_kw: Floats) -> float:
    """Return what a plan's power costs under a quote."""
    total = 0.0
    for step in range(len(quotes)):
        from_h, to_h = plugged_h(bodies[0], step)
        total += quoted_cost(
            quotes[step], booked_kw[step], mean_kw[step] * bodies[0].step_h / (to_h - from_h)
        )
    return total


@kernel(BODIES, TERMS_BY_STEP, VECTOR, TABLE)
def list_moves(
    bodies: Records, terms: Records, weather: Floats, commands: Floats
) -> tuple[Records, float, float]:
    """Return each step's `MOVE` in one scenario, the energy stored there, and `Moves.kept_share`.

    The pack has no top. A slope is that of the chord over the whole move. It counts what the later steps make
    of the change, which is found backwards from their derivatives. The charging's own heat is counted only
    as a loss, and as if every later limit rose too, so that no move promises more than it gives.
    """
    body, steps = bodies[0], len(terms)
    moves, pack_c, stored_kwh = np.zeros(steps, MOVE), np.full(steps + 1, weather[0]), np.zeros(steps + 1)
    for step in range(steps):
        now = Moment(step, State(pack_c[step], stored_kwh[step]), weather[1 + step])
        result = result_of(body, now, commands[step, 0], commands[step, 2])
        pack_c[step + 1], stored_kwh[step + 1] = result.pack_c, result.stored_kwh

    per_k, per_kwh = 0.0, 1.0  # the energy at departure, for a change of the state after this step
    for step in range(steps - 1, -1, -1):
        command = Command(commands[step, 0], commands[step, 1], commands[step, 2])
        now = Moment(step, State(pack_c[step], stored_kwh[step]), weather[1 + step])
        base = result_of(body, now, command.limit_kw, command.hold_c)
        if command.limit_kw > 0:
            _put_move(moves[step], body, terms[step], now, command, base, (per_k, per_kwh))
        colder = Moment(step, State(pack_c[step] - _NUDGE_K, stored_kwh[step]), now.air_c)
        fuller = Moment(step, State(pack_c[step], stored_kwh[step] + _NUDGE_KWH), now.air_c)
        later = per_k, per_kwh
        open_kw = FAR * (command.limit_kw > 0)
        opened = result_of(body, now, open_kw, command.hold_c)
        per_k = -_gain_kwh(opened, result_of(body, colder, open_kw, command.hold_c), later) / _NUDGE_K
        per_kwh = (
            _gain_kwh(base, result_of(body, fuller, command.limit_kw, command.hold_c), later) / _NUDGE_KWH
        )

    kept_share = min(max(per_kwh, _LEAST_KEPT), 1.0)
    for move in moves:
        move.up_stored_kwh, move.down_stored_kwh = (
            move.up_stored_kwh / kept_share,
            move.down_stored_kwh / kept_share,
        )
    return moves, stored_kwh[steps], kept_share


@helper
def _put_move(
    move: Record, body: Record, terms: Record, now: Moment, command: Command, base: Result, later: _Slopes
) -> None:
    """Write how far a limit can move without slowing the heater. The command's `heat_kw` is its booking."""
    (limit_kw, booked_kw, hold_c), own, (from_h, to_h) = (
        command,
        body.heater == OWN,
        plugged_h(body, now.step),
    )
    if booked_kw < limit_kw + base.peak_other_kw * (not own) - max(0.05 * base.peak_other_kw, NEAR_KW):
        return  # the plug or the pack sets its booking, and not the limit
    full, draw_kw = result_of(body, now, FAR, hold_c), expected_draw_kw(body, terms, now, limit_kw, base)
    top_kw = min(full.peak_kw if own else full.peak_charge_kw, terms.most_kw - booked_kw + limit_kw)
    least_kw = max(body.min_power_kw, base.peak_other_kw * own, 2 * NEAR_KW)
    for to_kw in (max(top_kw, limit_kw), min(least_kw, limit_kw)):
        kw = to_kw - limit_kw
        if abs(kw) > 1e-6:
            moved = result_of(body, now, to_kw, hold_c)
            mean_kw = (
                (expected_draw_kw(body, terms, now, to_kw, moved) - draw_kw) * (to_h - from_h) / body.step_h
            )
            gain_kwh = _gain_kwh(base, moved, (min(later[0], 0.0) if kw > 0 else later[0], later[1]))
            if kw > 0:
                move.up_kw, move.up_mean_kw, move.up_stored_kwh = kw, mean_kw / kw, gain_kwh / kw
            else:
                move.down_kw, move.down_mean_kw, move.down_stored_kwh = -kw, mean_kw / kw, gain_kwh / kw


@helper
def _gain_kwh(base: Result, changed: Result, later: _Slopes) -> float:
    return later[0] * (changed.pack_c - base.pack_c) + later[1] * (changed.stored_kwh - base.stored_kwh)
