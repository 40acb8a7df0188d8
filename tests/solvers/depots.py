"""Seeded winter nights of library vehicles: fleets of one kind, and small depots of mixed kinds."""

import numpy as np

from scenarios.site import SiteBattery
from scenarios.vehicles import library_pack
from tests.solvers.problems import plain_problem, vehicle
from tests.solvers.sites import per_kw

CARS = ("lfp-car", "nmc-car", "small-car", "van")
KINDS = (*CARS, "school-bus", "transit-bus")
HOURS = 16  # from 16:00

# `supply` is the connection, over the mean power that stores the wanted energy within 12 hours.
NIGHTS = {
    "night rate": {"supply": 2.2},
    "demand charge": {"supply": 5.0, "demand_per_kw": 15.0},
    "spot prices, tight": {"supply": 1.35, "spot": True},
    "battery and building": {"supply": 3.0, "spot": True, "demand_per_kw": 15.0, "battery": True},
}


def fleet_night(kind, night, seed=0, vehicles=20, scenarios=30):
    """A night of `NIGHTS`, in air of about -22 °C; -12 °C for the small car, which cannot thaw itself."""
    mean_c = -12.0 if kind == "small-car" else -22.0
    rng = np.random.default_rng([seed, KINDS.index(kind), list(NIGHTS).index(night)])
    cars = [_stay(rng, number, kind, 0.25, mean_c + rng.uniform(10, 24)) for number in range(vehicles)]
    return _night(rng, cars, 0.25, mean_c, scenarios, error_c=2.0, margin_c=1.0, **NIGHTS[night])


def small_depot(seed, scenarios=1):
    """Two to five vehicles that come and go at odd minutes. With one scenario, the forecast is perfect."""
    rng = np.random.default_rng([seed, 25])
    step_h, mean_c = rng.choice([0.25, 0.5, 1.0]), rng.uniform(-25, -5)
    kinds = rng.choice(KINDS if rng.random() < 0.3 else CARS, rng.integers(2, 6))
    cars = [
        _stay(rng, number, str(kind), step_h, mean_c + rng.uniform(0, 15), late_h=6.0, early_h=5.0)
        for number, kind in enumerate(kinds)
    ]
    site = {
        "supply": rng.uniform(1.2, 2.2) if rng.random() < 0.6 else rng.uniform(2.2, 5),
        "spot": rng.random() < 0.7,
        "demand_per_kw": 15.0 * (rng.random() < 0.35),
        "window_h": rng.choice([step_h, 1.0]),
        "battery": rng.random() < 0.25,
    }
    return _night(rng, cars, step_h, mean_c, scenarios, error_c=2.0 * (scenarios > 1), margin_c=0.0, **site)


def _stay(rng, number, kind, step_h, arrival_c, late_h=3.0, early_h=2.0):
    step_minutes = round(60 * step_h)
    arrives, leaves = int(rng.uniform(0, late_h) * 60), int((HOURS - rng.uniform(0, early_h)) * 60)
    return vehicle(
        **library_pack(kind).model_dump(),
        id=f"ev{number}",
        arrival_step=arrives // step_minutes,
        arrives_late_h=arrives % step_minutes / 60,
        departure_step=-(-leaves // step_minutes),
        leaves_early_h=-leaves % step_minutes / 60,
        arrival_soc=round(rng.uniform(0.2, 0.55), 2),
        target_soc=rng.choice([0.8, 0.9, 0.9, 1.0]),
        arrival_c=arrival_c,
    )


def _night(
    rng,
    cars,
    step_h,
    mean_c,
    scenarios,
    *,
    error_c,
    margin_c,
    supply,
    spot=False,
    demand_per_kw=0.0,
    window_h=0.25,
    battery=False,
):
    steps = round(HOURS / step_h)
    hour = 16 + (np.arange(steps) + 0.5) * step_h
    price_per_kwh = np.where((hour >= 23) & (hour < 30), 0.09, 0.2)
    if spot:
        price_per_kwh = 0.15 + 0.06 * np.cos(2 * np.pi * (hour // 1 - 18) / 15)
        price_per_kwh += rng.normal(0, 0.02, 48)[hour.astype(int)]
    errors = rng.normal(size=(scenarios, HOURS + 1))
    for at in range(1, HOURS + 1):
        errors[:, at] = 0.9 * errors[:, at - 1] + 0.436 * errors[:, at]
    errors = np.array([np.interp(hour - 16, np.arange(HOURS + 1), row) for row in errors])
    mean_kw = sum(car.wanted_kwh for car in cars) / 12
    building_kw = np.tile(0.2 * mean_kw * (1 + (hour < 20)), (scenarios, 1))
    site = {"battery": SiteBattery(capacity_kwh=2 * mean_kw, power_kw=0.7 * mean_kw)} if battery else {}
    site |= {"base_load_kw": building_kw} if battery else {}
    charge = per_kw(demand_per_kw, HOURS, window_h, share=1 / 31)
    return plain_problem(
        *cars,
        steps=steps,
        step_h=step_h,
        physics="continuous",
        air_c=(mean_c + 3 * np.cos(2 * np.pi * (hour - 15) / 24) + error_c * errors).round(7),
        price_per_kwh=price_per_kwh,
        grid_limit_kw=round(max(supply * mean_kw, 6.0), 1),
        demand=(charge,) if demand_per_kw else (),
        margin_c=margin_c,
        unmet_penalty_per_kwh=25 * price_per_kwh.max()
        + 3 * demand_per_kw / 31 / window_h,  # as a case sets it
        **site,
    )
