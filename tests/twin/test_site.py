"""The meter, the building and the battery, against sums done by hand."""

import json

import numpy as np
import pytest

import twin
from scenarios.day import build_day
from scenarios.site import DemandCharge, MeterWindow, SiteBattery, Tier
from solvers.plan import SolveOptions
from tests.solvers.sites import per_kw, stepped, windows
from tests.twin.worlds import day, events, on_site, play, stay
from twin import flow
from twin.dispatch.knowledge import declarations
from twin.dispatch.on_arrival import OnArrival, battery_on_arrival
from twin.station.meter import bill, netted, remaining
from twin.station.signals import Order
from twin.station.simulation import simulate

DRAW_KW = np.array([4.0, 12, 8, 0, 2, 2, 10, 6])


def billed(charge, grid_kw=DRAW_KW):
    outlook = on_site(day([], len(grid_kw)), demand=(charge,)).outlook
    return bill(outlook, grid_kw, 0 * grid_kw).demand[0]


def battery(capacity_kwh=10.0, power_kw=8.0, soc=0.5, efficiency=0.8):
    return SiteBattery(capacity_kwh=capacity_kwh, power_kw=power_kw, soc=soc, efficiency=efficiency)


def warm_day(limit_kw, **changes):
    return day([stay(pack_c=20.0, **changes)], air_c=20, limit_kw=limit_kw)


@pytest.mark.parametrize(
    ("window_h", "window"), [(0.25, (0.25, 0.5, 12)), (1, (0, 1, 6)), (0.375, (0.375, 0.75, 28 / 3))]
)
def test_the_peak_is_the_highest_mean_of_a_window(window_h, window):
    charge = billed(per_kw(3, 2, window_h, share=0.5))
    assert charge.window == pytest.approx(window)
    assert (charge.billed_kw, charge.cost) == pytest.approx((window[2], 1.5 * window[2]))


def test_the_highest_days_are_averaged_with_those_before_the_run():
    # By hand: the two days' peaks are 12 and 10, and the third highest is the earlier 5.
    keys = {"windows": windows(2, 0.25, day_h=1), "reached_kw": {-1: 5, -2: 1}, "peaks": 3, "paid": 6}
    charge = billed(DemandCharge(name="top", tiers=(Tier(per_kw=2),), **keys))
    assert (charge.billed_kw, charge.cost, charge.daily_kw) == (9, 12, {-1: 5, -2: 1, 0: 12, 1: 10})


def test_a_step_of_the_tariff_starts_at_its_own_kilowatt():
    assert [billed(stepped([(0, 100), (6, 250)], 2), DRAW_KW - kw).cost for kw in (0, 1e-6)] == [250, 100]


def test_a_charge_with_no_hours_costs_nothing():
    charge = billed(per_kw(3, 0))
    assert (charge.billed_kw, charge.cost, charge.window) == (0, 0, None)


@pytest.mark.parametrize("steps", range(8))
def test_a_charge_that_is_taken_up_midway_bills_the_same(steps):
    rest = remaining(per_kw(3, 2, 0.75), DRAW_KW[:steps], 0.25)
    assert billed(DemandCharge(**rest.model_dump()), DRAW_KW[steps:]).cost == pytest.approx(3 * 8)


def test_the_grid_goes_before_the_sun_only_where_that_pays_and_raises_no_peak():
    # By hand, 4 kW of load under 10 of sun: drawing earns 0.4, and exporting 5 kW earns 0.25 or 0.5.
    world = day([], 5, price=[0.2, 0.2, -0.1, -0.1, -0.1])
    last = DemandCharge(name="last", tiers=(Tier(),), windows=(MeterWindow(from_h=1, to_h=1.25),))
    world = on_site(world, export_price=[0.05, -0.01, 0.05, 0.1, 0.05], export_limit_kw=5, demand=(last,))
    grid_kw, export_kw = netted(world.outlook, np.full(5, 4.0), np.full(5, 10.0), np.full(5, 50.0))
    assert (grid_kw.tolist(), export_kw.tolist()) == ([0, 0, 4, 0, 0], [5, 0, 0, 5, 5])


def test_the_building_is_never_shed_and_its_overload_is_logged():
    trace = play(on_site(warm_day(10), [6, 6, 13, 13, 2, 2, 2, 2]), a=Order(6))
    assert trace.load_kw == pytest.approx([4, 4, 0, 0, 6, 6, 6, 6])
    assert trace.grid_kw == pytest.approx([10, 10, 13, 13, 8, 8, 8, 8])
    assert events(trace, "overload starts", "overload ends") == [
        (0.5, "", "overload starts"),
        (1, "", "overload ends"),
    ]


def test_the_battery_stops_at_the_instant_it_is_full():
    # By hand: 5 kWh of room, at 0.8 × its 8 kW.
    trace = play(on_site(day([]), battery=battery()), 20.0)
    assert events(trace, "battery full") == [(pytest.approx(5 / 6.4), "", "battery full")]
    assert trace.battery_kw == pytest.approx([8, 8, 8, 1, 0, 0, 0, 0])
    assert (trace.battery_soc[1], trace.battery_end_soc) == pytest.approx((0.66, 1))


