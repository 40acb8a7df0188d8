"""Buildings, export, batteries and demand charges, put on the solvers' test problems."""

from dataclasses import replace

import numpy as np

from scenarios.site import DemandCharge, MeterWindow, SiteBattery, Tier

PARTS = ("building", "export", "battery", "per-kw", "steps", "top-days")


def windows(hours, window_h, from_h=0.0, day_h=np.inf):
    starts_h = np.arange(from_h, hours - 1e-9, window_h)
    return tuple(
        MeterWindow(from_h=at, to_h=min(at + window_h, hours), day=int(at // day_h)) for at in starts_h
    )


def per_kw(price, hours, window_h=0.25, **keys):
    return DemandCharge(name="per kW", tiers=(Tier(per_kw=price),), windows=windows(hours, window_h), **keys)


def stepped(steps, hours, window_h=1.0, **keys):
    tiers = tuple(Tier(from_kw=kw, cost=cost) for kw, cost in steps)
    return DemandCharge(name="steps", tiers=tiers, windows=windows(hours, window_h), **keys)


def with_site(problem, seed, parts=None):
    """The named parts, or each by chance, sized for the problem's grid limit."""
    rng = np.random.default_rng([seed, 3])
    drawn = [part for part in PARTS if rng.random() < 0.5]
    parts = set(drawn if parts is None else parts)
    size_kw, step_h, hours = problem.grid_limit_kw.max(), problem.step_h, problem.steps * problem.step_h
    changes, demand = {"unmet_penalty_per_kwh": 20.0}, []
    if "building" in parts:
        shape = rng.uniform(0.1, 0.5, problem.steps) * rng.uniform(0.9, 1.1, problem.pv_kw.shape)
        changes |= {"base_load_kw": size_kw * shape, "grid_limit_kw": problem.grid_limit_kw + 0.3 * size_kw}
    if "export" in parts:
        price = np.full(problem.steps, rng.choice([0.03, 0.07, 0.15]))
        changes |= {
            "export_limit_kw": 0.3 * size_kw,
            "export_price_per_kwh": price,
            "pv_kw": 2 * problem.pv_kw,
        }
    if "battery" in parts:
        changes["battery"] = SiteBattery(
            capacity_kwh=size_kw * rng.uniform(0.3, 1.5),
            power_kw=size_kw * rng.uniform(0.2, 0.6),
            efficiency=rng.choice([0.85, 0.95]),
            soc=rng.choice([0.0, 0.5, 1.0]),
        )
    if "per-kw" in parts:
        demand.append(per_kw(rng.choice([0.2, 1.0]), hours, step_h * rng.choice([1, 2, 1.5])))
    if "steps" in parts:
        steps = [(size_kw * number / 4, 0.2 * size_kw * (1 + number**1.3) / 4) for number in range(6)]
        demand.append(stepped(steps, hours, 2 * step_h))
    if "top-days" in parts:
        reached_kw = dict(zip((-1, -2, -3), size_kw * rng.uniform(0.3, 0.8, 3), strict=True))
        charge = per_kw(2.0, hours, peaks=3, reached_kw=reached_kw, paid=2 * np.mean([*reached_kw.values()]))
        demand.append(charge.model_copy(update={"windows": windows(hours, step_h, step_h, hours / 2)}))
    return replace(problem, demand=tuple(demand), **changes)
