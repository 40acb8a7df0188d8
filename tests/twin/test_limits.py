"""Whatever the vehicles, the weather and the orders, the balances close and no limit is passed."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from scenarios.pack import Pack
from scenarios.site import SiteBattery
from scenarios.world import Stay
from solvers.plan import Plan
from tests.depth import tries
from tests.solvers.sites import per_kw
from tests.twin.worlds import VAN, day, dispatched, on_site, play
from twin.station.signals import Order

STEPS = 6
KW = 1e-5  # rounding


def by_step(values):
    return st.lists(values, min_size=STEPS, max_size=STEPS)


def tenths(low, high):
    return st.integers(low * 10, high * 10).map(lambda count: count / 10)


def curves(places):
    points = st.dictionaries(places, tenths(0, 14) | st.just(0.0), min_size=2, max_size=5)
    some = points.filter(lambda points: any(points.values()))
    return some.map(lambda points: tuple(sorted(points.items())))


PAPER_PACKS = st.builds(  # at the last loss, a cold pack's charging heat cancels it
    Pack, loss_kw_per_k=st.sampled_from([0.06, 0.0065, 0.0176]), cooler_cop=st.sampled_from([0, 2.5])
)
REAL_PACKS = st.fixed_dictionaries(
    {
        "heater": st.sampled_from(["own", "setpoint", "power", "none"]),
        "capacity_kwh": st.sampled_from([10, 50]),
        "loss_kw_per_k": st.sampled_from([0.01, 0.08]),
        "charge_curve_c": st.just(VAN["charge_curve_c"]) | curves(tenths(-20, 45)),
        "charge_curve_soc": st.none() | curves(tenths(0, 1)),
        "pack_heat_fraction": st.sampled_from([0, 0.25, 1]),
        "heater_kw_per_k": st.sampled_from([0, 0.2]),
        "min_power_kw": st.sampled_from([4, 0, 1.4]),
        "max_soc": st.sampled_from([1, 0.8]),
        "max_c": st.sampled_from([45, 20]),
        "departure_c": st.sampled_from([None, 8]),
        "cabin": st.sampled_from([(0, 0), (3, 20), (6, 50)]),
    }
).map(
    lambda keys: Pack(**VAN | dict(zip(("cabin_kw", "cabin_minutes"), keys.pop("cabin"), strict=True)) | keys)
)
ORDERS = st.builds(
    Order,
    st.floats(0, 12),
    st.floats(0, 5) | st.just(math.inf),
    st.none() | st.sampled_from([0.0, 15.0, 40.0]),
    st.sampled_from([None, 0.6]),
    st.just(0.0),
).filter(lambda order: order.hold_c is not None or order.heat_kw < math.inf)

BATTERIES = st.builds(
    SiteBattery,
    capacity_kwh=st.floats(0.1, 8),
    power_kw=st.floats(0.1, 12),
    efficiency=st.sampled_from([0.8, 1.0]),
    soc=st.sampled_from([0.0, 0.4, 1.0]),
)
BATTERY_KW = by_step(st.floats(-15, 15)).map(np.array)


@st.composite
def days(draw):
    stays = [
        Stay(
            str(number),
            draw(st.integers(0, 40)) / 60,
            (15 * STEPS - draw(st.integers(0, 50))) / 60,
            draw(st.floats(0, 1)),
            0.75,
            draw(REAL_PACKS | PAPER_PACKS),
            draw(st.floats(-25, 46) | st.sampled_from([0.0, 10.0, 15.0, 20.0, 35.0])),
        )
        for number in range(draw(st.integers(1, 4)))
    ]
    world = day(
        stays,
        STEPS,
        draw(by_step(st.floats(-45, 40))),
        draw(by_step(st.floats(0, 8))),
        draw(st.floats(0, 25)),
        draw(by_step(st.sampled_from([0.2, 0.0, -0.1]))),
        physics=draw(st.sampled_from(["continuous", "paper"])),
        chargers=draw(st.sampled_from([4, 2])),
    )
    return on_site(
        world,
        draw(st.none() | by_step(st.floats(0, 15))),
        draw(st.none() | by_step(st.floats(0, 15))),
        draw(by_step(st.sampled_from([0.05, 0.0, -0.1]))),
        export_limit_kw=draw(st.sampled_from([0.0, 3.0])),
        battery=draw(st.none() | BATTERIES),
        demand=draw(st.sampled_from([(), (per_kw(1, 1.0),), (per_kw(1, 1.5, 0.6),)])),
    )


def most_on(curve, low, high):
    places, powers = np.transpose(curve)
    return np.interp(np.clip([low, high, *places], low, high), places, powers).max()


def check_station(outlook, trace):
    metered_kwh = sum(trace.by_step(f"{use}_kwh", 0.0) for use in ("charge", "heat", "cool", "cabin"))
    assert metered_kwh.sum(axis=0) * 4 == pytest.approx(trace.load_kw, abs=KW)
    taken_kw = trace.load_kw + trace.base_load_kw
    assert trace.grid_kw + trace.pv_used_kw == pytest.approx(taken_kw + trace.battery_kw, abs=KW)
    assert (trace.grid_kw >= 0).all() and (trace.pv_used_kw >= -1e-9).all()
    assert (trace.pv_used_kw + trace.export_kw <= trace.pv_available_kw + KW).all()
    assert (trace.export_kw <= outlook.export_limit_kw).all() and not (trace.export_kw * trace.grid_kw).any()
    supply_kw = np.maximum(trace.grid_limit_kw + trace.pv_available_kw, trace.base_load_kw)
    assert (taken_kw + trace.battery_kw <= supply_kw + KW).all()
    if battery := outlook.battery:
        socs, power_kw = np.append(trace.battery_soc, trace.battery_end_soc), trace.battery_kw
        gain_kw = battery.efficiency * power_kw.clip(min=0) + power_kw.clip(max=0) / battery.efficiency
        assert np.diff(socs) * battery.capacity_kwh * 4 == pytest.approx(gain_kw, abs=KW)
        assert socs[0] == battery.soc and socs.min() >= 0 and socs.max() <= 1
        assert np.abs(power_kw).max() <= battery.power_kw + KW


def check_visit(visit, air_c, sampled):
    one, p = visit.stay, visit.pack
    stored_kwh = (visit.final_soc - one.arrival_soc) * p.capacity_kwh
    assert stored_kwh == pytest.approx(p.charge_efficiency * sum(visit.charge_kwh), abs=1e-7)
    assert visit.final_soc <= max(p.max_soc, one.arrival_soc)
    socs = [*visit.soc, visit.final_soc]
    for offset, (charge, heat, cool, cabin) in enumerate(zip(*visit.energies_kwh, strict=True)):
        step = visit.first_step + offset
        times_h, temps_c = np.array([point for point in visit.path if step <= point[0] * 4 <= step + 1]).T
        span_h = times_h[-1] - times_h[0]
        # Between two points of the path, a taper can turn the temperature by a little.
        bend_k = 0 if sampled or not p.charge_curve_soc else 0.3
        low_c, high_c = (temps_c[0],) * 2 if sampled else (temps_c.min() - bend_k, temps_c.max() + bend_k)
        limit_kw = 4.8 + 0.12 * high_c if high_c > 14.9998 else max(0.22 * high_c, 0)
        if p.charge_curve_c:
            limit_kw = most_on(p.charge_curve_c, low_c, high_c)
        if p.charge_curve_soc:
            limit_kw = min(limit_kw, most_on(p.charge_curve_soc, socs[offset], socs[offset + 1]))
        heater_kw = max(p.heater_base_kw - p.heater_kw_per_k * low_c, 0) * (p.heater != "none")
        preheats_h = max(times_h[-1] - max(times_h[0], one.departure_h - p.cabin_minutes / 60), 0)
        assert 0 <= charge <= (limit_kw + KW) * span_h
        assert 0 <= heat <= (heater_kw + KW) * span_h
        assert 0 <= cool <= (p.cooler_kw + KW) * span_h
        assert 0 <= cabin <= p.cabin_kw * preheats_h + KW
        assert charge + heat + cool + cabin <= (p.max_power_kw + KW) * span_h
        assert (
            heat < 1e-6 or temps_c.min() <= (p.setpoint_c if p.heater == "own" else p.max_c) + 1e-5 or sampled
        )
        assert cool < 1e-6 or temps_c.max() >= p.max_c - 1e-5 or sampled

        # Heat in, less heat stored, is the loss. The trapezoid rule is good to 1 % of the swing.
        mean_k_h = low_c * span_h if sampled else np.trapezoid(temps_c, times_h)
        lost_kwh = p.loss_kw_per_k * (mean_k_h - air_c[step] * span_h)
        gained_kwh = p.heater_efficiency * heat - p.cooler_cop * cool
        gained_kwh += p.pack_heat_fraction * (1 - p.charge_efficiency) * charge
        swing_kwh = 0 if sampled else p.heat_capacity_kwh_per_k * np.abs(np.diff(temps_c)).sum()
        slack_kwh = 1e-7 + 0.01 * swing_kwh
        if p.charge_curve_c and not sampled:  # along a steep curve, only to half the swing's loss
            slack_kwh = 1e-7 + p.loss_kw_per_k * (np.diff(times_h) @ (np.abs(np.diff(temps_c)) / 2 + bend_k))
        kept_kwh = p.heat_capacity_kwh_per_k * (temps_c[-1] - temps_c[0])
        assert gained_kwh - kept_kwh == pytest.approx(lost_kwh, abs=slack_kwh)


def check(world, trace):
    check_station(world.outlook, trace)
    for visit in trace.visits:
        check_visit(visit, world.reality.air_c, world.outlook.physics == "paper")


@settings(max_examples=tries(150))
@given(days(), st.lists(by_step(ORDERS), min_size=4, max_size=4), BATTERY_KW)
def test_any_orders_in_any_weather_keep_the_balances_and_limits(world, orders, battery_kw):
    trace = play(world, battery_kw, **{str(number): each for number, each in enumerate(orders)})
    check(world, trace)
    for visit, each in zip(trace.visits, orders, strict=False):
        pack = visit.pack
        for order, charge, heat, *others in zip(each[visit.first_step :], *visit.energies_kwh, strict=False):
            offer_kw = order.charge_kw + (order.heat_kw if pack.heater in ("power", "own") else 0)
            assert offer_kw >= pack.min_power_kw - 1e-4 or not charge
            if pack.heater == "own":
                assert (charge + heat + sum(others)) * 4 <= offer_kw + KW
            else:
                thermostat = pack.heater == "setpoint" and order.hold_c is not None
                most_heat_kw = order.heat_kw if pack.heater == "power" else math.inf if thermostat else 0
                assert charge * 4 <= order.charge_kw + KW and heat * 4 <= most_heat_kw + KW


@pytest.fixture(scope="module")
def case():
    return twin.load_case(None)


def plans():
    def table(values):
        return st.lists(by_step(values), min_size=4, max_size=4).map(np.array)

    holds_c = st.none() | table(st.sampled_from([math.nan, 10.0, 30.0]))
    return st.tuples(table(st.just(0.0) | tenths(0, 12)), table(st.just(0.0) | tenths(0, 5)), holds_c)


@pytest.mark.parametrize("mode", ["open-loop", "track", "on arrival"])
@settings(max_examples=tries(60))
@given(days(), plans(), st.booleans(), BATTERY_KW)
def test_any_plan_in_any_mode_keeps_the_balances_and_limits(
    case, mode, world, tables, heaters_off, battery_kw
):
    rows = len(world.outlook.booked)
    plan = Plan(*(None if table is None else table[:rows] for table in tables), heaters_off=heaters_off)
    if world.outlook.battery:
        plan = replace(plan, battery_kw=battery_kw)
    if world.outlook.demand:
        plan = replace(plan, grid_cap_kw=np.full(STEPS, 6.0))
    trace = dispatched(case, world, plan, mode)
    check(world, trace)
    for visit in trace.visits:
        one, pack = visit.stay, visit.pack
        if mode == "on arrival":  # an own vehicle charges with what its cabin leaves of the least power
            spills = pack.heater == "own" and 0 < pack.cabin_kw < pack.min_power_kw
            assert spills or visit.final_soc <= max(one.target_soc, one.arrival_soc) + 1e-9
        elif heaters_off and pack.heater != "own":
            assert not any(visit.heat_kwh)
