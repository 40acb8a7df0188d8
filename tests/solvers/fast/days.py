"""Seeded workplace days of any size, with the paper's pack and tariff. The benchmark uses them too."""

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
