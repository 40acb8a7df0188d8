"""Stretches in which no limit holds a power back, and the limits that end them."""

import math

import pytest

from scenarios.pack import Pack
from twin.station.limit import curve_limit
from twin.station.physics import Caps, PlainPack, State, continuous_flow

PACK = {"heat_capacity_kwh_per_k": 0.1, "loss_kw_per_k": 0.05, "charge_efficiency": 0.9}  # 2 h to settle


def flow_at(pack_c, hold_c, charge_kw, **keys):
    caps = Caps(charge_kw, math.inf, 7.4, hold_c, 1.0)
    return continuous_flow(PlainPack(Pack(**PACK, **keys)), State(pack_c, 0.5), -10.0, caps, 1.0)


@pytest.mark.parametrize(
    ("low", "high", "allowed"), [(0, 4, True), (0, 20, False), (9, 10, False), (16, 99, True), (-99, 0, True)]
)
def test_a_dip_between_the_ends_of_a_range_counts(low, high, allowed):
    assert curve_limit(((0, 10), (10, 0), (20, 10))).allows(5.0, low, high) is allowed


def test_a_thermostat_holds_the_pack_with_what_charging_leaves_of_the_loss():
    flow = flow_at(20.0, 20.0, 5.0)
    assert (flow.charge_kw, flow.rate_k_per_h, flow.lasts_h) == (5.0, 0.0, 1.0)
    assert flow.thermal_kw == pytest.approx((0.05 * 30 - 0.5) / 0.8)


def test_a_pack_coasts_to_its_thermostat_past_a_kink_that_does_not_bind():
    # By hand: 0.1 kW of waste settles it at -8 °C, so from 28 K above that to 20 K takes 2 ln(1.4) h.
    flow = flow_at(20.0, 12.0, 1.0)
    assert (flow.thermal_kw, flow.lasts_h) == (0.0, pytest.approx(2 * math.log(1.4)))


def test_a_taper_ends_a_held_stretch_where_it_meets_the_order():
    # By hand: the limit is 5 kW at 55 %, which is 1.85 kWh away at 4.5 kW.
    flow = flow_at(20.0, 20.0, 5.0, charge_curve_soc=((0.5, 6), (0.6, 4)))
    assert flow.lasts_h == pytest.approx(1.85 / 4.5)
