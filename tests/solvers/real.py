"""Seeded problems with every trait of a real vehicle, in any mixture."""

import numpy as np

from tests.solvers.problems import plain_problem, vehicle

CURVES_C = (
    None,
    ((0, 0), (5, 7), (10, 20), (25, 60)),
    ((-20, 0), (-10, 2), (0, 2), (2, 7), (10, 25)),
    ((0, 3), (1, 5), (5, 5), (6, 8), (15, 8), (16, 14)),
    ((-5, 0), (10, 12), (25, 12), (32, 4)),  # it falls again when hot
)
CURVES_SOC = (
    None,
    None,
    ((0.5, 20), (1, 2)),
    ((0.4, 12), (0.6, 5), (0.8, 4), (1, 0)),
    ((0, 4), (0.4, 15), (1, 3)),
)


def real_problem(seed, *, vehicles=2, steps=12, firm=False):
    """With `firm`, every vehicle takes just what it is sent, and the model has its curves exactly."""
    rng = np.random.default_rng([seed, 2])
    step_h, physics = rng.choice([0.25, 0.5]), "continuous" if rng.random() < 0.85 else "paper"
    mean_c = rng.choice([-25.0, -10.0, 0.0, 15.0, 33.0])
    air_c = mean_c + rng.normal(0, 1.5, (3, 1)) + rng.normal(0, 0.7, (3, steps))
    sun = np.sin(np.pi * (np.arange(steps) + 0.5) / steps) ** 2 * rng.choice([0, 3])
    price_per_kwh = rng.uniform(0.08, 0.3, steps)
    if rng.random() < 0.2:
        price_per_kwh[rng.integers(steps)] = -0.05
    cars = [_car(rng, number, steps, step_h, physics, mean_c, firm) for number in range(vehicles)]
    return plain_problem(
        *cars,
        steps=steps,
        step_h=step_h,
        physics=physics,
        air_c=air_c,
        pv_kw=vehicles * sun * rng.uniform(0.1, 1.0, (3, steps)),
        price_per_kwh=price_per_kwh,
        grid_limit_kw=vehicles * rng.uniform(5.0, 12.0),
        margin_c=rng.choice([0.0, 1.0]),
    )


def _car(rng, number, steps, step_h, physics, mean_c, firm):
    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def one_of(choices):
        return choices[rng.integers(len(choices) - firm)]

    heater = str(
        rng.choice(["power", "power", "none"] if firm else ["own", "own", "setpoint", "power", "none"])
    )
    first, stop = int(rng.integers(steps // 4 + 1)), int(steps - rng.integers(steps // 4 + 1))
    arrival_soc = rng.uniform(0.1, 0.6)
    target_soc = min(arrival_soc + rng.uniform(1.5, 5) * (stop - first) * step_h / 40, 0.95)
    return vehicle(
        id=f"ev{number}",
        heater=heater,
        arrival_step=first,
        departure_step=stop,
        arrival_soc=arrival_soc,
        target_soc=target_soc,
        arrival_c=min(mean_c + rng.uniform(0, 15), 34.0),
        capacity_kwh=40.0,
        heat_capacity_kwh_per_k=0.09,
        loss_kw_per_k=rng.choice([0.01, 0.03]),
        max_power_kw=11.0,
        charge_curve_c=one_of(CURVES_C),
        charge_curve_soc=one_of(CURVES_SOC),
        pack_heat_fraction=rng.choice([0.25, 1.0]),
        heater_base_kw=rng.choice([2.0, 5.0]) * (heater != "none"),
        heater_kw_per_k=rng.choice([0.0, 0.024]) * (heater != "none"),
        setpoint_c=10.0,
        min_c=rng.choice([-45.0, -45.0, -5.0]),
        **sometimes(0.0 if firm else 0.6, min_power_kw=4.14),
        **sometimes(0.3, max_soc=target_soc),
        **sometimes(0.3, departure_c=8.0),
        **sometimes(0.3, cabin_kw=3.0, cabin_minutes=20.0),
        **sometimes(0.5 * (physics == "continuous"), arrives_late_h=0.1, leaves_early_h=0.2),
    )
