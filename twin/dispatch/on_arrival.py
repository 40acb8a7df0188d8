"""Charging as it goes with no plan: the yardstick for every scheme."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from scenarios.world import Floats, Outlook, Reality, Stay
from twin.dispatch.booking import site_problem
from twin.dispatch.open_loop import order_for
from twin.station.charger import cabin_order
from twin.station.signals import Order, Orders, PackReading, Reading
from twin.station.simulation import simulate


class OnArrival:
    """Every vehicle gets its whole plug and warms itself to its setpoint, until it reaches its target.

    The protection shares the connection. `declared` is as from `knowledge.declarations`, and `battery_kw`
    as from `battery_on_arrival`: without it a battery is idle.
    """

    def __init__(self, declared: Mapping[str, Stay], battery_kw: Floats | None = None) -> None:
        self._declared, self._battery_kw = declared, battery_kw

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """There is no plan."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        packs = reading.packs().items()
        orders = Orders({name: _order(self._declared[name], state) for name, state in packs if state.plugged})
        if self._battery_kw is not None:
            orders.battery_kw = float(self._battery_kw[reading.step])
        return orders


def battery_on_arrival(outlook: Outlook, solver: str = "highs") -> Floats | None:
    """Return the cheapest schedule beside the bookings, charged on arrival in the mean forecast."""
    if not outlook.battery:
        return None
    from solvers.steering import battery_for  # the solvers are slow to load

    forecast, chance = outlook.forecast, outlook.forecast.probability
    building_kw = None if forecast.base_load_kw is None else chance @ forecast.base_load_kw
    mean = Reality(chance @ forecast.air_c, chance @ forecast.pv_kw, outlook.booked, base_load_kw=building_kw)
    fed = replace(outlook, grid_limit_kw=outlook.grid_limit_kw + outlook.battery.power_kw)  # as far as it can
    load_kw = simulate(fed, mean, OnArrival({stay.vehicle: stay for stay in outlook.booked})).load_kw
    return battery_for(site_problem(outlook), load_kw.round(7), solver)


def _order(stay: Stay, state: PackReading) -> Order:
    pack = stay.pack
    if (min(stay.target_soc, pack.max_soc) - state.soc) * pack.capacity_kwh <= 1e-7:
        return cabin_order(pack, state.cabin_kw)
    return order_for(pack, pack.max_power_kw, hold_c=pack.setpoint_c)._replace(stop_soc=stay.target_soc)
