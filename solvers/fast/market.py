"""The station as one vehicle sees it: a price for power that rises as the others have to give way."""

import numpy as np

from scenarios.world import Floats
from solvers.kernels.quotes import STEP, marginal_prices, quote
from solvers.kernels.records import Records
from solvers.layout import Layout
from solvers.station import usual_price


class Market:
    """At a stiffness of 1, a price doubles where the load grows by the power of all the plugs."""

    def __init__(self, layout: Layout, powers: Records, prices: Floats, stiffness: float) -> None:
        self._layout, self.powers, envelope = layout, powers.copy(), layout.envelope
        plugs_kw = max(envelope.power_kw.max(axis=1).sum(), 1e-3)
        self._steps = np.zeros(layout.steps, STEP)
        self._steps["load_kw"], self._steps["price"] = layout.by_step(powers["load_kw"]), prices
        self._steps["stiffness"] = (
            stiffness * np.maximum(np.abs(prices), usual_price(envelope.fleet.problem)) / plugs_kw
        )

    def quote(self, stay: int) -> Records:
        """Return what a stay's load costs in each of its steps."""
        layout = self._layout
        cells, span = layout.slices[stay], layout.spans[stay]
        own_kw, power_kw = self.powers["load_kw"][cells].copy(), layout.cells["power_kw"][cells].copy()
        return quote(layout.curves[0][span], layout.curves[1][span], self._steps[span], own_kw, power_kw)

    def others_kw(self, stay: int) -> Floats:
        """Return the others' load in each of a stay's steps."""
        return (
            self._steps["load_kw"][self._layout.spans[stay]]
            - self.powers["load_kw"][self._layout.slices[stay]]
        )

    def take(self, stay: int, powers: Records) -> None:
        """Replace a stay's powers."""
        self._steps["load_kw"][self._layout.spans[stay]] = self.others_kw(stay) + powers["load_kw"]
        self.powers[self._layout.slices[stay]] = powers

    def prices(self) -> Floats:
        """Return the marginal prices at the present load."""
        return marginal_prices(*self._layout.curves, self._steps)
