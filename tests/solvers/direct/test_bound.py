"""The bound against branch and bound, which shares none of its code."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from scenarios.model.fleet import Fleet
from solvers.bound.ascent import relax
from solvers.bound.dual import Dual
from solvers.bound.supplier import Curved
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort
from solvers.schemes import solve
from solvers.vehicle.direct.envelope import build_envelope
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.patterns import PatternLP
from solvers.vehicle.direct.segments import PIECE, lower_envelope, thin
from tests.depth import tries
from tests.solvers.direct.days import FROZEN_PACKS, depot_night, winter_day
from tests.solvers.problems import FEATURES, RARE_FEATURES, small_problem
from tests.solvers.real import real_problem


def awkward_problem(seed, vehicles, steps):
    rng = np.random.default_rng([seed, 1])
    features = [feature for feature in FEATURES + RARE_FEATURES if rng.random() < 0.25]
    return small_problem(seed, features, vehicles=vehicles, steps=steps, step_h=rng.choice([0.25, 0.5, 0.75]))


def frozen_problem(seed, vehicles, steps):
    rng = np.random.default_rng([seed, 2])
    weather = {"mean_c": rng.uniform(-20, -8), "supply": rng.uniform(0.4, 1), "spot": seed % 2}
    kinds = rng.permutation(list(FROZEN_PACKS))
    return depot_night(min(vehicles, 2), 2, seed, kinds=kinds, step_h=1.0, hours=steps, **weather)


def optimum(envelope):
    effort = Effort(gap=1e-9, lean=True)
    return Formulation(envelope, effort).search(effort).best.objective + envelope.fixed_cost


@pytest.mark.parametrize("seed", range(tries(32)))
@pytest.mark.parametrize(
    "draw",
    [awkward_problem, partial(real_problem, firm=True), frozen_problem],
    ids=["paper", "real", "frozen"],
)
def test_bounds_lie_under_the_optimum_and_the_plan_is_close_to_it(draw, seed):
    problem = draw(seed, vehicles=1 + seed % 3, steps=8)
    envelope = build_envelope(Fleet(problem))
    best = optimum(envelope)
    plan = solve(problem)
    noise = 1e-6 * max(abs(best), 1)
    assert plan.lower_bound <= best + noise
    # The optimum does not share a shortfall, which can take more heat.
    shares = (plan.stored_kwh < Fleet(problem).wanted_kwh - 0.05).sum() > 1
    excess = 0.005 if draw is awkward_problem and not shares else 0.02
    assert best - noise <= plan.objective <= best + excess * max(abs(best), 1)

    if envelope.fleet.parked.any():  # the scored bound too, which a solve skips where the gap is small
        layout = Layout(envelope)
        point = PatternLP.of_fleet(layout, Effort()).better(None, layout.gather(plan.charge_kw, plan.heat_kw))
        dual = Dual(layout, Curved(layout), Effort())
        for score in (1, 3, 8):
            bound = dual.scored(point.prices, point.rewards, point.powers, score, 1e-5).bound
            assert -np.inf < bound + envelope.fixed_cost <= best + noise


@pytest.mark.parametrize("seed", range(tries(40)))
def test_dynamic_programme_is_exact_for_one_vehicle_at_any_prices(seed):
    # With an unreachable target and ample room, each kW of charging earns the penalty: the dual is exact.
    rng = np.random.default_rng(seed)
    problem = awkward_problem(seed, vehicles=1, steps=12)
    car = problem.vehicles[0].model_copy(
        update={"capacity_kwh": 200.0, "target_soc": 1.0, "arrival_step": 0, "departure_step": 12}
    )
    changes = {"vehicles": (car,), "unmet_penalty_per_kwh": rng.uniform(0.1, 0.4), "pv_kw": 0 * problem.pv_kw}
    problem = replace(problem, **changes)
    layout = Layout(build_envelope(Fleet(problem)))

    prices, rewards = problem.price_per_kwh * problem.step_h, np.array([layout.unmet_per_kwh])
    dual = Dual(layout, Curved(layout), Effort())
    plain, scored = dual.plain(prices, rewards, 1e-7), dual.scored(prices, rewards, layout.served(), 3, 1e-7)
    best = optimum(layout.envelope)
    for valued in (plain, scored):  # so no plan falls between the layers
        assert best - 1e-4 <= valued.bound + layout.envelope.fixed_cost <= best + 1e-6


@pytest.mark.parametrize(
    "problem",
    [winter_day(12, 5, spot_per_kwh=0.15, step_h=0.5), depot_night(6, 2, kinds=("bus",), supply=1, step_h=1)],
    ids=["warm-up", "thaw"],
)
def test_scoring_the_warm_steps_closes_most_of_the_gap(problem):
    layout = Layout(build_envelope(Fleet(problem)))
    plan = solve(problem)
    start = PatternLP.of_fleet(layout, Effort()).better(None, layout.served())
    plain = relax(Dual(layout, Curved(layout), Effort()), start, 1e-4).bound
    assert 0 < plan.objective - plan.lower_bound < 0.5 * (plan.objective - plain)


def lowest(segments, x):
    low, high, base, slope = (segments[name][:, None] for name in ("low", "high", "intercept", "slope"))
    return np.where((low <= x) & (x <= high), base + slope * x, np.inf).min(axis=0)


@pytest.mark.parametrize("room", [200, 3])
def test_thinned_envelope_never_lies_over_its_segments(room):
    rng = np.random.default_rng(room)
    x = np.linspace(0, 11, 4001)
    for _ in range(4):
        segments, pieces, fewer = (np.zeros(size, PIECE).view(np.recarray) for size in (30, 200, room))
        segments.low = rng.uniform(0, 10, 30)
        segments.high = segments.low + rng.uniform(0, 1, 30)
        segments.intercept, segments.slope = rng.normal(size=(2, 30))
        count = lower_envelope(segments, 1e-12, pieces, 0)
        assert lowest(pieces[:count], x) == pytest.approx(lowest(segments, x), abs=1e-9)

        thinned = lowest(fewer[: thin(pieces[:count], 0.3, fewer)], x)
        assert (thinned <= lowest(segments, x) + 1e-9).all()
        assert room == 3 or (thinned >= lowest(segments, x) - 0.3 - 1e-9).all()
