"""Trips, and what one day of a season hands to the next. The pack's time constant is 10 h throughout."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

import twin
from scenarios.site import DemandCharge, MeterWindow, Tier
from scenarios.world import Away, Ensemble, Trip
from solvers.plan import SolveOptions
from tests.depth import thorough
from tests.twin.worlds import day, events, on_site, play, stay
from twin import flow
from twin.audit.metrics import metrics
from twin.dispatch.booking import day_ahead_problem, plug_times_h
from twin.station.absence import away_at_end
from twin.station.signals import Order

PACK = {"capacity_kwh": 50, "heat_capacity_kwh_per_k": 0.1, "loss_kw_per_k": 0.01, "charge_efficiency": 1}
TRIP = Trip(10, cold_per_k=0.02, heat_fraction=0.05, left_soc=0.9)


def of_v(*where, owner="v", **keys):
    state = {key: keys.pop(key) for key in ("soc", "target", "pack_c") if key in keys}
    return replace(stay(*where, **state, **PACK, min_c=-40), owner=owner, **keys)


def test_a_vehicle_that_left_short_comes_back_shorter_and_warmed_by_its_trip():
    stays = [of_v("v", 0, 1, soc=0.4, pack_c=20), of_v("v#2", 3, 4, trip=TRIP, keeps_c=True)]
    world = day(stays, steps=16, air_c=[-5] * 8 + [-15] * 8)
    first, second = play(world, v=Order(5)).visits
    # By hand: it leaves with 25 kWh. The mean air is -10 °C, so the trip takes 10 × (1 + 0.02 × 25).
    assert (second.trip_kwh, second.stay.arrival_soc, second.lacking_kwh) == pytest.approx((15, 0.2, 0))
    # 0.75 kWh of heat in 2 h is 0.375 kW, which holds the pack 37.5 K over the air.
    pack_c = -5 + 25 * exp(-0.1)
    assert first.final_c == pytest.approx(pack_c)
    for settles_c in (32.5, 22.5):
        pack_c = settles_c + (pack_c - settles_c) * exp(-0.1)
    assert second.path[0][1] == pytest.approx(pack_c)


def test_an_absence_is_the_same_across_the_days_that_it_spans():
    leaves, air_c = of_v("v", 0, 1, soc=0.8, pack_c=20), np.linspace(-20, 0, 24)
    back = of_v("v#2", 5, 6, trip=TRIP, keeps_c=True)
    whole, away = play(day([leaves, back], steps=24, air_c=air_c)).visits[1], {}
    for stays, part_c in (([leaves], air_c[:8]), ([], air_c[8:16])):
        world = day(stays, air_c=part_c)
        away = away_at_end(world.outlook, play(world), away)
    assert (away["v"].soc, away["v"].hours) == (0.8, 3)
    world = day([replace(back, arrival_h=1, departure_h=2, away=away["v"])], air_c=air_c[16:])
    (visit,) = play(world).visits
    state = visit.stay.arrival_soc, visit.path[0][1]
    assert state == pytest.approx((whole.stay.arrival_soc, whole.path[0][1]))
    (planned,) = day_ahead_problem(twin.Case().with_values({"planning.margin_c": 0}), world.outlook).vehicles
    assert (planned.arrival_soc, planned.arrival_c) == pytest.approx(state)


def test_the_planner_takes_the_coldest_trip_with_the_margin_and_a_pack_for_each_scenario():
    away = Away(0.8, 10, hours=3, air_c_h=15)
    outlook = day([of_v("v", 1, 2, trip=replace(TRIP, heat_fraction=0), away=away, keeps_c=True)]).outlook
    forecast = Ensemble(np.full(2, 0.5), np.repeat([[0.0], [-10.0]], 8, axis=1), np.zeros((2, 8)))
    (planned,) = day_ahead_problem(twin.Case(), replace(outlook, forecast=forecast)).vehicles
    # By hand: three hours at 5 °C and one at -11 are a mean of 1 °C, and 12.8 kWh.
    assert planned.arrival_soc == pytest.approx(0.8 - 12.8 / 50)
    assert planned.arrival_c == pytest.approx((10 * exp(-0.1), -10 + 20 * exp(-0.1)))


@pytest.mark.parametrize("dispatch", ["open-loop", "track", "replan"])
def test_the_plan_makes_up_after_a_trip_what_it_could_not_give_before(dispatch):
    stays = [of_v("v", 0, 1, soc=0.4, pack_c=20), of_v("v#2", 2, 12, target=0.8, trip=Trip(10), pack_c=20)]
    world = day(stays, steps=12, step_h=1.0, air_c=20, limit_kw=5)
    played = flow.play(twin.Case(), world, "tcsc", dispatch, SolveOptions())
    assert played.problem.vehicles[1].arrival_soc == pytest.approx(0.3, abs=1e-3)
    assert played.trace.visits[1].final_soc == pytest.approx(0.8, abs=1e-3)


def test_a_trip_that_could_not_be_finished_fails_the_day(ordinary):
    folder = ordinary()
    (folder / "sessions.csv").write_text("vehicle,arrival,departure,target_soc,trip_kwh\nv,8:00,20:00,0.5,20")
    result = twin.run(twin.load_case(folder, {"fleet.trip_cold_per_k": 0.01}))
    # By hand: 20 kWh × (1 + 0.01 × 20 K), of which it had half of 37.
    assert result.summary["audit"]["reason"] == "v could not have finished its trip, for lack of 5.5 kWh."
    assert result.summary["realized"]["trip_lacking_kwh"] == pytest.approx(5.5)
    assert result.summary["audit"]["cold_headroom_k"] is None
    row = result.stays.loc[0, ["arrival_soc", "trip_kwh", "trip_lacking_kwh"]]
    assert row.tolist() == pytest.approx([0, 24, 5.5])
    (message,) = result.audit.query("kind == 'stranded'")["message"]
    assert "empty at 08:00: it lacked 5.50 kWh" in message and "4.0 for the cold" in message
    assert "arrives empty" in set(result.events["event"])


def test_a_stay_across_days_keeps_its_charger_and_neither_comes_nor_goes_nor_falls_short():
    stays = [of_v("new", 0, 1, owner="new"), of_v("v", 0, 2, here_already=True, interim=True)]
    world = day(stays, chargers=1)
    trace = play(world)
    assert events(trace, "arrival", "plugs in", "departure") == [
        (0, "new", "arrival"),
        (1, "new", "departure"),
    ]
    assert plug_times_h(stays, 1) == [1, 0]
    assert [visit.unmet_kwh for visit in trace.visits] == pytest.approx([35, 0])
    assert list(away_at_end(world.outlook, trace, {"v": Away(0.5, 0)})) == ["new"]
    over = day([replace(stays[1], target_soc=0.2)])
    figures = metrics(over.outlook, play(over, v=Order(1)), 0.0)
    assert (figures["stored_kwh"], figures["surplus_kwh"]) == pytest.approx((2, 0))


@pytest.mark.parametrize("dispatch", ["track", "replan"])
@pytest.mark.parametrize("interim", [False, True])
@thorough
def test_only_a_firm_target_raises_the_peak(dispatch, interim):
    # By hand: 8 kWh in 4 h are planned at 2 kW. It comes two hours late, and would need 4 kW.
    booked = of_v("v", 0, 4, soc=0.2, target=0.36, pack_c=20, interim=interim)
    windows = tuple(MeterWindow(from_h=at / 4, to_h=at / 4 + 0.25, day=0) for at in range(16))
    charge = DemandCharge(name="peak", tiers=(Tier(from_kw=0, cost=0, per_kw=10),), windows=windows)
    world = on_site(day([booked], steps=16, air_c=20, came=[replace(booked, arrival_h=2)]), demand=(charge,))
    trace = flow.play(twin.Case(), world, "tcsc", dispatch, SolveOptions()).trace
    if interim:
        assert (trace.grid_kw.max(), trace.stored_kwh) == pytest.approx((2, 4), abs=0.1)
    else:
        assert trace.stored_kwh == pytest.approx(8, abs=0.05)
