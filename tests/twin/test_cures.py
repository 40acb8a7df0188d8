"""Each limit on a day made to meet it. Every cure is applied to the day, which must then be served."""

from dataclasses import replace

import numpy as np
import pytest

from tests.twin.worlds import Script, day, play, stay, van
from twin.audit.cure import cures, on_arrival
from twin.audit.cure import search as searching
from twin.audit.short import shortfalls
from twin.station.signals import Order


def cured(world, trace=None):
    unplanned = on_arrival(world)
    return cures(world, trace or unplanned, 0.5, {"charging on arrival": unplanned})


def changed(one, cure, share=1.0):
    """Return a stay with a share of its cure."""
    size = cure.size * share
    if cure.unit == "kW":
        key = "max_power_kw" if cure.limit == "plug" else "heater_base_kw"
        return replace(one, pack=one.pack.model_copy(update={key: getattr(one.pack, key) + size}))
    key, more = {
        "min": ("departure_h", size / 60),
        "K": ("arrival_c", size),
        "kWh": ("target_soc", -size / one.pack.capacity_kwh),
    }[cure.unit]
    return replace(one, **{key: getattr(one, key) + more})


@pytest.mark.parametrize(
    ("one", "air_c", "limit", "unit", "by_hand"),
    [
        # 25 kWh at 0.9 in 2 h takes 13.9 kW.
        (van("a", 0, 2, 0.2, 0.7, 20, charge_curve_soc=None), 20, "plug", "kW", 2.9),
        # 45 kWh takes 2.5 h at the 20 kW that the pack accepts.
        (van("a", 0, 2, 0, 0.9, 20, max_power_kw=20, charge_curve_soc=None), 20, "time", "min", 30),
        # The limit falls from 7 to 2 kW at 0.9 e-foldings an hour, which takes ln(3.5) / 0.9 h: 83.5 min.
        (van("a", 0, 1, 0.9, 1, 20), 20, "taper", "min", 24),
        (van("a", 0, 3, 0.2, 0.72, -20), -20, "cold", "K", None),
        (van("a", 0, 4, 0.2, 0.7, -20, heater_base_kw=0.2), -20, "heater", "kW", None),
        (van("a", 0, 8, 0.2, 0.7, -20, heater_base_kw=0, loss_kw_per_k=2), -20, "heater", "kWh", 25),
    ],
)
def test_a_vehicles_own_limit(one, air_c, limit, unit, by_hand):
    cure = cured(day([one], 32, air_c))["a"]
    assert (cure.limit, cure.unit) == (limit, unit)
    assert ("max_power_kw" in cure.text) == (limit == "plug")
    assert by_hand is None or cure.size == pytest.approx(by_hand)
    whole, most = (on_arrival(day([changed(one, cure, share)], 32, air_c)) for share in (1, 0.8))
    assert whole.unmet_kwh <= 0.005 < most.unmet_kwh


def test_a_longer_stay_may_end_after_the_day():
    one = van("a", 0, 2, 0, 0.9, 20, max_power_kw=20, charge_curve_soc=None)
    assert cured(day([one], 8, 20))["a"].size == 30


def test_a_bus_with_a_cars_charge_limits_is_not_told_to_stay_longer():
    bus = stay("a", 0, 7, 0.2, 0.9, 20, capacity_kwh=450, max_power_kw=150)
    cure = cured(day([bus], 32, -10, limit_kw=200))["a"]
    assert cure.limit == "taper" and "check its charge limits" in cure.text and cure.unit == "kWh"


def test_a_failed_heater_is_to_be_mended():
    cure = cured(day([van("a", 0, 6, 0.2, 0.7, -20)], 32, -20, heater_fails_h={"a": 0}))["a"]
    assert cure.limit == "heater" and "mending it" in cure.text


FOUR = [van(name, 0, 4, 0.2, 0.7, 20, min_power_kw=0) for name in "abcd"]  # 27.8 kW for 4 h


def test_the_connection_is_sized_for_the_whole_fleet():
    found = cured(day(FOUR, 16, 20, limit_kw=20))
    assert [(cure.limit, cure.size, cure.unit) for cure in found.values()] == [("grid", 8, "kW")] * 4
    assert on_arrival(day(FOUR, 16, 20, limit_kw=28)).unmet_kwh == 0


