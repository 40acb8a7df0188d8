"""Real vehicles at the station, against small steps of the rules written out anew, and sums done by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.twin.worlds import day, events, play, stay, van
from twin.station.signals import Order
from twin.station.trace import Cause

PHYSICS = pytest.mark.parametrize("physics", ["continuous", "paper"])
HUMPED = ((0, 2), (0.25, 12), (0.5, 12), (0.6, 5), (1, 1))


def small_steps(one, air_c, orders, per_step=450):
    """Euler steps of two seconds. Returns °C, and kWh of charge, heat, cooling and cabin, by step."""
    p, dt = one.pack, 0.25 / per_step
    temp, soc, rows = one.arrival_c, one.arrival_soc, []
    waste = p.pack_heat_fraction * (1 - p.charge_efficiency)
    by_c, by_soc = np.transpose(p.charge_curve_c), np.transpose(p.charge_curve_soc)
    for step, (air, order) in enumerate(zip(air_c, orders, strict=True)):
        plug, asked, most_heat, hold = p.max_power_kw, order.charge_kw, order.heat_kw, order.hold_c
        if p.heater == "own":
            asked = order.charge_kw + order.heat_kw
            plug, most_heat, hold = min(asked, plug) * (asked >= p.min_power_kw), math.inf, p.setpoint_c
        elif p.heater == "power":
            asked *= asked + most_heat >= p.min_power_kw
        else:
            asked *= asked >= p.min_power_kw
            most_heat = math.inf if p.heater == "setpoint" and hold is not None else 0
        hold, used = p.max_c if hold is None else hold, np.zeros(4)
        for tick in range(per_step):
            preheats = step / 4 + (tick + 0.5) * dt > one.departure_h - p.cabin_minutes / 60
            cabin = min(p.cabin_kw * preheats, plug)
            limit = min(asked, np.interp(temp, *by_c), np.interp(soc, *by_soc)) * (soc < p.max_soc)
            heater = min(most_heat, p.heater_base_kw - p.heater_kw_per_k * temp, plug - cabin)
            heater *= p.heater != "own" or soc < p.max_soc
            heat = cool = 0
            for _ in range(4):  # heating or cooling displaces charging, whose heat it must allow for
                charge = min(limit, plug - cabin - heat - cool)
                net = waste * charge - p.loss_kw_per_k * (temp - air)
                to_hold, to_max = ((at - temp) * p.heat_capacity_kwh_per_k / dt for at in (hold, p.max_c))
                heat = max(min((to_hold - net) / p.heater_efficiency, heater), 0)
                cool = max(min((net - to_max) / p.cooler_cop, p.cooler_kw, plug - cabin), 0)
            temp += (net + p.heater_efficiency * heat - p.cooler_cop * cool) * dt / p.heat_capacity_kwh_per_k
            soc += charge * p.charge_efficiency * dt / p.capacity_kwh
            used += (charge * dt, heat * dt, cool * dt, cabin * dt)
        rows.append((temp, *used))
    return np.array(rows)


NIGHTS = {
    "thaws, pauses and tapers": (
        van(soc=0.72, pack_c=-9),
        -25,
        [Order(9, 2)] * 5 + [Order(3, 0)] * 2 + [Order(11, 0)] * 5,
    ),
    "a falling heater beside a taper": (
        van(soc=0.9, pack_c=3, heater="setpoint", heater_kw_per_k=0.1, heater_base_kw=3),
        -20,
        [Order(11, 0, 25)] * 9 + [Order(11, 4)] * 3,
    ),
    "rises at a low charge, and falls when hot": (
        van(soc=0.02, pack_c=30, heater="none", charge_curve_soc=HUMPED, pack_heat_fraction=1),
        32,
        [Order(11, 3, 40)] * 12,
    ),
    "is cooled": (
        van(soc=0.3, pack_c=31, max_c=30, charge_curve_soc=HUMPED, pack_heat_fraction=1, heater="power"),
        28,
        [Order(11, 0)] * 12,
    ),
    "a taper lets it cool to its thermostat": (
        van(soc=0.5, pack_c=10, charge_curve_soc=HUMPED, pack_heat_fraction=1, loss_kw_per_k=0.03),
        -10,
        [Order(11, 0)] * 12,
    ),
    "stops at max_soc, and preheats": (
        van(soc=0.3, pack_c=2, max_soc=0.7, cabin_kw=3, cabin_minutes=70),
        -15,
        [Order(11, 0)] * 12,
    ),
}


@pytest.mark.parametrize("night", NIGHTS)
def test_a_vehicle_agrees_with_small_steps(night):
    one, air_c, orders = NIGHTS[night]
    one, air_c = replace(one, departure_h=3), air_c + 3 * np.sin(np.arange(12))
    (visit,) = play(day([one], steps=12, air_c=air_c), a=orders).visits
    expected = small_steps(one, air_c, orders)
    # One small step is 0.03 K of heating, or 0.006 kWh.
    assert [*visit.pack_c[1:], visit.path[-1][1]] == pytest.approx(expected[:, 0], abs=0.03)
    assert np.transpose(visit.energies_kwh) == pytest.approx(expected[:, 1:], abs=0.007)


@pytest.mark.parametrize("night", NIGHTS)
def test_a_real_vehicles_result_does_not_depend_on_the_step(night):
    one, air_c, orders = NIGHTS[night]
    ends = []
    for steps in (1, 12, 180):
        world = day([replace(one, departure_h=3)], steps, air_c, step_h=3 / steps)
        (visit,) = play(world, a=orders[0]).visits
        ends.append([visit.path[-1][1], *np.sum(visit.energies_kwh, axis=1)])
    assert ends[1:] == [pytest.approx(ends[0], abs=1e-5)] * 2


def test_a_taper_follows_the_exponential():
    # By hand: from 0.9 the limit is 7 kW, and falls by 50 kW for each 50 / 0.9 kWh: it fades at 0.9 an hour.
    (visit,) = play(day([van(soc=0.9, departure_h=1, pack_c=20)], air_c=20), a=Order(11, 0)).visits
    taken_kwh = 7 / 0.9 * (1 - math.exp(-0.9))
    assert sum(visit.charge_kwh) == pytest.approx(taken_kwh)
    assert visit.untaken_for_kwh(Cause.TAPER) == pytest.approx(11 - taken_kwh)
    assert not visit.missed_kwh


def test_paper_physics_reads_the_taper_as_the_step_starts():
    # By hand: 7 kW for a quarter of an hour stores 1.575 kWh, which takes 1.575 kW off the limit.
    (visit,) = play(day([van(soc=0.9, pack_c=20)], air_c=20, physics="paper"), a=Order(11, 0)).visits
    assert visit.charge_kwh[:2] == pytest.approx([7 / 4, 5.425 / 4])


@PHYSICS
def test_a_frozen_vans_offer_goes_on_heat_or_is_refused(physics):
    (visit,) = play(day([van(departure_h=0.25, pack_c=-20)], air_c=-20, physics=physics), a=Order(11)).visits
    assert visit.untaken_kwh == pytest.approx({(0, Cause.HEATING): 5 / 4, (0, Cause.COLD): 6 / 4})
    assert not visit.missed_kwh


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pack_c": 43.0}, Cause.HOT),
        ({"pack_c": 2.0}, Cause.COLD),
        ({"soc": 0.95}, Cause.TAPER),
        ({"charge_curve_c": ((0, 0), (5, 6))}, Cause.POWER_LIMIT),
    ],
)
def test_a_setpoint_that_a_curve_refuses_is_missed(changes, cause):
    one = van(**{"pack_c": 20.0, "heater": "none", "min_power_kw": 0, "departure_h": 0.25} | changes)
    (visit,) = play(day([one], air_c=one.arrival_c), a=Order(11)).visits
    assert visit.missed_kwh == pytest.approx({(0, cause): 11 / 4 - visit.charge_kwh[0]})


@PHYSICS
@pytest.mark.parametrize(
    ("heater", "order", "charge_kw", "heat_kw"),
    [
        ("power", Order(3, 2), 3, 2),
        ("power", Order(1, 2), 0, 2),
        ("setpoint", Order(4, 2), 4, 0),
        ("setpoint", Order(3, 2, 30), 0, 5),
        ("none", Order(4, 2, 30), 4, 0),
        ("none", Order(3, 2), 0, 0),
        ("own", Order(3, 3, -5), 1, 5),
        ("own", Order(2, 1.9, 30), 0, 0),
    ],
)
def test_each_kind_takes_only_what_it_can_be_told(physics, heater, order, charge_kw, heat_kw):
    one = van(heater=heater, pack_c=8, setpoint_c=30)
    (visit,) = play(day([one], physics=physics), a=order).visits
    assert (visit.charge_kwh[0], visit.heat_kwh[0]) == pytest.approx((charge_kw / 4, heat_kw / 4))
    assert ((0, Cause.LEAST_POWER) in visit.missed_kwh) == (not charge_kw)


@PHYSICS
def test_the_cooler_holds_max_c_from_the_plug(physics):
    # By hand: in air at max_c, all of the 0.025 c kW of waste must go: c + 0.025 c / 2.5 = 11.
    trace = play(day([van(pack_c=30, max_c=30)], air_c=30, physics=physics), a=Order(11))
    (visit,) = trace.visits
    assert visit.pack_c == pytest.approx([30] * 8)
    assert (sum(visit.charge_kwh), sum(visit.cool_kwh)) == pytest.approx((22 / 1.01, 0.22 / 1.01))
    assert trace.cost == pytest.approx(22 * 0.2)


@pytest.mark.parametrize(("heater", "load_kw"), [("none", [6, 6 + 3 / 3, 9]), ("own", [6, 6, 6])])
def test_the_cabin_comes_on_top_of_an_order_but_out_of_a_limit(heater, load_kw):
    one = van(heater=heater, pack_c=20, cabin_kw=3, cabin_minutes=20)
    trace = play(day([one], air_c=20), a=Order(6))
    assert trace.load_kw[5:] == pytest.approx(load_kw)
    assert sum(trace.visits[0].cabin_kwh) == pytest.approx(1)


@PHYSICS
@pytest.mark.parametrize(("changes", "stop_soc"), [({"max_soc": 0.3}, None), ({}, 0.3)])
def test_an_own_heater_stops_with_the_charge(physics, changes, stop_soc):
    world = day([van(pack_c=10, **changes)], air_c=-30, physics=physics)
    trace = play(world, a=Order(11, stop_soc=stop_soc))
    assert trace.visits[0].final_soc == 0.3
    assert trace.visits[0].heat_kwh[0] > 0 and not trace.load_kw[3:].any()


def test_a_vehicle_comes_back_as_warm_as_it_has_cooled_to():
    # By hand: the time constant is 10 h. Half an hour in air of -10 °C, then an hour in air of 0.
    stays = [van("v", 0, 0.5, pack_c=30), replace(van("v#2", 1.5, 2, pack_c=None), follows="v")]
    trace = play(day(stays, air_c=np.repeat([-10.0, 0.0], [2, 6])))
    assert trace.visits[1].path[0][1] == pytest.approx((40 * math.exp(-0.05) - 10) * math.exp(-0.1))


def test_vehicles_that_do_not_fit_take_turns():
    # 10 kW carries two least powers of 4 kW. In three hours each of three vans sits out two half-hours.
    world = day([van(name, 0, 3, pack_c=20) for name in "abc"], 12, air_c=20, limit_kw=10)
    power_kw = play(world, **dict.fromkeys("abc", Order(11))).by_step("charge_kwh", 0.0) * 4
    assert np.sort(power_kw, axis=0) == pytest.approx(np.tile([[0], [5], [5]], 12))
    assert power_kw.sum(axis=1) == pytest.approx([40] * 3)
    assert power_kw[:, ::2] == pytest.approx(power_kw[:, 1::2])


def test_a_pause_cools_a_van_and_starts_no_chatter():
    world = day([van(name, 0, 3) for name in "abc"], 180, air_c=-20, limit_kw=10, step_h=1 / 60)
    trace = play(world, **dict.fromkeys("abc", Order(11)))
    power_kw = (trace.by_step("charge_kwh", 0.0) + trace.by_step("heat_kwh", 0.0)) * 60
    assert ((power_kw < 1e-6) | (power_kw > 4 - 1e-6)).all() and trace.load_kw == pytest.approx(10)
    assert set(np.nonzero(np.diff(power_kw > 1))[1] % 30) == {29}


def test_least_powers_crowd_no_other_vehicle_out():
    stays = [van("a", pack_c=20), van("b", pack_c=20), stay("c", pack_c=20)]
    trace = play(day(stays, air_c=20, limit_kw=8), a=Order(11), b=Order(11), c=Order(7))
    assert min(sum(visit.charge_kwh) for visit in trace.visits) > 1.5
    assert trace.load_kw == pytest.approx(8)


def test_charging_pauses_before_a_cabin_or_a_heater_is_cut():
    stays = [
        van("charges", pack_c=20),
        van("thaws", pack_c=-30),
        van("preheats", pack_c=20, heater="none", cabin_kw=2, cabin_minutes=120),
    ]
    trace = play(day(stays, air_c=-30, limit_kw=8), **{one.vehicle: Order(11) for one in stays})
    charges, thaws, preheats = trace.visits
    assert (charges.charge_kwh[0], thaws.heat_kwh[0], preheats.cabin_kwh[0]) == pytest.approx((0, 1.25, 0.5))
    assert charges.missed_kwh[0, Cause.GRID] > 2.7


def test_the_room_that_a_full_vehicle_leaves_is_used_within_a_minute():
    stays = [van("a", pack_c=20, max_soc=0.21), van("b", pack_c=20)]
    trace = play(day(stays, air_c=20, limit_kw=6), a=Order(11), b=Order(11))
    assert events(trace, "full") == [(pytest.approx(0.5 / 0.9 / 6), "a", "full")]
    assert trace.load_kw[0] >= 6 * 14 / 15
