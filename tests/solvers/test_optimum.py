"""`tcsc-central` against optima worked by hand, and against the paper's literal model."""

import math

import numpy as np
import pytest

from scenarios.model.fleet import Fleet
from solvers.milp.installed import SOLVERS
from solvers.plan import SolveOptions
from solvers.schemes import solve
from solvers.score import evaluate
from solvers.vehicle.direct.envelope import build_envelope
from tests.benchmarks.literal import solve_literal
from tests.depth import tries
from tests.solvers.problems import plain_problem, small_problem, vehicle


def two_steps(step_h, physics):
    """T' = T/2 + T_air/2 + 4 heat + 0.4 charge. From 10 °C, the two steps' charging must sum to 7 kW."""
    target_soc = 0.5 + 7 * step_h * 0.92 / 37
    car = vehicle(departure_step=2, target_soc=target_soc, heat_capacity_kwh_per_k=0.1, loss_kw_per_k=0.1)
    return plain_problem(
        car,
        steps=2,
        step_h=step_h,
        physics=physics,
        air_c=[[0, 0], [4, 4]],
        pv_kw=[[0, 0], [0, 2]],
        probability=np.array([0.25, 0.75]),
        price_per_kwh=[0.1, 0.3],
    )


def test_paper_physics_reaches_the_optimum_worked_by_hand(solver):
    # Cold, the pack takes under 2.2 + 3.3 kW, so step 1 must be warm. The cheap step 0 charges its 2.2 kW,
    # and heats (15 - 5 - 0.88) / 4 = 2.28 kW. Step 1 charges 4.8 kW, and expects 1.5 from the sun.
    plan = solve(two_steps(0.5, "paper"), "tcsc-central", SolveOptions(solver))
    assert plan.charge_kw[0] == pytest.approx([2.2, 4.8])
    assert plan.heat_kw[0] == pytest.approx([2.28, 0])
    assert plan.objective == pytest.approx(0.5 * (0.1 * 4.48 + 0.3 * 3.3))
    assert (plan.status, plan.solver) == ("optimal", solver)


def test_continuous_physics_reaches_the_optimum_worked_by_hand(solver):
    # Step 1 must also end at 15 °C. A kW of heat in step 0 (0.1) saves half a kW in step 1 (0.15), so the
    # heater runs at its limit at the end of step 0, in the warmer scenario: h = 3 - 0.024 (7.88 + 4 h).
    first_kw = (3 - 0.024 * 7.88) / 1.096
    second_kw = (15 - (5.88 + 4 * first_kw) / 2 - 0.4 * 4.8) / 4
    plan = solve(two_steps(math.log(2), "continuous"), "tcsc-central", SolveOptions(solver))
    assert plan.charge_kw[0] == pytest.approx([2.2, 4.8])
    assert plan.heat_kw[0] == pytest.approx([first_kw, second_kw])
    assert plan.objective == pytest.approx(math.log(2) * (0.1 * (2.2 + first_kw) + 0.3 * (3.3 + second_kw)))


def test_the_seeded_scenarios_cross_and_are_unequally_likely():
    problem = small_problem(0, (), steps=6)
    assert len(set(problem.air_c.argmin(axis=0))) > 1
    assert np.ptp(problem.probability) > 0.05


def assert_same_optimum(problem, solvers, **floor):
    literal = solve_literal(problem, SolveOptions("highs", gap=1e-7), **floor)
    for solver in solvers:
        plan = solve(problem, "tcsc-central", SolveOptions(solver, gap=1e-7))
        # The literal model's big M of 100 magnifies the solver's integrality tolerance of 1e-6.
        assert plan.objective == pytest.approx(literal.objective, rel=1e-4, abs=1e-4)
        assert plan.lower_bound <= literal.objective + 1e-4
        assert plan.status == "optimal"
    return literal


@pytest.mark.parametrize("seed", range(tries(2)))
def test_reduced_model_reaches_the_literal_optimum(seed, physics):
    problem = small_problem(seed, (), physics=physics, steps=6)
    literal = assert_same_optimum(problem, SOLVERS)
    assert evaluate(problem, literal).objective == pytest.approx(literal.objective, abs=1e-4)


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (0, ("frozen",)),
        (1, ("frozen", "arrival-spread", "unlike")),
        (2, ("negative-price", "unlike")),
        (3, ("unreachable", "grid-steps")),
        (4, ("margin", "arrival-spread")),
        (5, ("frozen", "priced-floor")),
        (6, ("frozen", "grid-steps", "short-stay")),
    ],
)
def test_reduced_model_reaches_the_literal_optimum_on_awkward_days(seed, features, physics):
    problem = small_problem(seed, features, physics=physics, steps=5)
    envelope = build_envelope(Fleet(problem))
    penalty = None if envelope.firm_floor else envelope.excursion_penalty_per_k_h
    solvers = SOLVERS if seed == 1 else SOLVERS[:1]  # CBC is slow to start
    assert_same_optimum(problem, solvers, floor_c=envelope.floor_c - 1e-9, floor_penalty_per_k_h=penalty)


def test_literal_model_solves_on_cbc_too():
    plan = solve_literal(two_steps(0.5, "paper"), SolveOptions("cbc"))
    assert plan.objective == pytest.approx(0.719)  # by hand, above