def test_vehicles_are_shed_from_the_instant_the_battery_is_empty():
    # By hand: 3 kWh give 2.4 at the meter, which lasts 0.6 h at 4 kW.
    trace = play(on_site(warm_day(2), battery=battery(soc=0.3)), -4.0, a=Order(6))
    assert [time_h for time_h, _, _ in events(trace, "battery empty", "shedding starts")] == pytest.approx(
        [0.6] * 2
    )
    assert trace.load_kw[:4] == pytest.approx([6, 6, 3.6, 2])
    assert trace.grid_kw == pytest.approx([2] * 8)


def test_the_batterys_charging_gives_way_before_a_vehicle_is_cut():
    trace = play(on_site(warm_day(10, departure_h=1), 3, battery=battery(50)), 8.0, a=Order(6))
    assert trace.battery_kw == pytest.approx([1] * 4 + [7] * 4)
    assert not events(trace, "shedding starts")
    assert trace.ample_kw == pytest.approx([17] * 4 + [11] * 4, abs=1e-4)


def test_the_battery_gives_no_more_than_a_step_took():
    trace = play(on_site(warm_day(50, arrival_h=0.375), battery=battery(50)), -5.0, a=Order(6))
    assert trace.battery_kw[:3] == pytest.approx([0, -3, -5])


def test_charging_on_arrival_runs_the_battery_on_the_forecast_alone():
    # By hand: it buys the 4 kWh that the dear hour was forecast to take, whatever the building then does.
    world = day([], price=np.repeat([0.1, 0.3], 4))
    world = on_site(world, 4, came_kw=9, battery=battery(soc=0, efficiency=1))
    scheduler = OnArrival(declarations(world.outlook, world.reality), battery_on_arrival(world.outlook))
    assert simulate(world.outlook, world.reality, scheduler).cost == pytest.approx(13 * 0.1 + 5 * 0.3)


@pytest.fixture
def worked(ordinary):
    """Plays a Monday in January from midnight, in mild air that is known ahead."""

    def run(values, dispatch, stays=(), pv_kw=0):
        folder = ordinary(stays, air_c=20, pv_kw=pv_kw)
        text = (folder / "case.toml").read_text()
        (folder / "case.toml").write_text(text[: text.index("[tariff]")] + text[text.index("[fleet]") :])
        plain = {"day.start": "00:00", "day.hours": 24, "site.grid_limit_kw": 100, "site.pv_peak_kw": 20}
        plain |= {"forecast.file": folder / "weather.csv", "planning.replan_minutes": 480}
        case = twin.load_case(folder, plain | values)
        return flow.play(case, build_day(case), "tcsc", dispatch, SolveOptions(certify=False)).trace

    return run


@pytest.mark.parametrize("dispatch", ["open-loop", "track", "replan"])
def test_a_battery_moves_the_buildings_energy_into_the_night(worked, dispatch):
    # By hand: 60 kWh and 50 / 0.95 at 0.10, and 180 - 47.5 at 0.30.
    cheap = {"from": "00:00", "to": "06:00", "price_per_kwh": 0.1}
    values = {"tariff.price_per_kwh": 0.3, "tariff.periods": [cheap], "site.load.kw": 10}
    values["site.battery"] = {"capacity_kwh": 50, "power_kw": 25, "efficiency": 0.95, "soc": 0}
    assert worked(values, dispatch).cost == pytest.approx(51.01, abs=0.005)


def test_sun_over_the_export_limit_is_curtailed(worked):
    trace = worked({"site.export_limit_kw": 15, "tariff.export_price_per_kwh": 0.05}, "open-loop", pv_kw=20)
    curtailed_kwh = (trace.pv_available_kw - trace.pv_used_kw - trace.export_kw).sum() / 4
    assert (trace.bill.export_revenue, trace.cost, curtailed_kwh) == pytest.approx((3, -3, 20))


@pytest.mark.parametrize(
    ("dispatch", "so_far", "cost"), [("open-loop", {}, 4.49), ("track", {"so_far_kw": 8}, 19.21)]
)
def test_a_demand_charge_levels_the_load(worked, dispatch, so_far, cost):
    # By hand: three packs store 18.5 kWh each at 92 %, over 6.5 hours.
    stays = [f"{name},08:00,14:30,0.4,20" for name in "abc"]
    values = {"tariff.price_per_kwh": 0.1, "tariff.demand": [{"price_per_kw": 15} | so_far]}
    (charge,) = worked(values, dispatch, stays).bill.demand
    assert (charge.billed_kw, charge.cost) == pytest.approx((9.28, cost), abs=0.005)


def test_a_urdb_record_bills_energy_and_two_demand_charges(worked, tmp_path):
    # Con Edison's SC-9 in winter. By hand: 240 kWh at 0.13271, and 10 kW at (7.51 + 27.75) / 31.
    never = [[0] * 24] * 12
    record = {
        "energyratestructure": [[{"rate": 0.10171, "adj": 0.031}]],
        "flatdemandstructure": [[{"rate": 7.51}]],
        "flatdemandmonths": [0] * 12,
        "demandratestructure": [[{"rate": 0}], [{"rate": 17.74, "adj": 10.01}]],
        "demandweekdayschedule": [[0] * 8 + [1] * 14 + [0] * 2] * 12,
    } | dict.fromkeys(("energyweekdayschedule", "energyweekendschedule", "demandweekendschedule"), never)
    (tmp_path / "rate.json").write_text(json.dumps(record))
    paid = worked({"tariff.urdb": tmp_path / "rate.json", "site.load.kw": 10}, "open-loop").bill
    assert (paid.energy_cost, paid.demand_cost) == pytest.approx((31.85, 11.37), abs=0.005)
