"""Planning for the whole bill: by hand, and against branch and bound."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.model.cost_curves import convex, curve_cost
from scenarios.model.fleet import Fleet
from scenarios.model.meter import building_kw, cost_curves, step_costs
from scenarios.model.problem_file import problem_json, read_problem
from scenarios.site import SiteBattery
from solvers.bound import proof
from solvers.plan import Plan, SolveOptions
from solvers.schemes import SCHEMES, solve
from solvers.vehicle.direct.envelope import build_envelope
from tests.solvers.direct.test_bound import awkward_problem, optimum
from tests.solvers.problems import plain_problem, small_problem, vehicle
from tests.solvers.real import real_problem
from tests.solvers.sites import PARTS, per_kw, stepped, windows, with_site

BATTERY = SiteBattery(capacity_kwh=10, power_kw=5, efficiency=0.9, soc=0.5)
# A warm pack that wants 3.68 kWh, which is 4 kWh from the plug, within four hours.
CAR = vehicle(departure_step=4, arrival_c=25.0, capacity_kwh=36.8, loss_kw_per_k=0.005)


def hourly(*vehicles, building_kw=None, **changes):
    problem = plain_problem(*vehicles, air_c=25.0, step_h=1.0, unmet_penalty_per_kwh=500.0, **changes)
    return problem if building_kw is None else replace(problem, base_load_kw=np.array([building_kw], float))


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("name", ["tcsc", "tcsc-central"])
def test_charging_fills_the_buildings_valleys_and_the_battery_levels_the_rest(name, solver):
    # The level L holds in all hours. The battery gives 8 - L in the first, and takes that / 0.81 later:
    # 3 L = 2 + 2 + 2 + 4 + (8 - L) / 0.81, so L = 16.1 / 3.43.
    problem = hourly(CAR, building_kw=[8, 2, 2, 2], battery=BATTERY, demand=(per_kw(10, 4, 1.0),))
    plan, level_kw = solve(problem, name, SolveOptions(solver=solver)), 16.1 / 3.43
    assert plan.peak_kw == pytest.approx([level_kw], abs=1e-3)
    assert plan.battery_kw[0] == pytest.approx(level_kw - 8, abs=1e-3)
    assert plan.expected_cost == pytest.approx((10 + 4 * 0.2) * level_kw, abs=0.01)
    assert plan.status == "optimal"


@pytest.mark.parametrize(("jump", "peak_kw", "cost"), [(5.0, 1.99, 1 + 0.199 + 2.01), (1.0, 4.0, 2 + 0.4)])
def test_a_step_is_kept_under_only_where_that_pays(jump, peak_kw, cost):
    charge = stepped([(0, 1.0), (2, 1.0 + jump), (6, 20.0)], 4)
    plan = solve(hourly(CAR, price_per_kwh=[0.1, 1, 1, 1], demand=(charge,)))
    assert (plan.peak_kw[0], plan.expected_cost) == pytest.approx((peak_kw, cost), abs=1e-3)
    assert plan.grid_cap_kw == pytest.approx([1.99 if jump == 5 else 5.99] * 4, abs=1e-3)


def test_a_days_peak_counts_for_its_part_of_the_mean_and_the_lowest_that_counts_is_free():
    # The month's three highest days are 9, 6 and 3 kW. A day of 4.5 kW lifts their mean from 6 to 6.5.
    charge = per_kw(10, 4, 1.0, peaks=3, reached_kw={-1: 9, -2: 6, -3: 3}, paid=60.0)
    problem = hourly(price_per_kwh=0.0, demand=(charge,))
    low, high = (solve(replace(problem, base_load_kw=np.full((1, 4), kw))) for kw in (1.0, 4.5))
    assert (low.expected_cost, high.expected_cost) == pytest.approx((0, 5))
    assert low.grid_cap_kw == pytest.approx([3] * 4)


def test_a_charge_holds_only_in_its_windows_and_counts_what_one_has_drawn_already():
    begun = windows(1, 1.0)[0].model_copy(update={"from_h": -1.0, "drawn_kwh": 3.0})
    charge = per_kw(10, 4).model_copy(update={"windows": (begun,)})
    plan = solve(hourly(CAR, price_per_kwh=[0.1, 0.2, 0.3, 0.3], demand=(charge,)))
    assert plan.charge_kw[0] == pytest.approx([0, 4, 0, 0], abs=1e-4)
    assert plan.peak_kw == pytest.approx([1.5], abs=1e-4)
    assert np.isinf(plan.grid_cap_kw[1:]).all()


def test_a_full_battery_earns_nothing_at_a_negative_price_with_no_load_to_feed():
    # Running both ways at once would burn energy, and be paid for it.
    plan = solve(hourly(price_per_kwh=-1.0, battery=BATTERY.model_copy(update={"soc": 1.0})))
    assert (plan.expected_cost, *plan.battery_kw) == pytest.approx([0] * 5)


def test_the_battery_relieves_a_building_that_passes_the_limit():
    problem = hourly(CAR, building_kw=[2, 9, 2, 2], grid_limit_kw=6.0, battery=BATTERY)
    plan = solve(problem)
    assert (plan.battery_kw[1], plan.charge_kw[0, 1]) == pytest.approx((-3, 0), abs=1e-4)
    assert solve(replace(problem, battery=None)).expected_cost == pytest.approx(0.2 * (15 + 4), abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_cost_curves_equal_the_meter_and_their_convex_form_lies_under_it(seed):
    problem = with_site(
        small_problem(seed, ["negative-price"]), seed, ["building", "export", "per-kw"][: 1 + seed % 3]
    )
    problem = replace(problem, grid_limit_kw=problem.grid_limit_kw * (0.2 if seed % 2 else 1.0))
    curves = cost_curves(problem, -building_kw(problem).min(axis=0))
    low_kw, high_kw = curves[0][:, [0, -1]].T
    for share in np.linspace(0, 1, 11):
        load_kw = low_kw + share * (high_kw - low_kw)
        cost = (step_costs(problem, load_kw) - step_costs(problem, low_kw)).sum()
        assert curve_cost(curves, load_kw) == pytest.approx(cost, abs=1e-9)
        assert curve_cost(convex(curves), load_kw) <= cost + 1e-9


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("draw", [awkward_problem, partial(real_problem, firm=True)], ids=["paper", "real"])
def test_small_problems_reach_the_optimum_and_the_search_alone_comes_near_it(draw, seed, monkeypatch):
    problem = with_site(draw(seed, vehicles=1 + seed % 2, steps=8), seed, PARTS if seed == 0 else None)
    best = optimum(build_envelope(Fleet(problem)))
    scale = max(abs(best), 1)
    if seed % 2:
        monkeypatch.setattr(proof, "_TINY_CELLS", 0)
    plan = solve(problem)
    assert plan.lower_bound <= best + 1e-6 * scale
    assert best - 1e-5 * scale <= plan.objective <= best + (0.05 if seed % 2 else 3e-4) * scale


@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme_gains_from_the_battery(name):
    problem = with_site(small_problem(4, [], steps=6), 4, ["building", "battery", "per-kw"])
    plan = solve(problem, name)
    idle = solve(problem, lambda _: replace(plan, battery_kw=np.zeros(problem.steps)))
    assert plan.objective < idle.objective - 0.1


def test_short_steps_are_planned_for_the_peak_too():
    car = CAR.model_copy(update={"departure_step": 240})
    problem = plain_problem(car, steps=240, step_h=1 / 60, air_c=25.0, physics="continuous", battery=BATTERY)
    plan = solve(replace(problem, demand=(per_kw(10, 4),), unmet_penalty_per_kwh=500.0))
    assert plan.peak_kw == pytest.approx([1.0], abs=0.01)
    assert plan.lower_bound <= 10.8 + 1e-4


def test_a_schedule_of_your_own_is_scored_as_far_as_the_battery_can_follow_it():
    problem, none = hourly(building_kw=[5, 5, 5, 5], battery=BATTERY), np.zeros((0, 4))
    plan = solve(problem, lambda _: Plan(none, none, battery_kw=np.full(4, -5.0)))
    assert (plan.status, plan.expected_cost) == (None, pytest.approx(0.2 * (20 - 4.5)))
    with pytest.raises(InputError, match="one number for each of 4 steps"):
        solve(problem, lambda _: Plan(none, none, battery_kw=np.zeros(3)))


def test_a_problem_file_keeps_the_site(tmp_path):
    problem = with_site(small_problem(1, []), 1, PARTS)
    (tmp_path / "problem.json").write_text(problem_json(problem), encoding="utf-8")
    read = read_problem(tmp_path / "problem.json")
    assert (read.battery, read.demand, read.export_limit_kw) == (
        problem.battery,
        problem.demand,
        problem.export_limit_kw,
    )
    assert np.array_equal(read.base_load_kw, problem.base_load_kw)
    assert np.array_equal(read.export_price_per_kwh, problem.export_price_per_kwh)
