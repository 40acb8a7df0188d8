"""The station's processes: event times and order, the queue, the protection, and the balances."""

import math

import numpy as np
import pytest

from tests.twin.worlds import day, events, play, stay
from twin.station.signals import Order
from twin.station.trace import Cause

WARM = {"pack_c": 20.0}


def test_a_vehicle_draws_power_from_its_own_minute_to_its_own_minute():
    trace = play(day([stay(arrival_h=5 / 60, departure_h=40 / 60, **WARM)], air_c=20), a=Order(6, 0))
    assert trace.load_kw[:4] == pytest.approx([4, 6, 4, 0])


def test_the_scheduler_wakes_the_evening_before():
    assert events(play(day([])), "plan") == [(-13, "", "plan")]  # 18:00, for a day from 07:00


def test_the_queue_is_first_come_first_served_and_departures_go_before_arrivals():
    stays = [stay("late", 1, 2), stay("a", 0, 1), stay("gives_up", 0.25, 0.5), stay("b", 0.5, 1.5)]
    trace = play(day(stays, chargers=1))
    assert events(trace, "plugs in", "departure", "queues") == [
        (0, "a", "plugs in"),
        (0.25, "gives_up", "queues"),
        (0.5, "gives_up", "departure"),
        (0.5, "b", "queues"),
        (1, "a", "departure"),
        (1, "b", "plugs in"),
        (1, "late", "queues"),
        (1.5, "b", "departure"),
        (1.5, "late", "plugs in"),
        (2, "late", "departure"),
    ]


def test_a_queuing_pack_gets_no_power_and_cools():
    trace = play(day([stay("a", 0, 1), stay("b", 0, 2)], chargers=1), b=Order(0, 1))
    assert trace.visits[1].heat_kwh == pytest.approx([0] * 4 + [0.25] * 4)
    assert trace.visits[1].pack_c[4] == pytest.approx(10 * math.exp(-0.06 / 0.0655))


def test_the_protection_cuts_charging_in_proportion_and_spares_the_heaters():
    # By hand: 6 kW of grid and 2 of PV; the heaters keep their 2; the 9 kW of charging shares the other 6.
    world = day([stay("a", **WARM), stay("b", **WARM)], air_c=5, pv_kw=2, limit_kw=6)
    a, b = play(world, a=Order(6, 1), b=Order(3, 1)).visits
    assert (a.charge_kwh[0], b.charge_kwh[0], a.heat_kwh[0]) == pytest.approx((1, 0.5, 0.25))
    assert a.missed_kwh[0, Cause.GRID] == pytest.approx(0.5)


def test_the_protection_cuts_heaters_last():
    a, b = play(day([stay("a"), stay("b")], limit_kw=1.5), a=Order(1, 2), b=Order(1, 1)).visits
    assert (a.heat_kwh[0], b.heat_kwh[0], a.charge_kwh[0]) == pytest.approx((0.25, 0.125, 0))


def test_a_frozen_pack_takes_no_share_from_the_others():
    world = day([stay("frozen", pack_c=-9), stay("warm", **WARM)], air_c=-9, limit_kw=6)
    assert play(world, frozen=Order(7, 0), warm=Order(6, 0)).visits[1].charge_kwh[0] == pytest.approx(1.5)


def test_an_arrival_within_a_step_is_shed_for_at_once():
    # A limit on the step's mean alone would let both draw 6 kW for the last five minutes.
    world = day([stay("a", **WARM), stay("b", 10 / 60, **WARM)], air_c=20, limit_kw=9)
    assert play(world, a=Order(6, 0), b=Order(6, 0)).load_kw[0] == pytest.approx(6 * 2 / 3 + 9 / 3)


def test_an_outage_leaves_the_pv_and_snow_takes_its_share():
    faults = {"grid_limit_kw": np.repeat([9.0, 0.0], 4), "pv_fraction": np.full(8, 0.5)}
    trace = play(day([stay(**WARM)], air_c=20, pv_kw=4, **faults), a=Order(6, 0))
    assert trace.load_kw == pytest.approx([6] * 4 + [2] * 4)
    assert trace.grid_kw == pytest.approx([4] * 4 + [0] * 4)


def test_a_heater_fails_at_its_minute():
    (visit,) = play(day([stay()], heater_fails_h={"a": 0.6}), a=Order(0, 1)).visits
    assert sum(visit.heat_kwh) == pytest.approx(0.6)
    assert sum(
        kwh for (_, why), kwh in visit.missed_kwh.items() if why is Cause.HEATER_FAILED
    ) == pytest.approx(1.4)


def test_at_a_negative_price_the_grid_goes_first():
    trace = play(day([stay(**WARM)], air_c=20, pv_kw=10, limit_kw=4, price=-0.1), a=Order(6, 0))
    assert (trace.grid_kw[0], trace.pv_used_kw[0], trace.cost) == pytest.approx((4, 2, -0.8))
