"""Raise the dual's bound by column generation.

The master LP mixes the plans found so far, and only chooses the next multipliers: no proof rests on it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenarios.world import Floats
from solvers.fast.dual import Dual
from solvers.fast.master import Master
from solvers.fast.parts import for_each, is_large, parts_of
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.supplier import Part, Supplier
from solvers.fleet import Flags
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.milp.formulation import is_proven
from solvers.milp.program import Effort

GOOD_GAP, _FAIR_GAP = 0.005, 0.015
_LOOSE_GAP = 0.04
_LUMPY = 0.15  # of one stay's cost: a gap that is due to sharing the supply in fractions, and no price mends
_NEARLY_EXACT = 0.003  # a gap at which a plan's own multipliers may close it
_STEADY = 0.65  # the best multipliers' weight in the next ones, which damps the master's swings
MOST_ROUNDS = 80
_MOST_CLIMBED_STEPS = 700  # rounds times the steps of a stay
_FINEST, _ROUGH = 1e-7, 5e-4  # see `Dual`
_LOW_SCORE, _HIGH_SCORE = 4, 8
_FIRST_BOX, _WIDEST_BOX = 0.04, 1.0  # of a price
_SMALL_GAIN = 0.06  # of the gap


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The bound, the multipliers that prove it, and a mixture of plans that costs about as much."""

    bound: float
    prices: Floats  # [step]
    rewards: Floats  # [stay]
    powers: Records  # [cell]
    station_x: Floats | None = None  # the supplier's columns beside the mixture


class Goal(NamedTuple):
    """A plan that is to be proven, and its objective."""

    plan: Point
    objective: float


def is_loose(first: Relaxation, objective: float) -> bool:
    """Tell whether the first bound is so low that warm-ups must be costly. Its prices are then poor too."""
    return not is_proven(objective, first.bound, _LOOSE_GAP)


def relax(
    layout: Layout,
    supplier: Supplier,
    start: Point,
    accuracy: float,
    effort: Effort,
    cutoff: float = math.inf,
    rounds: int = MOST_ROUNDS,
) -> Relaxation:
    """Raise the bound to a relative `accuracy` under the highest, or to `cutoff`. It is -inf out of time."""
    dual = Dual(layout, supplier, effort)
    first = Relaxation(-math.inf, start.prices, start.rewards, start.powers)

    def work(part: Dual, first: Relaxation) -> Relaxation:
        return _relaxed(part, first, accuracy, cutoff if part is dual else math.inf, rounds)

    found = _in_parts(dual, first, work, "pricing the steps")
    if is_large(layout.packs):
        found = replace(found, bound=dual.plain(found.prices, found.rewards, _ROUGH).bound)
    return found


def _relaxed(dual: Dual, start: Relaxation, accuracy: float, cutoff: float, rounds: int) -> Relaxation:
    layout, effort = dual.layout, dual.effort
    scales = PatternLP.of_fleet(layout, effort).prices
    master = Master(layout, dual.supplier.offer(), scales, effort)
    master.add(start.powers)
    bound, powers = -np.inf, start.powers
    prices, rewards = best = start.prices, start.rewards
    if (rewards > 0.9 * layout.packs["unmet_penalty_per_kwh"]).any():  # a poor start, or too little supply
        plain = plain_multipliers(layout)
        bound, _, offers = dual.plain(*plain, _ROUGH)
        if math.isfinite(bound):
            master.add(offers)
            best = plain
    for turn in range(rounds):
        effort.tell(f"pricing the steps, in round {turn + 1}")
        value, _, offers = dual.plain(prices, rewards, min(accuracy / 15, _ROUGH))
        if value > bound:
            bound, best = value, (prices, rewards)
        if not effort.seconds_left():
            break
        master.add(offers)
        if not master.solve(effort):
            break
        powers = master.mixture()
        enough = accuracy * (1 + (turn / 10) ** 2)  # a slow climb is not worth finishing
        left = master.objective + layout.absent_cost - bound
        if bound >= cutoff or left <= enough * max(abs(master.objective), scales.usual):
            break
        prices = _STEADY * best[0] + (1 - _STEADY) * master.prices
        rewards = _STEADY * best[1] + (1 - _STEADY) * master.rewards
    return Relaxation(bound, *best, powers, master.station_x)


def plain_multipliers(layout: Layout) -> tuple[Floats, Floats]:
    """Return the tariff, and a reward at which every step is worth charging in."""
    prices = layout.envelope.curves[1][:, -1].copy()
    dearest_per_kwh = max(prices.max(), 0.0) / layout.cells["stored_kwh_per_kw"].max()
    return prices, np.minimum(1.2 * dearest_per_kwh, layout.packs["unmet_penalty_per_kwh"])


