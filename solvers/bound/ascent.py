"""Raise the dual's bound by column generation.

The master LP mixes the plans found so far, and only chooses the next multipliers: no proof rests on it.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.bound.dual import Dual
from solvers.bound.master import Master
from solvers.milp.formulation import is_proven
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.patterns import PatternLP, Point

GOOD_GAP, _FAIR_GAP = 0.0035, 0.015
_LOOSE_GAP = 0.04
_LUMPY = 0.15  # of one stay's cost: a gap that is due to sharing the supply in fractions, and no price mends
_NEARLY_EXACT = 0.003  # a gap at which a plan's own multipliers may close it
_STEADY = 0.65  # the best multipliers' weight in the next ones, which damps the master's swings
_MOST_ROUNDS = 80
_MOST_CLIMBED_STEPS = 700  # rounds times the steps of a stay
_FINEST, _ROUGH = 1e-7, 5e-4  # see `Dual`
_LOW_SCORE, _HIGH_SCORE = 4, 8
_FIRST_BOX, _WIDEST_BOX = 0.04, 1.0  # of a price
_SMALL_GAIN = 0.06  # of the gap


class Relaxation(NamedTuple):
    """A bound, and the multipliers that prove it."""

    bound: float
    prices: Floats  # [step]
    rewards: Floats  # [stay]


class Goal(NamedTuple):
    """A plan that is to be proven, and its objective."""

    plan: Point
    objective: float


def is_loose(first: Relaxation, objective: float) -> bool:
    """Tell whether the first bound is so low that warm-ups must be costly. Its prices are then poor too."""
    return not is_proven(objective, first.bound, _LOOSE_GAP)


def relax(dual: Dual, start: Point, accuracy: float, cutoff: float = math.inf) -> Relaxation:
    """Raise the bound to a relative `accuracy` under the highest, or to `cutoff`. It is -inf out of time."""
    layout, effort = dual.layout, dual.effort
    scales = PatternLP.of_fleet(layout, effort).prices
    master = Master(layout, dual.supplier.offer(), scales, effort)
    master.add(start.powers)
    bound = -np.inf
    prices, rewards = best = start.prices, start.rewards
    if (rewards > 0.9 * layout.unmet_per_kwh).any():  # a poor start, or too little supply
        plain = plain_multipliers(layout)
        bound, _, offers = dual.plain(*plain, _ROUGH)
        if math.isfinite(bound):
            master.add(offers)
            best = plain
    for turn in range(_MOST_ROUNDS):
        effort.tell(f"pricing the steps, in round {turn + 1}")
        value, _, offers = dual.plain(prices, rewards, min(accuracy / 15, _ROUGH))
        if value > bound:
            bound, best = value, (prices, rewards)
        if not effort.seconds_left():
            break
        master.add(offers)
        if not master.solve(effort):
            break
        enough = accuracy * (1 + (turn / 10) ** 2)  # a slow climb is not worth finishing
        left = master.objective - bound
        if bound >= cutoff or left <= enough * max(abs(master.objective), scales.usual):
            break
        prices = _STEADY * best[0] + (1 - _STEADY) * master.prices
        rewards = _STEADY * best[1] + (1 - _STEADY) * master.rewards
    return Relaxation(bound, *best)


def plain_multipliers(layout: Layout) -> tuple[Floats, Floats]:
    """Return the tariff, and a reward at which every step is worth charging in."""
    prices = layout.envelope.curves[1][:, -1].copy()
    dearest_per_kwh = max(prices.max(), 0.0) / layout.cells["stored_kwh_per_kw"].max()
    return prices, np.full(len(layout.packs), min(1.2 * dearest_per_kwh, layout.unmet_per_kwh))


def tighten(dual: Dual, known: Relaxation, goal: Goal, prices: Floats) -> Relaxation:
    """Return the scored bound at some prices; at a small gap, what a plan's own multipliers prove."""
    plan = goal.plan
    if is_proven(goal.objective, known.bound, _NEARLY_EXACT):
        prices, valued = plan.prices, dual.plain(plan.prices, plan.rewards, _FINEST)
    elif is_proven(goal.objective, known.bound, GOOD_GAP):
        return known
    else:
        valued = dual.scored(prices, known.rewards, plan.powers, _LOW_SCORE, _ROUGH)
    return Relaxation(valued.bound, prices, valued.rewards) if valued.bound > known.bound else known


def sharpen(dual: Dual, known: Relaxation, goal: Goal) -> float:
    """Return the bound at known prices once more, with the plans sorted more finely."""
    return dual.scored(known.prices, known.rewards, goal.plan.powers, _HIGH_SCORE, _ROUGH / 2).bound


def climb(dual: Dual, known: Relaxation, goal: Goal) -> Relaxation:
    """Raise the scored bound by better prices, where the gap is wide, until a step promises little.

    A round is dear, so the prices move within a box, which widens while the master's promises are kept.
    """
    layout, effort, powers, box = dual.layout, dual.effort, goal.plan.powers, _FIRST_BOX
    enough = goal.objective - max(_FAIR_GAP, _LUMPY / len(layout.slices)) * abs(goal.objective)
    if not -math.inf < known.bound < enough:
        return known
    scales = PatternLP.of_fleet(layout, effort).prices
    master = Master(layout, dual.supplier.offer(), scales, effort)
    master.add(powers)
    valued = dual.scored(known.prices, known.rewards, powers, _LOW_SCORE, _ROUGH)
    best = Relaxation(valued.bound, known.prices, valued.rewards)
    for _ in range(min(_MOST_CLIMBED_STEPS * len(layout.slices) // len(layout.cells), 12)):
        width = box * np.maximum(np.abs(best.prices), scales.usual)
        master.confine(best.prices - width, best.prices + width)
        master.add(valued.powers)
        if not math.isfinite(valued.bound) or not master.solve(effort):
            break
        promise = master.objective - best.bound
        if best.bound >= enough or promise < _SMALL_GAIN * (goal.objective - known.bound):
            break
        prices = (best.prices + master.prices) / 2
        valued = dual.scored(prices, valued.rewards, powers, _LOW_SCORE, _ROUGH)
        kept = (valued.bound - best.bound) / promise  # a half at most, as the step is half the way
        box = min(box * (2.0 if kept > 0.3 else 0.7 if kept < 0 else 1.0), _WIDEST_BOX)
        if kept > 0:
            best = Relaxation(valued.bound, prices, valued.rewards)
    return max(known, best, key=lambda one: one.bound)
