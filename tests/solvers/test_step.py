"""The compiled step against the twin's exact physics, which shares no code with it."""

import numpy as np
import pytest

from scenarios.model.fleet import Fleet
from scenarios.vehicles import library_pack
from solvers.plan import Plan
from solvers.vehicle.rollout import roll_out
from tests.depth import tries
from tests.solvers.depots import KINDS
from tests.solvers.problems import plain_problem, replayed, vehicle
from tests.solvers.real import real_problem


def random_commands(problem, seed):
    rng, fleet = np.random.default_rng(seed), Fleet(problem)
    shape = fleet.parked.shape
    limit_kw = rng.uniform(fleet.min_power_kw[:, None], fleet.max_power_kw[:, None], shape)
    hold_c = np.where(rng.random(shape) < 0.5, rng.uniform(-5, 20, shape), np.nan)
    return Plan(limit_kw * fleet.parked * (rng.random(shape) < 0.7), np.zeros(shape), hold_c)


def assert_agrees(problem, plan, within_kwh):
    seen, traces = roll_out(Fleet(problem), plan), replayed(problem, plan)
    stored_kwh = np.array([[visit.stored_kwh for visit in trace.visits] for trace in traces])
    assert seen.stored_kwh == pytest.approx(stored_kwh, abs=within_kwh)
    drawn_kwh = np.array([trace.load_kw for trace in traces]) * problem.step_h
    assert seen.load_kw * problem.step_h == pytest.approx(drawn_kwh, abs=within_kwh)


@pytest.mark.parametrize("step_h", [0.25, 1.0])
@pytest.mark.parametrize("kind", KINDS)
def test_a_frozen_library_vehicle_thaws_charges_and_tapers_as_in_the_twin(kind, step_h):
    steps, pack = round(12 / step_h), library_pack(kind)
    car = vehicle(**pack.model_dump(), departure_step=steps, arrival_c=-14.0, arrival_soc=0.4, target_soc=1.0)
    problem = plain_problem(
        car, steps=steps, step_h=step_h, physics="continuous", air_c=-12.0, grid_limit_kw=200
    )
    assert_agrees(problem, random_commands(problem, 0), 1e-3 * pack.capacity_kwh)


@pytest.mark.parametrize("seed", range(tries(40)))
def test_any_vehicle_does_with_any_commands_what_it_does_in_the_twin(seed):
    problem = real_problem(seed, vehicles=1)
    problem.grid_limit_kw[:] = 50.0  # so that nothing is shed
    # The two Euler steps differ a little where a cabin starts within one.
    assert_agrees(problem, random_commands(problem, seed), 0.1 if problem.physics == "paper" else 0.05)


def test_a_curve_of_a_thousand_points_is_followed():
    curve = tuple((at_c, 11 * (1 - np.cos(at_c / 10)) / 2) for at_c in np.linspace(0, 30, 1000))
    car = vehicle(heater="own", charge_curve_c=curve, max_power_kw=11.0, departure_step=16, arrival_c=0.0)
    problem = plain_problem(car, steps=16, physics="continuous")
    assert_agrees(problem, Plan(np.full((1, 16), 11.0), np.zeros((1, 16))), 0.05)
