import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twin
from tests.depth import thorough


def test_help_loads_no_heavy_library():
    program = "import sys\nfrom twin.cli import main\n"
    program += "try:\n main(['--help'])\nfinally:\n print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert all(name in done.stdout for name in ("run", "init", "check", "plan", "replay", "report", "season"))
    assert not {"numpy", "pandas", "pydantic", "pyomo", "numba", "matplotlib"} & set(done.stderr.split())


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(twin, name).__doc__ for name in twin.__all__)


def test_a_run_writes_the_contracts_files_and_columns(tcsc, ordinary):
    code, out, _ = tcsc("run", ordinary(), "--out", "out", "--json", "--no-report")
    summary = json.loads(out)
    assert code == 0 and summary == json.loads(Path("out/summary.json").read_text())
    assert {"version", "scheme", "dispatch", "forecast_method"} <= summary.keys()
    assert {"objective", "expected_cost", "lower_bound", "gap", "status", "solver", "seconds"} <= summary[
        "planned"
    ].keys()
    headers = {
        "plan": "vehicle,step,time,charge_kw,heat_kw",
        "station": "time,air_c,price_per_kwh,load_kw,pv_available_kw,pv_used_kw,grid_kw,planned_grid_low_kw,",
        "vehicles": "vehicle,time,planned_charge_kw,planned_heat_kw,charge_kw,heat_kw,soc,pack_c",
    }
    assert all(Path(f"out/{name}.csv").read_text().startswith(header) for name, header in headers.items())
    station = pd.read_csv("out/station.csv")
    assert station["time"][0] == "2023-01-23T07:00:00-05:00"
    assert summary["realized"]["cost"] == pytest.approx(station["grid_kw"] @ station["price_per_kwh"] / 4)
    assert summary["realized"]["stored_kwh"] == pytest.approx((0.6 + 0.4) * 37)
    assert pd.read_csv("out/events.csv").iloc[0][["time", "event"]].tolist() == [
        "2023-01-22T18:00:00-05:00",
        "plan",
    ]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@thorough
def test_a_saved_problem_plans_to_the_same_plan(tcsc, ordinary, solver):
    assert tcsc("plan", ordinary(), "--out", "first", "--solver", solver)[0] == 0
    code, out, _ = tcsc("plan", "first/problem.json", "--out", "second", "--solver", solver)
    assert code == 0 and "Every target is met" in out and f"on {solver}" in out
    assert Path("first/plan.csv").read_bytes() == Path("second/plan.csv").read_bytes()


def test_strict_turns_a_failed_audit_into_exit_3(tcsc, ordinary):
    tcsc("plan", ordinary())
    replay = ("replay", "case", "--plan", "results/plan/plan.csv", "--no-report")
    assert tcsc(*replay, "--strict")[0] == 0
    code, out, _ = tcsc(*replay, "--set", "weather.surprise_c=-8")
    assert code == 0 and "FAIL:" in out and "too cold" in out
    assert tcsc(*replay, "--set", "weather.surprise_c=-8", "--strict")[0] == 3


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["run", "absent.toml"], "absent.toml: no such file"),
        (["run", "case/weather.csv"], "is not a case"),
        (["run", "case", "--scheme", "tcsc_central"], "Did you mean tcsc-central?"),
        (["run", "case", "--dispatch", "closed"], "open-loop, track, replan"),
        (["run", "case", "--set", "grid"], "is not KEY=VALUE"),
        (["run", "case", "--set", "site.grid_limit=3"], "Did you mean site.grid_limit_kw?"),
        (["run", "case", "--time-limit", "0"], "above 0"),
        (["run", "case", "--no-report", "--out", "case/case.toml"], "not a folder"),
        (["replay", "case", "--plan", "absent.csv", "--no-report"], "absent.csv: no such file"),
        (["init", "case"], "already holds case.toml"),
        (["init", "new", "--example", "summer"], "The examples are"),
        (["report", "case"], "holds no summary.json"),
        (["sweep", "case", "--vary", "fleet.pack=paper,glass"], "'paper' or 'insulated'"),
        (
            [
                "sweep",
                "case",
                *(f"--vary={key}.seed=" + "1," * 30 for key in ("fleet", "forecast", "disruptions")),
            ],
            "27,000",
        ),
        (["season", "case", "--from", "2023-02-01", "--to", "2023-01-01"], "before it starts"),
        (["season", "case", "--from", "1/2/23", "--to", "2023-01-01"], "year-month-day"),
        (
            ["season", "case", "--from", "2020-01-01", "--to", "2020-01-03", "--no-report"],
            "the file runs from",
        ),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(tcsc, ordinary, arguments, expected):
    ordinary()
    code, out, error = tcsc(*arguments)
    assert (code, out, error.count("Error:")) == (2, "", 1) and expected in error
    assert not Path("results").exists()


def test_check_shows_the_files_even_where_they_make_no_day(tcsc, ordinary):
    code, out, _ = tcsc("check", ordinary())
    assert (
        code == 0 and "air_c: from 'air_c', in °C" in out and "2 stays are booked, to store 37.0 kWh" in out
    )
    code, out, error = tcsc("check", "case", "--set", "day.date=2020-01-01")
    assert code == 2 and "air_c: from 'air_c'" in out and "set day.date" in error


def test_a_users_own_scheme_is_a_function(ordinary):
    def trickle(problem):
        shape = (len(problem.vehicles), problem.steps)
        return twin.Plan(np.full(shape, 0.5), np.zeros(shape))

    summary = twin.run(ordinary(air_c=20), scheme=trickle).summary
    assert summary["scheme"] == "trickle"
    assert summary["realized"]["charge_kwh"] == pytest.approx(0.5 * (10 + 10 + 50 / 60))
