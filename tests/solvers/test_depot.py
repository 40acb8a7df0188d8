"""The planner reads limits, air and the order of who goes short from the depot's model alone."""

from dataclasses import replace

import numpy as np
import pytest

from scenarios.model.depot import Depot
from scenarios.model.fleet import Air, Fleet
from solvers.decomposition.planner import plan_depot
from solvers.milp.program import Effort
from solvers.plan import SolveOptions
from solvers.schemes import solve
from solvers.score import Scorer
from tests.solvers.problems import vehicle
from tests.solvers.test_real_vehicles import library, night

PAPER = {"departure_step": 32, "arrival_c": 20.0, "arrival_soc": 0.2, "target_soc": 0.9}
KINDS = {
    "locally controlled": lambda name, **keys: library("van", id=name, **{"arrival_soc": 0.3} | keys),
    "directly controlled": lambda name, **keys: vehicle(id=name, **PAPER | keys),
}


def planned(depot):
    plan = plan_depot(depot, SolveOptions(), Effort()).plan
    score = Scorer(depot).score(plan)
    assert not score.faults
    return plan, score


def with_rows(problem, *rows):
    depot = Depot.of(problem)
    for room, per_kw, per_plug in rows:
        depot = replace(depot, limits=depot.limits.with_row("a circuit", room, per_kw, per_plug))
    return depot


@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_a_row_of_the_matrix_limits_its_stays_and_no_other(make):
    # By hand: 5 kW for 8 h stores 36.8 kWh, which the two on the circuit share.
    problem = night(*map(make, "abc"), air_c=20.0)
    plan, score = planned(with_rows(problem, (5.0, [1, 1, 0], [0, 0, 0])))
    assert (plan.charge_kw + plan.heat_kw)[:2].sum(axis=0).max() < 5.001
    assert score.stored_kwh == pytest.approx([18.4, 18.4, problem.vehicles[2].wanted_kwh], abs=0.7)


@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_a_row_on_the_number_of_plugs_makes_stays_take_turns(make):
    price_per_kwh = np.where(np.arange(32) < 12, 0.1, 0.3)  # both would like the first three hours
    problem = night(*map(make, "ab"), air_c=20.0, price_per_kwh=price_per_kwh)
    plan, score = planned(with_rows(problem, (1.0, [0, 0], [1, 1])))
    assert (plan.charge_kw + plan.heat_kw > 1e-3).sum(axis=0).max() == 1
    assert score.unmet_kwh.sum() < 0.1


@pytest.mark.parametrize("heater", ["own", "power"])
def test_a_stay_is_planned_in_its_own_air(heater):
    # By hand: indoors 24 kWh take 26.1. Outdoors the thaw to 0 °C alone takes 20 × 0.132 / 0.9 = 2.9 more.
    keys = {"heater": heater, "min_power_kw": 4.14 * (heater == "own")}
    cars = [
        library("lfp-car", id=name, arrival_c=at_c, **keys) for name, at_c in (("out", -20.0), ("in", 15.0))
    ]
    problem = night(*cars, air_c=-20.0, price_per_kwh=np.where(np.arange(32) < 16, 0.3, 0.1))
    air = Air(np.array([problem.air_c, problem.air_c + 35]), np.array([0, 1]))
    plan, score = planned(replace(Depot.of(problem), fleet=Fleet(problem, air)))
    outdoors_kwh, indoors_kwh = plan.heat_kw.sum(axis=1) / 4
    assert outdoors_kwh > 2.9 and indoors_kwh < 0.01 and score.unmet_kwh.sum() < 0.05


@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_a_low_priority_need_comes_before_a_high_priority_target(make):
    # By hand: 5 kW for 8 h stores 36.8 kWh. The need takes a fifth of a pack, and the rest goes first to b.
    needy, first = make("a", needed_soc=make("a").arrival_soc + 0.2), make("b", priority=5, target_soc=1.0)
    plan = solve(night(needy, first, air_c=20.0, grid_limit_kw=5.0))
    need_kwh = 0.2 * needy.capacity_kwh
    assert plan.stored_kwh == pytest.approx([need_kwh, 36.8 - need_kwh], abs=0.7)
    assert plan.stored_kwh[0] > need_kwh - 0.05


def test_two_small_needs_come_before_one_large_and_a_hopeless_one_last():
    # By hand: 11 kW for 8 h stores 81 kWh: enough for 33.5 twice, or for 60.3 once.
    def van(name, needed_soc, **keys):
        return library("van", id=name, arrival_soc=0.0, target_soc=0.9, needed_soc=needed_soc, **keys)

    vans = van("large", 0.9), van("a", 0.5), van("b", 0.5), van("hopeless", 0.4, departure_step=8)
    stored_kwh = solve(night(*vans, air_c=20.0, grid_limit_kw=11.0)).stored_kwh
    assert (stored_kwh[1:3] > 33.45).all() and stored_kwh[0] > 10 > stored_kwh[3]


def test_a_penalty_that_vies_with_the_prices_is_taken_at_its_word():
    problem = night(*map(KINDS["locally controlled"], "ab"), air_c=20.0, unmet_penalty_per_kwh=0.2)
    assert not solve(problem).charge_kw.any()  # a kWh in the pack would cost 0.2 / 0.92


def test_the_hinges_meet_the_cost_at_each_of_their_points():
    cars = [library("van", id=name, priority=rank, needed_soc=0.6) for rank, name in enumerate("ab")]
    shortfall, stays = Depot.of(night(*cars)).shortfall, np.arange(2)
    stored_kwh, weights = np.array([[5.0, 20.0], [9.0, 26.0], [7.0, 30.0]]), np.array([0.5, 0.3, 0.2])
    at_kwh, rise_per_kwh = shortfall.hinges(stays, stored_kwh, weights)
    assert (rise_per_kwh >= 0).all()
    for more_kwh in at_kwh.T:
        hinged = (rise_per_kwh * np.maximum(at_kwh - more_kwh[:, None], 0.0)).sum(axis=1)
        assert hinged == pytest.approx(
            weights @ shortfall.cost(stays, stored_kwh + more_kwh, False), abs=1e-6
        )
