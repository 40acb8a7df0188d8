"""The commands that are worth trying in one step, and where each leads.

A command is off, or a limit from the least power to the most. Where the heater takes a setpoint, each limit
is tried with no heat, and with the heat for each temperature that matters.

A command books its whole limit, so that the chargers' limits add up to no more than the supply. But a pack
may be too cold to take even the least power. At a price, it may then book only the most that it can draw.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.vehicle.jit import FAR, Record, Records, array_of, helper, record
from solvers.vehicle.step import NONE, OWN, Command, Result, State, advance, curve_kw, plugged_h

LEVELS = (0.0, 0.2, 0.45, 0.72)  # from the least power to the most, which is tried too
GOALS = 5
MOST_TRIALS = 1 + GOALS * (len(LEVELS) + 3)
NEAR_KW = 1e-3
_GENTLE = 0.4  # of the heater's power, for a setpoint between no heat and all
_UNDER_LEAST, _HEADROOM = 0.95, 1.01
_FORGIVEN_K = 0.01
_DEPARTURE_H = 2.0  # heating for `departure_c` itself is tried so long before

# What holds for a stay in one step, whatever the price of power.
TERMS = record(
    "most_kw",
    *("floor_c", "floor_per_k", "departure_per_k", "cabin_per_kwh", "heat_per_kwh", "start_cost"),
    "untaken_share",  # of a limit that the planned air leaves unused, which other scenarios draw
    "unbooked_per_kw",  # the price of a limit that is not booked in full
    "warmer_k",  # from the planned air to the warmest scenario
    "thaw_per_kwh",  # on heating a pack that is too cold to charge, where no cabin needs the limit
)
TERMS_BY_STEP = array_of(TERMS)
TRIAL = record("limit_kw", "hold_c", "booked_kw", "draw_kw", "end_c", "stored_kwh", "penalty")


class Moment(NamedTuple):
    """A stay as one of its steps starts, in the air that it is planned for."""

    step: int
    state: State
    air_c: float


@helper
def penalty(body: Record, terms: Record, now: Moment, result: Result) -> float:
    """Return what a step costs apart from its power."""
    cost = terms.floor_per_k * max(terms.floor_c - _FORGIVEN_K - result.pack_c, 0.0)
    if terms.thaw_per_kwh > 0 and curve_kw(body.by_c, now.state.pack_c) <= 0:
        cost += terms.thaw_per_kwh * result.heat_kwh
    cost += terms.departure_per_k * max(body.departure_c - result.pack_c, 0.0)
    return cost + terms.cabin_per_kwh * result.cabin_missed_kwh + terms.heat_per_kwh * result.heat_kwh


@helper
def result_of(body: Record, now: Moment, limit_kw: float, hold_c: float) -> Result:
    """Return what comes of a command."""
    return advance(body, now.state, Command(limit_kw, 0.0, hold_c), now.air_c, plugged_h(body, now.step), FAR)


@helper
def expected_draw_kw(body: Record, terms: Record, now: Moment, limit_kw: float, result: Result) -> float:
    """Return an estimate of the mean draw over the scenarios, from that in the planned air."""
    from_h, to_h = plugged_h(body, now.step)
    draw_kw = taken_kw = result.drawn_kwh / (to_h - from_h)
    if body.heater != OWN:
        taken_kw = (result.stored_kwh - now.state.stored_kwh) / body.charge_efficiency / (to_h - from_h)
    takes_more = body.room_kwh - result.stored_kwh > 1e-6
    return draw_kw + takes_more * terms.untaken_share * max(min(limit_kw, 2 * taken_kw) - taken_kw, 0.0)


@helper
def put_trial(
    trial: Record, body: Record, terms: Record, now: Moment, limit_kw: float, hold_c: float, result: Result
) -> None:
    """Record a command and its result."""
    trial.limit_kw, trial.hold_c = limit_kw, hold_c
    trial.booked_kw = min(limit_kw + result.peak_other_kw * (body.heater != OWN), body.max_power_kw)
    trial.draw_kw = expected_draw_kw(body, terms, now, limit_kw, result)
    trial.end_c, trial.stored_kwh = result.pack_c, result.stored_kwh
    trial.penalty = penalty(body, terms, now, result)


@helper
def list_trials(body: Record, terms: Record, now: Moment, trials: Records) -> int:
    """Write the commands to try, and count them. Off is first, and limits rise for each setpoint."""
    off = result_of(body, now, 0.0, math.nan)
    put_trial(trials[0], body, terms, now, 0.0, math.nan, off)
    count, reached_c = _add_limits(body, terms, now, math.nan, trials, 1), off.pack_c
    if body.heater in (OWN, NONE):
        return count
    leaves_soon = body.departure_h - plugged_h(body, now.step)[1] < _DEPARTURE_H
    knee_c, departure_c = body.setpoint_c, body.departure_c if leaves_soon else -FAR
    from_h, to_h = plugged_h(body, now.step)
    rise_k = body.heater_base_kw * body.heater_efficiency * (to_h - from_h) / body.heat_capacity_kwh_per_k
    gentle_c = max(
        min(off.pack_c + _GENTLE * rise_k, knee_c if departure_c < -100 else min(departure_c, knee_c)),
        terms.floor_c,
    )
    for goal_c in (terms.floor_c, gentle_c, min(departure_c, knee_c), max(departure_c, knee_c)):
        if goal_c > reached_c + 1e-3:
            heated = result_of(body, now, 0.0, goal_c)
            put_trial(trials[count], body, terms, now, 0.0, goal_c, heated)
            count = _add_limits(body, terms, now, goal_c, trials, count + 1)
            reached_c = (
                goal_c if heated.pack_c > goal_c - 1e-3 else FAR
            )  # past its reach, all goals are alike
    return count


@helper
def _add_limits(body: Record, terms: Record, now: Moment, hold_c: float, trials: Records, count: int) -> int:
    """Add limits up to the most that the vehicle would draw. A higher one would only book more."""
    own, least_kw = body.heater == OWN, body.min_power_kw
    full = result_of(body, now, terms.most_kw, hold_c)
    top_kw = full.peak_kw if own else full.peak_charge_kw
    if top_kw < NEAR_KW:
        return count
    if top_kw < _UNDER_LEAST * least_kw:
        warm = Moment(
            now.step,
            State(now.state.pack_c + terms.warmer_k, now.state.stored_kwh),
            now.air_c + terms.warmer_k,
        )
        trial, peak_kw = trials[count], max(result_of(body, warm, least_kw, hold_c).peak_kw, full.peak_kw)
        put_trial(trial, body, terms, now, least_kw, hold_c, full)
        unbooked_kw = trial.booked_kw - _HEADROOM * peak_kw
        if unbooked_kw > 0:
            trial.booked_kw, count = trial.booked_kw - unbooked_kw, count + 1
            trial.penalty += terms.unbooked_per_kw * unbooked_kw
    top_kw = min(max(top_kw, least_kw), terms.most_kw)
    upkeep_kw = full.peak_other_kw if own else 0.0  # the limit that feeds heater and cabin alone
    if own and full.pack_c < terms.floor_c + 10:
        holding_kw = body.loss_kw_per_k * (now.state.pack_c - now.air_c) / body.heater_efficiency
        upkeep_kw = holding_kw if holding_kw > least_kw else upkeep_kw
    last_kw = 0.0
    for level in LEVELS:
        limit_kw = least_kw + level * (top_kw - least_kw)
        for trial_kw in (upkeep_kw if max(last_kw, least_kw) < upkeep_kw < limit_kw else 0.0, limit_kw):
            if last_kw + NEAR_KW < trial_kw < top_kw - NEAR_KW and (not last_kw or top_kw > 1.05 * least_kw):
                result = result_of(body, now, trial_kw, hold_c)
                put_trial(trials[count], body, terms, now, trial_kw, hold_c, result)
                count, last_kw = count + 1, trial_kw
    put_trial(trials[count], body, terms, now, top_kw, hold_c, full)
    return count + 1


@helper
def new_trials() -> Records:
    """Return room for the trials of one step, and for two more."""
    return np.empty(MOST_TRIALS + 2, TRIAL)
