"""Small problems for the solvers' tests: one that is easy to work by hand, and seeded awkward ones."""

import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from scenarios.model.problem import Problem, Vehicle
from scenarios.world import Ensemble, Outlook, Stay
from twin.dispatch.knowledge import as_forecast
from twin.dispatch.open_loop import OpenLoop
from twin.station.simulation import simulate

START = datetime(2026, 1, 15, 7, tzinfo=UTC)
FEATURES = (
    "frozen",
    "negative-price",
    "unlike",
    "arrival-spread",
    "unreachable",
    "grid-steps",
    "margin",
)
RARE_FEATURES = ("hot", "weak-heater", "priced-floor", "short-stay")


def vehicle(**changes):
    fields = {"id": "a", "arrival_step": 0, "departure_step": 4}
    return Vehicle(**fields | {"arrival_soc": 0.5, "target_soc": 0.6, "arrival_c": 10.0} | changes)


def plain_problem(*vehicles, steps=4, air_c=0.0, pv_kw=0.0, price_per_kwh=0.2, grid_limit_kw=50.0, **changes):
    """One scenario, unless `air_c` or `pv_kw` is `[scenario, step]`. Numbers stand for every step."""
    air_c, pv_kw, _ = np.broadcast_arrays(air_c, pv_kw, np.zeros((1, steps)))
    fields = {
        "start": START,
        "step_h": 0.25,
        "physics": "paper",
        "grid_limit_kw": np.zeros(steps) + grid_limit_kw,
        "price_per_kwh": np.zeros(steps) + price_per_kwh,
        "probability": np.full(len(air_c), 1 / len(air_c)),
        "air_c": air_c.astype(float),
        "pv_kw": pv_kw.astype(float),
        "vehicles": vehicles,
        "unmet_penalty_per_kwh": 5.0,
    }
    return Problem(**fields | changes)


def pack_c(problem, plan, index=0, scenario=0):
    """A pack's temperature at each instant of its stay, by the heat balance written out once more."""
    car = problem.vehicles[index]
    rate = car.loss_kw_per_k * problem.step_h / car.heat_capacity_kwh_per_k
    k = rate if problem.physics == "paper" else 1 - math.exp(-rate)
    trace_c = [car.arrival_c]
    for step in range(car.arrival_step, car.departure_step):
        gain_kw = car.heater_efficiency * plan.heat_kw[index, step]
        gain_kw += (1 - car.charge_efficiency) * plan.charge_kw[index, step]
        settled_c = problem.air_c[scenario, step] + gain_kw / car.loss_kw_per_k
        trace_c.append(trace_c[-1] + k * (settled_c - trace_c[-1]))
    return np.array(trace_c)


def outlook_of(problem):
    step_h, limit_kw = problem.step_h, problem.grid_limit_kw[0]
    stays = tuple(
        Stay(
            *(
                car.id,
                car.arrival_step * step_h + car.arrives_late_h,
                car.departure_step * step_h - car.leaves_early_h,
            ),
            *(car.arrival_soc, car.target_soc, car, car.arrival_c),
        )
        for car in problem.vehicles
    )
    forecast = Ensemble(problem.probability, problem.air_c, problem.pv_kw, problem.base_load_kw)
    return Outlook(
        *(
            problem.start,
            step_h,
            problem.physics,
            problem.price_per_kwh,
            limit_kw,
            None,
            stays,
            forecast,
            "file",
        ),
        *(problem.export_limit_kw, problem.export_price_per_kwh, problem.battery, problem.demand),
    )


def replayed(problem, plan, colder_k=0.0):
    """The twin's trace for each of the problem's scenarios."""
    outlook, setpoints = outlook_of(problem), OpenLoop(problem, plan)
    return [
        simulate(outlook, replace(one, air_c=one.air_c - colder_k), setpoints) for one in as_forecast(outlook)
    ]


