"""The search for whole plans: an augmented Lagrangian, swept one stay at a time.

In a sweep each stay answers its quote in turn. Then the site follows, and the prices rise where a limit is
passed. Early sweeps are soft, so that a stay can push its way into a full step; later ones are stiff. After
some of them the master *fits* the plans to the limits, and the best fitted plans are kept.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.model.depot import Depot
from scenarios.model.fleet import TOLERANCE, Indices
from scenarios.model.shortfall import Hinges
from scenarios.world import Floats
from solvers.decomposition.market import Market
from solvers.decomposition.master import Master, Settlement, Tiers
from solvers.milp.program import Effort
from solvers.plan import Plan
from solvers.vehicle.jit import FAR
from solvers.vehicle.pricing import MOVE, Depth, Moves, Pricing, Request

_GROUP_STAYS = 130  # that are fitted at once: an LP's time grows faster than its size
_MOST_REFITS = 4
_STIFFER, _MOST_STIFFENINGS = 2.0, 10
_WORTH_FITTING = 0.01  # plans that are so much dearer than the best may beat it once they are fitted
_CHEAP_FIT = 0.005  # of the objective
_FIXED, _RIGID = 1e-6, 1e3  # stiffnesses at which prices stand still, and at which the other stays do
_SOFT, _SETTLED_SWEEPS = 1.5, 5
_BREACH = 5e-6  # kW: a solver's noise on a limit
_SMALL_GAIN = 2e-4  # of the objective


class Sweep(NamedTuple):
    stiffness: float
    depth: Depth = Depth.QUICK
    fits: bool = False  # the master fits its plans


class Search:
    """It holds the `best` plans so far, which keep every limit."""

    def __init__(self, depot: Depot, kinds: list[Pricing], effort: Effort) -> None:
        self._depot, self._kinds, self.effort = depot, kinds, effort
        self._kind = {stay: kind for kind in kinds for stay in kind.stays.tolist()}
        self._stays = np.array(sorted(self._kind))
        self.master = Master(depot)
        self._idle = Market(depot, self.master, kinds)
        self._rng, self._sweeps = np.random.default_rng(0), 0
        self.best, self.objective = self._idle, np.inf
        self._soft_prices = [depot.problem.price_per_kwh * depot.problem.step_h]

    def prices(self) -> Floats:
        """Return the price of a kW booked and drawn in each step: the mean of the last soft sweeps."""
        return np.mean(self._soft_prices[-_SETTLED_SWEEPS:], axis=0)

    def opening(
        self, tried: Sequence[Tiers] = (), like: Market | None = None
    ) -> tuple[Market, Settlement] | None:
        """Return first prices and loads, from the master with no temperatures, in tiers that were not tried.

        Each stay may draw up to its reach in any step. It loses as much to heating as it does in `like`.
        """
        market, moves = (
            self._idle.copy(),
            {stay: self._open_moves(stay, like) for stay in self._stays.tolist()},
        )
        hinges = market.hinges()
        tiers = (
            like.tiers if like else self.master.choose_tiers(market.rows, moves, hinges, tried, self._pricing)
        )
        if tiers is None:
            return None
        if not (
            found := self.master.solve(
                tiers, market.rows, 0.0, self._pricing, moves, hinges, queues=bool(like)
            )
        ):
            return None
        for stay, change_kw in found.changes_kw.items():
            idle = market.plans[stay]
            market.book(
                stay, idle.booked_kw + change_kw, idle.mean_kw + change_kw * moves[stay].steps["up_mean_kw"]
            )
        market.tiers, market.size_kw = found.tiers, max(found.load_kw.max(), market.size_kw)
        market.settle(found.battery_kw, found.load_kw)
        market.rows["price"] = found.prices
        return market, found

    def run(self, market: Market, sweeps: Sequence[Sweep]) -> None:
        """Sweep a market, in place. It ends early once nothing moves."""
        if self.objective < np.inf and not self.effort.seconds_left():
            return
        for number, (stiffness, depth, fits) in enumerate(sweeps, 1):
            self.effort.tell(f"pricing the vehicles, in sweep {number} of {len(sweeps)}")
            at_rest = self._iterate(market, stiffness, depth)
            if at_rest or number == len(sweeps) or not self.effort.seconds_left():
                self._finish(market.copy(), stiffness)
                return
            if fits:
                self.offer(market)

    def _iterate(self, market: Market, stiffness: float, depth: Depth) -> bool:
        """Let the stays answer, the site follow, and the prices move. Tell whether all stood still."""
        market.stiffen(stiffness)
        moved, before = self._sweep(market, depth), market.rows["price"].copy()
        if self.master.site.decides:
            given = market.tiers, market.rows, market.spread_kw(), self._pricing
            if found := self.master.solve(*given, soft_kw=market.size_kw):
                market.settle(found.battery_kw, found.load_kw)
        market.update_prices()
        self._soft_prices += [market.rows["price"][:2].sum(axis=0)] * (stiffness <= _SOFT)
        return (
            not moved
            and market.excess() < TOLERANCE
            and np.allclose(market.rows["price"], before, 1e-4, 1e-9)
        )

    def _finish(self, market: Market, stiffness: float) -> None:
        """Stiffen until a fit costs little, and last make the limits hard.

        A fit cannot switch a plug: least powers may prevent it, or it may cut what another step could give.
        """
        for _ in range(_MOST_STIFFENINGS):
            if not self.effort.seconds_left():  # some stays may not have answered yet
                break
            if self.offer(market) and self.objective - market.objective() < _CHEAP_FIT * abs(self.objective):
                return
            self._iterate(market, stiffness := _STIFFER * max(stiffness, 2.0), Depth.EXACT)
        self._sweep(market, Depth.EXACT, hard=True)
        self.offer(market)

    def offer(self, market: Market) -> bool:
        """Keep a market's plans, as they are or as fitted, if they are the best. Tell whether they fit."""
        self.keep(market.copy())
        self.keep(fitted := self.fitted(market))
        return bool(fitted) or market.excess() < _BREACH

    def exchange(self, tries: int) -> None:
        """Take a few stays out of the best plans, and let them answer again in the room that is left.

        Prices cannot part two stays that each need all of a step. The first to return pays a random share of
        the limits' prices, which makes it leave some room to the next.
        """
        for _ in range(tries):
            if not self.effort.seconds_left():
                return
            market, stays = self.best.copy(), self._rng.permutation(self._stays)[: self._rng.integers(2, 4)]
            for stay in stays.tolist():
                market.take(stay, self._idle.plans[stay])
            hinges, prices = self.best.hinges(), market.rows["price"][1:].copy()
            for number, stay in enumerate(stays.tolist(), 1):
                market.rows["price"][1:] = prices * self._rng.choice([0.0, 0.3, 1.0]) * (number < len(stays))
                market.stiffen(_FIXED, of_load=_RIGID)
                market.plans[stay] = self.best.plans[stay]  # from which the hinges count
                self._answer(market, stay, hinges, Depth.EXACT, hard=True)
            market.rows["price"][1:] = prices
            if market.objective() < self.objective + _WORTH_FITTING * abs(self.objective):
                self.offer(market)

    def keep(self, market: Market | None, head_start: float = 0.0) -> bool:
        """Keep plans that hold every limit, if they beat the best by their objective less a share of it."""
        if not market or market.excess() > _BREACH:
            return False
        objective = market.objective()
        objective -= head_start * abs(objective)
        if better := objective < self.objective:
            self.best, self.objective = market, objective
        return better

    def refit(self) -> None:
        """Fit the best plans again for as long as that gains: the master's moves are only linear."""
        for _ in range(_MOST_REFITS):
            before = self.objective
            gained = self.keep(self.fitted(self.best))
            if not gained or before - self.objective < _SMALL_GAIN * abs(before):
                return

    def adopt(self, plan: Plan) -> Market:
        """Return the market of a plan from elsewhere, which may pass limits."""
        market = self.best.copy()
        for stay, kind in self._kind.items():
            market.take(stay, kind.given(stay, plan))
        return market

    def move(self, market: Market, stay: int, change_kw: Floats) -> None:
        """Change what a stay books in each of its steps."""
        market.take(stay, self._kind[stay].moved(stay, market.plans[stay], change_kw))

    def take_over(self, plan: Plan, tiers: Tiers) -> None:
        """Keep a plan that nearly fits, once it does."""
        market = self.adopt(plan)
        market.tiers = tiers
        if not self.keep(self.fitted(market)):
            self.greedy(market)

    def greedy(self, market: Market | None = None) -> None:
        """Keep the plans of stays that answer in turn, each in the room that the others leave."""
        market = market or self._idle.copy()
        market.stiffen(1.0)
        market.update_prices()
        self._sweep(market, Depth.EXACT, hard=True)
        self.keep(market)

    def fitted(self, market: Market, levels: bool = False, whole: bool = False) -> Market | None:
        """Return the best powers for a market's patterns of commands, or None if they fit no limits.

        `levels` holds those that fit jointly to the master's lowest peak. `whole` solves the site with its
        binaries, on the user's solver.
        """
        market, effort = market.copy(), self.effort if whole else self._pricing
        if levels or whole or self.master.site.decides or not all(kind.fits_jointly for kind in self._kinds):
            moves = {stay: self._kind[stay].moves(stay, market.plans[stay]) for stay in self._stays.tolist()}
            found = self.master.solve(
                market.tiers, market.rows, market.spread_kw(), effort, moves, market.hinges(), whole=whole
            )
            if not found:
                return None
            for stay, change_kw in found.changes_kw.items():
                if np.abs(change_kw).max() > 1e-9:
                    self.move(market, stay, change_kw)
            market.settle(found.battery_kw, found.load_kw, found.top_kw + 1e-6 if levels else FAR)
        groups = list(self._groups())
        hinges = market.hinges() if groups else None
        for number, (kind, stays) in enumerate(groups):
            assert hinges
            later = np.concatenate([stays[:0], *(others for _, others in groups[number + 1 :])])
            present, curves = [market.plans[stay] for stay in stays.tolist()], market.curves_for(stays, later)
            if not (plans := kind.fit(stays, present, curves, Hinges(*(each[stays] for each in hinges)))):
                return None
            for stay, plan in zip(stays.tolist(), plans, strict=True):
                market.take(stay, plan)
        return market if market.excess() < _BREACH else None

    @property
    def _pricing(self) -> Effort:
        """Prices come from HiGHS, which runs in this process."""
        return replace(self.effort, solver="highs")

    def _sweep(self, market: Market, depth: Depth, hard: bool = False) -> int:
        """Let every stay answer, and count those that changed. A hard sweep runs to its end at any time."""
        hinges, moved, self._sweeps = market.hinges(), 0, self._sweeps + 1
        for number, stay in enumerate(self._rng.permutation(self._stays).tolist(), 1):
            if not hard and not self.effort.seconds_left():
                break
            if not number % 1000:
                self.effort.tell(f"pricing the vehicles, at vehicle {number:,}")
            moved += self._answer(market, stay, hinges, depth, hard)
        return moved

    def _answer(self, market: Market, stay: int, hinges: Hinges, depth: Depth, hard: bool) -> bool:
        """Let one stay answer its quote, and tell whether its plan changed."""
        present, quotes = market.plans[stay], market.quote(stay, hard)
        request = Request(
            stay, present, quotes, hinges.at_kwh[stay], hinges.rise_per_kwh[stay], depth, self._sweeps
        )
        market.take(stay, answer := self._kind[stay].answer(request))
        return answer is not present

    def _open_moves(self, stay: int, like: Market | None) -> Moves:
        fleet, step_h = self._depot.fleet, self._depot.problem.step_h
        draw_kw, stored_share = self._kind[stay].reach(stay)
        if like and (drawn_kwh := like.plans[stay].mean_kw.sum() * step_h) > TOLERANCE:
            stored_share = float(like.plans[stay].stored_kwh.min()) / drawn_kwh
        steps, share = np.zeros(len(draw_kw), MOVE), fleet.share[stay, fleet.span(stay)]
        steps["up_kw"] = np.maximum(draw_kw - self._idle.plans[stay].mean_kw, 0.0) / share
        steps["up_mean_kw"], steps["up_stored_kwh"] = share, stored_share * share * step_h
        return Moves(steps, 0.0, float(fleet.room_kwh[stay]))

    def _groups(self) -> Iterator[tuple[Pricing, Indices]]:
        """Yield the stays that are fitted jointly: those of one kind, under the same limits."""
        for kind in (kind for kind in self._kinds if kind.fits_jointly):
            _, column = np.unique(self._depot.limits.per_kw[:, kind.stays], axis=1, return_inverse=True)
            for alike in (kind.stays[column.ravel() == number] for number in range(column.max() + 1)):
                count = -(-len(alike) // _GROUP_STAYS)
                yield from ((kind, alike[first::count]) for first in range(count))
