"""The audit and the tables, for vehicles that heat, cool and preheat of their own accord."""

import pandas as pd
import pytest

import twin
from plots.figures.canvas import Sheet
from tests.twin.test_audit import EXACT, findings, setpoints
from tests.twin.worlds import VAN


@pytest.fixture
def vans(ordinary):
    def case(stays, air_c=20, values=None, **pack):
        keys = {f"fleet.{key}": value for key, value in (VAN | pack).items()}
        return twin.load_case(ordinary(stays, air_c=air_c, pv_kw=0), EXACT | keys | (values or {}))

    return case


def test_a_limit_is_no_promise_and_the_rest_of_a_step_is_no_absence(vans):
    plan = setpoints(("a", range(4, 20), 11, 0))  # 08:00 to 12:00, though it is full within the hour
    case = vans(["a,08:10,12:00,0.8,20"], max_soc=0.9)
    came = twin.replay(case, plan)
    assert came.summary["audit"]["verdict"] == "pass" and findings(came, "undelivered").empty
    assert came.vehicles["planned_charge_kw"][4] == pytest.approx(11 / 3)
    absent = twin.replay(case.with_values({"disruptions.no_shows": "a"}), plan)
    assert findings(absent, "undelivered")["size"].sum() == pytest.approx(5 / 0.9)


def test_a_setpoint_in_a_part_of_a_step_is_due_only_for_that_part(ordinary):
    case = twin.load_case(ordinary(["a,08:10,12:00,0.5,20"], air_c=20), EXACT | {"disruptions.no_shows": "a"})
    missed = findings(twin.replay(case, setpoints(("a", [4, 5], 3, 0))), "undelivered")
    assert missed["size"].tolist() == pytest.approx([3 * 20 / 60])


def test_the_heat_is_named_where_a_schedule_left_no_room_for_it(vans):
    result = twin.replay(vans(["a,08:00,18:00,0.54,-10"], -10), setpoints(("a", range(4, 12), 10, 0)))
    (short,) = findings(result, "short").itertuples()
    assert (short.cause, short.limit) == ("heating", "none") and result.vehicles["derated_kw"].any()
    # It is offered just the 20 kWh of its charge. A thaw of 20 K takes 2 kWh, and the air under 0.4 more.
    assert 2 <= result.summary["realized"]["heat_kwh"] <= 2.4


def test_charging_on_arrival_is_priced_by_hand(vans):
    result = twin.run(vans(["a,16:00,22:00,0.2,20"], values={"fleet.target_soc": 0.56}))
    unplanned = result.summary["audit"]["on_arrival"]
    assert (unplanned["cost"], unplanned["unmet_kwh"]) == pytest.approx((20 * 0.2209, 0))
    assert "would have cost 4.42 and left 0.0 kWh unmet" in findings(result, "on arrival")["message"].item()


def test_a_cold_departure_fails_the_day_and_a_cold_cabin_is_found(vans):
    case = vans(["a,08:00,18:00,0.9,0"], 0, departure_c=8, cabin_kw=4, cabin_minutes=30)
    result = twin.replay(case, setpoints(("a", [4], 0, 0)))
    assert result.summary["audit"]["reason"] == "1 of 1 pack left more than 2 K under its departure_c."
    sizes = [findings(result, kind)["size"].item() for kind in ("cold departure", "cold cabin")]
    assert sizes == pytest.approx([8, 2])


def test_arriving_hot_is_not_the_plans_doing(vans):
    result = twin.replay(vans(["a,08:00,18:00,0.9,55"]), setpoints(("a", [4], 0, 0)))
    assert result.summary["audit"]["verdict"] == "pass"
    assert list(findings(result, "excursion")["cause"]) == ["arrived hot"]


def test_every_load_is_in_the_tables_and_the_figures(vans):
    case = vans(["a,08:00,18:00,0.2,30"], 30, heater="setpoint", max_c=30, cabin_kw=4, cabin_minutes=30)
    result = twin.replay(case, setpoints(("a", range(4, 12), 10, 0)))
    # Held at the air's temperature, it loses nothing, and the cooler removes a quarter of a 2 kWh loss.
    by_hand = {"charge": 20, "heat": 0, "cool": 0.5 / 2.5, "cabin": 2}
    for load, kwh in by_hand.items():
        totals = [table[f"{load}_kw"].sum() / 4 for table in (result.station, result.vehicles)]
        totals += [result.stays[f"{load}_kwh"].item(), result.summary["realized"][f"{load}_kwh"]]
        assert totals == pytest.approx([kwh] * 4, abs=1e-4)
    loads_kw = result.station[[f"{load}_kw" for load in by_hand]].sum(axis=1)
    pd.testing.assert_series_equal(loads_kw, result.station["load_kw"], check_names=False)
    assert result.stays["lost_heat_kwh"].item() == pytest.approx(0, abs=1e-4)
    axes = {name: result.plot(name, Sheet().add_subplot()) for name in ("station", "vehicle", "energy")}
    for name in ("station", "vehicle"):
        assert {"Cooling", "Cabin"} <= {text.get_text() for text in axes[name].get_legend().get_texts()}
    assert {"Station\n22.2 kWh", "Cabin\n2.0 kWh, 9%"} <= {text.get_text() for text in axes["energy"].texts}
    assert axes["vehicle"].get_ylim()[0] > 20  # its min_c is -45
    limits = result.limits.set_index("pack_c")
    assert limits["charge_limit_kw"][[-10, 0, 5, 10]].tolist() == [0, 0, 7, 11] and set(
        limits["vehicle"]
    ) == {"a"}


def test_plan_and_run_agree_on_a_vehicle_that_comes_back(ordinary):
    case = twin.load_case(
        ordinary(["a,07:00,10:00,0.6,10", "a,10:30,14:00,0.6,"]), {"fleet.pack": "insulated"}
    )
    planned, ran = twin.plan(case), twin.run(case)
    assert min(planned.problem.vehicles[1].arrival_c) > 8  # unheated, it would be at 5.6 °C
    pd.testing.assert_frame_equal(planned.table, ran.plan)
