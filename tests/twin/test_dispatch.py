from dataclasses import replace

import numpy as np
import pytest

import twin
from scenarios.day import build_day
from scenarios.world import Ensemble
from solvers.plan import SolveOptions
from solvers.schemes import solve
from twin.dispatch.nowcast import corrected
from twin.flow import play

TIGHT = {"planning.margin_c": 0, "forecast.error_c": 0.2, "planning.replan_minutes": 180}


def played(case, dispatch, scheme="tcsc", day=None):
    return play(case, day or build_day(case), scheme, dispatch, SolveOptions(certify=False))


def total(trace, quantity):
    return trace.by_step(quantity, 0.0).sum()


@pytest.mark.parametrize("physics", ["continuous", "paper"])
@pytest.mark.parametrize("dispatch", ["track", "replan"])
def test_feedback_cures_a_colder_day(ordinary, dispatch, physics):
    case = twin.load_case(ordinary(), TIGHT | {"weather.surprise_c": -1.4, "physics": physics})
    assert played(case, "open-loop").trace.unmet_kwh > 2
    assert played(case, dispatch).trace.unmet_kwh < 0.1


def test_tracking_saves_heat_on_a_milder_day(ordinary):
    case = twin.load_case(ordinary(), TIGHT | {"weather.surprise_c": 6})
    fixed, tracked = (played(case, dispatch).trace for dispatch in ("open-loop", "track"))
    assert total(tracked, "heat_kwh") < 0.8 * total(fixed, "heat_kwh")
    assert tracked.unmet_kwh < 0.01


@pytest.mark.parametrize("dispatch", ["track", "replan"])
@pytest.mark.parametrize(
    "wrong",
    [
        {"late_minutes": {"a": 200}},
        {"unannounced": [{"vehicle": "x", "arrival": "11:07", "departure": "19:00", "arrival_soc": 0.5}]},
        {"grid_cuts": [{"from": "08:00", "to": "12:00"}]},
        {"real_pack": {"loss_kw_per_k": 0.07}},
    ],
)
def test_missed_energy_is_made_up_within_the_grid_limit(ordinary, dispatch, wrong):
    case = twin.load_case(ordinary(), TIGHT | {"disruptions": wrong})
    assert played(case, "open-loop").trace.unmet_kwh > 1
    trace = played(case, dispatch).trace
    assert trace.unmet_kwh < 0.5
    assert (trace.load_kw <= trace.grid_limit_kw + trace.pv_available_kw + 1e-6).all()


def test_replanning_sees_nothing_of_the_future(ordinary):
    case = twin.load_case(ordinary(), TIGHT)
    day, later = build_day(case), np.arange(60) >= 16
    stays = (day.reality.stays[0], replace(day.reality.stays[1], departure_h=6.0))
    worse = replace(
        day.reality, air_c=day.reality.air_c - 9 * later, pv_kw=day.reality.pv_kw * ~later, stays=stays
    )
    first, second = (
        played(case, "replan", day=one).trace.load_kw for one in (day, replace(day, reality=worse))
    )
    assert first[:16].any() and (first[:16] == second[:16]).all()
    assert (first[16:] != second[16:]).any()


def test_a_failed_solve_keeps_the_last_plan(ordinary):
    def only_day_ahead(problem):
        if problem.steps < 60:
            raise RuntimeError("no licence")
        return solve(problem)

    case = twin.load_case(ordinary(), TIGHT)
    result = twin.run(case, scheme=only_day_ahead, dispatch="replan")
    assert result.summary["audit"]["verdict"] == "pass"
    assert "no licence" in result.events.set_index("event").loc[["replan fails"], "detail"].iloc[0]
    assert "failed solve" in list(result.audit["cause"])


def test_the_plan_allows_for_the_queue(ordinary):
    case = twin.load_case(ordinary(["a,08:00,13:00,0.5,10", "b,08:30,21:00,0.5,10"]), {"site.chargers": 1})
    result = twin.run(case)
    assert result.problem.vehicles[1].arrival_step == 24
    assert result.summary["realized"]["unmet_kwh"] < 0.01
    assert "queuing" not in list(result.audit["cause"])


def test_a_measured_error_fades_by_the_forecasts_own_law():
    forecast = Ensemble(np.ones(1), np.zeros((1, 4)), np.full((1, 4), 10.0))
    seen = corrected(forecast, 1, air_c=-4.0, pv_kw=6.0, keep=0.5)
    assert (seen.air_c.tolist(), seen.pv_kw.tolist()) == ([[-4, -2, -1]], [[6, 8, 9]])
