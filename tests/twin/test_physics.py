"""The twin's pack against an independent integration, and against sums done by hand."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.twin.worlds import day, events, play, stay
from twin.station.signals import Order
from twin.station.trace import Cause


def integrate(one, air_c, orders):
    """The paper's equations written out anew, and handed to scipy. Returns (°C, stored kWh) at each edge."""
    p = one.pack
    room_kwh = (1 - one.arrival_soc) * p.capacity_kwh

    def slope(_, state, air, order):
        temp, stored = state
        heat = max(min(order.heat_kw, p.heater_base_kw - p.heater_kw_per_k * temp), 0)
        charge = min(order.charge_kw, p.charge_base_kw + p.charge_kw_per_k * temp, p.max_power_kw - heat)
        if temp < p.setpoint_c:
            charge = min(charge, p.cold_charge_kw_per_k * temp)
        charge = max(charge, 0) if stored < room_kwh else 0
        net = p.heater_efficiency * heat + (1 - p.charge_efficiency) * charge - p.loss_kw_per_k * (temp - air)
        return net / p.heat_capacity_kwh_per_k, p.charge_efficiency * charge

    states = [np.array([one.arrival_c, 0.0])]
    for air, order in zip(air_c, orders, strict=True):
        states.append(
            solve_ivp(slope, (0, 0.25), states[-1], args=(air, order), rtol=1e-8, atol=1e-9).y[:, -1]
        )
    return np.array(states)


@pytest.mark.parametrize(
    ("one", "air_c", "order", "cause"),
    [
        (stay(pack_c=-12, departure_h=3), -5, Order(7, 3.5), Cause.COLD),  # frozen, cold, then warm
        (stay(pack_c=21, departure_h=3), -20, Order(6.6, 0), Cause.COLD),  # over the cliff, and on to frozen
        (
            stay(pack_c=2, departure_h=3, loss_kw_per_k=0.0065),
            -10,
            Order(5, 0),
            Cause.COLD,
        ),  # self-heating runs away
        (stay(pack_c=8, departure_h=3, soc=0.95), 0, Order(7, 1), Cause.FULL),  # full while derated
        (stay(pack_c=16, departure_h=3), -30, Order(7, 3), Cause.POWER_LIMIT),
    ],
)
def test_pack_agrees_with_solve_ivp(one, air_c, order, cause):
    air_c = air_c + 3 * np.sin(np.arange(12))
    (visit,) = play(day([one], steps=12, air_c=air_c), a=order).visits
    expected = integrate(one, air_c, [order] * 12)
    assert expected[:, 0].max() < 35  # the reference has no thermostat
    assert [*visit.pack_c, visit.path[-1][1]] == pytest.approx(expected[:, 0], abs=0.01)
    assert visit.stored_kwh == pytest.approx(expected[-1, 1], abs=0.002)
    assert cause in {why for _, why in visit.missed_kwh}


def test_heating_follows_the_exponential():
    # By hand: tau = 0.06 / 0.06 = 1 h; settles at -10 + 0.8 * 1.5 / 0.06 = 10 °C; after 2 h, 10 - 20 / e^2.
    one = stay(pack_c=-10, heat_capacity_kwh_per_k=0.06)
    (visit,) = play(day([one], air_c=-10), a=Order(0, 1.5)).visits
    assert visit.path[-1] == pytest.approx((2, 10 - 20 / math.e**2))


def test_paper_physics_is_an_euler_step_with_limits_at_its_start():
    # By hand: at 10 °C the limit is 2.2 kW; q = 0.8 * 2 + 0.08 * 2.2; T' = 10 + (q - 0.6) * 0.25 / 0.0655.
    (visit,) = play(day([stay()], physics="paper"), a=Order(5, 2)).visits
    assert visit.charge_kwh[0] == pytest.approx(2.2 * 0.25)
    assert visit.pack_c[1] == pytest.approx(14.48855, abs=1e-5)


def test_derating_starts_at_the_instant_the_pack_reaches_the_setpoint():
    # By hand: 6 kW leaves 0.48 kW of heat, so the pack settles at 8 °C: from 20 to 15 takes tau * ln(12 / 7).
    trace = play(day([stay(pack_c=20)]), a=Order(6, 0))
    ((time_h, _, _),) = events(trace, "derate starts")
    assert time_h == pytest.approx(0.0655 / 0.06 * math.log(12 / 7), abs=1e-4)


def test_charging_stops_at_the_instant_the_pack_is_full():
    # By hand: 1.85 kWh of room at 0.92 * 5 kW.
    trace = play(day([stay(soc=0.95, pack_c=20)], air_c=20), a=Order(5, 0))
    assert events(trace, "full") == [(pytest.approx(1.85 / 4.6), "a", "full")]
    assert trace.visits[0].final_soc == 1


@pytest.mark.parametrize("physics", ["continuous", "paper"])
def test_a_thermostat_holds_its_temperature(physics):
    # By hand: holding 15 °C in air of -5 loses 1.2 kW; 5 kW of charging gives 0.4; (1.2 - 0.4) / 0.8 = 1 kW.
    (visit,) = play(day([stay()], air_c=-5, physics=physics), a=Order(5, math.inf, 15)).visits
    assert visit.pack_c[4:] == pytest.approx([15] * 4)
    assert visit.heat_kwh[4:] == pytest.approx([0.25] * 4)


@pytest.mark.parametrize("physics", ["continuous", "paper"])
def test_max_c_bounds_the_heater_but_hot_air_stops_no_charge(physics):
    (heated,) = play(day([stay(pack_c=30)], air_c=20, physics=physics), a=Order(0, 2)).visits
    (hot,) = play(day([stay(pack_c=36)], air_c=38, physics=physics), a=Order(5, 1)).visits
    assert max(heated.pack_c) == pytest.approx(35)
    assert (sum(hot.charge_kwh), sum(hot.heat_kwh)) == pytest.approx((10, 0))


def test_the_result_does_not_depend_on_the_step():
    ends = [
        play(day([stay(pack_c=-5)], steps=steps, step_h=2 / steps, air_c=-8), a=Order(7, 3)).visits[0]
        for steps in (1, 8, 120)
    ]
    assert [visit.path[-1][1] for visit in ends] == pytest.approx([ends[0].path[-1][1]] * 3, abs=1e-6)
    assert [visit.stored_kwh for visit in ends] == pytest.approx([ends[0].stored_kwh] * 3, abs=1e-6)
