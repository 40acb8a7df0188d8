"""Plans for vehicles that heat themselves, taper and have a least power, judged in the twin."""

from dataclasses import replace

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.model.fleet import Fleet
from scenarios.vehicles import library_pack
from solvers.plan import Plan, SolveOptions
from solvers.schemes import solve
from solvers.vehicle.rollout import roll_out
from tests.depth import tries
from tests.solvers.problems import plain_problem, replayed, vehicle
from tests.solvers.real import real_problem


def night(*cars, steps=32, **station):
    return plain_problem(*cars, steps=steps, **{"physics": "continuous", "grid_limit_kw": 500.0} | station)


def library(name, **changes):
    stay = {"departure_step": 32, "arrival_soc": 0.4, "target_soc": 0.8, "arrival_c": 20.0}
    return vehicle(**library_pack(name).model_dump() | stay | changes)


def starts(power_kw):
    on = power_kw > 1e-4
    return int((np.diff(on, prepend=False) & on).sum())


@pytest.mark.parametrize("seed", range(tries(24)))
def test_the_twin_does_with_a_plan_what_its_rollout_said(seed):
    problem = real_problem(seed, vehicles=1 + seed % 3)
    plan = solve(problem, "tcsc", SolveOptions(certify=False))
    traces = replayed(problem, plan)
    stored_kwh = np.array([[visit.stored_kwh for visit in trace.visits] for trace in traces])
    assert stored_kwh == pytest.approx(roll_out(Fleet(problem), plan).stored_kwh, abs=0.05)
    assert problem.probability @ [trace.cost for trace in traces] == pytest.approx(
        plan.expected_cost, abs=0.02
    )


@pytest.mark.parametrize("scheme", ["tcsc", "tcsc-central", "smart-heat", "instant-heat", "no-heat"])
@pytest.mark.parametrize("name", ["van", "school-bus"])
def test_every_scheme_serves_a_real_vehicle_with_offers_that_its_plug_can_make(scheme, name, solver):
    car = library(name, departure_step=16, target_soc=0.7)
    problem = night(car, steps=16, air_c=18.0, price_per_kwh=np.tile([0.1, 0.3, 0.2, 0.25], 4))
    plan = solve(problem, scheme, SolveOptions(solver, gap=0.01))
    offer_kw = plan.charge_kw + plan.heat_kw * (car.heater == "own")
    assert ((offer_kw == 0) | (offer_kw > car.min_power_kw - 1e-6)).all()
    assert plan.lower_bound is None
    assert replayed(problem, plan)[0].unmet_kwh < 0.01 * car.wanted_kwh


def test_the_decentralized_scheme_refuses_a_locally_controlled_vehicle():
    with pytest.raises(InputError, match="'a' has heater = \"own\": use tcsc"):
        solve(night(library("van")), "tcsc-decent")


def test_a_frozen_car_is_offered_its_thaw_just_before_the_cheap_hours(solver):
    # By hand: from -20 °C the heater's 3.96 kW, less 0.12 lost, thaws the pack in 41 minutes. The cheap two
    # hours can store 20.2 kWh at most, so for 24 kWh the thaw must lie outside them.
    price_per_kwh = np.where((np.arange(32) >= 16) & (np.arange(32) < 24), 0.05, 0.3)
    problem = night(library("lfp-car", arrival_c=-20.0), air_c=-20.0, price_per_kwh=price_per_kwh)
    plan = solve(problem, "tcsc", SolveOptions(solver))
    offer_kw = (plan.charge_kw + plan.heat_kw)[0]
    assert offer_kw[16:24] == pytest.approx([11] * 8)
    assert not offer_kw[:8].any() and offer_kw[13:16].all()
    assert replayed(problem, plan)[0].stored_kwh == pytest.approx(24.0, abs=0.02)
    assert replayed(problem, solve(problem, "no-heat"))[0].stored_kwh == 0


@pytest.mark.parametrize(
    ("name", "heater"), [("lfp-car", "own"), ("lfp-car", "setpoint"), ("lfp-car", "power")]
)
def test_a_vehicle_leaves_warm_with_its_cabin_heated_and_no_fuller_than_max_soc(name, heater):
    wishes = {"departure_c": 5.0, "cabin_kw": 3.0, "cabin_minutes": 30.0, "max_soc": 0.8}
    car = library(name, heater=heater, arrival_c=0.0, **wishes)
    problem = night(car, air_c=-20.0, price_per_kwh=np.where(np.arange(32) < 16, 0.1, 0.3))
    (visit,) = replayed(problem, solve(problem))[0].visits
    assert visit.path[-1][1] > 4
    assert sum(visit.cabin_kwh) == pytest.approx(1.5, abs=1e-3)
    assert visit.final_soc == pytest.approx(0.8, abs=1e-3)


def test_a_part_of_a_step_is_used():
    # By hand: 13 and 14 minutes of two steps, at 7.4 kW, store 3.06 kWh of the 3.7 that are wanted.
    car = vehicle(departure_step=2, arrival_c=25.0, arrives_late_h=2 / 60, leaves_early_h=1 / 60)
    plan = solve(night(car, steps=2, air_c=25.0))
    assert plan.charge_kw[0] == pytest.approx([7.4, 7.4])
    assert plan.stored_kwh == pytest.approx([7.4 * 0.45 * 0.92])
    assert plan.expected_cost == pytest.approx(0.2 * 7.4 * 0.45)


