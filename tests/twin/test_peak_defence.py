"""Feedback at a site with a demand charge or a battery. The plans are written by hand."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from scenarios.day import build_day
from scenarios.site import SiteBattery
from scenarios.world import Ensemble
from solvers.plan import Plan, SolveOptions
from solvers.schemes import solve
from tests.solvers.sites import per_kw, stepped
from tests.twin.worlds import day, dispatched, on_site, stay, van
from twin import flow
from twin.dispatch.nowcast import corrected

STEPS, HOURS = 16, 4
CAR = {"pack_c": 20.0, "capacity_kwh": 40, "charge_efficiency": 1, "soc": 0.2}


@pytest.fixture(scope="module")
def case():
    return twin.load_case(None)


def steps(*runs):
    """Return values by step, from (value, count) pairs; the last value holds to the end."""
    values = [value for value, count in runs[:-1] for _ in range(count)]
    return np.array(values + [runs[-1]] * (STEPS - len(values)), dtype=float)


def battery(soc, capacity_kwh=10.0):
    return SiteBattery(capacity_kwh=capacity_kwh, power_kw=5, efficiency=1, soc=soc)


def depot(came_kw, kwh=8.0, window_h=0.25, **parts):
    """One car that stays for four hours, beside a building that is forecast at 6 kW."""
    world = day([stay("a", 0, HOURS, target=0.2 + kwh / 40, **CAR)], STEPS, air_c=20)
    return on_site(world, 6, came_kw, **{"demand": (per_kw(15, HOURS, window_h),)} | parts)


def tracked(case, world, charge_kw=(), cap_kw=None, battery_kw=None):
    charge_kw = np.reshape(charge_kw, (-1, STEPS))
    cap_kw = None if cap_kw is None else np.zeros(STEPS) + cap_kw
    plan = Plan(charge_kw, 0 * charge_kw, battery_kw=battery_kw, grid_cap_kw=cap_kw)
    return dispatched(case, world, plan, "track")


def peak_kw(trace):
    return trace.bill.demand[0].billed_kw


def test_charging_is_put_off_while_the_building_is_heavy(case):
    trace = tracked(case, depot(steps((8.5, 8), 6), kwh=6), steps((4, 6), 0), 10)
    assert trace.load_kw == pytest.approx(steps((1.5, 8), (4, 3), 0))
    assert (peak_kw(trace), trace.unmet_kwh) == pytest.approx((10, 0))


def test_the_battery_goes_first_and_is_refilled_under_the_cap(case):
    trace = tracked(case, depot(steps((9, 4), 6), battery=battery(0.5)), steps((4, 8), 0), 10)
    assert (trace.load_kw[:4], trace.battery_kw[:4]) == (pytest.approx([4] * 4), pytest.approx([-3] * 4))
    assert (peak_kw(trace), trace.unmet_kwh, trace.battery_end_soc) == pytest.approx((10, 0, 0.5))


def test_a_target_comes_before_the_peak_which_rises_evenly(case):
    # By hand: 16 kWh in 4 h beside 8 kW cannot be had under 12 kW.
    trace = tracked(case, depot(8, kwh=16), steps(4), 10)
    assert trace.unmet_kwh == 0
    assert 12 <= peak_kw(trace) < 12.7


def test_a_peak_that_is_set_anyway_is_the_one_to_defend(case):
    trace = tracked(case, depot(steps((6, 3), (12, 1), (9, 4), 6)), steps((4, 8), 0), 10)
    assert trace.load_kw[:8] == pytest.approx([4, 4, 4, 0, 3, 3, 3, 3])


def test_a_step_of_the_tariff_that_is_passed_is_free_to_its_top(case):
    charge = stepped([(0, 100), (10.01, 200), (13.01, 300)], HOURS, 0.25)
    trace = tracked(case, depot(steps((6, 3), (11, 1), (10, 4), 6), demand=(charge,)), steps((4, 8), 0), 10)
    assert trace.load_kw[4:8] == pytest.approx([3] * 4)
    assert trace.bill.demand_cost == 200


def test_a_long_window_makes_up_for_a_spike_within_it(case):
    trace = tracked(case, depot(steps((6, 1), (14, 1), 6), window_h=1), steps((4, 8), 0), 10)
    assert trace.grid_kw[:4] == pytest.approx([10, 14, 6, 10])
    assert (peak_kw(trace), trace.unmet_kwh) == pytest.approx((10, 0))


def test_hours_that_do_not_count_are_not_capped(case):
    world = depot(9, demand=(per_kw(15, 1),))
    trace = tracked(case, world, steps((4, 8), 0), steps((10, 4), np.inf))
    assert (peak_kw(trace), trace.unmet_kwh) == pytest.approx((10, 0))
    assert trace.grid_kw[4] > 13


def test_a_thermostat_that_takes_more_than_foreseen_is_met_within_the_step(case):
    # It really holds 10 °C with 1.5 kW, not 0.3. Unchecked, the step would end over 8 kW.
    bus = van("a", 0, HOURS, 0.2, 0.5, heater="setpoint", min_power_kw=0)
    leaky = {"a": bus.pack.model_copy(update={"loss_kw_per_k": 0.05})}
    world = on_site(day([bus], STEPS, air_c=-20, packs=leaky), demand=(per_kw(15, HOURS),))
    charge_kw, holds_c = steps((7, 10), 0)[None], steps((10, 10), np.nan)[None]
    trace = dispatched(case, world, Plan(charge_kw, 0 * charge_kw, holds_c, grid_cap_kw=steps(7.2)), "track")
    assert trace.unmet_kwh == 0
    assert 7.2 <= trace.grid_kw[0] < 7.4


def test_the_battery_keeps_what_the_planned_shaving_needs(case):
    # Its 4 kWh are for the building's last hour, and nothing could refill it: so the car waits.
    world = day([stay("a", 0, 3, target=0.45, **CAR)], STEPS, air_c=20)
    forecast_kw = steps((6, 12), 14)
    world = on_site(world, forecast_kw, forecast_kw + steps((0, 2), (4, 2), 0), demand=(per_kw(15, HOURS),))
    world = on_site(world, battery=battery(0.4))
    trace = tracked(case, world, steps((4, 10), 0), 10, steps((0, 12), -4))
    assert trace.battery_kw[12:] == pytest.approx([-4] * 4)
    assert (peak_kw(trace), trace.unmet_kwh) == pytest.approx((10, 0))


def test_the_battery_rations_what_cannot_hold_the_peak(case):
    # By hand: 8 kWh over 4 h leave 8 kW at best. Spent at once, they would leave 10.
    world = on_site(day([], STEPS), 6, 10, demand=(per_kw(15, HOURS),), battery=battery(0.8))
    assert 8 <= peak_kw(tracked(case, world, cap_kw=6)) < 9.3


def test_the_battery_does_not_discharge_into_the_sun_but_stores_what_would_be_lost(case):
    world = on_site(day([], STEPS), 3, export_price=0.05, export_limit_kw=1, battery=battery(0.5))
    world = replace(world, reality=replace(world.reality, pv_kw=steps((6, 4), 0)))
    trace = tracked(case, world, battery_kw=steps((-3, 4), 0))
    assert (trace.battery_kw[:4], trace.export_kw[:4]) == (pytest.approx([2] * 4), pytest.approx([1] * 4))


def test_the_battery_carries_a_vehicle_through_a_cut_and_is_refilled_when_that_is_cheap(case):
    cut_kw, price = steps((0, 4), 50), steps((0.3, 8), 0.1)
    world = day([stay("a", 0, 1, target=0.3, **CAR)], STEPS, air_c=20, price=price, grid_limit_kw=cut_kw)
    trace = tracked(case, on_site(world, battery=battery(0.5)), steps((4, 4), 0))
    assert (trace.unmet_kwh, trace.cost, trace.battery_end_soc) == pytest.approx((0, 0.4, 0.5))


@pytest.fixture(scope="module")
def night():
    values = {"forecast.scenarios": 3, "site.load.kw": 25, "tariff.demand": [{"price_per_kw": 15}]}
    case = twin.load_case("real-depot", values | {"site.grid_limit_kw": 250, "day.step_minutes": 30})
    world = build_day(case)
    return case, world, flow.play(case, world, "tcsc", "open-loop", SolveOptions(certify=False)).plan


def test_a_colder_night_is_served_without_the_peak_that_plain_feedback_sets(night):
    case, world, plan = night
    world = replace(world, reality=replace(world.reality, air_c=world.reality.air_c - 5))
    held, plain = (dispatched(case, world, one, "track") for one in (plan, replace(plan, grid_cap_kw=None)))
    assert held.unmet_kwh < 0.05
    assert peak_kw(held) < 1.01 * plan.peak_kw[0] and peak_kw(plain) > 1.05 * plan.peak_kw[0]


def test_a_replan_starts_from_the_meter_the_battery_and_the_building_as_they_are(case):
    problems = []

    def scheme(problem):
        problems.append(problem)
        return solve(problem, "tcsc", SolveOptions(certify=False))

    world = depot(steps((6, 6), 12), window_h=1, battery=battery(0.5), export_price=np.arange(STEPS) / 100)
    case = case.with_values({"planning.replan_minutes": 600})
    trace = flow.play(case, world, scheme, "replan", SolveOptions()).trace
    assert [one.detail for one in trace.happenings if "replan" in one.event][
        0
    ] == "the building left its forecast"
    again = problems[1]
    (charge,), first = again.demand, again.demand[0].windows[0]
    assert (first.from_h, first.to_h, first.drawn_kwh) == pytest.approx(
        (-0.5, 0.5, trace.grid_kw[4:6].sum() / 4)
    )
    assert charge.reached_kw == pytest.approx({0: trace.grid_kw[:4].mean()})
    assert (again.battery.soc, again.battery.end_soc) == pytest.approx((trace.battery_soc[6], 0.5))
    assert (again.base_load_kw[0, 0], again.export_price_per_kwh[0], trace.unmet_kwh) == (12, 0.06, 0)


def test_the_buildings_measured_error_fades():
    forecast = Ensemble(np.ones(1), np.zeros((1, 4)), np.zeros((1, 4)), np.full((1, 4), 10.0))
    assert corrected(forecast, 1, 0.0, 0.0, 0.5, base_load_kw=14.0).base_load_kw.tolist() == [[14, 12, 11]]
