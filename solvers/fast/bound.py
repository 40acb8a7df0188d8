"""A proven lower bound, by column generation on the Lagrangian dual.

Give each step's power a price and each stay's energy a reward, and the vehicles fall apart. For any such
multipliers, their exact least costs and the station's add up to a lower bound. The master LP, which mixes
the plans found so far, only chooses the next multipliers: the proof does not rest on it.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from scenarios.world import Floats
from solvers.fast.master import Master
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.supplier import Supplier
from solvers.kernels.exact import Terms, cheapest_stay
from solvers.kernels.records import POWER, Records
from solvers.layout import Layout
from solvers.milp.backends import side_by_side
from solvers.milp.program import Effort
from solvers.station import usual_price

_STEADY = 0.65  # the best multipliers' weight in the next ones, which damps the master's swings
_MOST_ROUNDS = 80
_FINEST, _ROUGH = 1e-6, 4e-3  # of a usual price: how far a step may round a value down
_MOST_REWARDS, _SMALL_GAIN = 5, 1e-3
_MOST_STATES = 10_000  # steps times layers
_CELLS_FOR_A_THREAD = 400


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The bound, the multipliers that prove it, and a mixture of plans that costs about as much."""

    bound: float
    prices: Floats  # [step]
    rewards: Floats  # [stay]
    powers: Records  # [cell]
    station_x: Floats | None = None  # the supplier's columns beside the mixture


def relax(
    layout: Layout,
    supplier: Supplier,
    start: Point,
    accuracy: float,
    jobs: int,
    effort: Effort,
    cutoff: float = math.inf,
) -> Relaxation:
    """Raise the bound to a relative `accuracy` under the highest, or to `cutoff`. It is -inf out of time."""
    scales = PatternLP.of_fleet(layout, effort).prices
    master = Master(layout, supplier.offer(), scales, effort)
    master.add(start.powers)
    bound, powers = -np.inf, start.powers
    prices, rewards = best = start.prices, start.rewards
    if (rewards > 0.9 * layout.packs["unmet_penalty_per_kwh"]).any():  # a poor start, or too little supply
        plain = _plain_multipliers(layout)
        bound, offers = dual_value(layout, supplier, *plain, _ROUGH, jobs, effort)
        if math.isfinite(bound):
            master.add(offers)
            best = plain
    for turn in range(_MOST_ROUNDS):
        value, offers = dual_value(layout, supplier, prices, rewards, min(accuracy / 3, _ROUGH), jobs, effort)
        if value > bound:
            bound, best = value, (prices, rewards)
        if not effort.seconds_left():
            break
        master.add(offers)
        if not master.solve(effort):
            break
        powers = master.mixture()
        enough = accuracy * (1 + (turn / 10) ** 2)  # a slow climb is not worth finishing
        if bound + layout.absent_cost >= cutoff or master.objective - bound <= enough * max(
            abs(master.objective), scales.usual
        ):
            break
        prices = _STEADY * best[0] + (1 - _STEADY) * master.prices
        rewards = _STEADY * best[1] + (1 - _STEADY) * master.rewards
    return Relaxation(bound + layout.absent_cost, *best, powers, master.station_x)


def _plain_multipliers(layout: Layout) -> tuple[Floats, Floats]:
    """Return the tariff, and a reward at which every step is worth charging in."""
    prices = layout.curves[1][:, -1].copy()
    dearest_per_kwh = max(prices.max(), 0.0) / layout.cells["stored_kwh_per_kw"].max()
    return prices, np.minimum(1.2 * dearest_per_kwh, layout.packs["unmet_penalty_per_kwh"])


def dual_value(
    layout: Layout,
    supplier: Supplier,
    prices: Floats,
    rewards: Floats,
    rounding: float,
    jobs: int,
    effort: Effort,
) -> tuple[float, Records]:
    """Return the Lagrangian's least value over the parked vehicles, and their powers there."""
    powers = np.zeros(len(layout.cells), POWER)

    def value(stay: int) -> float:
        least, plans = _lagrangian(layout, stay, prices, rewards[stay], 1, rounding)
        powers[layout.slices[stay]] = plans[0]
        return least[0]

    return supplier.value(prices) + _total(layout, value, jobs, effort), powers


def plain_bound(
    layout: Layout, supplier: Supplier, prices: Floats, rewards: Floats, jobs: int, effort: Effort
) -> float:
    """Return the bound at given multipliers. At a plan's own, it meets the plan if modes do not matter."""
    return dual_value(layout, supplier, prices, rewards, _FINEST, jobs, effort)[0] + layout.absent_cost


