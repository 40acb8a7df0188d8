"""The bound against branch and bound, which shares none of its code."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.envelope import build_envelope
from solvers.fast.bound import counted_bound, dual_value, relax
from solvers.fast.kernels.jit import load_kernels
from solvers.fast.kernels.segments import BASE, HIGH, LOW, SLOPE, lower_envelope, thin
from solvers.fast.layout import Layout
from solvers.fast.patterns import PatternLP
from solvers.milp.formulation import Formulation
from solvers.milp.greedy import greedy_powers
from solvers.milp.program import Effort
from solvers.schemes import solve
from solvers.station import cost_curves
from tests.solvers.fast.days import winter_day
from tests.solvers.problems import FEATURES, RARE_FEATURES, small_problem


def awkward_problem(seed, vehicles, steps):
    rng = np.random.default_rng([seed, 1])
    features = [feature for feature in FEATURES + RARE_FEATURES if rng.random() < 0.25]
    return small_problem(seed, features, vehicles=vehicles, steps=steps, step_h=rng.choice([0.25, 0.5, 0.75]))


def optimum(envelope, curves):
    effort = Effort(gap=1e-9, lean=True)
    return Formulation(envelope, curves, effort).search(effort).best.objective


@pytest.mark.parametrize("seed", range(48))
def test_bounds_lie_under_the_optimum_and_the_plan_is_close_to_it(seed):
    problem = awkward_problem(seed, vehicles=1 + seed % 3, steps=8)
    envelope = build_envelope(problem)
    best = optimum(envelope, cost_curves(problem))
    plan = solve(problem)
    noise = 1e-6 * max(abs(best), 1)
    assert plan.lower_bound <= best + noise
    assert best - noise <= plan.objective <= best + 0.005 * max(abs(best), 1)

    if envelope.fleet.parked.any():  # the counted bound too, which a solve skips where the gap is small
        layout = Layout(envelope)
        point = PatternLP.of_fleet(layout, Effort()).better(None, layout.gather(plan.charge_kw, plan.heat_kw))
        assert (
            -np.inf < counted_bound(layout, point.prices, point.rewards, point, 1, Effort()) <= best + noise
        )


@pytest.mark.parametrize("seed", range(40))
def test_dynamic_programme_is_exact_for_one_vehicle_at_any_prices(seed):
    # With an unreachable target and ample room, each kW of charging earns the penalty: the dual is exact.
    load_kernels(print)
    rng = np.random.default_rng(seed)
    problem = awkward_problem(seed, vehicles=1, steps=12)
    car = problem.vehicles[0].model_copy(
        update={"capacity_kwh": 200.0, "target_soc": 1.0, "arrival_step": 0, "departure_step": 12}
    )
    changes = {"vehicles": (car,), "unmet_penalty_per_kwh": rng.uniform(0.1, 0.4), "pv_kw": 0 * problem.pv_kw}
    problem = replace(problem, **changes)
    layout = Layout(build_envelope(problem))

    value, _ = dual_value(
        layout, problem.price_per_kwh * problem.step_h, layout.unmet_per_kw, 1e-6, 1, Effort()
    )
    best = optimum(layout.envelope, layout.true_curves)
    assert best - 1e-4 <= value <= best + 1e-6


def test_counting_warm_steps_closes_most_of_the_gap():
    problem = winter_day(12, 5, spot_per_kwh=0.15, step_h=0.5)
    layout = Layout(build_envelope(problem))
    plan = solve(problem)
    start = PatternLP.of_fleet(layout, Effort()).better(None, layout.gather(*greedy_powers(layout.envelope)))
    plain = relax(layout, start, 1e-4, 1, Effort()).bound
    assert 0 < plan.objective - plan.lower_bound < 0.5 * (plan.objective - plain)


def lowest(segments, x):
    inside = (segments[:, [LOW]] <= x) & (x <= segments[:, [HIGH]])
    return np.where(inside, segments[:, [BASE]] + segments[:, [SLOPE]] * x, np.inf).min(axis=0)


@pytest.mark.parametrize("room", [200, 3])
def test_thinned_envelope_never_lies_over_its_segments(room):
    rng = np.random.default_rng(room)
    x = np.linspace(0, 11, 4001)
    for _ in range(10):
        low = rng.uniform(0, 10, 30)
        segments = np.column_stack([low, low + rng.uniform(0, 1, 30), rng.normal(size=(30, 2))])
        pieces, fewer = np.zeros((200, 4)), np.zeros((room, 4))
        count = lower_envelope.py_func(segments, 30, 1e-12, pieces, 0)
        assert lowest(pieces[:count], x) == pytest.approx(lowest(segments, x), abs=1e-9)

        thinned = lowest(fewer[: thin.py_func(pieces, 0, count, 0.3, fewer)], x)
        assert (thinned <= lowest(segments, x) + 1e-9).all()
        assert room == 3 or (thinned >= lowest(segments, x) - 0.3 - 1e-9).all()
