"""The interior-point LP against the Pyomo model with the same modes."""

from dataclasses import replace

import pytest

from solvers.envelope import build_envelope
from solvers.fast.patterns import PatternLP
from solvers.layout import Layout
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort
from tests.depth import tries
from tests.solvers.problems import small_problem
from tests.solvers.real import real_problem


@pytest.mark.parametrize("seed", range(tries(30)))
@pytest.mark.parametrize("draw", [small_problem, real_problem])
def test_lp_reaches_the_optimum_of_the_model(draw, seed):
    # In whole steps and with no rebate, the search books a load just as the model does.
    problem = draw(seed, vehicles=1 + seed % 4, steps=16)
    whole = [
        car.model_copy(update={"arrives_late_h": 0.0, "leaves_early_h": 0.0}) for car in problem.vehicles
    ]
    layout = Layout(build_envelope(replace(problem, vehicles=tuple(whole))))
    layout.cells["rebate"] = layout.cells["heat_surcharge"] = 0.0
    point = PatternLP.of_fleet(layout, Effort()).better(None, layout.served())
    assert layout.objective(point.powers) == pytest.approx(point.objective, rel=3e-5, abs=1e-4)

    fixed = Formulation(layout.envelope, Effort(), layout.spread(point.modes)).relax(Effort())
    assert fixed.objective <= point.objective + 3e-5 * abs(point.objective) + 1e-4
    settled = Formulation(layout.envelope, Effort()).settle([layout.tables(layout.served())], Effort())
    assert settled.objective <= 1.001 * abs(layout.objective(layout.served()))  # it admits those modes too
    if not layout.cells["least_kw"].any() and not layout.packs["own"].any():  # else the model is freer
        assert fixed.objective == pytest.approx(point.objective, rel=3e-5, abs=1e-4)