def test_two_parts_of_one_step_never_pass_the_supply_together():
    cars = [vehicle(id=name, departure_step=1, arrival_c=25.0, arrives_late_h=0.15) for name in "ab"]
    assert solve(night(*cars, steps=1, air_c=25.0, grid_limit_kw=8.0)).charge_kw.sum() == pytest.approx(8.0)


def test_warmth_never_stops_a_charge_and_its_cooling_is_paid_for():
    # By hand: at max_c in air as warm, 7.4 kW give off 0.592 kW, which takes 0.237 kW to remove.
    car = vehicle(arrival_c=35.0, target_soc=1.0, max_power_kw=7.4 + 0.592 / 2.5)
    plan = solve(night(car, steps=4, air_c=35.0))
    assert plan.charge_kw[0] == pytest.approx([7.4] * 4, abs=1e-4)
    assert plan.expected_cost == pytest.approx(0.2 * (7.4 + 0.592 / 2.5), abs=1e-4)


@pytest.mark.parametrize(
    ("cars", "peak_kw"),
    [
        (
            [vehicle(id=name, departure_step=32, arrival_c=25.0, target_soc=0.9) for name in "abcd"],
            4 * 14.8 / 7.36,
        ),
        ([library("van", id=name) for name in "abcd"], 4 * 26.8 / 7.36),
        ([library("van")], 4.14),
    ],
    ids=["any power", "least power", "one at its least"],
)
def test_at_a_flat_price_the_load_is_level_and_each_vehicle_starts_once(cars, peak_kw, solver):
    # By hand: the energy, over 8 hours at 92 %.
    plan = solve(night(*cars, air_c=22.0), "tcsc", SolveOptions(solver))
    assert plan.expected_cost == pytest.approx(0.2 * sum(car.wanted_kwh for car in cars) / 0.92, rel=1e-4)
    assert plan.charge_kw.sum(axis=0).max() == pytest.approx(peak_kw, rel=0.05)
    assert starts(plan.charge_kw) == len(cars)


@pytest.mark.parametrize("car", [library("van"), vehicle(departure_step=32, arrival_c=25.0, target_soc=0.9)])
def test_a_replan_stays_in_the_steps_of_the_plan_in_force(car):
    problem = night(car, air_c=22.0)
    late = np.arange(32) >= 16
    in_force = solve(replace(problem, price_per_kwh=np.where(late, 0.1, 0.2)))
    again = solve(problem, "tcsc", SolveOptions(certify=False, start=in_force))
    assert again.charge_kw == pytest.approx(in_force.charge_kw, abs=0.2)
    assert solve(problem).charge_kw[0, ~late].any()


def test_on_a_night_that_asks_too_much_a_thermostat_is_planned_for_likely_air():
    # In the coldest air the heater cannot reach 15 °C, and a plan for that would never charge fast.
    car = vehicle(heater="setpoint", departure_step=16, arrival_c=15.0, arrival_soc=0.2, target_soc=0.9)
    air_c = np.array([[-35.0]] + [[-15.0]] * 9)
    stored_kwh = [
        replayed(problem, solve(problem))[-1].stored_kwh
        for problem in (
            night(one, steps=16, air_c=air_c) for one in (car, car.model_copy(update={"heater": "power"}))
        )
    ]
    assert stored_kwh[0] > 1.5 * stored_kwh[1]


@pytest.mark.parametrize("scheme", ["tcsc", "smart-heat", "instant-heat"])
@pytest.mark.parametrize("step_h", [0.25, 1.0])
def test_a_cold_bus_with_little_time_gets_as_much_as_charging_on_arrival_gives(step_h, scheme):
    steps = round(2 / step_h)
    bus = library("transit-bus", departure_step=steps, arrival_soc=0.2, arrival_c=-12.0)
    problem = night(bus, steps=steps, step_h=step_h, air_c=[[-40.0], [-22.0], [-5.0]])
    flat_out = Plan(np.full((1, steps), 150.0), np.zeros((1, steps)), np.full((1, steps), 15.0))
    stored_kwh = [
        [trace.stored_kwh for trace in replayed(problem, plan)] for plan in (solve(problem, scheme), flat_out)
    ]
    assert stored_kwh[0] == pytest.approx(stored_kwh[1], rel=0.01)


def test_a_negative_price_is_no_reason_to_heat_a_real_pack():
    problem = night(library("school-bus", max_soc=0.8), air_c=15.0, price_per_kwh=np.tile([0.2, -0.01], 16))
    (visit,) = replayed(problem, solve(problem))[0].visits
    assert (sum(visit.heat_kwh), visit.final_soc) == pytest.approx((0, 0.8), abs=1e-3)


@pytest.mark.parametrize("heater", ["power", "setpoint"])
def test_no_heat_delivers_what_tcsc_does_to_a_pack_with_no_heater(heater):
    def trace(scheme, heater):
        car = library("lfp-car", heater=heater, arrival_c=3.0, arrival_soc=0.1)
        problem = night(car, air_c=-15.0, margin_c=4.0)
        return replayed(problem, solve(problem, scheme))[0]

    unheated, bare = trace("no-heat", heater), trace("tcsc", "none")
    assert sum(unheated.visits[0].heat_kwh) == 0 and bare.unmet_kwh > 1
    assert unheated.stored_kwh == pytest.approx(bare.stored_kwh, abs=0.05)
