"""Days on which the paper's model has no solution, and odd tariffs and stations."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from scenarios.model.fleet import Fleet
from solvers.plan import SolveOptions
from solvers.schemes import SCHEMES, solve
from solvers.score import evaluate
from solvers.vehicle.direct.envelope import build_envelope
from tests.benchmarks.literal import solve_literal
from tests.solvers.problems import pack_c, plain_problem, small_problem, vehicle

PAPER_SCHEMES = [scheme for scheme in SCHEMES if scheme != "tcsc"]


def central(problem, solver="highs"):
    plan = solve(problem, "tcsc-central", SolveOptions(solver))
    return plan, evaluate(problem, plan)


def test_a_frozen_pack_is_heated_flat_out_and_charged_only_once_thawed(physics, solver):
    car = vehicle(arrival_c=-20.0, departure_step=12, target_soc=0.55)
    problem = plain_problem(car, steps=12, air_c=-10.0, physics=physics)
    assert solve_literal(problem, SolveOptions()) is None
    plan, score = central(problem, solver)
    temperature_c = pack_c(problem, plan)
    assert plan.heat_kw[0, 0] == pytest.approx(3 + 0.024 * 20 if physics == "paper" else 3.22, abs=0.01)
    assert not plan.charge_kw[0, temperature_c[:-1] < 0].any()
    assert temperature_c[3:].min() >= -1e-6
    assert score.unmet_kwh == pytest.approx([0], abs=1e-6)
    assert plan.objective == pytest.approx(plan.expected_cost)  # no control could have thawed it sooner


def test_air_that_beats_the_heater_gives_full_heat_and_no_charge(solver):
    # The pack settles where 0.8 (3 - 0.024 T) = 0.1 (T + 44): at -16.8 °C.
    car = vehicle(arrival_c=-2 / 0.1192, loss_kw_per_k=0.1)
    plan, score = central(plain_problem(car, air_c=-44.0), solver)
    assert plan.heat_kw[0] == pytest.approx([3 + 0.024 * 2 / 0.1192] * 4)
    assert not plan.charge_kw.any()
    assert score.unmet_kwh == pytest.approx([3.7])


def test_a_grid_too_small_to_hold_every_pack_is_spent_on_heat(solver):
    # Holding one pack at 0 °C in air at -20 °C takes 0.06 * 20 / 0.8 = 1.5 kW.
    cars = vehicle(arrival_c=0.0), vehicle(id="b", arrival_c=0.0)
    plan, score = central(plain_problem(*cars, air_c=-20.0, grid_limit_kw=2.0), solver)
    assert plan.heat_kw.sum(axis=0) == pytest.approx([2.0] * 4)
    assert not plan.charge_kw.any()
    assert score.excursion_k_h.sum() > 0


def test_holding_min_c_outranks_energy_unless_it_is_given_a_price():
    cars = vehicle(arrival_c=0.0, target_soc=0.5), vehicle(id="b", arrival_c=25.0, loss_kw_per_k=0.001)
    problem = plain_problem(*cars, air_c=-20.0, grid_limit_kw=2.0)
    held, _ = central(problem)
    assert held.heat_kw[0] == pytest.approx([1.5] * 4)
    assert held.charge_kw[1] == pytest.approx([0.5] * 4)
    priced, score = central(replace(problem, excursion_penalty_per_k_h=0.001))
    assert priced.charge_kw[1] == pytest.approx([2.0] * 4)
    assert score.excursion_k_h[0] > 0


def test_hot_air_never_stops_a_charge(physics, solver):
    car = vehicle(arrival_c=30.0, departure_step=12, target_soc=0.9)
    problem = plain_problem(car, steps=12, air_c=38.0, physics=physics)
    plan, _ = central(problem, solver)
    assert not plan.heat_kw.any()
    assert plan.stored_kwh == pytest.approx([0.4 * 37])
    # By hand: the cooler removes at most the charging's 1.29 kWh of waste, and 0.18 kW from the air for 3 h.
    assert 0.2 * 0.4 < plan.objective - 0.2 * 0.4 * 37 / 0.92 < 0.2 * (1.29 + 0.54) / 2.5


def test_an_unreachable_target_gets_all_it_can_and_leaves_the_other_served(solver):
    cars = vehicle(arrival_soc=0.0, target_soc=1.0, arrival_c=25.0), vehicle(id="b", arrival_c=25.0)
    _, score = central(plain_problem(*cars, air_c=22.0), solver)
    assert score.unmet_kwh == pytest.approx([37 - 7.4 * 0.92, 0], abs=1e-6)


def test_a_pack_above_its_target_needs_nothing():
    plan, score = central(plain_problem(vehicle(arrival_soc=0.95, target_soc=0.9)))
    assert not plan.charge_kw.any()
    assert (score.objective, plan.gap, plan.status) == (0, 0, "optimal")


def test_a_negative_price_fills_the_pack_and_heats_it_no_further_than_max_c(solver):
    car = vehicle(arrival_soc=0.95, arrival_c=30.0)
    problem = plain_problem(car, air_c=20.0, pv_kw=20.0, price_per_kwh=-0.06)
    plan, _ = central(problem, solver)
    assert plan.charge_kw.sum() * 0.25 * 0.92 == pytest.approx(0.05 * 37)
    assert pack_c(problem, plan).max() == pytest.approx(35)
    assert plan.objective == pytest.approx(-0.06 * 0.25 * (plan.charge_kw + plan.heat_kw).sum())


def test_a_negative_price_pays_only_up_to_the_grid_limit():
    car = vehicle(arrival_c=25.0)
    plan, _ = central(plain_problem(car, air_c=20.0, pv_kw=20.0, price_per_kwh=-0.06, grid_limit_kw=1.0))
    assert plan.objective == pytest.approx(-0.06)


@pytest.mark.parametrize("scheme", PAPER_SCHEMES)
def test_prices_in_yen_change_only_the_figures(scheme, solver):
    problem, factor = small_problem(1, (), physics="paper", vehicles=1, steps=6), 150
    dear = replace(problem, price_per_kwh=factor * problem.price_per_kwh, unmet_penalty_per_kwh=factor * 5)
    options = SolveOptions(solver)
    expected = factor * solve(problem, scheme, options).objective
    assert solve(dear, scheme, options).objective == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("scheme", PAPER_SCHEMES)
def test_with_no_grid_the_plan_lives_on_the_least_sun(scheme, solver):
    problem = plain_problem(
        vehicle(arrival_c=20.0), air_c=20.0, pv_kw=[[0, 3, 1, 0], [0, 2, 4, 0]], grid_limit_kw=0.0
    )
    plan = solve(problem, scheme, SolveOptions(solver))
    reserved = 0.15 if scheme in ("smart-heat", "instant-heat") else 0.0
    assert plan.charge_kw[0] == pytest.approx((1 - reserved) * np.array([0, 2, 1, 0]))
    assert plan.expected_cost == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("scheme", PAPER_SCHEMES)
def test_with_no_grid_and_no_sun_nothing_is_drawn(scheme, solver):
    plan = solve(plain_problem(vehicle(), air_c=-30.0, grid_limit_kw=0.0), scheme, SolveOptions(solver))
    assert not (plan.charge_kw + plan.heat_kw).any()
    assert plan.objective == pytest.approx(5 * 3.7)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_vehicles_cost_nothing(scheme):
    plan = solve(plain_problem(), scheme)
    assert plan.charge_kw.shape == (0, 4)
    assert (plan.objective, plan.gap, plan.status) == (0, 0, "optimal")


@pytest.mark.parametrize("scheme", PAPER_SCHEMES)
def test_stays_of_no_length_are_unmet_and_the_other_is_served(scheme, solver):
    cars = [vehicle(id=f"at {step}", arrival_step=step, departure_step=step) for step in (0, 4)]
    plan = solve(plain_problem(*cars, vehicle(arrival_c=20.0), air_c=20.0), scheme, SolveOptions(solver))
    assert not plan.charge_kw[:2].any()
    assert plan.objective == pytest.approx(2 * 5 * 3.7 + 0.2 * 3.7 / 0.92)


def test_a_margin_is_the_same_as_a_colder_copy_of_each_scenario(physics):
    problem = small_problem(2, (), physics=physics, vehicles=1, steps=6)
    doubled = replace(
        problem,
        air_c=np.vstack([problem.air_c, problem.air_c - 1.5]),
        pv_kw=np.vstack([problem.pv_kw] * 2),
        probability=np.hstack([problem.probability] * 2) / 2,
    )
    guarded = replace(problem, margin_c=1.5)
    assert build_envelope(Fleet(guarded)).low_c == pytest.approx(build_envelope(Fleet(doubled)).low_c)
    objective = central(guarded)[0].objective
    assert objective == pytest.approx(central(doubled)[0].objective, rel=2e-4)
    assert objective > central(problem)[0].objective


def test_the_search_goes_on_where_the_greedy_plans_lp_fails(monkeypatch):
    """The interior-point method can diverge from a start that lies far over a peak."""
    from solvers.vehicle.direct.patterns import PatternLP

    problem = plain_problem(
        vehicle(arrival_c=30.0, departure_step=4, arrival_soc=0.5, target_soc=0.53), air_c=25.0
    )
    problem = replace(problem, price_per_kwh=np.array([0.5, 0.5, 0.5, 0.1]))
    better, calls = PatternLP.better, count()
    monkeypatch.setattr(PatternLP, "better", lambda *given: better(*given) if next(calls) else None)
    # By hand: 3 % of 37 kWh, at 92 %, fits in the last step. On arrival it would cost five times as much.
    assert solve(problem).expected_cost == pytest.approx(0.1 * 0.03 * 37 / 0.92, rel=1e-3)
