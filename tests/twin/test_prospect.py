"""What `tcsc plan` tells an operator."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twin
from plots.figures.canvas import Sheet
from tests.depth import thorough
from tests.plots.test_figures import assert_legible
from twin.audit import prospect
from twin.cli.text import plan_text


def steady(problem):
    """The first vehicle gets 5 kW from 08:00 to 14:00, and the second 1 kW from 10:00 to 12:00."""
    charge_kw = np.zeros((len(problem.vehicles), problem.steps))
    charge_kw[:1, 4:28], charge_kw[1:2, 12:20] = 5, 1
    return twin.Plan(charge_kw, 0 * charge_kw)


@pytest.fixture
def warm(ordinary):
    folder = ordinary(("a,08:00,18:00,0.3,25", "b,09:10,20:00,0.5,25"), air_c=22, pv_kw=0)
    return twin.load_case(folder, {"fleet.max_soc": 0.9})


def test_the_chance_allows_for_a_fitted_packs_intervals_though_the_forecast_is_sure(ordinary):
    folder = ordinary(("a,08:00,18:00,0.3,-12",))
    (folder / "ours.toml").write_text(
        'pack = "van"\nloss_kw_per_k = 0.01\n[intervals]\nloss_kw_per_k = [0.005, 0.02]\n'
    )
    sure = {"fleet.pack": str(folder / "ours.toml"), "forecast.error_c": 0, "forecast.sun_error": 0}
    risk = twin.plan(twin.load_case(folder, sure), scheme="instant-heat", samples=3, jobs=1).summary["risk"]
    assert risk["has_spread"] and risk["cost_std"] > 0 and list(risk["drawn_packs"]) == ["ours.toml"]


def test_ready_time_peak_and_cost_by_hand(warm):
    """`a` needs 0.6 × 37 / 0.92 = 24.13 kWh, which takes 4 h 50 min. 20 kWh of it come before noon."""
    schedule = twin.plan(warm, scheme=steady, samples=5)
    stays, risk = schedule.stays, schedule.summary["risk"]
    assert f"{stays['ready'][0]:%H:%M}" == "13:00" and pd.isna(stays["ready"][1])
    assert stays["served_chance"].tolist() == [1, 0] and (risk["samples"], risk["served_chance"]) == (5, 0)
    assert risk["peak_grid_kw_high"] == pytest.approx(6)
    assert risk["cost_mean"] == pytest.approx(22 * 0.1248 + 4.13 * 0.2209, abs=0.001)
    printed = " ".join(" ".join(plan_text(schedule)).split())
    assert "a 08:00–18:00 08:00–14:00 13:00" in printed and "on 5 fresh scenarios" in printed
    assert "served is 0%" in printed and "At risk: b." in printed


@thorough
def test_the_chance_is_measured_on_scenarios_that_the_plan_has_not_seen(ordinary):
    rash = {"forecast.scenarios": 1, "forecast.error_c": 4, "planning.margin_c": 0}
    case = twin.load_case(ordinary(("a,08:00,18:00,0.3,10",), air_c=-12), rash)
    schedule = twin.plan(case, samples=20)
    chance = schedule.summary["risk"]["served_chance"]
    assert schedule.summary["planned"]["unmet_kwh"] == 0 and 0 < chance < 1
    audited = twin.replay(case, schedule, samples=20).summary["audit"]["risk"]["samples"]
    assert chance == pytest.approx(audited["served_chance"])


def test_a_forecast_with_no_spread_claims_no_chance(warm):
    schedule = twin.plan(warm.with_values({"forecast.error_c": 0}), scheme=steady, samples=None)
    printed = " ".join(plan_text(schedule))
    assert schedule.summary["risk"]["samples"] == 1 and "no chance can be measured" in printed
    assert "%" not in printed


def test_fewer_scenarios_are_replayed_where_each_is_much_work(warm, monkeypatch):
    monkeypatch.setattr(prospect, "_WORK", 0)

    def count(work_for_a_stay, samples=None):
        monkeypatch.setattr(prospect, "_WORK_FOR_A_STAY", work_for_a_stay)
        return twin.plan(warm, scheme=steady, samples=samples, jobs=1).summary["risk"]["samples"]

    assert count(1) == 5 < count(1, samples=6) < count(1000) < 100 == count(10**6)


def test_python_replays_nothing_unless_asked(warm):
    schedule = twin.plan(warm, scheme=steady)
    assert "risk" not in schedule.summary and "ready" not in schedule.stays
    with pytest.raises(twin.InputError, match="bare problem has no forecast"):
        twin.plan(schedule.problem, samples=3)


def test_of_a_large_fleet_those_at_risk_are_listed(ordinary):
    case = ordinary([*(f"full{n},08:00,18:00,0.9,25" for n in range(61)), "empty,08:00,19:00,0.1,25"])
    printed = list(plan_text(twin.plan(case, scheme=steady)))
    assert sum(" 08:00–1" in line for line in printed) == 60
    assert any(line.startswith("  empty ") for line in printed) and "2 more in stays.csv" in " ".join(printed)


@thorough
def test_the_command_draws_the_plan_and_report_draws_it_again(tcsc, ordinary):
    code, out, _ = tcsc("plan", ordinary(), "--samples", 3, "--scheme", "Instant-Heat")
    assert code == 0 and "ready by" in out and "plan.png" in out
    assert json.loads(Path("results/plan/summary.json").read_text())["risk"]["samples"] == 3
    assert tcsc("report", "results/plan", "--out", "again")[0] == 0
    assert Path("again/plan.png").read_bytes() == Path("results/plan/plan.png").read_bytes()
    with pytest.raises(twin.InputError, match="not replayed"):
        twin.load_result("results/plan")


@thorough
@pytest.mark.parametrize("count", [0, 1, 50, 70])
def test_the_figure_is_legible(count, monkeypatch):
    case = twin.load_case("winter-day", {"fleet.count": count, "forecast.scenarios": 2})
    assert_legible(twin.plan(case, scheme=steady, samples=2).plot(ax=Sheet().add_subplot()), monkeypatch)


@thorough
def test_a_bare_problem_loads_neither_pandas_nor_matplotlib(warm, tmp_path):
    twin.plan(warm, scheme=steady).save(tmp_path / "first")
    program = "import sys\nfrom twin.cli import main\n"
    program += "try:\n main(['plan', 'first/problem.json'])\nfinally:\n print(*sys.modules, file=sys.stderr)"
    command = [sys.executable, "-c", f"import os\nos.chdir({str(tmp_path)!r})\n{program}"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "08:00–18:00" in done.stdout and not {"pandas", "matplotlib"} & set(done.stderr.split())
