"""What a charger can pass on to each kind of vehicle."""

import math

from twin.station.physics import AnyPack
from twin.station.signals import IDLE, Order

_ROUNDING_KW = 1e-4  # a solver's noise on a power that rides the least power


def takes_its_order(pack: AnyPack) -> bool:
    """Whether `charge_kw` is a setpoint. For every other vehicle it is only an upper limit."""
    return pack.heater in ("power", "none") and not pack.min_power_kw


def admissible(pack: AnyPack, order: Order) -> Order:
    """Return an order without what the vehicle's `heater` or its least power rules out.

    An `own` vehicle's one limit on the plug comes back as `charge_kw`.
    """
    kind, least_kw = pack.heater, pack.min_power_kw
    if kind == "power" and not least_kw:
        return order
    charge_kw, heat_kw, hold_c, stop_soc, withheld_kw = order
    if kind == "own":
        charge_kw += heat_kw
    if kind != "power":
        heat_kw, hold_c = 0.0, hold_c if kind == "setpoint" else None
    if charge_kw > 0 and charge_kw + heat_kw < least_kw - _ROUNDING_KW:
        charge_kw, withheld_kw = 0.0, withheld_kw + charge_kw
    return Order(charge_kw, heat_kw, hold_c, stop_soc, withheld_kw)


def cabin_order(pack: AnyPack, cabin_kw: float) -> Order:
    """Return the least that lets a cabin draw. Only an `own` vehicle needs an offer for it."""
    return Order(max(cabin_kw, pack.min_power_kw)) if cabin_kw and pack.heater == "own" else IDLE


def plug_limit_kw(pack: AnyPack, order: Order) -> float:
    """Return the most that a vehicle draws in all under an admissible order."""
    return min(order.charge_kw, pack.max_power_kw) if pack.heater == "own" else pack.max_power_kw


def heater_command(pack: AnyPack, order: Order, full: bool) -> tuple[float, float | None]:
    """Return the most that the heater may draw under an admissible order, and the temperature to hold."""
    if pack.heater == "own":
        return (math.inf, pack.setpoint_c) if order.charge_kw > 0 and not full else (0.0, None)
    if pack.heater == "setpoint" and order.hold_c is not None:
        return math.inf, order.hold_c
    return order.heat_kw, order.hold_c
