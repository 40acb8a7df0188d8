"""The solver's model and the twin's physics are written apart, and must agree."""

from dataclasses import replace

import numpy as np
import pytest

import twin
from scenarios.day import build_day
from scenarios.model.bill import bill
from scenarios.model.fleet import Fleet
from scenarios.world import Reality
from solvers.plan import SolveOptions
from solvers.schemes import solve
from tests.depth import thorough, tries
from tests.solvers.problems import replayed, small_problem
from tests.solvers.real import real_problem
from tests.solvers.sites import PARTS, with_site
from twin.dispatch.open_loop import OpenLoop
from twin.flow import play
from twin.station.simulation import simulate

STAYS = ("a,07:07,15:52,0.3,10", "frozen,08:20,21:00,0.4,-15", "c,09:01,19:44,0.6,16")
NEGATIVE_NOON = [{"from": "11:00", "to": "13:00", "price_per_kwh": -0.06}]


@pytest.mark.parametrize("physics", ["continuous", "paper"])
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"fleet.pack": "insulated", "site.chargers": 2},
        {"weather.shift_c": -20, "site.grid_limit_kw": 6, "day.step_minutes": 20},
    ],
)
def test_a_plans_own_scenarios_derate_nothing_and_cost_what_was_planned(ordinary, physics, values):
    common = {
        "physics": physics,
        "planning.margin_c": 0,
        "forecast.error_c": 2,
        "tariff.periods": NEGATIVE_NOON,
    }
    case = twin.load_case(ordinary(STAYS), common | values)
    schedule, outlook = twin.plan(case), build_day(case).outlook
    forecast, plan, costs = outlook.forecast, schedule.plan, []
    plugged_h = Fleet(schedule.problem).share * outlook.step_h
    for air_c, pv_kw in zip(forecast.air_c, forecast.pv_kw, strict=True):
        trace = simulate(outlook, Reality(air_c, pv_kw, outlook.booked), OpenLoop(schedule.problem, plan))
        assert trace.by_step("charge_kwh", 0.0) == pytest.approx(plan.charge_kw * plugged_h, abs=5e-5)
        assert trace.by_step("heat_kwh", 0.0) == pytest.approx(plan.heat_kw * plugged_h, abs=5e-5)
        costs.append(trace.cost)
    assert plan.charge_kw.sum() > 20
    assert forecast.probability @ costs == pytest.approx(plan.expected_cost, abs=1e-5)


ROUGH = SolveOptions(certify=False, gap=0.05)  # any plan will do


@pytest.mark.parametrize("seed", range(tries(6)))
def test_a_plans_own_scenarios_give_its_whole_bill(seed):
    problem = small_problem(seed, ["negative-price"], steps=8)
    problem = with_site(problem, seed, PARTS if seed < 2 else [*PARTS[:3], *PARTS[seed + 1 : seed + 2]])
    plan = solve(problem, "tcsc", ROUGH)
    traces = replayed(problem, plan)
    assert problem.probability @ [trace.cost for trace in traces] == pytest.approx(
        plan.expected_cost, abs=1e-4
    )
    for trace in traces:
        assert trace.battery_kw == pytest.approx(plan.battery_kw, abs=1e-4)
        assert all(
            one.billed_kw <= kw + 1e-4 for one, kw in zip(trace.bill.demand, plan.peak_kw, strict=True)
        )


@pytest.mark.parametrize("seed", [1, 3])
def test_real_vehicles_bill_is_the_planned_one_as_nearly_as_the_compiled_step_goes(seed):
    problem = with_site(real_problem(seed, steps=8), seed, PARTS[:4])
    plan = solve(problem, "tcsc", ROUGH)
    costs = [trace.cost for trace in replayed(problem, plan)]
    assert problem.probability @ costs == pytest.approx(plan.expected_cost, rel=0.005)


@pytest.mark.parametrize("seed", range(tries(12)))
def test_both_sides_clip_any_battery_schedule_alike(seed):
    problem = with_site(real_problem(seed), seed, ["battery", "building", "export", *PARTS[3 + seed % 4 :]])
    problem = replace(problem, price_per_kwh=problem.price_per_kwh - 0.12)
    rng, shape = np.random.default_rng(seed), (2, problem.steps)
    battery_kw = rng.uniform(-1.5, 1.5, problem.steps) * problem.battery.power_kw
    traces = replayed(problem, twin.Plan(rng.uniform(0, 8, shape), np.zeros(shape), battery_kw=battery_kw))
    expected = bill(problem, np.array([trace.load_kw for trace in traces]), battery_kw).expected_cost
    assert problem.probability @ [trace.cost for trace in traces] == pytest.approx(expected, abs=1e-6)


def test_the_realized_weather_does_not_reach_the_plan(ordinary):
    forecast = {"forecast.file": ordinary(name="forecast") / "weather.csv"}
    mild, bitter = (
        twin.run(twin.load_case(ordinary(air_c=air_c, pv_kw=pv_kw), forecast))
        for air_c, pv_kw in ((-5, 4), (-19, 1))
    )
    assert mild.plan.equals(bitter.plan)
    assert bitter.summary["realized"]["unmet_kwh"] > 1 + mild.summary["realized"]["unmet_kwh"]


@pytest.mark.parametrize("scheme", ["smart-heat", "instant-heat"])
def test_thermostats_react_to_the_real_air(ordinary, scheme):
    case = twin.load_case(ordinary())
    schedule = twin.plan(case, scheme=scheme)
    mild, cold = (twin.replay(case.with_values({"weather.surprise_c": k}), schedule).summary for k in (0, -4))
    assert cold["realized"]["heat_kwh"] > 1.1 * mild["realized"]["heat_kwh"]
    assert np.isfinite(schedule.table["heat_setpoint_c"]).any()


@thorough
def test_the_real_depot_is_served_for_less_than_either_heated_baseline_pays():
    case = twin.load_case("real-depot", {"forecast.scenarios": 5})
    day, options = build_day(case), SolveOptions(certify=False)
    ours, *theirs = (
        play(case, day, scheme, "open-loop", options).trace
        for scheme in ("tcsc", "smart-heat", "instant-heat")
    )
    assert max(visit.unmet_kwh for visit in ours.visits) < case.audit.unmet_kwh
    assert ours.cost < min(trace.cost for trace in theirs)
