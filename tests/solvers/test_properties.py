"""What any operator expects of the default planner, on small cold depots. The twin is the judge."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from scenarios.site import Tier
from solvers.plan import SolveOptions
from solvers.schemes import solve
from tests.depth import tries
from tests.solvers.depots import fleet_night, small_depot
from tests.solvers.problems import replayed, vehicle
from tests.solvers.sites import per_kw
from tests.solvers.test_real_vehicles import library, night, starts
from tests.solvers.yardsticks import of_plan, on_arrival
from twin.results.plan_notes import plan_notes


@pytest.mark.parametrize("seed", range(tries(48)))
def test_with_a_perfect_forecast_no_baseline_does_better(seed):
    problem = small_depot(seed)
    ours = of_plan(problem, solve(problem))
    for other in (on_arrival(problem), of_plan(problem, solve(problem, "smart-heat"))):
        assert ours.all_served or not other.all_served
        assert ours.ranking < 1.02 * other.ranking  # the search of a tight depot varies by a per cent


@pytest.mark.parametrize("seed", range(tries(16)))
def test_the_order_of_the_rows_and_the_unit_of_money_change_nothing(seed):
    problem = small_depot(seed, scenarios=3)
    in_cents = replace(
        problem,
        vehicles=problem.vehicles[::-1],
        price_per_kwh=100 * problem.price_per_kwh,
        unmet_penalty_per_kwh=100 * problem.unmet_penalty_per_kwh,
        demand=tuple(
            one.model_copy(update={"tiers": (Tier(per_kw=100 * one.tiers[0].per_kw),)})
            for one in problem.demand
        ),
    )
    plan, other = solve(problem), solve(in_cents)
    assert other.expected_cost == pytest.approx(100 * plan.expected_cost, rel=0.01)
    assert other.stored_kwh[::-1] == pytest.approx(plan.stored_kwh, abs=0.5)


@pytest.mark.parametrize("seed", range(tries(16)))
def test_a_plan_is_no_worse_than_the_one_that_it_starts_from(seed):
    problem = small_depot(seed)
    first = solve(problem)
    again = solve(problem, "tcsc", SolveOptions(rough=True, start=first))
    assert of_plan(problem, again).ranking < 1.01 * of_plan(problem, first).ranking


@pytest.mark.parametrize("seed", range(tries(16)))
def test_no_vehicle_passes_its_target_by_more_than_a_step_of_its_least_power(seed):
    problem = small_depot(seed)
    over_kwh = solve(problem).stored_kwh - [car.wanted_kwh for car in problem.vehicles]
    assert (over_kwh < [car.min_power_kw * problem.step_h for car in problem.vehicles]).all()


def test_a_pack_too_cold_for_its_least_power_leaves_the_rest_of_it_to_another():
    # By hand: under 0 °C the small car draws 2.4 kW at most. Two limits of 4.14 kW would not fit in 8, and
    # one after the other the two need 9 + 5 hours, of the 10 that they have.
    small = library("small-car", id="small", departure_step=10, arrival_c=-10.0, target_soc=0.8)
    van = library("van", id="van", departure_step=10, arrival_soc=0.3, target_soc=0.85)
    problem = night(small, van, steps=10, step_h=1.0, air_c=-40.0, grid_limit_kw=8.0)
    plan = solve(problem)
    (trace,) = replayed(problem, plan)
    assert trace.unmet_kwh < 0.2 and trace.grid_kw.max() < 8.001
    assert any("more than the connection" in note for note in plan_notes(problem, plan, "tcsc"))
    ample = solve(replace(problem, grid_limit_kw=problem.grid_limit_kw + 1))
    assert (ample.charge_kw + ample.heat_kw).sum(axis=0).max() < 9.001


@pytest.mark.parametrize(("window_h", "arrival_soc"), [(0.25, 0.4), (1.0, 0.4), (0.25, 0.95)])
def test_a_bus_that_comes_at_an_odd_minute_sets_no_peak(window_h, arrival_soc):
    # By hand: only the first two hours count for the peak, and the other six can store 338 kWh.
    bus = library("school-bus", arrives_late_h=7 / 60, arrival_soc=arrival_soc, target_soc=0.9, arrival_c=6.0)
    problem = night(bus, air_c=6.0, demand=(per_kw(18, 2, window_h),), unmet_penalty_per_kwh=300.0)
    plan = solve(problem)
    assert plan.peak_kw == (0,)
    assert plan.stored_kwh == pytest.approx([bus.wanted_kwh], abs=0.1)


def test_a_pack_that_arrives_over_its_max_c_is_served_in_the_twin():
    car = vehicle(departure_step=40, arrival_c=41.0, target_soc=0.9)
    problem = night(car, steps=40, air_c=-5.0)
    (trace,) = replayed(problem, solve(problem))
    assert trace.unmet_kwh < 0.05 and min(at_c for _, at_c in trace.visits[0].path) > -0.1
    # By hand: 16.1 kWh of charging, and 0.375 kW to hold 0 °C for the eight hours after it.
    assert trace.cost < 0.2 * (16.1 + 3 + 0.3)


def test_a_level_load_is_worth_a_little_cooling_in_the_warmest_scenario():
    # By hand: 4 × 18.5 kWh at 92 % through 10 h is 8.04 kW.
    keys = {"departure_step": 40, "arrival_c": 20.0, "arrival_soc": 0.3, "target_soc": 0.8}
    cars = [vehicle(id=name, loss_kw_per_k=0.0065, **keys) for name in "abcd"]
    plan = solve(night(*cars, steps=40, air_c=np.array([[15.0], [18.0], [20.5]]), margin_c=1.0))
    assert plan.charge_kw.sum(axis=0).max() == pytest.approx(8.04, rel=0.05)
    assert starts(plan.charge_kw) == 4


def test_minutes_as_steps_cost_a_real_vehicle_no_more_than_quarters_of_an_hour():
    def cost(per_hour):
        car = library("lfp-car", departure_step=6 * per_hour, arrival_c=-15.0)
        price_per_kwh = np.repeat([0.3, 0.2, 0.1, 0.12, 0.25, 0.3], per_hour)
        problem = night(
            car, steps=6 * per_hour, step_h=1 / per_hour, air_c=-20.0, price_per_kwh=price_per_kwh
        )
        return solve(problem).objective

    assert cost(60) < 1.02 * cost(4)


@pytest.mark.parametrize(("kind", "share"), [("lfp-car", 1.06), ("van", 1.06), ("school-bus", 1.0)])
def test_cheap_hours_that_are_just_too_few_spill_over_and_leave_nobody_short(kind, share):
    problem = fleet_night(kind, "night rate", seed=2, scenarios=3)
    wanted_kwh = np.array([car.wanted_kwh for car in problem.vehicles])
    cheap_h = (problem.price_per_kwh < problem.price_per_kwh.max()).sum() * problem.step_h
    limit_kw = share * wanted_kwh.sum() / 0.92 / cheap_h
    plan = solve(replace(problem, grid_limit_kw=np.full(problem.steps, limit_kw)))
    assert np.maximum(wanted_kwh - plan.stored_kwh, 0).sum() < 0.25


def test_the_battery_gives_no_more_than_the_fitted_load_takes():
    case = twin.load_case(None, {"site.battery.capacity_kwh": 50, "site.battery.power_kw": 25})
    plan = twin.plan(case).plan
    assert plan.battery_kw.min() < -1
    assert ((plan.charge_kw + plan.heat_kw).sum(axis=0) + plan.battery_kw).min() > -1e-3
