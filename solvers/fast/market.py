"""The station as one vehicle sees it: a price for power that rises as the others have to give way."""

import numpy as np

from scenarios.world import Floats
from solvers.fast.kernels.quotes import marginal_prices, quote
from solvers.fast.layout import Layout
from solvers.station import Curves


class Market:
    """At a stiffness of 1, a price doubles where the load grows by the power of all the plugs."""

    def __init__(self, layout: Layout, powers_kw: Floats, prices: Floats, stiffness: float) -> None:
        self._layout, self.powers_kw = layout, powers_kw.copy()
        slopes = stiffness * np.maximum(np.abs(prices), layout.usual_price) / layout.plugs_kw
        self._state = np.column_stack([layout.load_kw(powers_kw), prices, slopes])

    def quote(self, stay: int) -> tuple[Curves, Floats]:
        """Return what a stay's power costs in each of its steps, and a power worth trying there."""
        layout = self._layout
        cells, span = layout.stays[stay], layout.spans[stay]
        own_kw = self.powers_kw[cells].sum(axis=1)
        station = layout.curves[0][span], layout.curves[1][span]
        edges_kw, cost_per_kw, aim_kw = quote(*station, self._state[span], own_kw, layout.power_kw[cells])
        return (edges_kw, cost_per_kw), aim_kw

    def take(self, stay: int, powers_kw: Floats) -> None:
        """Replace a stay's powers."""
        cells, span = self._layout.stays[stay], self._layout.spans[stay]
        self._state[span, 0] += (powers_kw - self.powers_kw[cells]).sum(axis=1)
        self.powers_kw[cells] = powers_kw

    def prices(self) -> Floats:
        """Return the marginal prices at the present load."""
        return marginal_prices(*self._layout.curves, self._state)
