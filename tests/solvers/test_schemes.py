"""The way in: options, a user's own scheme, and the check that every plan gets."""

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.model.cost_curves import curve_cost
from scenarios.model.meter import cost_curves, step_costs, supply_kw
from solvers.plan import Plan, SolveOptions
from solvers.schemes import solve
from solvers.score import evaluate
from tests.solvers.problems import plain_problem, small_problem, vehicle

ZERO = np.zeros((1, 4))


def test_a_users_function_is_scored_even_where_it_breaks_a_limit():
    plan = solve(plain_problem(vehicle()), lambda problem: Plan([[3] * problem.steps], [[0, 1, 0, 0]]))
    assert plan.expected_cost == pytest.approx(0.2 * 0.25 * 13)
    assert plan.objective == pytest.approx(0.65 + 5 * (3.7 - 3 * 0.92))
    assert (plan.status, plan.gap) == (None, None)


def test_a_users_plan_that_keeps_the_limits_is_feasible():
    assert solve(plain_problem(vehicle()), lambda _: Plan(ZERO + 0.5, ZERO)).status == "feasible"


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (ZERO, "mine returned ndarray"),
        (Plan(ZERO.T, ZERO), r"charge_kw of shape \(4, 1\): \[vehicle, step\] is \(1, 4\)"),
        (Plan(ZERO, [[0, 0, np.nan, 0]]), "heat_kw = nan for vehicle 'a', step 2"),
        (Plan("fast", ZERO), "charge_kw that is not an array of numbers"),
        (Plan(ZERO, ZERO, ZERO + np.inf), "heat_setpoint_c = inf"),
    ],
)
def test_a_users_malformed_plan_is_refused(returned, words):
    def mine(problem):
        return returned

    with pytest.raises(InputError, match=words):
        solve(plain_problem(vehicle()), mine)


@pytest.mark.parametrize(
    ("scheme", "options", "words"),
    [
        ("Smart_heat", {}, "Did you mean smart-heat"),
        ("no-heat", {"solver": "gurobi"}, "solvers are highs, cbc"),
        ("no-heat", {"time_limit_s": 0}, "time limit is 0"),
        ("no-heat", {"time_limit_s": float("nan")}, "time limit is nan"),
        ("no-heat", {"gap": 5}, "0.01 for 1 %"),
        ("no-heat", {"jobs": 0}, "jobs is 0"),
    ],
)
def test_a_bad_choice_is_refused(scheme, options, words):
    with pytest.raises(InputError, match=words):
        solve(plain_problem(vehicle()), scheme, SolveOptions(**options))


@pytest.mark.parametrize(
    ("car", "station", "charge_kw", "heat_kw", "fault"),
    [
        ({}, {}, -1, 0, "step 0: a has a power 1.0000 kW below zero"),
        ({"arrival_step": 1}, {}, 1, 0, "step 0: a draws 1.0000 kW more than its plug gives"),
        ({}, {}, 3, 0, "step 0: a charges 0.8000 kW faster than its temperature or its charge allows"),
        ({"arrival_c": (10.0, -1.0)}, {}, 1, 0, "step 0: a charges 1.0000 kW faster"),
        ({"arrival_c": 15.0}, {"physics": "continuous"}, 5, 0, "step 0: a charges 2.0752 kW faster"),
        ({}, {}, 0, 3, "step 0: a heats 0.2400 kW over its heater's limit"),
        ({"max_c": 12.0}, {}, 0, 2, "step 0: a ends 1.8168 K over max_c"),
        ({"arrival_soc": 1.0}, {}, 1, 0, "a is charged 0.2300 kWh past full"),
        ({}, {"grid_limit_kw": 0.5}, 1, 1, "step 0: the station passes its grid limit by 1.5000 kW"),
    ],
)
def test_each_broken_limit_is_named(car, station, charge_kw, heat_kw, fault):
    problem = plain_problem(vehicle(**car), air_c=np.zeros((2, 4)), **station)
    first = np.array([[1.0, 0, 0, 0]])
    (found,) = evaluate(problem, Plan(charge_kw * first, heat_kw * first)).faults
    assert found.startswith(fault)


def test_a_faulty_plan_of_our_own_never_leaves(monkeypatch):
    monkeypatch.setattr("solvers.baselines.central.solve_central", lambda *_: Plan(ZERO + 3, ZERO))
    with pytest.raises(RuntimeError, match="breaks a limit"):
        solve(plain_problem(vehicle()), "tcsc-central")


@pytest.mark.parametrize("share", [0.0, 0.1, 0.5, 1.0])
def test_the_cost_curves_are_convex_and_equal_the_mean_over_scenarios(share):
    problem = small_problem(0, ("negative-price", "grid-steps"), scenarios=7)
    curves, load_kw = cost_curves(problem), share * supply_kw(problem)
    assert (np.diff(curves[1]) >= 0).all()
    assert curve_cost(curves, load_kw) == pytest.approx(step_costs(problem, load_kw).sum())


@pytest.mark.parametrize(
    ("objective", "bound", "gap"), [(10, 9, 0.1), (-10, -11, 0.1), (0, 0, 0), (0, -1, None), (1, None, None)]
)
def test_the_gap_is_relative_to_the_size_of_the_objective(objective, bound, gap):
    assert Plan(ZERO, ZERO, objective=objective, lower_bound=bound).gap == gap
