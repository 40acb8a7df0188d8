"""The interior-point LP against the Pyomo model with the same modes."""

from dataclasses import replace

import pytest

from solvers.envelope import build_envelope
from solvers.fast.patterns import PatternLP
from solvers.layout import Layout
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort
from tests.solvers.problems import small_problem
from tests.solvers.real import real_problem


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("draw", [small_problem, real_problem])
def test_lp_reaches_the_optimum_of_the_model(draw, seed):
    # In whole steps and with no rebate, the search books a load just as the model does.
    problem = draw(seed, vehicles=1 + seed % 4, steps=16)
    whole = [
        car.model_copy(update={"arrives_late_h": 0.0, "leaves_early_h": 0.0}) for car in problem.vehicles
    ]
    layout = Layout(build_envelope(replace(problem, vehicles=tuple(whole))))
    layout.cells["rebate"] = 0.0
    point = PatternLP.of_fleet(layout, Effort()).better(None, layout.served())
    assert layout.objective(point.powers) == pytest.approx(point.objective, rel=3e-5, abs=1e-4)

    modes = layout.spread(point.modes)
    fixed = Formulation(layout.envelope, Effort(), modes).relax(Effort())
    whole_model = Formulation(layout.envelope, Effort()).solve_modes(modes, Effort())
    for solution in (fixed, whole_model):
        assert solution.objective <= point.objective + 3e-5 * abs(point.objective) + 1e-4
    if (
        not layout.cells["least_kw"].any() and not layout.packs["own"].any()
    ):  # the model then has no more freedom
        assert fixed.objective == pytest.approx(point.objective, rel=3e-5, abs=1e-4)
