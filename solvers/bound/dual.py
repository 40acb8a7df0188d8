"""The Lagrangian dual: a proven lower bound at any prices and rewards.

Give each step's power a price and each stay's energy a reward, and the vehicles fall apart. Their exact least
costs and the station's then add up to a bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.model.fleet import Flags
from scenarios.model.meter import usual_price
from scenarios.world import Floats
from solvers.bound.supplier import Supplier
from solvers.milp.backends import side_by_side
from solvers.milp.program import Effort
from solvers.vehicle.direct.exact import Terms, cheapest_stay
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.modes import read_modes
from solvers.vehicle.direct.records import MOST_BANDS, POWER, Stays
from solvers.vehicle.jit import FAR, Records

_MOST_REWARDS = 10
_MOST_MARKS = 3
_STRIDE, _SMALL_GAIN = 0.08, 1e-3  # of a reward, and of a stay's cost
_DEARER = 0.05  # than the most that a plan pays: a step that is so much dearer is not marked
_UNDER_K = 0.01  # a pack that is held at a band's start is over its mark
_CELLS_FOR_A_THREAD = 300


class Valued(NamedTuple):
    """A bound, which is -inf out of time, and what the stays would do there."""

    bound: float
    rewards: Floats  # [stay]
    powers: Records  # [cell]


class Dual:
    """`rounding` is the share of a usual step at full power by which a step may round a value down."""

    def __init__(self, layout: Layout, supplier: Supplier, effort: Effort) -> None:
        self.layout, self.supplier, self.effort = layout, supplier, effort
        self._packs, self._cells = layout.stays
        self._usual_price = usual_price(layout.envelope.fleet.problem)

    def plain(self, prices: Floats, rewards: Floats, rounding: float) -> Valued:
        """Return the bound at given multipliers. A plan's own prove it, if modes do not matter."""
        no_scores = np.zeros((len(self._cells), 0)), np.zeros(len(rewards))
        terms = Terms(prices, rewards, rounding * self._usual_price, *no_scores)
        least, plans = self._least(terms, 1, np.arange(len(rewards)))
        return Valued(self._total(prices, least[:, 0]), rewards, plans[0])

    def scored(self, prices: Floats, rewards: Floats, like: Records, score: int, rounding: float) -> Valued:
        """Return a bound in which a stay has a reward of its own for each length of time that it is warm.

        Under one reward, a long warm spell mixes with none at all, and the mixture pays for only part of a
        thaw. So the plans are sorted into layers by a score of their warmth, on a scale that gives the powers
        `like` about that `score`. Each reward is chosen to raise a stay's lowest layer.
        """
        layout, layers = self.layout, int(1.15 * score) + 2
        scoring, stays = _scoring(layout, like, prices, score), np.arange(len(rewards))
        kwh_per_kw, highest = layout.cells["stored_kwh_per_kw"], layout.unmet_per_kwh
        stride = _STRIDE * np.maximum(np.abs(rewards), self._usual_price / kwh_per_kw.max())
        tries, going = _Tries(len(stays), layers), stays
        while len(going) and len(tries.plans) < _MOST_REWARDS:
            self.effort.tell(f"tightening the bound, with reward {len(tries.plans) + 1}")
            rewards = np.minimum(rewards, highest)
            terms = Terms(prices, rewards, rounding * self._usual_price, *scoring)
            least, plans = self._least(terms, layers, going)
            owed_kwh = np.where(rewards > 0, layout.packs["wanted_kwh"], layout.packs["room_kwh"])
            tries.add(
                rewards, least, np.transpose([owed_kwh - layout.stored_kwh(one) for one in plans]), plans
            )
            better, gain = tries.better(stride)
            worth_it = (gain > _SMALL_GAIN * np.abs(tries.least())) & (tries.highest_rising() < highest)
            going = np.intersect1d(going, stays[worth_it])
            rewards, stride = np.where(worth_it, better, rewards), 2 * stride
        return Valued(self._total(prices, tries.least()), tries.best_rewards(), tries.mixture(layout.stay))

    def _total(self, prices: Floats, least: Floats) -> float:
        return self.supplier.value(prices) + float(least.sum()) + self.layout.absent_cost

    def _least(self, terms: Terms, layers: int, stays: NDArray[np.int64]) -> tuple[Floats, Records]:
        """Return bounds `[stay, layer]` on what some stays pay, else -inf, and powers `[layer, cell]`."""
        packs = self._packs
        least, plans = np.full((len(packs), layers), -np.inf), np.zeros((layers, len(self._cells)), POWER)

        def work(stay: int) -> None:
            if self.effort.seconds_left():
                cheapest_stay(Stays(packs, self._cells), stay, terms, least[stay], plans)

        jobs = min(self.effort.jobs, layers * len(self._cells) // _CELLS_FOR_A_THREAD + 1)
        side_by_side(work, stays.tolist(), jobs, self.effort)
        least[least.min(axis=1) == np.inf] = -np.inf  # every stay has a plan, so that is rounding at work
        earned = np.minimum(terms.rewards, self.layout.unmet_per_kwh) * packs["wanted_kwh"]
        return least + np.minimum(earned, terms.rewards * packs["room_kwh"])[:, None], plans


class _Tries:
    """The rewards tried for each stay. A layer's value is concave in the reward, and its slope is what its
    plan lacks."""

    def __init__(self, stays: int, layers: int) -> None:
        self._rewards = np.zeros((0, stays))
        self._values, self._slopes = np.zeros((2, 0, stays, layers))
        self.plans: list[Records] = []

    def add(self, rewards: Floats, values: Floats, slopes: Floats, plans: Records) -> None:
        self._rewards = np.vstack([self._rewards, rewards])
        self._values, self._slopes = np.vstack([self._values, [values]]), np.vstack([self._slopes, [slopes]])
        self.plans.append(plans)

        stays = np.arange(len(rewards))
        self._layer = self._values.max(axis=0).argmin(axis=1)
        value, slope = self._values[:, stays, self._layer], self._slopes[:, stays, self._layer]
        rising = np.where(np.isfinite(value) & (slope > 0), self._rewards, -np.inf)
        falling = np.where(np.isfinite(value) & (slope <= 0), self._rewards, np.inf)
        # The nearest tries on either side of the top, as [side, stay]. A side with none has no finite reward.
        self._turn = np.array([rising.argmax(axis=0), falling.argmin(axis=0)])
        self._at = np.array([rising.max(axis=0), falling.min(axis=0)])
        self._value, self._slope = value[self._turn, stays], slope[self._turn, stays]

    def least(self) -> Floats:
        """Return the least over the layers of the most over the rewards."""
        return self._values.max(axis=0).min(axis=1)

    def best_rewards(self) -> Floats:
        """Return those that give the lowest layers their value."""
        stays = np.arange(len(self._layer))
        return self._rewards[self._values[:, stays, self._layer].argmax(axis=0), stays]

    def highest_rising(self) -> Floats:
        return self._at[0]

    def better(self, stride: Floats) -> tuple[Floats, Floats]:
        """Return the rewards to try next, and the most that they can gain."""
        (low, high), value, slope = self._at, self._value, self._slope
        with np.errstate(invalid="ignore", divide="ignore"):
            past = (value[1] - value[0] - slope[1] * (high - low)) / (
                slope[0] - slope[1]
            )  # the tangents meet
            gain = value[0] + slope[0] * past - self.least()
            between = np.isfinite(low) & np.isfinite(high)
            rewards = np.where(between, low + past, np.where(np.isfinite(low), low + stride, high - stride))
        return rewards, np.where(between, gain, np.where(np.isfinite(rewards), np.inf, 0.0))

    def mixture(self, stay: NDArray[np.int64]) -> Records:
        """Return the mixture of the lowest layer's plans that lacks nothing, as far as there is one."""
        found = np.isfinite(self._at)
        weights = np.where(found.all(axis=0), np.abs(self._slope[::-1]), found)
        weights /= np.maximum(weights.sum(axis=0), 1e-300)
        powers, cells = np.zeros(len(stay), POWER), np.arange(len(stay))
        for turn, plans in enumerate(self.plans):
            share, plan = (weights * (self._turn == turn)).sum(axis=0)[stay], plans[self._layer[stay], cells]
            for name in POWER.names or ():
                powers[name] += share * plan[name]
        return powers


def _scoring(layout: Layout, powers: Records, prices: Floats, score: int) -> tuple[Floats, Floats]:
    """Return the marks and the top band's scores, as in `Terms`, under which some powers have about a score.

    A few steps in the top band are counted one by one. Else the temperature is looked at in every so many
    steps, as a plan could leave the band in just those.
    """
    packs, curve, stay, firsts = layout.packs, layout.packs["by_c"], layout.stay, layout.first[:-1]
    bands = curve["bands"]
    top_steps = layout.totals(read_modes(layout.stays, powers)["band"] == bands[stay] - 1)
    counted = (bands > 2) & (top_steps < score)
    starts_c = np.where(np.arange(MOST_BANDS) < (bands - counted)[:, None], curve["start"], FAR)
    starts_c[:, 0] = np.where(bands == 2, (starts_c[:, 1] + packs["knee_c"]) / 2, FAR)  # half its rate
    coldest_c = np.minimum(np.minimum.reduceat(layout.cells["coldest_c"], firsts), packs["arrival_c"])
    starts_c = np.where(starts_c > coldest_c[:, None] + _UNDER_K, starts_c - _UNDER_K, FAR)
    marks_c = np.sort(starts_c, axis=1)[stay, :_MOST_MARKS]

    cheap = _worth_charging_in(layout, powers["charge_kw"], prices[layout.step])
    cheap |= np.roll(cheap, -1)  # a cell ends where the next starts
    scores = layout.totals((layout.end_c(powers)[:, None] > marks_c).sum(axis=1) * cheap)
    every = np.round(scores / (score - top_steps * counted)).clip(1)[stay]
    before: NDArray[np.int64] = np.cumsum(cheap) - cheap
    marked = cheap & ((before - before[firsts][stay]) % every == every // 2)
    return np.where(marked[:, None], marks_c, FAR), counted.astype(float)


def _worth_charging_in(layout: Layout, charge_kw: Floats, price: Floats) -> Flags:
    """Return the cells that are hardly dearer than those in which a stay charges."""
    stay, firsts = layout.stay, layout.first[:-1]
    used = charge_kw >= 0.5 * np.maximum.reduceat(charge_kw, firsts)[stay]
    paid = np.maximum.reduceat(np.where(used, price, -np.inf), firsts)[stay]
    return price <= paid + _DEARER * np.maximum(np.abs(paid), usual_price(layout.envelope.fleet.problem))
