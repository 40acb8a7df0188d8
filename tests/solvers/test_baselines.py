"""`smart-heat`, `instant-heat` and `no-heat`."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from scenarios.model.fleet import Fleet
from solvers.baselines.uncoordinated import RESERVATION_RATIOS, instant_charging_kw, reserved_plans
from solvers.plan import Plan, SolveOptions
from solvers.schemes import solve
from solvers.vehicle.direct.envelope import build_envelope
from solvers.vehicle.rollout import roll_out
from tests.solvers.problems import pack_c, plain_problem, replayed, small_problem, vehicle

THERMOSTAT_SCHEMES = ["smart-heat", "instant-heat"]


def test_instant_charging_shares_equally_and_passes_on_what_one_cannot_take():
    envelope = build_envelope(Fleet(plain_problem(vehicle(), vehicle(id="b"), vehicle(id="c"))))
    limit_kw = np.array([[1.0] * 4, [6.0] * 4, [0, 6, 6, 6]])
    ordered_kwh = 0.23 * np.array([100, 12, 100])  # b wants 12 kW for one step
    charge_kw = instant_charging_kw(envelope, limit_kw, np.full(4, 9.0), ordered_kwh)
    assert charge_kw == pytest.approx(np.array([[1, 1, 1, 1], [6, 4, 2, 0], [0, 4, 6, 6]]))


def test_instant_heat_starts_on_arrival_and_smart_heat_waits_for_the_cheap_step(solver):
    car = vehicle(arrival_c=20.0, target_soc=0.5 + 4 * 0.23 / 37)
    problem = plain_problem(car, air_c=20.0, price_per_kwh=[0.3, 0.3, 0.1, 0.3])
    assert solve(problem, "instant-heat").charge_kw[0] == pytest.approx([4, 0, 0, 0])
    assert solve(problem, "smart-heat", SolveOptions(solver)).charge_kw[0] == pytest.approx([0, 0, 4, 0])


def test_the_thermostat_warms_the_pack_in_time_and_holds_only_min_c_otherwise():
    car = vehicle(departure_step=12, target_soc=0.5 + 5 * 0.23 / 37)
    problem = plain_problem(car, steps=13, price_per_kwh=[0.3] * 8 + [0.1] + [0.3] * 4)
    plan = solve(problem, "smart-heat")
    assert plan.charge_kw[0] == pytest.approx([0] * 8 + [5] + [0] * 4)
    # By step 6 the pack has cooled to 2.1 °C. Full heat takes it to 10.6 °C, and then past 15 °C.
    assert plan.heat_setpoint_c[0, :12].tolist() == [0] * 6 + [15] * 3 + [0] * 3
    assert np.isnan(plan.heat_setpoint_c[0, 12])
    assert pack_c(problem, plan)[8] == pytest.approx(15)


@pytest.mark.parametrize("scheme", THERMOSTAT_SCHEMES)
def test_with_no_need_of_heat_the_least_ratio_is_reserved(scheme):
    problem = plain_problem(vehicle(arrival_c=20.0, target_soc=0.9), air_c=20.0, grid_limit_kw=4.0)
    assert (min(RESERVATION_RATIOS), max(RESERVATION_RATIOS)) == (0.15, 0.3)
    assert solve(problem, scheme).charge_kw[0] == pytest.approx([0.85 * 4] * 4)


@pytest.mark.parametrize("scheme", THERMOSTAT_SCHEMES)
def test_the_ratio_is_chosen_on_the_forecast(scheme, monkeypatch):
    problem = small_problem(4, (), physics="paper")
    best = solve(problem, scheme).objective
    each = []
    for ratio in RESERVATION_RATIOS:
        monkeypatch.setattr("solvers.baselines.uncoordinated.RESERVATION_RATIOS", (ratio,))
        each.append(solve(problem, scheme).objective)
    assert best == pytest.approx(min(each))
    assert best < max(each)


@pytest.mark.parametrize(("limit_kw", "charge_kw", "heat_kw"), [(5.0, 35 / 9, 10 / 9), (1.0, 0.0, 1.0)])
def test_the_excess_is_cut_from_charging_first(limit_kw, charge_kw, heat_kw):
    # Holding 15 °C in air at -5 °C takes 0.8 heat + 0.08 charge = 1.2 kW, within the limit.
    problem = plain_problem(
        vehicle(arrival_c=15.0, departure_step=1), steps=1, air_c=-5.0, grid_limit_kw=limit_kw
    )
    expected = roll_out(Fleet(problem), Plan(np.array([[6.0]]), np.zeros((1, 1)), np.array([[15.0]])))
    assert expected.heat_kw[0, 0] == pytest.approx(heat_kw)
    assert expected.stored_kwh[0, 0] == pytest.approx(0.23 * charge_kw)


@pytest.mark.parametrize("scheme", THERMOSTAT_SCHEMES)
@pytest.mark.parametrize(("seed", "features"), [(1, ("frozen",)), (2, ("unlike", "negative-price"))])
def test_the_twin_bills_what_the_scheme_expects(scheme, seed, features, physics):
    problem = small_problem(seed, features, physics=physics, steps=16, step_h=0.25)
    plan = solve(problem, scheme)
    traces = replayed(problem, plan)
    # The scheme follows the thermostats in slices, and the twin exactly.
    assert problem.probability @ [trace.cost for trace in traces] == pytest.approx(
        plan.expected_cost, rel=0.01
    )
    unmet_kwh = (plan.objective - plan.expected_cost) / problem.unmet_penalty_per_kwh
    assert problem.probability @ [trace.unmet_kwh for trace in traces] == pytest.approx(unmet_kwh, abs=0.15)


@pytest.mark.parametrize("scheme", THERMOSTAT_SCHEMES)
def test_on_a_colder_day_the_thermostat_draws_more_and_the_pack_is_still_served(scheme):
    problem = plain_problem(vehicle(arrival_c=15.0, target_soc=0.62), air_c=5.0, physics="continuous")
    plan = solve(problem, scheme)
    (planned,), (colder,) = replayed(problem, plan), replayed(problem, plan, colder_k=2.0)
    assert colder.unmet_kwh == pytest.approx(0, abs=1e-6)
    assert colder.cost > planned.cost + 0.01


def test_no_heat_charges_as_slowly_as_the_cold_rule_says(solver):
    # The pack stays at 10 °C: it loses 0.06 (10 - T_air), and gains 0.08 of its 2.2 kW.
    problem = plain_problem(vehicle(), air_c=10 - 0.08 * 2.2 / 0.06)
    plan = solve(problem, "no-heat", SolveOptions(solver))
    assert plan.charge_kw[0] == pytest.approx([2.2] * 4)
    assert not plan.heat_kw.any()
    assert (plan.status, plan.lower_bound) == ("feasible", None)


def test_no_heat_is_smart_charging_where_it_is_warm():
    car = vehicle(arrival_c=20.0, target_soc=0.5 + 4 * 0.23 / 37)
    problem = plain_problem(car, air_c=20.0, price_per_kwh=[0.3, 0.3, 0.1, 0.3])
    assert solve(problem, "no-heat").charge_kw[0] == pytest.approx([0, 0, 4, 0])


def test_no_heat_leaves_a_frozen_pack_alone():
    plan = solve(replace(plain_problem(vehicle(arrival_c=-5.0)), air_c=np.full((1, 4), -5.0)), "no-heat")
    assert not (plan.charge_kw + plan.heat_kw).any()


def test_among_equal_prices_smart_heat_serves_the_first_to_leave_first():
    wanted = {"arrival_c": 20.0, "target_soc": 0.5 + 3.4 * 0.23 / 37}  # one step of the unreserved supply
    cars = vehicle(**wanted), vehicle(id="b", departure_step=3, **wanted)
    charge_kw = solve(plain_problem(*cars, air_c=20.0, grid_limit_kw=4.0), "smart-heat").charge_kw
    assert charge_kw[1].argmax() == 0
    assert charge_kw[0].argmax() == 1


def test_energy_lost_to_cuts_is_ordered_again():
    # Holding 15 °C takes over 1.2 kW, and only 0.6 kW is reserved.
    car = vehicle(arrival_c=15.0, departure_step=12)
    problem = plain_problem(car, steps=12, air_c=-5.0, grid_limit_kw=4.0)
    envelope = build_envelope(Fleet(problem))
    first, *_, last = reserved_plans(envelope, 0.15, partial(instant_charging_kw, envelope))
    assert last.charge_kw.sum() > first.charge_kw.sum()
    assert replayed(problem, last)[0].unmet_kwh < 0.2 * replayed(problem, first)[0].unmet_kwh
