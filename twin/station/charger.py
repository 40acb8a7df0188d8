"""What a charger can pass on to each kind of vehicle."""

import math

from scenarios.pack import Pack
from twin.station.signals import Order

_ROUNDING_KW = 1e-4  # a solver's noise on a power that rides the least power


def takes_its_order(pack: Pack) -> bool:
    """Whether `charge_kw` is a setpoint. For every other vehicle it is only an upper limit."""
    return pack.heater in ("power", "none") and not pack.min_power_kw


def admissible(pack: Pack, order: Order) -> Order:
    """Return an order without what the vehicle's `heater` or its least power rules out.

    An `own` vehicle's one limit on the plug comes back as `charge_kw`.
    """
    kind = pack.heater
    if kind == "own":
        order = order._replace(charge_kw=order.charge_kw + order.heat_kw, heat_kw=0.0, hold_c=None)
    elif kind == "setpoint":
        order = order._replace(heat_kw=0.0)
    elif kind == "none":
        order = order._replace(heat_kw=0.0, hold_c=None)
    if order.charge_kw > 0 and order.charge_kw + order.heat_kw < pack.min_power_kw - _ROUNDING_KW:
        return order._replace(charge_kw=0.0, withheld_kw=order.withheld_kw + order.charge_kw)
    return order


def heater_command(pack: Pack, order: Order, full: bool) -> tuple[float, float | None]:
    """Return the most that the heater may draw under an admissible order, and the temperature to hold."""
    if pack.heater == "own":
        return (math.inf, pack.setpoint_c) if order.charge_kw > 0 and not full else (0.0, None)
    if pack.heater == "setpoint" and order.hold_c is not None:
        return math.inf, order.hold_c
    return order.heat_kw, order.hold_c
