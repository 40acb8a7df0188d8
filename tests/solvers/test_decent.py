"""`tcsc-decent`: the paper's formulas on numbers worked by hand, and the whole scheme."""

import multiprocessing
from dataclasses import replace

import numpy as np
import pytest

from scenarios.model.fleet import Fleet
from solvers.baselines import decent
from solvers.plan import Plan, SolveOptions
from solvers.schemes import solve
from solvers.vehicle.direct.envelope import build_envelope
from tests.depth import thorough
from tests.solvers.problems import plain_problem, small_problem, vehicle


def warm_station(*powers_kw, **changes):
    """Packs that need no heat, each wanting the energy of one step at the given power."""
    cars = (
        vehicle(id=f"ev{number}", arrival_c=20.0, target_soc=0.5 + power_kw * 0.23 / 37)
        for number, power_kw in enumerate(powers_kw)
    )
    return plain_problem(*cars, air_c=20.0, **changes)


def charging(*rows):
    return Plan(np.array(rows, dtype=float), np.zeros(np.shape(rows)))


def congested(seed, features=()):
    problem = small_problem(seed, features, physics="paper", vehicles=3, steps=5)
    return replace(problem, grid_limit_kw=0.7 * problem.grid_limit_kw)


def test_excess_counts_only_the_sun_that_every_scenario_gives():
    envelope = build_envelope(Fleet(warm_station(1, pv_kw=[[0, 3, 9, 1], [0, 2, 9, 4]], grid_limit_kw=4.0)))
    assert decent.excess_kw(envelope, charging([7, 7, 7, 0])).tolist() == [3, 1, -4, -4]


def test_multipliers_follow_the_excess_and_stay_above_zero():
    updated = decent.updated_multipliers(np.array([0.0, 1.0, 1.0]), np.array([2.0, -1.0, -4.0]), 0.5)
    assert updated.tolist() == [1.0, 0.5, 0.0]


def test_the_flexibility_index_is_updated_after_each_choice():
    envelope = build_envelope(Fleet(warm_station(1, 1, 1, 1, grid_limit_kw=6.0)))
    plan = charging([5, 0, 0, 0], [6, 0, 0, 0], [0, 4, 0, 0], [0, 3, 7, 0])
    excess = decent.excess_kw(envelope, plan)
    assert decent.flexibility(plan.charge_kw, excess).tolist() == [25, 30, 4, 10]
    # Vehicle 1 clears step 0, so vehicle 0 is of no more use, and vehicle 3 clears the rest.
    assert decent.balancing_vehicles(envelope, plan) == ([1, 3, 0, 2], 2)


def test_without_congestion_the_first_round_is_the_plan(solver):
    told = []
    problem = warm_station(4, 5, price_per_kwh=[0.3, 0.1, 0.2, 0.3])
    plan = solve(problem, "tcsc-decent", SolveOptions(solver, progress=told.append))
    assert plan.charge_kw == pytest.approx(np.array([[0, 4, 0, 0], [0, 5, 0, 0]]))
    assert len(told) == 1
    assert (plan.status, plan.lower_bound, plan.solver) == ("feasible", None, solver)


def test_the_most_flexible_vehicle_makes_room(solver):
    # No multiplier parts the two, so step 1 keeps an excess of 3 kW, and the larger takes what is left.
    problem = warm_station(
        4, 5, price_per_kwh=[9.0, 0.1, 8.0, 9.0], grid_limit_kw=6.0, unmet_penalty_per_kwh=99.0
    )
    plan = solve(problem, "tcsc-decent", SolveOptions(solver))
    assert plan.charge_kw.sum(axis=0) == pytest.approx([0, 6, 3, 0])
    assert plan.charge_kw[0] == pytest.approx([0, 4, 0, 0])


def test_the_multipliers_alone_can_clear_a_congestion():
    told = []
    cars = warm_station(4, 5).vehicles
    cars = cars[0].model_copy(update={"departure_step": 1}), cars[1]
    problem = plain_problem(*cars, air_c=20.0, price_per_kwh=[0.2, 0.21, 0.3, 0.3], grid_limit_kw=6.0)
    plan = solve(problem, "tcsc-decent", SolveOptions(progress=told.append))
    assert plan.charge_kw == pytest.approx(np.array([[4, 0, 0, 0], [0, 5, 0, 0]]))
    assert not any("rescheduling" in doing for doing in told)


def test_more_vehicles_balance_where_the_first_would_lose_energy():
    # The first to be chosen can charge in step 0 only. The free steps after the stays keep the mean price,
    # and so the multipliers, too small to move the other.
    told = []
    cars = warm_station(5, 4).vehicles
    cars = cars[0].model_copy(update={"departure_step": 1}), cars[1]
    problem = plain_problem(
        *cars, steps=40, air_c=20.0, price_per_kwh=[0.1, 3, 4, 4] + [0] * 36, grid_limit_kw=6.0
    )
    plan = solve(problem, "tcsc-decent", SolveOptions(progress=told.append))
    assert plan.charge_kw[:, :2] == pytest.approx(np.array([[5, 0], [1, 3]]))
    assert told[-2:] == ["rescheduling 1 of 2 vehicles", "rescheduling 2 of 2 vehicles"]


@pytest.mark.parametrize(("seed", "features"), [(0, ()), (1, ("frozen", "grid-steps"))])
def test_a_congested_plan_keeps_the_grid_limit_and_is_near_the_optimum(seed, features):
    problem = congested(seed, features)
    told = []
    plan = solve(problem, "tcsc-decent", SolveOptions(progress=told.append))
    best = solve(problem, "tcsc-central", SolveOptions(gap=0.01))
    assert len(told) > 1  # the first round passed the limit
    grid_kw = (plan.charge_kw + plan.heat_kw).sum(axis=0) - problem.pv_kw
    assert (grid_kw - problem.grid_limit_kw).max() <= 1e-6
    assert best.lower_bound - 1e-6 <= plan.objective <= 1.1 * best.objective


@thorough
def test_the_plan_does_not_depend_on_the_jobs(solver, monkeypatch):
    monkeypatch.setattr(decent, "STEP_SIZES", (0.25,))
    monkeypatch.setattr(decent, "ITERATIONS", 1)
    one, three = (solve(congested(0), "tcsc-decent", SolveOptions(solver, jobs=jobs)) for jobs in (1, 3))
    assert np.array_equal(one.charge_kw, three.charge_kw)
    assert np.array_equal(one.heat_kw, three.heat_kw)
    assert one.status == "feasible"


@thorough
def test_it_runs_inside_a_worker_that_may_have_no_child():
    problem = warm_station(4, 5, price_per_kwh=[0.3, 0.1, 0.2, 0.3], grid_limit_kw=6.0)
    with multiprocessing.get_context("spawn").Pool(1) as pool:  # its workers are daemons, as Dask's are
        plan = pool.apply(solve, (problem, "tcsc-decent", SolveOptions(jobs=2)))
    assert np.array_equal(plan.charge_kw, solve(problem, "tcsc-decent").charge_kw)