def small_problem(seed, features=None, *, physics=None, vehicles=2, steps=10, scenarios=3, step_h=0.5):
    """Crossing air scenarios with unequal probabilities, and the named features (None: drawn from FEATURES).

    With no features, packs arrive inside their range and can be kept there, as the paper assumes.
    """
    rng = np.random.default_rng(seed)
    drawn = [feature for feature in FEATURES if rng.random() < 0.35]
    features = set(drawn if features is None else features)
    assert features <= {*FEATURES, *RARE_FEATURES}
    drawn_physics = ("paper", "continuous")[rng.integers(2)]

    mean_c = (
        34.0 if "hot" in features else rng.uniform(-22, -8) if "frozen" in features else rng.uniform(-4, 5)
    )
    phase = 2 * np.pi * (np.arange(scenarios)[:, None] / scenarios + np.arange(steps) / steps)
    air_c = mean_c + 2.5 * np.sin(phase) + rng.normal(0, 0.5, (scenarios, steps))
    sun = np.sin(np.pi * (np.arange(steps) + 0.5) / steps) ** 2
    price_per_kwh = rng.uniform(0.08, 0.3, steps)
    if "negative-price" in features:
        price_per_kwh[rng.choice(steps, max(steps // 4, 1), replace=False)] = -rng.uniform(0.01, 0.1)
    grid_limit_kw = np.full(steps, vehicles * rng.uniform(3.0, 6.0))
    if "grid-steps" in features:
        grid_limit_kw *= rng.choice([0.0, 0.4, 1.0, 1.0, 1.0], steps)

    return plain_problem(
        *(_drawn_vehicle(rng, number, features, steps, scenarios, step_h) for number in range(vehicles)),
        steps=steps,
        step_h=step_h,
        physics=physics or drawn_physics,
        air_c=air_c,
        pv_kw=vehicles * 2.4 * sun * rng.uniform(0.1, 1.0, (scenarios, steps)),
        probability=rng.dirichlet(np.full(scenarios, 2.0)),
        price_per_kwh=price_per_kwh,
        grid_limit_kw=grid_limit_kw,
        margin_c=rng.uniform(0.5, 2.0) if "margin" in features else 0.0,
        excursion_penalty_per_k_h=rng.uniform(0.0, 0.05) if "priced-floor" in features else None,
    )


def _drawn_vehicle(rng, number, features, steps, scenarios, step_h):
    arrival_step, departure_step = (
        int(rng.integers(steps // 4 + 1)),
        int(steps - rng.integers(steps // 4 + 1)),
    )
    if "short-stay" in features and number == 0:
        departure_step = arrival_step + int(rng.integers(2))
    arrival_c = (
        30.0 if "hot" in features else rng.uniform(-15, 3) if "frozen" in features else rng.uniform(6, 18)
    )
    if "arrival-spread" in features:
        arrival_c = tuple(arrival_c + rng.uniform(-2, 2, scenarios))
    pack = {}
    if "unlike" in features:
        pack = {
            "loss_kw_per_k": rng.choice([0.0065, 0.03, 0.06]),
            "heat_capacity_kwh_per_k": rng.uniform(0.065, 0.12),
            "max_power_kw": rng.choice([3.7, 7.4, 11.0]),
            "heater_base_kw": rng.uniform(2.0, 5.0),
            "setpoint_c": rng.uniform(10, 18),
            "min_c": rng.choice([-5.0, 0.0, 3.0]),
        }
    if "weak-heater" in features:
        pack |= {"heater_base_kw": rng.choice([0.0, 2.0]), "heater_kw_per_k": 0.1}
    mean_kw = 9.0 if "unreachable" in features and number == 0 else rng.uniform(1.5, 3.5)
    arrival_soc = rng.uniform(0.0, 0.3)
    return vehicle(
        id=f"ev{number}",
        arrival_step=arrival_step,
        departure_step=departure_step,
        arrival_soc=arrival_soc,
        target_soc=min(arrival_soc + mean_kw * max(departure_step - arrival_step, 1) * step_h / 37, 0.95),
        arrival_c=arrival_c,
        **pack,
    )