def tighten(
    layout: Layout, supplier: Supplier, known: Relaxation, goal: Goal, prices: Floats, effort: Effort
) -> Relaxation:
    """Return the scored bound at some prices; at a small gap, what a plan's own multipliers prove."""
    dual, plan = Dual(layout, supplier, effort), goal.plan
    if is_proven(goal.objective, known.bound, _NEARLY_EXACT):
        prices, valued = plan.prices, dual.plain(plan.prices, plan.rewards, _FINEST)
    elif is_proven(goal.objective, known.bound, GOOD_GAP):
        return known
    else:
        valued = dual.scored(prices, known.rewards, plan.powers, _LOW_SCORE, _ROUGH)
    return (
        replace(known, bound=valued.bound, prices=prices, rewards=valued.rewards)
        if valued.bound > known.bound
        else known
    )


def climb(
    layout: Layout, supplier: Supplier, known: Relaxation, goal: Goal, effort: Effort
) -> Relaxation | None:
    """Return better prices where the gap is wide. Their mixture is a good start for a search."""
    gap = goal.objective - known.bound
    lacking = gap - max(_FAIR_GAP, _LUMPY / len(layout.slices)) * abs(goal.objective)
    if not 0 < lacking < math.inf:
        return None

    def work(part: Dual, start: Relaxation) -> Relaxation:
        fraction = len(part.layout.slices) / len(layout.slices)
        return _climbed(part, start, fraction * lacking, fraction * _SMALL_GAIN * gap)

    start = Relaxation(-math.inf, known.prices, known.rewards, goal.plan.powers)
    dual = Dual(layout, supplier, effort)
    found = _in_parts(dual, start, work, "tightening the bound")
    if is_large(layout.packs):
        found = replace(
            found, bound=dual.scored(found.prices, found.rewards, start.powers, _LOW_SCORE, _ROUGH).bound
        )
    return found


def sharpen(
    layout: Layout,
    supplier: Supplier,
    known: Relaxation,
    powers: Records,
    effort: Effort,
) -> float:
    """Return the bound at known prices once more, with the plans sorted more finely."""
    dual = Dual(layout, supplier, effort)
    return dual.scored(known.prices, known.rewards, powers, _HIGH_SCORE, _ROUGH / 2).bound


def _climbed(dual: Dual, start: Relaxation, lacking: float, small: float) -> Relaxation:
    """Raise the scored bound by what is `lacking`, until a step promises only a `small` gain.

    A round is dear, so the prices move within a box, which widens while the master's promises are kept.
    """
    layout, effort, box = dual.layout, dual.effort, _FIRST_BOX
    scales = PatternLP.of_fleet(layout, effort).prices
    master = Master(layout, dual.supplier.offer(), scales, effort)
    master.add(start.powers)
    valued = dual.scored(start.prices, start.rewards, start.powers, _LOW_SCORE, _ROUGH)
    best, enough = replace(start, bound=valued.bound, rewards=valued.rewards), valued.bound + lacking
    for _ in range(min(_MOST_CLIMBED_STEPS * len(layout.slices) // len(layout.cells), 12)):
        width = box * np.maximum(np.abs(best.prices), scales.usual)
        master.confine(best.prices - width, best.prices + width)
        master.add(valued.powers)
        if not math.isfinite(valued.bound) or not master.solve(effort):
            break
        best, promise = (
            replace(best, powers=master.mixture()),
            master.objective + layout.absent_cost - best.bound,
        )
        if best.bound >= enough or promise < small:
            break
        prices = (best.prices + master.prices) / 2
        valued = dual.scored(prices, valued.rewards, start.powers, _LOW_SCORE, _ROUGH)
        kept = (valued.bound - best.bound) / promise  # a half at most, as the step is half the way
        box = min(box * (2.0 if kept > 0.3 else 0.7 if kept < 0 else 1.0), _WIDEST_BOX)
        if kept > 0:
            best = replace(best, bound=valued.bound, prices=prices, rewards=valued.rewards)
    return best


def _in_parts(
    dual: Dual, start: Relaxation, work: Callable[[Dual, Relaxation], Relaxation], doing: str
) -> Relaxation:
    """Find a large fleet's multipliers by parts, and join them. The parts' bounds prove nothing."""
    layout = dual.layout
    if not is_large(layout.packs):
        return work(dual, start)
    wanted_kwh, parts = layout.packs["wanted_kwh"] + 1e-9, parts_of(layout.packs)

    def fraction(stays: Flags) -> float:
        return float(wanted_kwh[stays].sum() / wanted_kwh.sum())

    def in_part(stays: Flags) -> Relaxation:
        part = Layout(layout.envelope.select(layout.vehicles[stays].tolist()))
        first = replace(start, rewards=start.rewards[stays], powers=start.powers[stays[layout.stay]])
        return work(
            Dual(part, Part(dual.supplier.fresh(), fraction(stays)), dual.effort.beside_others()), first
        )

    found, fractions = for_each(in_part, parts, doing, dual.effort), [fraction(stays) for stays in parts]
    rewards, powers = start.rewards.copy(), start.powers.copy()
    for stays, one in zip(parts, found, strict=True):
        rewards[stays], powers[stays[layout.stay]] = one.rewards, one.powers
    prices = np.average([one.prices for one in found], 0, fractions)
    stations = [one.station_x for one in found if one.station_x is not None]
    return Relaxation(
        -math.inf, prices, rewards, powers, np.average(stations, 0, fractions) if stations else None
    )
