"""The interior-point LP against the Pyomo model with the same modes."""

from dataclasses import replace
from functools import partial

import pytest

from scenarios.model.fleet import Fleet
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort
from solvers.vehicle.direct.envelope import build_envelope
from solvers.vehicle.direct.layout import Layout
from solvers.vehicle.direct.patterns import PatternLP
from tests.depth import tries
from tests.solvers.problems import small_problem
from tests.solvers.real import real_problem


@pytest.mark.parametrize("seed", range(tries(30)))
@pytest.mark.parametrize("draw", [small_problem, partial(real_problem, firm=True)], ids=["paper", "curves"])
def test_lp_reaches_the_optimum_of_the_model(draw, seed):
    # In whole steps, the search books a load just as the model does.
    problem = draw(seed, vehicles=1 + seed % 4, steps=16)
    whole = [
        car.model_copy(update={"arrives_late_h": 0.0, "leaves_early_h": 0.0}) for car in problem.vehicles
    ]
    layout = Layout(build_envelope(Fleet(replace(problem, vehicles=tuple(whole)))))
    point = PatternLP.of_fleet(layout, Effort()).better(None, layout.served())
    assert layout.objective(point.powers) == pytest.approx(point.objective, rel=3e-5, abs=1e-4)

    # A band ends where the next begins, while the LP may stay on its line: so let the modes settle.
    for _ in range(8):
        point = PatternLP.of_fleet(layout, Effort()).better(None, point.powers)
    fixed = Formulation(layout.envelope, Effort()).solve_modes(layout.spread(point.modes), Effort())
    assert fixed.objective == pytest.approx(point.objective, rel=3e-5, abs=1e-4)