def test_a_large_fleets_connection_is_coarser_and_still_enough(monkeypatch):
    monkeypatch.setattr(searching, "LARGE_FLEET", 3)
    # Four plugs draw 44 kW, so the sizes are sevenths of 48.4 - 20 kW, rounded up: 5, 9, 13 and so on.
    assert cured(day(FOUR, 16, 20, limit_kw=20))["a"].size == 9


def test_serving_one_at_anothers_cost_is_no_proof_that_the_grid_is_enough():
    world = day(FOUR, 16, 20, limit_kw=20)
    found = cures(world, on_arrival(world), 0.5, {"favouring it": play(world, a=Order(11))})
    assert found["a"].limit == "grid"


def test_a_cut_is_not_cured_by_a_larger_connection():
    cure = cured(day(FOUR, 16, 20, grid_limit_kw=np.full(16, 20.0)))["a"]
    assert (cure.limit, cure.size) == ("grid", 8) and "during its cut" in cure.text


def test_a_queue_needs_chargers():
    found = cured(day(FOUR, 16, 20, chargers=2))
    assert {name: (cure.limit, cure.size, cure.unit) for name, cure in found.items()} == dict.fromkeys(
        "cd", ("plug", 2, "chargers")
    )


def test_no_limit_is_blamed_for_a_poor_plan():
    world = day(FOUR[:1], 16, 20)
    cure = cured(world, play(world, a=Order(2)))["a"]
    assert (cure.limit, cure.size) == ("none", None) and "charging on arrival" in cure.text


@pytest.mark.parametrize(
    ("fault", "limit"),
    [
        ({"heater_fails_h": {"a": 3.5}}, "heater"),
        ({"grid_limit_kw": np.repeat([50.0, 0.0], 16)}, "grid"),
        ({"grid_limit_kw": np.repeat([50.0, 20.0], 16)}, "none"),  # a cut that does no harm
    ],
)
def test_a_fault_is_named_though_charging_on_arrival_gets_round_it(fault, limit):
    world = day([van("a", 0, 8, 0.2, 0.5, -20, loss_kw_per_k=0.1)], 32, -20, **fault)
    late = [Order()] * 20 + [Order(4 if limit == "none" else 11)] * 12
    others = {"charging on arrival": on_arrival(world)}
    cure = cures(world, play(world, a=late), 0.5, others, Script({"a": late}))["a"]
    assert cure.limit == limit and "charging on arrival would have" in cure.text
    assert ("No limit" in cure.text) == (limit == "none")


def test_a_low_thermostat_is_not_blamed_on_the_cold():
    def world(setpoint_c):
        return day([van("a", 0, 8, 0.2, 0.7, -10, setpoint_c=setpoint_c)], 32, -10)

    # 25 kWh at 0.9 in 7.8 h takes 3.6 kW, and the pack takes 1.4 kW for each K over 0 °C.
    cure = cured(world(0))["a"]
    assert (cure.limit, cure.size, cure.unit) == ("setpoint", 3, "K") and "setpoint_c" in cure.text
    assert on_arrival(world(3)).unmet_kwh == 0


def test_a_connection_under_the_least_power_is_said_to_be():
    text = cured(day([van("a", 0, 8, 0.2, 0.5, 20)], 32, 20, limit_kw=3.9))["a"].text
    assert "4 kW (site.grid_limit_kw)" in text and "min_power_kw = 4" in text


def test_overheating_a_pack_with_no_cooler_is_no_cure():
    world = day([van("a", 0, 4, 0.2, 0.7, 34, max_c=35, cooler_cop=0)], 16, 34)
    cure = cured(world, play(world, a=Order(4)))["a"]
    assert cure.limit == "hot" and "max_c = 35" in cure.text


def test_only_the_shortest_are_sized(monkeypatch):
    monkeypatch.setattr(searching, "MOST_SIZED", 1)
    vans = [van(name, 0, 2, soc, 0.7, 20, charge_curve_soc=None) for name, soc in (("a", 0.2), ("b", 0.1))]
    found = cured(day(vans, 8, 20))
    assert [(found[name].limit, found[name].size is None) for name in "ab"] == [
        ("plug", True),
        ("plug", False),
    ]


def test_a_plan_of_nothing_is_not_printed_as_minus_zero():
    world = day(FOUR[:1], 16, 20)
    (short,) = shortfalls(world.outlook, {"a": -1e-15}, play(world), {"a": {}}, {})
    assert "held only 0.0 of the 25.0 kWh" in short.message
