"""Choose every vehicle's modes: turn the relaxation's mixture into plans, then move their spells."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from scenarios.world import Floats
from solvers.fast.bound import Relaxation
from solvers.fast.market import Market
from solvers.fast.patterns import PatternLP, Point
from solvers.fast.spells import neighbours
from solvers.kernels.grid import Tuning, propose
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.milp.program import Effort

_SPACING_K = 1.5  # at steps of a quarter of an hour or more
_LEEWAYS = (0.2, 0.5, 0.0, 0.35)  # in steps of fast charging; each sweep takes the next, for variety
_BATCHES = 3


class Search:
    """Holds the best plan so far, which is feasible from the start."""

    def __init__(self, layout: Layout, best: Point, effort: Effort) -> None:
        self.best, self.layout, self._effort = best, layout, effort
        self._fleet = PatternLP.of_fleet(layout, effort)
        self._rng, self._leeways = np.random.default_rng(0), cycle(_LEEWAYS)
        self._spacing_k = _SPACING_K * min(4 * layout.envelope.fleet.problem.step_h, 1.0) ** 0.5
        self._switches = bool(layout.packs["own"].any() or layout.cells["least_kw"].any())

    def consider(self, powers: Records, modes: Records | None = None) -> bool:
        """Solve the fleet's LP for some modes, and keep its plan if that is the best. Tell whether it is."""
        point = self._fleet.better(self.best, powers, modes)
        self.best = point or self.best
        return bool(point)

    def negotiate(self, relaxation: Relaxation, rough: Sequence[float], fine: Sequence[float]) -> Floats:
        """Let the vehicles answer the prices in turn, and the prices their load: an augmented Lagrangian.

        There is a sweep for each stiffness. In the fine ones a vehicle's LP checks its answer, and the
        fleet's LP the whole. Return the mean of the prices, once they have settled.
        """
        layout, powers, history = self.layout, relaxation.powers, [relaxation.prices]
        for sweep, stiffness in enumerate([*rough, *fine]):
            market, leeway = Market(layout, powers, history[-1], stiffness), next(self._leeways)
            for stay in self._in_turn():
                alone, quotes = layout.alone(stay), market.quote(stay)
                answer = propose(alone, quotes, Tuning(self._spacing_k, leeway, relaxation.rewards[stay]))
                if sweep >= len(rough):
                    own = self._fleet.alone(alone, (quotes["edges_kw"], quotes["cost_per_kw"]))
                    answer = _cheaper(own, powers[layout.slices[stay]], answer)
                market.take(stay, answer)
            powers = market.powers
            history.append(market.prices())
            if sweep >= len(rough) and not self.consider(powers) and self._switches and sweep == len(rough):
                self.fit(powers, history[-1], relaxation.rewards)
        return np.mean(history[2 : len(rough) + 3] or history, axis=0)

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
        layout, waiting = self.layout, self._in_turn()
        while True:
            market = Market(layout, self.best.powers, self.best.prices, stiffness)
            modes, changes = self.best.modes.copy(), 0
            for stay in waiting:
                cells, quotes = layout.slices[stay], market.quote(stay)
                own = self._fleet.alone(layout.alone(stay), (quotes["edges_kw"], quotes["cost_per_kw"]))
                if moved := self._best_move(own, market.powers[cells], modes[cells]):
                    market.take(stay, moved.powers)
                    modes[cells], changes = moved.modes, changes + 1
                if changes * _BATCHES >= len(layout.slices):
                    break
            if not changes:
                return
            self.consider(market.powers, modes)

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
            if self._effort.seconds_left():
                yield stay

    def _best_move(self, own: PatternLP, powers: Records, modes: Records) -> Point | None:
        moves = list(neighbours(own.stays, powers, modes, self._rng))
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
