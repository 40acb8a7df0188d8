"""Charging as it goes with no plan: the yardstick for every scheme."""

from collections.abc import Callable, Mapping

from scenarios.world import Stay
from twin.dispatch.open_loop import order_for
from twin.station.charger import cabin_order
from twin.station.signals import Order, PackReading, Reading


class OnArrival:
    """Every vehicle gets its whole plug and warms itself to its setpoint, until it reaches its target.

    The protection shares the connection. `declared` is as from `knowledge.declarations`.
    """

    def __init__(self, declared: Mapping[str, Stay]) -> None:
        self._declared = declared

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """There is no plan."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        packs = reading.packs()
        return {name: _order(self._declared[name], state) for name, state in packs.items() if state.plugged}


def _order(stay: Stay, state: PackReading) -> Order:
    pack = stay.pack
    if (min(stay.target_soc, pack.max_soc) - state.soc) * pack.capacity_kwh <= 1e-7:
        return cabin_order(pack, state.cabin_kw)
    return order_for(pack, pack.max_power_kw, hold_c=pack.setpoint_c)._replace(stop_soc=stay.target_soc)
