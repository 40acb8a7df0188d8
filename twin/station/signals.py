"""All that passes between the station and its scheduler: readings out, orders in."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from scenarios.world import Floats


class Order(NamedTuple):
    """Setpoints for one vehicle. With `hold_c`, a thermostat runs the heater, at `heat_kw` or less.

    `charger.admissible` says what is left of them for each kind of vehicle.
    """

    charge_kw: float = 0.0
    heat_kw: float = 0.0
    hold_c: float | None = None
    stop_soc: float | None = None  # here the charger ends the charge, and the scheduler is woken
    withheld_kw: float = 0.0  # planned, but under the least power and so not offered: for the record only


IDLE = Order()


class Orders(dict[str, Order]):
    """The vehicles' orders, with those for the site. Under any other mapping the battery is idle."""

    battery_kw = 0.0  # positive to charge
    again_h: float | None = None  # wake the scheduler then, if nothing does sooner


class PackReading(NamedTuple):
    """What a vehicle on site reports."""

    soc: float
    pack_c: float
    plugged: bool
    heater_works: bool
    cabin_kw: float = 0.0  # what its cabin asks for now
    offered: bool = False  # its charger is offering power to charge with


class MeterReading(NamedTuple):
    """What the site's meters have recorded. The arrays are the means of the steps that are over."""

    grid_kw: Floats  # with the sun first
    base_load_kw: Floats
    pv_kw: Floats
    step_kwh: float  # all load less PV, since this step began


class Reading(NamedTuple):
    """The station at one instant. It holds nothing of the future."""

    now_h: float
    step: int
    air_c: float
    pv_kw: float
    grid_limit_kw: float
    packs: Callable[[], dict[str, PackReading]]  # on demand, in order of arrival
    base_load_kw: float = 0.0
    battery_soc: float | None = None
    meter: Callable[[], MeterReading] | None = None  # on demand; the station always gives it


class Scheduler(Protocol):
    """What the station's scheduler process runs."""

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """Make the day-ahead plan. `log(event, detail)` writes to the event log, then or later."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        """Return the setpoints from now on; a vehicle that is left out is idle. `Orders` run the battery."""
