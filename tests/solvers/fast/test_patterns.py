"""The interior-point LP against the Pyomo model with the same regimes."""

import numpy as np
import pytest

from solvers.envelope import build_envelope
from solvers.fast.kernels.cells import COLD, WARM
from solvers.fast.kernels.jit import load_kernels
from solvers.fast.layout import Layout, coarser
from solvers.fast.patterns import PatternLP
from solvers.milp.formulation import Formulation
from solvers.milp.greedy import greedy_powers
from solvers.milp.program import Effort
from solvers.milp.vehicle_data import Pattern
from tests.solvers.problems import small_problem


@pytest.mark.parametrize("seed", range(24))
def test_lp_reaches_the_optimum_of_the_model(seed):
    load_kernels(print)
    layout = Layout(build_envelope(small_problem(seed, vehicles=1 + seed % 4, steps=16)))
    point = PatternLP.of_fleet(layout, Effort()).better(None, layout.gather(*greedy_powers(layout.envelope)))
    regimes = layout.spread(point.regimes)
    model = Formulation(
        layout.envelope, layout.true_curves, Effort(), Pattern(regimes == WARM, regimes >= COLD)
    )
    assert point.objective == pytest.approx(model.relax(Effort()).objective, rel=3e-5, abs=1e-5)


def test_coarser_curve_joins_the_kept_edges():
    # By hand: the first two pieces cost 1 x 0 + 3 x 2 = 6 over 4 kW.
    curves = np.array([[0.0, 1.0, 4.0, 4.0, 6.0]]), np.array([[0.0, 2.0, 3.0, 5.0]])
    edges_kw, cost_per_kw = coarser(curves, np.array([[0, 2, 3, 4]]))
    assert edges_kw.tolist() == [[0, 4, 4, 6]]
    assert cost_per_kw[0] == pytest.approx([1.5, 3, 5])
