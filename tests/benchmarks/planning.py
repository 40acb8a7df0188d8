"""Plan seeded days with `tcsc`, `tcsc-central` and the paper's literal model, for docs/internals/speed.md.

python -m tests.benchmarks.planning [SECONDS]     the two baselines' limit: 30 by default, 0 to skip them

Each solve has a process of its own, so its time includes the imports and its memory is its own.
"""

import json
import os
import subprocess
import sys
import time
from dataclasses import replace

from tests.benchmarks.tables import print_table

SIZES = ((30, 60), (30, 100), (50, 60), (50, 100), (500, 100))  # the paper's four large ones, and a fleet
COMPARED = {(30, 60): ["tcsc-central", "literal"], (50, 100): ["tcsc-central"]}
DAYS = {
    "10 x 30": (10, 30, {}),
    "50 x 100": (50, 100, {}),
    "50 x 1,000": (50, 1000, {}),
    "50 x 100, spot prices": (50, 100, {"spot_per_kwh": 0.15}),
    "50 x 100, spot prices, often negative": (50, 100, {"spot_per_kwh": 0.03}),
    "50 x 100, insulated packs, -12 °C": (50, 100, {"mean_c": -12, "loss_kw_per_k": 0.0065}),
    "50 x 100, 2.4 kW of grid each": (50, 100, {"grid_kw_each": 2.4}),
    "50 x 100, 1.5 kW each: targets missed": (50, 100, {"grid_kw_each": 1.5}),
    "50 x 100, frozen packs, -35 °C": (50, 100, {"mean_c": -35, "arrival_c": -20}),
    "50 x 100, a demand charge and a battery": (50, 100, {"site": True}),
    "50 x 100, 5-minute steps": (50, 100, {"step_h": 1 / 12}),
    "10 x 10, 3-minute steps, no grid": (10, 10, {"step_h": 0.05, "grid_kw_each": 0, "mean_c": -3}),
}
NIGHTS = {
    "20 vans": (20, 30, {"kinds": ["van"]}),
    "20 vans, spot prices, 35 % supply": (20, 30, {"kinds": ["van"], "supply": 0.35, "spot": True}),
    "30 buses, 40 % supply": (30, 30, {"kinds": ["bus"], "supply": 0.4}),
    "20 cars with a stepped curve, 30 % supply": (20, 30, {"kinds": ["stepped"], "supply": 0.3}),
    "60 of all three, -15 °C": (60, 30, {"kinds": ["van", "bus", "stepped"], "mean_c": -15}),
}


def solve_here(scheme, limit_s, vehicles, scenarios, day):
    from scenarios.site import SiteBattery
    from solvers.plan import SolveOptions
    from solvers.schemes import solve
    from tests.solvers.direct.days import depot_night, winter_day
    from tests.solvers.sites import per_kw

    site, draw = day.pop("site", False), depot_night if "kinds" in day else winter_day
    problem, options = draw(vehicles, scenarios, **day), SolveOptions(time_limit_s=limit_s, jobs=2)
    if site:  # a day's share of 15 a kW, and a battery of two hours
        battery = SiteBattery(capacity_kwh=5 * vehicles, power_kw=2.5 * vehicles)
        demand = (per_kw(15, 15, share=1 / 31),)
        problem = replace(problem, battery=battery, demand=demand, unmet_penalty_per_kwh=11.0)
    if scheme == "literal":
        from tests.benchmarks.literal import solve_literal

        plan = solve_literal(problem, options)
    else:
        plan = solve(problem, scheme, options)
    return plan and {"objective": plan.objective, "gap": plan.gap, "seconds": plan.seconds}


def measure(*arguments):
    started = time.perf_counter()
    command = [sys.executable, "-m", __spec__.name, "--one", json.dumps(arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    plan = json.loads(output) or {}
    return {
        "objective": f"{plan['objective']:.2f}" if plan else "no plan",
        "certified gap": "none" if plan.get("gap") is None else f"{100 * plan['gap']:.2f} %",
        "solve, s": f"{plan['seconds']:.1f}" if plan else "",
        "process, s": f"{time.perf_counter() - started:.1f}",
        "MB": f"{usage.ru_maxrss / 1024:.0f}",
    }


def size_rows(limit_s):
    for vehicles, scenarios in SIZES:
        for scheme in ["tcsc", *COMPARED.get((vehicles, scenarios), [])] if limit_s else ["tcsc"]:
            limit = None if scheme == "tcsc" else limit_s
            figures = measure(scheme, limit, vehicles, scenarios, {"physics": "paper"})
            yield {"vehicles x scenarios": f"{vehicles} x {scenarios}", "scheme": scheme, **figures}


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(solve_here(*json.loads(sys.argv[2]))))
    else:
        measure("tcsc", None, 1, 1, {})  # compiles, the first time
        print_table(size_rows(float(sys.argv[1]) if sys.argv[1:] else 30.0))
        print_table({"day": name, **measure("tcsc", None, *day)} for name, day in DAYS.items())
        print_table({"night": name, **measure("tcsc", None, *night)} for name, night in NIGHTS.items())