def counted_bound(
    layout: Layout,
    supplier: Supplier,
    prices: Floats,
    rewards: Floats,
    best: Point,
    jobs: int,
    effort: Effort,
) -> float:
    """Return a bound in which a stay has a reward of its own for each number of warm steps.

    Under one reward, a long warm spell mixes with none at all, and the mixture pays for only part of a
    warm-up. Plans with the same number of warm steps mix to little gain.
    """
    warm_steps = layout.totals(best.modes["band"] == layout.packs["by_c"]["bands"][layout.stay] - 1).astype(
        int
    )

    def value(stay: int) -> float:
        steps, layers = layout.first[stay + 1] - layout.first[stay], int(1.15 * warm_steps[stay]) + 3
        return _best_rewarded(
            layout, stay, prices, rewards[stay], layers if layers * steps <= _MOST_STATES else 1
        )

    return supplier.value(prices) + _total(layout, value, jobs, effort) + layout.absent_cost


def _best_rewarded(layout: Layout, stay: int, prices: Floats, reward: float, layers: int) -> float:
    """Return the least over the layers of the most over some rewards, chosen to raise the lowest layer."""
    pack, problem = layout.packs[stay], layout.envelope.fleet.problem
    kwh_per_kw = layout.cells["stored_kwh_per_kw"][layout.slices[stay]]
    stride, highest = (
        0.06 * max(abs(reward), usual_price(problem) / kwh_per_kw.max()),
        problem.unmet_penalty_per_kwh,
    )
    tried, values, slopes = np.zeros(_MOST_REWARDS), *np.full((2, _MOST_REWARDS, layers), -np.inf)
    for turn in range(_MOST_REWARDS):
        tried[turn] = reward = min(reward, highest)
        values[turn], plans = _lagrangian(layout, stay, prices, reward, layers, _ROUGH)
        slopes[turn] = pack["wanted_kwh" if reward > 0 else "room_kwh"] - (
            plans["charge_kw"] * kwh_per_kw
        ).sum(axis=1)
        layer = values.max(axis=0).argmin()
        order = np.argsort(tried[: turn + 1])
        at, value, slope = tried[order], values[order, layer], slopes[order, layer]
        rising = int((slope > 0).sum())  # the value is concave in the reward
        if not np.isfinite(value).all() or (rising > turn and at[-1] == highest):
            break
        if not 0 < rising <= turn:
            reward, stride = at[-1] + stride if rising else at[0] - stride, 2 * stride
            continue
        low, high = rising - 1, rising
        if not slope[low] > slope[high]:
            break
        past = (value[high] - value[low] - slope[high] * (at[high] - at[low])) / (slope[low] - slope[high])
        reward = at[low] + past  # where the two tangents meet
        if value[low] + slope[low] * past - value.max() <= _SMALL_GAIN * abs(value.max()):
            break
    return values.max(axis=0).min()


def _lagrangian(
    layout: Layout, stay: int, prices: Floats, reward: float, layers: int, rounding: float
) -> tuple[Floats, Records]:
    """Return a bound on what a stay pays at these prices in each layer, and powers `[layer, step]`."""
    alone, pack, problem = layout.alone(stay), layout.packs[stay], layout.envelope.fleet.problem
    alone.packs["own"], alone.cells["least_kw"] = False, 0.0
    least, plans = np.zeros(layers), np.zeros(layers * len(alone.cells), POWER)
    cheapest_stay(
        alone, Terms(prices[layout.spans[stay]], float(reward), rounding * usual_price(problem)), least, plans
    )
    owed = min(min(reward, problem.unmet_penalty_per_kwh) * pack["wanted_kwh"], reward * pack["room_kwh"])
    if least.min() == np.inf:  # every stay has a plan, so this is rounding at work: claim nothing
        least[:] = -np.inf
    return least + owed, plans.reshape(layers, -1)


def _total(layout: Layout, value: Callable[[int], float], jobs: int, effort: Effort) -> float:
    """Return the sum over the stays, in an order that does not depend on `jobs`; -inf once out of time."""

    def values(stays: Iterable[int]) -> list[float]:
        return [value(stay) if effort.seconds_left() else -np.inf for stay in stays]

    jobs = min(jobs, len(layout.cells) // _CELLS_FOR_A_THREAD + 1)
    shares = np.array_split(np.arange(len(layout.slices)), jobs)
    return float(np.concatenate(side_by_side(values, shares, jobs, effort)).sum())
