"""Choose every vehicle's modes: turn the relaxation's mixture into plans, then move their spells."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple, TypeVar

import numpy as np

from scenarios.world import Floats
from solvers.fast.bound import Relaxation
from solvers.fast.market import Market
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.spells import neighbours
from solvers.kernels.grid import Tuning, propose
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.milp.backends import side_by_side
from solvers.milp.program import Effort

_SPACING_K = 1.5  # at steps of a quarter of an hour or more
_LEEWAYS = (0.2, 0.5, 0.0, 0.35)  # in steps of fast charging; each sweep takes the next, for variety
_CHECKS = 3  # of a sweep's moves, by the fleet's LP
_TURNS, _MOST_AT_ONCE = 12, 64  # in a sweep; and the vehicles that answer in one turn, side by side
_Answer = TypeVar("_Answer")


class Sweeps(NamedTuple):
    """The stiffness of each sweep over the vehicles, in order."""

    rough: tuple[float, ...] = ()
    fine: tuple[float, ...] = ()  # a vehicle's LP checks its answer
    checked: tuple[float, ...] = ()  # and the fleet's LP the whole
    spells: tuple[float, ...] = ()


class Search:
    """Holds the best plan so far, which is feasible from the start."""

    def __init__(self, layout: Layout, best: Point, effort: Effort) -> None:
        self.best, self.layout, self.effort = best, layout, effort
        self._fleet = PatternLP.of_fleet(layout, effort)
        self._rng, self._leeways = np.random.default_rng(0), cycle(_LEEWAYS)
        self._seed = 0  # of a sweep's choices among the moves, which no thread may draw from a shared stream
        self._spacing_k = _SPACING_K * min(4 * layout.envelope.fleet.problem.step_h, 1.0) ** 0.5
        self._switches = bool(layout.packs["own"].any() or layout.cells["least_kw"].any())

    def consider(self, powers: Records, modes: Records | None = None) -> bool:
        """Solve the fleet's LP for some modes, and keep its plan if that is the best. Tell whether it is."""
        point = self._fleet.better(self.best, powers, modes)
        self.best = point or self.best
        return bool(point)

    def negotiate(self, relaxation: Relaxation, sweeps: Sweeps) -> Floats:
        """Let the vehicles answer the prices in turn, and the prices their load: an augmented Lagrangian.

        Return the mean of the prices, once they have settled.
        """
        layout, powers, history = self.layout, relaxation.powers, [relaxation.prices]
        stiffnesses, first_check = [*sweeps.rough, *sweeps.fine, *sweeps.checked], True
        for sweep, stiffness in enumerate(stiffnesses):
            market, leeway = Market(layout, powers, history[-1], stiffness), next(self._leeways)
            answer = partial(self._answer, market, leeway, relaxation.rewards, sweep >= len(sweeps.rough))
            for turn in self._turns(
                answer, f"choosing the modes, in sweep {sweep + 1} of {len(stiffnesses)}"
            ):
                for stay, answered in turn:
                    market.take(stay, answered)
            powers = market.powers
            history.append(market.prices())
            if sweep >= len(sweeps.rough) + len(sweeps.fine):
                if not self.consider(powers) and self._switches and first_check:
                    self.fit(powers, history[-1], relaxation.rewards)
                first_check = False
        soft = [
            prices for prices, stiffness in zip(history[2:], stiffnesses[1:], strict=True) if stiffness <= 1
        ]
        return np.mean(soft or history, axis=0)

    def _answer(self, market: Market, leeway: float, rewards: Floats, fine: bool, stay: int) -> Records:
        alone, quotes = self.layout.alone(stay), market.quote(stay)
        answer = propose(alone, quotes, Tuning(self._spacing_k, leeway, rewards[stay]))
        if not fine:
            return answer
        own = self._fleet.alone(alone, (quotes["edges_kw"], quotes["cost_per_kw"]))
        return _cheaper(own, market.powers[self.layout.slices[stay]], answer)

    def fit(self, powers: Records, prices: Floats, rewards: Floats) -> None:
        """Let each vehicle plan again in the supply that the others leave, which ends any overload.

        The fleet's LP cannot do that where too many plugs are on at their least power.
        """
        layout, market = self.layout, Market(self.layout, powers, prices, 1.0)
        for stay in self._in_turn():
            alone, quotes = layout.alone(stay), market.quote(stay)
            quotes["most_kw"] = np.maximum(
                layout.envelope.supply_kw[layout.spans[stay]] - market.others_kw(stay), 0.0
            )
            market.take(stay, propose(alone, quotes, Tuning(self._spacing_k, 0.0, rewards[stay])))
        self.consider(market.powers)

    def move_spells(self, stiffness: float) -> None:
        """Move the ends of each stay's spells at the LP's prices, and check the moves in batches."""
        layout, market, modes, changes = self.layout, self._market(stiffness), self.best.modes.copy(), 0
        self._seed += 1

        def best_move(stay: int) -> Point | None:
            return self._best_move(market, modes, stay)

        for turn in self._turns(best_move, "moving the spells"):
            for stay, moved in turn:
                if moved:
                    market.take(stay, moved.powers)
                    modes[layout.slices[stay]], changes = moved.modes, changes + 1
            if changes * _CHECKS >= len(layout.slices):
                self.consider(market.powers, modes)
                market, modes, changes = self._market(stiffness), self.best.modes.copy(), 0
        if changes:
            self.consider(market.powers, modes)

    def _market(self, stiffness: float) -> Market:
        return Market(self.layout, self.best.powers, self.best.prices, stiffness)

    def try_every_move(self) -> bool:
        """Move the ends of each spell, with the whole fleet's LP as the judge. Tell if it paid."""
        before = self.best
        for stay in self._in_turn():
            cells = self.layout.slices[stay]
            for moved in neighbours(
                self.layout.alone(stay), self.best.powers[cells], self.best.modes[cells], self._rng
            ):
                modes = self.best.modes.copy()
                modes[cells] = moved
                self.consider(self.best.powers, modes)
        return self.best is not before

    def _in_turn(self) -> Iterator[int]:
        for stay in self._rng.permutation(len(self.layout.slices)):
            if self.effort.seconds_left():
                yield stay

    def _turns(self, answer: Callable[[int], _Answer], doing: str) -> Iterator[Iterator[tuple[int, _Answer]]]:
        """Yield every stay's answer, a few at once. How many does not depend on `jobs`, so no result does."""
        waiting, count, effort = self._in_turn(), len(self.layout.slices), self.effort
        at_once = min(count // (2 * _TURNS) * 2, _MOST_AT_ONCE) or 1
        for first in range(0, count, at_once):
            if not first or at_once == _MOST_AT_ONCE:
                effort.tell(f"{doing}, at vehicle {first + 1:,}" if first else doing)
            stays = list(islice(waiting, at_once))
            yield zip(stays, side_by_side(answer, stays, effort.jobs, effort), strict=True)

    def _best_move(self, market: Market, all_modes: Records, stay: int) -> Point | None:
        cells, quotes = self.layout.slices[stay], market.quote(stay)
        own = self._fleet.alone(self.layout.alone(stay), (quotes["edges_kw"], quotes["cost_per_kw"]))
        powers, modes = market.powers[cells], all_modes[cells]
        moves = list(neighbours(own.stays, powers, modes, np.random.default_rng([self._seed, stay])))
        best = present = own.better(None, powers, modes) if moves else None
        for moved in moves if present else ():
            best = own.better(best, powers, moved) or best
        return None if best is present else best


def _cheaper(own: PatternLP, present: Records, answer: Records) -> Records:
    """Return the best powers for the modes of either."""
    best = own.better(None, present)
    if own.modes(present).tobytes() != own.modes(answer).tobytes():
        best = own.better(best, answer) or best
    return best.powers if best else answer
