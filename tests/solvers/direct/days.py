"""Seeded days of any size: a workplace with the paper's pack, and a depot's night."""

import numpy as np

from scenarios.pack import Pack
from tests.solvers.problems import plain_problem, vehicle

_SPREAD = (
    *("capacity_kwh", "heat_capacity_kwh_per_k", "loss_kw_per_k", "max_power_kw"),
    *("charge_base_kw", "charge_kw_per_k", "heater_base_kw", "heater_kw_per_k"),
)


def winter_day(
    vehicles,
    scenarios,
    seed=0,
    *,
    physics="continuous",
    mean_c=-1.0,
    arrival_c=11.0,
    grid_kw_each=3.5,
    spot_per_kwh=None,
    step_h=0.25,
    days=1,
    **pack,
):
    """From 07:00 to 22:00 of the last day. `spot_per_kwh` is the mean of hourly spot prices."""
    weather, market, drivers = np.random.default_rng(seed).spawn(3)
    steps = round((24 * days - 9) / step_h)
    hour = 7 + (np.arange(steps) + 0.5) * step_h
    clock = hour % 24

    def errors():
        hourly = weather.normal(size=(scenarios, 24 * days + 1))
        for at in range(1, hourly.shape[1]):
            hourly[:, at] = 0.9 * hourly[:, at - 1] + 0.436 * hourly[:, at]
        return np.array([np.interp(hour, np.arange(len(row)), row) for row in hourly])

    price_per_kwh = np.select([(clock < 8) | (clock >= 18), clock < 12], [0.1248, 0.1722], 0.2209)
    if spot_per_kwh is not None:
        swing = 0.06 * np.cos(2 * np.pi * (hour // 1 - 7) / 11) + market.normal(0, 0.03, 48)[hour.astype(int)]
        price_per_kwh = spot_per_kwh + swing
    sun = np.sin(np.pi * np.clip((clock - 7.25) / 9, 0, 1)) ** 1.3
    cars = [_car(drivers, number, step_h, days, arrival_c, Pack(**pack)) for number in range(vehicles)]
    return plain_problem(
        *cars,
        steps=steps,
        step_h=step_h,
        physics=physics,
        air_c=mean_c + 3 * np.cos(2 * np.pi * (clock - 14.5) / 24) + errors(),
        pv_kw=2.4 * vehicles * sun * np.clip(0.65 + 0.2 * errors(), 0.05, 1),
        price_per_kwh=price_per_kwh,
        grid_limit_kw=grid_kw_each * vehicles,
    )


def _car(rng, number, step_h, days, arrival_c, pack):
    first_day, last_day = sorted(rng.integers(days, size=2))
    return vehicle(
        **pack.model_dump() | {name: getattr(pack, name) * rng.uniform(0.95, 1.05) for name in _SPREAD},
        id=f"ev{number}",
        arrival_step=int(np.ceil((24 * first_day + rng.uniform(0, 3)) / step_h)),
        departure_step=int((24 * last_day + rng.uniform(10.5, 15)) / step_h),
        arrival_soc=rng.uniform(0.0, 0.4),
        target_soc=0.9,
        arrival_c=arrival_c + rng.uniform(-3, 3),
    )


def _frozen(capacity_kwh, plug_kw, heater_kw, **limits):
    """A pack that cannot charge under 0 °C, may freeze, and has the heat capacity and loss of its size."""
    size = capacity_kwh / 60
    sizes = {"heat_capacity_kwh_per_k": 0.13 * size, "loss_kw_per_k": 0.012 * size ** (2 / 3)}
    powers = {"max_power_kw": plug_kw, "heater_base_kw": heater_kw, "charge_base_kw": 2 * plug_kw}
    flat = {"charge_kw_per_k": 0.0, "heater_kw_per_k": 0.0, "charge_efficiency": 0.96}
    return Pack(capacity_kwh=capacity_kwh, min_c=-55, max_c=55, **sizes, **powers, **flat, **limits)


FROZEN_PACKS = {
    "van": _frozen(75, 11, 4.5, cold_charge_kw_per_k=1.4, setpoint_c=12),
    "bus": _frozen(400, 100, 12, cold_charge_kw_per_k=6, setpoint_c=12),
    "stepped": _frozen(60, 22, 5, charge_curve_c=((0, 0), (0.5, 3), (5, 6), (10, 16), (15, 30))),
}


def depot_night(
    vehicles,
    scenarios,
    seed=0,
    *,
    kinds=("van",),
    mean_c=-22.0,
    supply=0.5,
    spot=False,
    step_h=0.25,
    hours=16,
):
    """From 16:00, with packs that arrive frozen. `supply` is the grid limit's share of all the plugs."""
    weather, market, drivers = np.random.default_rng(seed).spawn(3)
    steps = round(hours / step_h)
    hour = 16 + (np.arange(steps) + 0.5) * step_h
    price_per_kwh = np.where((hour >= 23) & (hour < 30), 0.09, 0.2)
    if spot:
        price_per_kwh = 0.13 + 0.05 * np.cos(2 * np.pi * (hour // 1 - 18) / 15)
        price_per_kwh += market.normal(0, 0.015, 48)[hour.astype(int)]
    cars = []
    for number in range(vehicles):
        pack = FROZEN_PACKS[kinds[number % len(kinds)]]
        cars.append(
            vehicle(
                **pack.model_dump()
                | {name: getattr(pack, name) * drivers.uniform(0.95, 1.05) for name in _SPREAD},
                id=f"ev{number}",
                arrival_step=int(drivers.uniform(0, 0.2) * steps),
                departure_step=int(drivers.uniform(0.85, 1) * steps),
                arrival_soc=drivers.uniform(0.25, 0.55),
                target_soc=0.9,
                arrival_c=mean_c + drivers.uniform(8, 18),
            )
        )
    drift_k = weather.normal(0, 0.35 * (4 * step_h) ** 0.5, (scenarios, steps)).cumsum(axis=1)
    return plain_problem(
        *cars,
        steps=steps,
        step_h=step_h,
        physics="continuous",
        air_c=mean_c + 3 * np.cos(2 * np.pi * (hour - 15) / 24) + drift_k,
        price_per_kwh=price_per_kwh,
        grid_limit_kw=supply * sum(car.max_power_kw for car in cars),
    )
