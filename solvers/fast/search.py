"""Choose every vehicle's regimes: turn the relaxation's mixture into plans, then move their warm spells."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from scenarios.world import Floats
from solvers.fast.bound import Relaxation
from solvers.fast.kernels.cells import COLD, FROZEN, WARM, Regimes
from solvers.fast.kernels.grid import propose
from solvers.fast.layout import Layout
from solvers.fast.market import Market
from solvers.fast.patterns import PatternLP, Point
from solvers.milp.program import Effort

_SPACING_K = 1.5  # at steps of a quarter of an hour or more
_LEEWAYS = (0.2, 0.5, 0.0, 0.35)  # in steps of fast charging; each sweep takes the next, for variety
_MOVES = ((-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1))  # of a spell's first and last step
_MOST_SPELLS, _FEW_STEPS = 4, 16
_BATCHES = 3


class Search:
    """Holds the best plan so far, which is feasible from the start."""

    def __init__(self, layout: Layout, best: Point, effort: Effort) -> None:
        self.best, self._layout, self._effort = best, layout, effort
        self._fleet = PatternLP.of_fleet(layout, effort)
        self._rng, self._leeways = np.random.default_rng(0), cycle(_LEEWAYS)
        self._spacing_k = _SPACING_K * min(4 * layout.envelope.fleet.problem.step_h, 1.0) ** 0.5

    def consider(self, powers_kw: Floats, regimes: Regimes | None = None) -> None:
        """Solve the fleet's LP for some regimes, and keep its plan if that is the best."""
        self.best = self._fleet.better(self.best, powers_kw, regimes) or self.best

    def negotiate(self, relaxation: Relaxation, rough: Sequence[float], fine: Sequence[float]) -> Floats:
        """Let the vehicles answer the prices in turn, and the prices their load: an augmented Lagrangian.

        There is a sweep for each stiffness. In the fine ones a vehicle's LP checks its answer, and the
        fleet's LP the whole. Return the mean of the prices, once they have settled.
        """
        layout, powers_kw, history = self._layout, relaxation.powers_kw, [relaxation.prices]
        for sweep, stiffness in enumerate([*rough, *fine]):
            market, leeway = Market(layout, powers_kw, history[-1], stiffness), next(self._leeways)
            for stay in self._in_turn():
                cells, (curves, aim_kw) = layout.stays[stay], market.quote(stay)
                reward = relaxation.rewards[stay]
                answer_kw = propose(layout.cells[cells], *curves, aim_kw, self._spacing_k, leeway, reward)
                if sweep >= len(rough):
                    own = PatternLP.of_stay(layout, stay, curves, self._effort)
                    answer_kw = _cheaper_kw(own, powers_kw[cells], answer_kw)
                market.take(stay, answer_kw)
            powers_kw = market.powers_kw
            history.append(market.prices())
            if sweep >= len(rough):
                self.consider(powers_kw)
        return np.mean(history[2 : len(rough) + 3], axis=0)

    def move_spells(self, stiffness: float) -> None:
        """Move the ends of each stay's spells at the LP's prices, and check the moves in batches."""
        layout, waiting = self._layout, self._in_turn()
        while True:
            market = Market(layout, self.best.powers_kw, self.best.prices, stiffness)
            regimes, changes = self.best.regimes.copy(), 0
            for stay in waiting:
                cells = layout.stays[stay]
                own = PatternLP.of_stay(layout, stay, market.quote(stay)[0], self._effort)
                if moved := self._best_move(own, market.powers_kw[cells], regimes[cells]):
                    market.take(stay, moved.powers_kw)
                    regimes[cells], changes = moved.regimes, changes + 1
                if changes * _BATCHES >= len(layout.stays):
                    break
            if not changes:
                return
            self.consider(market.powers_kw, regimes)

    def try_every_move(self) -> bool:
        """Move the ends of each spell, with the whole fleet's LP as the judge. Tell if it paid."""
        before = self.best
        for stay in self._in_turn():
            cells = self._layout.stays[stay]
            for moved in self._neighbours(self.best.regimes[cells]):
                regimes = self.best.regimes.copy()
                regimes[cells] = moved
                self.consider(self.best.powers_kw, regimes)
        return self.best is not before

    def _in_turn(self) -> Iterator[int]:
        for stay in self._rng.permutation(len(self._layout.stays)):
            if self._effort.seconds_left():
                yield stay

    def _best_move(self, own: PatternLP, powers_kw: Floats, regimes: Regimes) -> Point | None:
        moves = list(self._neighbours(regimes))
        best = present = own.better(None, powers_kw, regimes) if moves else None
        for moved in moves if present else ():
            best = own.better(best, powers_kw, moved) or best
        return None if best is present else best

    def _neighbours(self, regimes: Regimes) -> Iterator[Regimes]:
        """Yield a stay's regimes with one warm or frozen spell made longer or shorter, or shifted."""
        if len(regimes) <= _FEW_STEPS:  # one step is then a spell worth having
            for step in np.flatnonzero(regimes != WARM):
                yield np.where(np.arange(len(regimes)) == step, WARM, regimes).astype(np.int8)
        spells = [
            (regime, begin, end)
            for regime in (WARM, FROZEN)
            for begin, end in np.flatnonzero(np.diff(np.r_[0, regimes == regime, 0])).reshape(-1, 2)
        ]
        for chosen in self._rng.permutation(len(spells))[:_MOST_SPELLS]:
            regime, begin, end = spells[chosen]
            for early, late in _MOVES:
                if 0 <= begin + early <= end + late <= len(regimes):
                    moved = regimes.copy()
                    moved[begin:end] = COLD
                    moved[begin + early : end + late] = regime
                    yield moved


def _cheaper_kw(own: PatternLP, present_kw: Floats, answer_kw: Floats) -> Floats:
    """Return the best powers for the regimes of either."""
    best = own.better(None, present_kw)
    if not np.array_equal(own.regimes(present_kw), own.regimes(answer_kw)):
        best = own.better(best, answer_kw) or best
    return best.powers_kw if best else answer_kw
