"""The default planner on real vehicles, for docs/internals/speed.md.

python -m tests.benchmarks.planner nights CHECKOUT    20 vehicles of each kind, in turn with another checkout
python -m tests.benchmarks.planner large              20 and 500 vehicles
python -m tests.benchmarks.planner depots COUNT       small depots, perfectly forecast, against the baselines
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from scenarios.model.problem_file import problem_json
from solvers.plan import Plan
from solvers.schemes import solve
from tests.benchmarks.tables import print_table
from tests.solvers.depots import KINDS, NIGHTS, fleet_night, small_depot
from tests.solvers.problems import replayed
from tests.solvers.yardsticks import of_plan, on_arrival

HERE = Path(__file__).parents[2]
# The first solve loads the compiled code, and is not timed.
_PLAN = """
import json, pickle, resource, sys, time, twin
twin.plan(sys.argv[1], jobs=1)
for path in sys.argv[2:]:
    started_s = time.process_time()
    plan = twin.plan(path, jobs=1).plan
    print(json.dumps([time.process_time() - started_s, resource.getrusage(0).ru_maxrss / 1024]))
    with open(path + ".plan", "wb") as file:
        pickle.dump((plan.charge_kw, plan.heat_kw, plan.heat_setpoint_c, plan.battery_kw), file)
"""


def planned(checkout, problems, kind):
    """Return each problem's CPU seconds, megabytes and plan, from a process of that checkout."""
    with tempfile.TemporaryDirectory() as folder:
        first = fleet_night(kind, "battery and building", vehicles=2, scenarios=2)
        paths = [Path(folder, f"{number}.json") for number in range(len(problems) + 1)]
        for path, problem in zip(paths, [first, *problems], strict=True):
            path.write_text(problem_json(problem), encoding="utf-8")
        environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve()), "OPENBLAS_NUM_THREADS": "1"}
        lines = subprocess.check_output([sys.executable, "-c", _PLAN, *paths], cwd=checkout, env=environment)
        tables = [pickle.loads(Path(f"{path}.plan").read_bytes()) for path in paths[1:]]
    plans = [Plan(*one[:3], battery_kw=one[3]) for one in tables]
    return [(*json.loads(line), plan) for line, plan in zip(lines.splitlines(), plans, strict=True)]


def cost_and_penalty(problem, plan):
    """The twin's mean over the scenarios."""
    traces = replayed(problem, plan)
    return problem.probability @ [one.cost + problem.unmet_penalty_per_kwh * one.unmet_kwh for one in traces]


def nights(other):
    changes, ratios = [], []
    for kind in KINDS:
        problems = [fleet_night(kind, night, seed=1) for night in NIGHTS]
        runs = zip(
            NIGHTS, problems, planned(HERE, problems, kind), planned(other, problems, kind), strict=True
        )
        for night, problem, (our_s, _, ours), (their_s, _, theirs) in runs:
            changes.append(cost_and_penalty(problem, ours) / cost_and_penalty(problem, theirs) - 1)
            ratios.append(our_s / their_s)
            times = {"CPU s": f"{our_s:.2f}", "the other's": f"{their_s:.2f}", "ratio": f"{ratios[-1]:.2f}"}
            yield {"vehicles": kind, "night": night, "cost and penalty": f"{changes[-1]:+.2%}"} | times
    for name, of in (("mean", np.mean), ("worst", np.max)):
        times = {"CPU s": "", "the other's": "", "ratio": f"{of(ratios):.2f}"}
        yield {"vehicles": name, "night": "", "cost and penalty": f"{of(changes):+.2%}"} | times


def large():
    for kind, night in zip(("van", "school-bus", "lfp-car", "van"), NIGHTS, strict=True):
        few = planned(HERE, [fleet_night(kind, night, seed) for seed in range(3)], kind)
        few_s = np.median([seconds for seconds, _, _ in few])
        ((seconds, megabytes, _),) = planned(HERE, [fleet_night(kind, night, vehicles=500)], kind)
        times = {
            "20, CPU s": f"{few_s:.2f}",
            "500, CPU s": f"{seconds:.1f}",
            "ratio": f"{seconds / few_s:.0f}",
        }
        yield {"vehicles": kind, "night": night} | times | {"MB": f"{megabytes:.0f}"}


def depots(count):
    problems = [small_depot(seed) for seed in range(1000, 1000 + int(count))]
    ours = [of_plan(problem, solve(problem)) for problem in problems]
    rules = {
        "charging on arrival": on_arrival,
        "smart-heat": lambda one: of_plan(one, solve(one, "smart-heat")),
    }
    for name, rule in rules.items():
        pairs = list(zip(ours, map(rule, problems), strict=True))
        excess = np.array([one.ranking / other.ranking - 1 for one, other in pairs])
        yield {
            "beside": name,
            "it serves all": sum(other.all_served for _, other in pairs),
            "and tcsc does not": sum(other.all_served and not one.all_served for one, other in pairs),
            "tcsc leaves 0.5 kWh more unmet": sum(
                one.unmet_kwh > other.unmet_kwh + 0.5 for one, other in pairs
            ),
            "tcsc is worse by 0.1 %": (excess > 1e-3).sum(),
            "by 1 %": (excess > 1e-2).sum(),
            "at most": f"{excess.max():+.1%}",
        }
        print(name, "does better on seeds", 1000 + np.flatnonzero(excess > 1e-3), file=sys.stderr)


if __name__ == "__main__":
    print_table({"nights": nights, "large": large, "depots": depots}[sys.argv[1]](*sys.argv[2:]))
