"""Small days built by hand, with no file and no solver."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.pack import Pack
from scenarios.world import Day, Ensemble, Faults, Outlook, Reality, Stay
from twin.dispatch.booking import day_ahead_problem
from twin.dispatch.knowledge import declarations
from twin.dispatch.on_arrival import OnArrival
from twin.dispatch.open_loop import OpenLoop
from twin.dispatch.reference import Reference
from twin.dispatch.track import Track
from twin.station.signals import Order, Orders
from twin.station.simulation import simulate

START = datetime(2023, 1, 23, 7, tzinfo=ZoneInfo("America/New_York"))

VAN = {  # round figures, for sums by hand
    "capacity_kwh": 50,
    "heat_capacity_kwh_per_k": 0.1,
    "loss_kw_per_k": 0.01,
    "max_power_kw": 11,
    "min_power_kw": 4,
    "charge_curve_c": ((0, 0), (5, 7), (10, 20), (35, 20), (45, 0)),
    "charge_curve_soc": ((0.8, 12), (1, 2)),
    "charge_efficiency": 0.9,
    "pack_heat_fraction": 0.25,
    "heater": "own",
    "heater_base_kw": 5,
    "heater_kw_per_k": 0,
    "heater_efficiency": 1,
    "setpoint_c": 10,
    "min_c": -45,
    "max_c": 45,
}


def stay(name="a", arrival_h=0.0, departure_h=2.0, soc=0.2, target=0.9, pack_c=10.0, **pack):
    return Stay(name, arrival_h, departure_h, soc, target, Pack(**pack), pack_c)


def van(*where, **changes):
    return stay(*where, **VAN | changes)


def day(stays, steps=8, air_c=0.0, pv_kw=0.0, limit_kw=50.0, price=0.2, **changes):
    """A day whose forecast is its reality."""
    air_c, pv_kw, price = (np.zeros(steps) + values for values in (air_c, pv_kw, price))
    forecast = Ensemble(np.ones(1), air_c[None], pv_kw[None])
    step_h, physics = changes.pop("step_h", 0.25), changes.pop("physics", "continuous")
    chargers, came = changes.pop("chargers", None), tuple(changes.pop("came", stays))
    outlook = Outlook(START, step_h, physics, price, limit_kw, chargers, tuple(stays), forecast, "file")
    return Day(outlook, Reality(air_c, pv_kw, came, Faults(**changes)))


def on_site(world, building_kw=None, came_kw=None, export_price=None, **parts):
    """The day with a building, as forecast unless `came_kw` differs, and any of the outlook's other parts."""
    outlook, reality = world.outlook, world.reality
    zeros = np.zeros(outlook.steps)
    if building_kw is not None:
        parts["forecast"] = replace(outlook.forecast, base_load_kw=(zeros + building_kw)[None])
        reality = replace(reality, base_load_kw=zeros + (building_kw if came_kw is None else came_kw))
    if export_price is not None:
        parts["export_price_per_kwh"] = zeros + export_price
    return Day(replace(outlook, **parts), reality)


class Script:
    """A scheduler that sends each vehicle, and the battery, one order all day, or a list of them by step."""

    def __init__(self, orders, battery_kw=0.0):
        self._orders, self._battery_kw = orders, battery_kw

    def plan_ahead(self, log):
        log("plan", "")

    def orders(self, reading):
        sent = Orders(
            (name, orders if isinstance(orders, Order) else orders[reading.step])
            for name, orders in self._orders.items()
        )
        sent.battery_kw = self._battery_kw[reading.step] if np.ndim(self._battery_kw) else self._battery_kw
        return sent


def play(world, battery_kw=0.0, **orders):
    return simulate(world.outlook, world.reality, Script(orders, battery_kw))


def events(trace, *kinds):
    return [(one.time_h, one.vehicle, one.event) for one in trace.happenings if one.event in kinds]


class Checked:
    """Passes on a scheduler's orders, and fails on one that a vehicle's kind or least power rules out."""

    def __init__(self, scheduler, stays):
        self._scheduler, self._stays = scheduler, stays
        self.plan_ahead = scheduler.plan_ahead

    def orders(self, reading):
        orders = self._scheduler.orders(reading)
        for name, order in orders.items():
            pack = self._stays[name].pack
            assert pack.heater == "power" or not order.heat_kw
            assert pack.heater in ("power", "setpoint") or order.hold_c is None
            assert not order.charge_kw or order.charge_kw + order.heat_kw >= pack.min_power_kw - 1e-4
        return orders


def dispatched(case, world, plan, mode):
    """Play a day on a plan, in a mode that needs no solver."""
    declared = declarations(world.outlook, world.reality)
    problem = day_ahead_problem(case, world.outlook)
    scheduler = {
        "open-loop": lambda: OpenLoop(problem, plan),
        "track": lambda: Track(world.outlook, Reference(problem, plan), declared),
        "on arrival": lambda: OnArrival(declared),
    }[mode]()
    return simulate(world.outlook, world.reality, Checked(scheduler, declared))
