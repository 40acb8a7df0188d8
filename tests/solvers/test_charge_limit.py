"""The charge limit's three statements: the kernels', the Pyomo model's and the twin's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.model.fleet import Fleet
from solvers.milp.formulation import Formulation
from solvers.milp.program import Effort
from solvers.vehicle.direct.envelope import build_envelope
from solvers.vehicle.direct.linear import LinearFleet
from tests.depth import tries
from tests.solvers.problems import plain_problem, vehicle
from tests.solvers.real import CURVES_C, CURVES_SOC
from twin.station.physics import charge_limit_kw

PACK_C = np.linspace(-30, 35, 521)
SOC = np.linspace(0.2, 1, 321)


@st.composite
def curves(draw, low, high, rising):
    x = sorted(draw(st.sets(st.integers(0, 100), min_size=1, max_size=20)))
    kw = draw(st.lists(st.integers(0, 30), min_size=len(x), max_size=len(x)).filter(any))
    kw = kw if rising is None else sorted(kw, reverse=not rising)
    return tuple(zip([low + (high - low) * each / 100 for each in x], map(float, kw), strict=True))


def kernels_kw(car, pack_c, soc):
    fleet = LinearFleet(plain_problem(car))
    stored_kwh = (soc - car.arrival_soc) * car.capacity_kwh
    pack_c = np.broadcast_arrays(pack_c, soc)[0][None]
    return np.minimum(fleet.charge_limit_kw(pack_c, None, stored_kwh)[0], car.max_power_kw), fleet.exact


def assert_equal_or_simpler(limit_kw, exact, curve, x):
    given_kw = np.minimum(np.interp(x, *zip(*curve, strict=True)), 22)
    assert (limit_kw <= given_kw + 1e-3).all()
    assert not exact or limit_kw == pytest.approx(given_kw, abs=1e-3)


@settings(max_examples=tries(150), deadline=None, derandomize=True)
@given(curves(-25, 50, True) | curves(-25, 50, None))
def test_kernels_have_a_curve_over_temperature_or_lie_under_it(curve):
    car = vehicle(charge_curve_c=curve, max_power_kw=22, arrival_soc=0.2)
    limit_kw, exact = kernels_kw(car, PACK_C, 0.2)
    assert_equal_or_simpler(limit_kw, exact, curve, PACK_C)
    assert exact or len(curve) > 9 or sorted(curve, key=lambda point: point[1]) != list(curve)


@settings(max_examples=tries(150), deadline=None, derandomize=True)
@given(curves(0, 1, False) | curves(0, 1, None))
def test_kernels_have_a_curve_over_charge_or_lie_under_it(curve):
    car = vehicle(charge_curve_c=((0, 50),), charge_curve_soc=curve, max_power_kw=22, arrival_soc=0.2)
    assert_equal_or_simpler(*kernels_kw(car, 20.0, SOC), curve, SOC)


def test_a_long_curve_is_simplified_to_one_that_is_close():
    curve = tuple((at_c, 22 * np.sin(at_c / 20)) for at_c in range(31))
    limit_kw, exact = kernels_kw(vehicle(charge_curve_c=curve, max_power_kw=22), PACK_C, 0.5)
    assert not exact
    assert limit_kw == pytest.approx(
        np.interp(PACK_C, *zip(*curve, strict=True)), abs=0.22
    )  # 1 % of the plug


@pytest.mark.parametrize("by_soc", CURVES_SOC[1:-1])
@pytest.mark.parametrize("by_c", CURVES_C[:-1])
def test_model_kernels_and_twin_allow_the_same_charging(by_c, by_soc):
    # A step so short that nothing moves, and a target out of reach: the model charges at its limit.
    states = [(pack_c, soc) for pack_c in (-22, -5, 0.5, 3, 5.5, 14.9, 15, 30) for soc in (0.3, 0.55, 0.9)]
    keys = {"charge_curve_c": by_c, "charge_curve_soc": by_soc, "max_power_kw": 11, "min_c": -40}
    cars = [
        vehicle(id=str(number), departure_step=1, arrival_c=pack_c, arrival_soc=soc, target_soc=1, **keys)
        for number, (pack_c, soc) in enumerate(states)
    ]
    problem = plain_problem(*cars, steps=1, step_h=1e-3, grid_limit_kw=1e3, unmet_penalty_per_kwh=1e3)
    model_kw = Formulation(build_envelope(Fleet(problem)), Effort()).search(Effort()).best.charge_kw[:, 0]
    for car, found_kw in zip(cars, model_kw, strict=True):
        twin_kw = min(charge_limit_kw(car, car.arrival_c, car.arrival_soc), 11)
        assert kernels_kw(car, np.array([car.arrival_c]), car.arrival_soc)[0] == pytest.approx(
            [twin_kw], abs=1e-6
        )
        assert found_kw == pytest.approx(twin_kw, abs=0.02)
