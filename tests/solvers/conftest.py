import pytest

from solvers.milp.installed import SOLVERS


@pytest.fixture(params=SOLVERS)
def solver(request):
    return request.param


@pytest.fixture(params=["paper", "continuous"])
def physics(request):
    return request.param
