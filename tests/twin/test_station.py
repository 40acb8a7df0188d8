"""The station's processes: event times and order, the queue, the protection, and the balances."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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


STEPS = 6


def by_step(values):
    return st.lists(values, min_size=STEPS, max_size=STEPS)


ORDERS = st.builds(
    Order,
    st.floats(0, 12),
    st.floats(0, 5) | st.just(math.inf),
    st.none() | st.sampled_from([0.0, 15.0, 40.0]),
).filter(lambda order: order.hold_c is not None or order.heat_kw < math.inf)
VEHICLES = st.tuples(
    st.lists(st.integers(0, 15 * STEPS), min_size=2, max_size=2).map(sorted),
    st.floats(0, 1),
    st.floats(-25, 40) | st.sampled_from([0.0, 15.0, 35.0]),
    st.sampled_from([0.06, 0.0065, 0.0176]),  # at the last, a cold pack's charging heat cancels its loss
    by_step(ORDERS),
)


@settings(max_examples=150)
@given(
    st.lists(VEHICLES, max_size=4),
    by_step(st.floats(-45, 40)),
    by_step(st.floats(0, 8)),
    by_step(st.floats(-0.2, 0.5)),
    st.floats(0, 15),
    st.sampled_from(["continuous", "paper"]),
    st.integers(1, 4),
)
def test_any_orders_in_any_weather_keep_the_balances_and_limits(
    cars, air_c, pv_kw, price, limit_kw, physics, chargers
):
    stays = [
        stay(str(number), minutes[0] / 60, minutes[1] / 60, soc, 0.9, pack_c, loss_kw_per_k=loss)
        for number, (minutes, soc, pack_c, loss, _) in enumerate(cars)
    ]
    world = day(stays, STEPS, air_c, pv_kw, limit_kw, price, physics=physics, chargers=chargers)
    trace = play(world, **{str(number): car[-1] for number, car in enumerate(cars)})

    assert trace.grid_kw + trace.pv_used_kw == pytest.approx(trace.load_kw, abs=1e-5)
    assert (trace.grid_kw >= 0).all() and (trace.pv_used_kw >= 0).all()
    assert (trace.load_kw <= limit_kw + np.array(pv_kw) + 1e-5).all()
    for visit, car in zip(trace.visits, cars, strict=True):
        one, pack = visit.stay, visit.pack
        assert (visit.final_soc - one.arrival_soc) * 37 == pytest.approx(
            0.92 * sum(visit.charge_kwh), abs=1e-7
        )
        assert visit.final_soc <= 1
        for offset, (charge_kwh, heat_kwh) in enumerate(zip(visit.charge_kwh, visit.heat_kwh, strict=True)):
            step = visit.first_step + offset
            times_h, temps_c = np.array([point for point in visit.path if step <= point[0] * 4 <= step + 1]).T
            span_h, order = times_h[-1] - times_h[0], car[-1][step]
            low_c, high_c = (temps_c[0],) * 2 if physics == "paper" else (temps_c.min(), temps_c.max())
            limit = 4.8 + 0.12 * high_c if high_c > 14.9998 else max(0.22 * high_c, 0)
            assert 0 <= charge_kwh <= (min(limit, order.charge_kw) + 1e-5) * span_h
            assert 0 <= heat_kwh <= (min(3 - 0.024 * low_c, order.heat_kw) + 1e-5) * span_h
            assert charge_kwh + heat_kwh <= (7.4 + 1e-5) * span_h
            assert heat_kwh < 1e-6 or temps_c.min() <= 35 + 1e-5

            # Heat in, less heat stored, is the loss. The trapezoid rule is good to 1 % of the swing.
            mean_k_h = low_c * span_h if physics == "paper" else np.trapezoid(temps_c, times_h)
            lost_kwh = pack.loss_kw_per_k * (mean_k_h - air_c[step] * span_h)
            kept_kwh = 0.0655 * (temps_c[-1] - temps_c[0])
            slack_kwh = 1e-8 + (0 if physics == "paper" else 0.01 * 0.0655 * np.abs(np.diff(temps_c)).sum())
            assert 0.8 * heat_kwh + 0.08 * charge_kwh - kept_kwh == pytest.approx(lost_kwh, abs=slack_kwh)
