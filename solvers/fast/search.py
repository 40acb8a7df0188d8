"""Choose every vehicle's regimes: turn the relaxation's mixture into plans, then improve on the best."""

import numpy as np

from scenarios.world import Floats
from solvers.fast.bound import Relaxation
from solvers.fast.kernels.cells import read_regimes
from solvers.fast.kernels.grid import propose
from solvers.fast.kernels.quotes import marginal_prices, quote
from solvers.fast.layout import Layout
from solvers.fast.patterns import Point, settle, settle_stay
from solvers.milp.program import Effort
from solvers.station import Curves

_SPACING_K = 1.5
_ROUNDING_STIFFNESS = (0.3, 1.0, 3.0, 10.0)
_STIFFNESS = (3.0, 10.0, 1.0, 30.0, 0.3)
_LEEWAY = (0.2, 0.5, 0.0, 0.35)  # in steps of fast charging
_BATCHES = 4


class _Market:
    """The fleet's powers, and what more or less power costs one vehicle while the others give way.

    At a stiffness of 1, the price doubles where the load grows by all the plugs' power.
    """

    def __init__(self, layout: Layout, powers_kw: Floats, prices: Floats, stiffness: float) -> None:
        self._layout, self.powers_kw = layout, powers_kw.copy()
        slopes = stiffness * np.maximum(np.abs(prices), layout.usual_price) / layout.plugs_kw
        self._state = np.column_stack([layout.load_kw(powers_kw), prices, slopes])

    def offer(self, stay: int, reward: float, leeway: float) -> tuple[Floats, Curves]:
        """Return a stay's best powers on the grid, and the curves that they answer."""
        layout = self._layout
        cells, span = layout.stays[stay], layout.spans[stay]
        own_kw = self.powers_kw[cells].sum(axis=1)
        station = layout.curves[0][span], layout.curves[1][span]
        edges_kw, cost_per_kw, aim_kw = quote(*station, self._state[span], own_kw, layout.power_kw[cells])
        powers_kw = propose(layout.cells[cells], edges_kw, cost_per_kw, aim_kw, _SPACING_K, leeway, reward)
        return powers_kw, (edges_kw, cost_per_kw)

    def take(self, stay: int, powers_kw: Floats) -> None:
        """Replace a stay's powers."""
        cells, span = self._layout.stays[stay], self._layout.spans[stay]
        self._state[span, 0] += (powers_kw - self.powers_kw[cells]).sum(axis=1)
        self.powers_kw[cells] = powers_kw

    def prices(self) -> Floats:
        """Return the marginal prices at the present load."""
        return marginal_prices(*self._layout.curves, self._state)


def round_mixture(layout: Layout, relaxation: Relaxation, rng: np.random.Generator, effort: Effort) -> Floats:
    """Return a real plan for each vehicle, by an augmented Lagrangian. Together they may pass the supply."""
    powers_kw, prices = relaxation.powers_kw, relaxation.prices
    for stiffness in _ROUNDING_STIFFNESS:
        market = _Market(layout, powers_kw, prices, stiffness)
        for stay in rng.permutation(len(layout.stays)):
            if effort.seconds_left():
                market.take(stay, market.offer(stay, relaxation.rewards[stay], _LEEWAY[0])[0])
        powers_kw, prices = market.powers_kw, market.prices()
    return powers_kw


def improve(layout: Layout, best: Point, sweep: int, rng: np.random.Generator, effort: Effort) -> Point:
    """Offer each vehicle new regimes at the LP's prices, and keep a batch of them where the LP improves."""
    stiffness, leeway = _STIFFNESS[sweep % len(_STIFFNESS)], _LEEWAY[sweep % len(_LEEWAY)]
    waiting = list(rng.permutation(len(layout.stays)))
    while waiting and effort.seconds_left():
        market, changes = _Market(layout, best.powers_kw, best.prices, stiffness), 0
        while waiting and changes * _BATCHES < len(layout.stays) and effort.seconds_left():
            changes += _change(layout, best, market, waiting.pop(), leeway)
        if changes and effort.seconds_left():
            best = settle(layout, market.powers_kw, best.objective) or best
    return best


def _change(layout: Layout, best: Point, market: _Market, stay: int, leeway: float) -> bool:
    """Give a stay other regimes if, on its own curves, they cost less than its present ones."""
    cells = layout.stays[stay]
    powers_kw, curves = market.offer(stay, best.rewards[stay], leeway)
    regimes = read_regimes(layout.cells[cells], np.array([0, len(powers_kw)]), powers_kw)
    if np.array_equal(regimes, best.regimes[cells]):
        return False
    old = settle_stay(layout, stay, curves, best.powers_kw[cells])
    new = settle_stay(layout, stay, curves, powers_kw, old and old.objective - 1e-4 * abs(old.objective))
    if new:
        market.take(stay, new.powers_kw)
    return new is not None
