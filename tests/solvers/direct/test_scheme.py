"""The default scheme as a user calls it. `solve` verifies every plan against all scenarios, or raises."""

from dataclasses import replace

import numpy as np
import pytest

from scenarios.model.fleet import Fleet
from scenarios.site import SiteBattery
from solvers.milp.installed import SOLVERS
from solvers.milp.program import Effort
from solvers.plan import Plan, SolveOptions
from solvers.schemes import solve
from solvers.score import evaluate
from solvers.vehicle.direct.envelope import build_envelope
from solvers.vehicle.direct.layout import Layout
from tests.depth import thorough
from tests.solvers.direct.days import depot_night, winter_day
from tests.solvers.problems import plain_problem, vehicle
from tests.solvers.sites import per_kw

DAYS = {
    "paper physics": {"physics": "paper"},
    "spot prices": {"spot_per_kwh": 0.15},
    "frozen, and out of reach": {"mean_c": -35, "arrival_c": -20},
    "frozen, and insulated": {"mean_c": -35, "arrival_c": -20, "loss_kw_per_k": 0.0065},
    "thawing": {"mean_c": -16, "arrival_c": -5, "grid_kw_each": 4.5},
    "too little supply to hold 0 °C": {"mean_c": -30, "arrival_c": -15, "grid_kw_each": 1.0},
    "no grid for two days": {"days": 2, "grid_kw_each": 0.0, "mean_c": -5},
    "two days": {"days": 2, "step_h": 1.0, "spot_per_kwh": 0.2},
    "three-hour steps": {"step_h": 3.0},
}


@pytest.mark.parametrize("day", DAYS)
def test_plan_is_certified_on_every_kind_of_day(day):
    plan = solve(winter_day(12, 30, **{"step_h": 0.5} | DAYS[day]))
    assert plan.lower_bound <= plan.objective
    # The bound does not know that a shortfall is shared, which takes more heat than leaving a few empty.
    assert plan.gap < (0.1 if plan.objective > 1.01 * plan.expected_cost else 0.03)


@thorough
def test_three_minute_steps_cost_no_more_than_half_hours():
    fine, coarse = (solve(winter_day(2, 3, step_h=step_h)) for step_h in (0.05, 0.5))
    assert fine.lower_bound <= fine.objective < coarse.objective
    assert fine.gap < 0.1  # about 0.04: the bound lets two vehicles share the supply in fractions


@thorough
def test_short_steps_with_too_little_supply_to_hold_the_floor_are_proven():
    assert solve(winter_day(4, 3, grid_kw_each=0, mean_c=-3, step_h=0.05)).gap < 0.1  # about 0.06


@thorough
@pytest.mark.parametrize("kind", ["van", "bus", "stepped"])
def test_packs_that_freeze_overnight_are_proven(kind):
    # About 0.01; with one reward for each stay, the gap is 0.05 to 0.11.
    assert solve(depot_night(12, 3, kinds=(kind,), supply=0.4, step_h=0.5)).gap < 0.03


@thorough
@pytest.mark.parametrize("site", [False, True], ids=["plain", "battery and peak"])
def test_fleet_that_is_fitted_in_groups_is_proven_and_reports_its_progress(site):
    problem, told = winter_day(140, 3, step_h=1.5), []
    if site:
        battery, demand = SiteBattery(capacity_kwh=400, power_kw=200), (per_kw(15, 15, 1.5, share=1 / 31),)
        problem = replace(problem, battery=battery, demand=demand, unmet_penalty_per_kwh=11.0)
    plan = solve(problem, "tcsc", SolveOptions(jobs=2, progress=told.append))
    assert plan.lower_bound <= plan.objective and plan.gap < 0.03
    assert all(any(words in one for one in told) for words in ("in sweep 2", "tightening the bound"))


@pytest.mark.parametrize("solver", SOLVERS)
def test_warm_pack_takes_the_cheapest_step(solver):
    # By hand: 1.15 kWh stored is 1.25 kWh drawn, which is 5 kW for the quarter of an hour at 0.1.
    car = vehicle(arrival_c=20.0, target_soc=0.5 + 1.15 / 37)
    problem = plain_problem(car, air_c=20.0, price_per_kwh=np.array([0.3, 0.2, 0.1, 0.4]))
    plan = solve(problem, "tcsc", SolveOptions(solver))
    assert plan.charge_kw[0] == pytest.approx([0, 0, 5, 0], abs=1e-7)
    assert (plan.status, plan.solver, plan.objective) == ("optimal", solver, pytest.approx(0.125))


def test_vehicle_with_no_step_pays_its_penalty_in_plan_and_bound():
    # By hand: 3.7 kWh at 5, and the other vehicle wants nothing.
    problem = plain_problem(
        vehicle(departure_step=0), vehicle(id="b", target_soc=0.5, arrival_c=20.0), air_c=20.0
    )
    plan = solve(problem)
    assert (plan.objective, plan.lower_bound) == pytest.approx((18.5, 18.5), abs=1e-4)


@thorough
def test_plan_and_bound_do_not_depend_on_jobs():
    problem = winter_day(26, 5, step_h=0.5, spot_per_kwh=0.1)  # enough to answer side by side
    one, two = (solve(problem, "tcsc", SolveOptions(jobs=jobs)) for jobs in (1, 2))
    assert np.array_equal(one.charge_kw, two.charge_kw) and np.array_equal(one.heat_kw, two.heat_kw)
    assert one.lower_bound == two.lower_bound


@thorough
def test_hint_from_other_weather_gives_a_good_plan_and_a_useless_one_does_no_harm():
    problem = winter_day(6, 5, step_h=0.5)
    colder = replace(problem, air_c=problem.air_c - 1)
    fresh, hint = solve(colder), solve(problem)
    assert evaluate(colder, hint).faults
    nonsense = Plan(np.full_like(hint.charge_kw, 1e3), np.full_like(hint.heat_kw, np.nan))
    for start in (hint, nonsense, Plan(np.zeros((1, 1)), np.zeros((1, 1)))):
        plan = solve(colder, "tcsc", SolveOptions(certify=False, start=start))
        assert plan.objective < 1.01 * fresh.objective


@pytest.mark.parametrize("looks", [0, 3, 12, 40, 150, 300, 500])
def test_plan_is_feasible_and_bound_true_wherever_time_runs_out(looks, monkeypatch):
    problem = winter_day(4, 3, step_h=0.5)
    seen = iter(range(10**9))
    with monkeypatch.context() as patch:
        patch.setattr(Effort, "seconds_left", lambda _: 100.0 * (next(seen) < looks))
        plan = solve(problem, "tcsc", SolveOptions(time_limit_s=100))
    layout = Layout(build_envelope(Fleet(problem)))
    greedy = evaluate(problem, Plan(*layout.tables(layout.served())))
    assert plan.status == "time-limit"
    assert plan.objective <= greedy.objective + 1e-6
    assert plan.lower_bound is None or plan.lower_bound <= plan.objective
