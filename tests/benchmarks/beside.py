"""Plan the same problems with this checkout and another, in turns, for docs/internals/speed.md.

python -m tests.benchmarks.beside CHECKOUT [PROBLEM.json ...]     seeded problems by default
python -m tests.benchmarks.beside --large                         500 and 5,000 vehicles, with this one alone
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from scenarios.model.problem_file import problem_json
from tests.benchmarks.tables import print_table
from tests.solvers.direct.days import depot_night, winter_day

HERE = Path(__file__).parents[2]
PROBLEMS = {
    "50 x 100": lambda: winter_day(50, 100),
    "50 x 100, the paper's physics": lambda: winter_day(50, 100, physics="paper"),
    "20 frozen vans": lambda: depot_night(20, 30),
    "30 frozen buses": lambda: depot_night(30, 30, kinds=("bus",), supply=0.4),
    "500 x 100": lambda: winter_day(500, 100),
}
LARGE = {"500 x 100": PROBLEMS["500 x 100"], "5,000 x 100": lambda: winter_day(5000, 100)}
_TURNS, _LONG_S = 3, 10
_PLAN = """
import json, resource, sys, time
import numpy, twin
told = []
plan = twin.plan(sys.argv[1], progress=lambda _: told.append(time.perf_counter())).plan
silence_s = numpy.diff([*told, time.perf_counter()]).max()
print(json.dumps([plan.seconds, plan.objective, plan.gap, silence_s, resource.getrusage(0).ru_maxrss / 1024]))
"""


def plan(checkout, path):
    command = [sys.executable, "-c", _PLAN, str(Path(path).resolve())]
    environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve()), "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def rows(checkouts, paths):
    for name, path in paths.items():
        turns = [[plan(checkout, path) for checkout in checkouts]]
        if turns[0][0][0] < _LONG_S:
            turns += [[plan(checkout, path) for checkout in checkouts] for _ in range(_TURNS - 1)]
        for label, runs in zip(("this", "other"), zip(*turns, strict=True), strict=False):
            seconds, objective, gap, silence_s, megabytes = map(statistics.median, zip(*runs, strict=True))
            yield {
                "problem": name,
                "checkout": label,
                "objective": f"{objective:.2f}",
                "certified gap": f"{100 * gap:.2f} %",
                "solve, s": f"{seconds:.1f}",
                "longest silence, s": f"{silence_s:.1f}",
                "MB": f"{megabytes:.0f}",
            }


if __name__ == "__main__":
    large, given = sys.argv[1] == "--large", {Path(path).stem: path for path in sys.argv[2:]}
    with tempfile.TemporaryDirectory() as folder:
        drawn = {}
        for number, (name, draw) in enumerate(({} if given else LARGE if large else PROBLEMS).items()):
            drawn[name] = Path(folder, f"{number}.json")
            drawn[name].write_text(problem_json(draw()), encoding="utf-8")
        print_table(rows([HERE] if large else [HERE, sys.argv[1]], given or drawn))
