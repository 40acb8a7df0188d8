import pandas as pd
import pytest
from scipy.stats import binomtest

import twin
from tests.depth import thorough
from twin.audit.risk import risk_summary

EXACT = {"forecast.error_c": 0, "forecast.sun_error": 0, "forecast.scenarios": 1, "planning.margin_c": 0}


def setpoints(*spans):
    """Each span is a vehicle, its steps, and its charging and heating in kW."""
    rows = [(name, step, charge_kw, heat_kw) for name, steps, charge_kw, heat_kw in spans for step in steps]
    return pd.DataFrame(rows, columns=["vehicle", "step", "charge_kw", "heat_kw"])


def findings(result, kind):
    return result.audit[result.audit["kind"] == kind]


def test_each_cause_is_named_with_the_energy_worked_out_by_hand(ordinary):
    stays = [
        f"{name},08:00,12:00,{soc},{pack_c}" for name, soc, pack_c in (("late", 0.3, 20), ("full", 0.98, 20))
    ]
    stays += [
        "frozen,12:00,14:00,0.3,-30",
        "hot,14:00,16:00,0.3,20",
        "big,16:00,18:00,0.3,20",
        "q,16:30,19:00,0.3,20",
    ]
    case = twin.load_case(ordinary([*stays, "big2,16:00,18:00,0.3,20"], air_c=20, pv_kw=0), EXACT)
    case = case.with_values({"site.chargers": 2, "site.grid_limit_kw": 8})
    plan = setpoints(
        ("late", range(2, 6), 2, 0),  # two steps before it arrives: 1 kWh
        ("full", range(8, 12), 4, 0),  # 4 kWh, into room for 0.74 / 0.92
        ("frozen", [20], 4, 0),  # still under 0 °C when the step ends: 1 kWh
        ("hot", [28], 0, 5),  # the heater gives at most 3 - 0.024 T, from 20 °C up
        ("big", [36, 37], 6, 0),  # 12 kW through 8, for half an hour: 1 kWh each
        ("big2", [36, 37], 6, 0),
        ("q", [40], 2, 0),  # both chargers are taken: 0.5 kWh
    )
    missed = findings(twin.replay(case, plan), "undelivered")
    assert {(row.vehicle, row.cause): row.size for row in missed.itertuples()} == pytest.approx(
        {
            ("late", "absent"): 1,
            ("full", "full"): 4 - 0.74 / 0.92,
            ("frozen", "cold derate"): 1,
            ("hot", "heater limit"): (5 - (3 - 0.024 * 23.5)) / 4,  # its mean is near 23.5 °C
            ("big", "grid protection"): 1,
            ("big2", "grid protection"): 1,
            ("q", "queuing"): 0.5,
        },
        abs=0.005,
    )
    assert missed["size"].is_monotonic_decreasing
    assert "late missed 1.00 kWh of its setpoints, 07:30–08:00: the vehicle was absent." in list(
        missed["message"]
    )


def test_the_cliff_is_seen_explained_and_moved_by_the_margin(ordinary):
    case = twin.load_case(ordinary(["a,08:00,15:00,0.1,12"], air_c=-8), EXACT)
    assert twin.run(case).summary["audit"]["cold_headroom_k"] < 0.2
    fallen = twin.run(case.with_values({"weather.surprise_c": -0.5}))
    assert fallen.summary["audit"]["verdict"] == "fail" and fallen.summary["realized"]["unmet_kwh"] > 5
    assert list(findings(fallen, "short")["cause"]) == ["cold derate"]
    assert findings(fallen, "air envelope")["size"].tolist() == pytest.approx([0.5])
    assert set(findings(fallen, "grid band")["cause"]) == {"below band"}
    guarded = twin.run(case.with_values({"weather.surprise_c": -0.5, "planning.margin_c": 2})).summary
    assert guarded["audit"]["verdict"] == "pass"
    assert guarded["audit"]["cold_headroom_k"] == pytest.approx(1.5, abs=0.25)
    lenient = {
        "weather.surprise_c": -0.5,
        "audit.unmet_kwh": 40,
        "audit.undelivered_fraction": 1,
        "audit.excursion_k": 9,
    }
    assert twin.run(case.with_values(lenient)).summary["audit"]["verdict"] == "pass"


@pytest.mark.parametrize(
    ("part", "values"),
    [
        ("temperature", {"weather.surprise_c": -4}),
        ("fleet", {"disruptions.no_shows": "a"}),
        ("equipment", {"disruptions.snow_cover": 1}),
    ],
)
def test_a_single_surprise_lands_in_its_own_part_of_the_cost(ordinary, part, values):
    summary = twin.run(twin.load_case(ordinary(), EXACT | values)).summary
    split = summary["audit"]["cost_split"]
    assert [name for name, change in split.items() if abs(change) > 1e-4] == [part]
    assert split[part] == pytest.approx(
        summary["realized"]["cost"] - summary["planned"]["expected_cost"], abs=1e-4
    )


def test_less_sun_than_forecast_costs_what_a_hand_calculation_says(ordinary):
    forecast = {"forecast.file": ordinary(air_c=20, name="forecast") / "weather.csv"}
    case = twin.load_case(ordinary(["a,08:00,18:00,0.3,20"], air_c=20, pv_kw=1), EXACT | forecast)
    audit = twin.replay(case, setpoints(("a", range(12, 20), 5, 0))).summary["audit"]
    assert audit["cost_split"]["sun"] == pytest.approx(3 * 2 * 0.1248)  # 3 kW less, from 10:00 to 12:00
    assert audit["hindsight"]["regret"] > 0


def test_load_that_is_shed_for_lack_of_sun_is_not_billed(ordinary):
    forecast = {"forecast.file": ordinary(air_c=20, name="forecast") / "weather.csv", "site.grid_limit_kw": 2}
    case = twin.load_case(ordinary(["a,08:00,18:00,0.3,20"], air_c=20, pv_kw=1), EXACT | forecast)
    split = twin.replay(case, setpoints(("a", range(12, 20), 5, 0))).summary["audit"]["cost_split"]
    assert split["sun"] == pytest.approx((2 - 1) * 2 * 0.1248)  # the grid gives its 2 kW in place of 1


@thorough
def test_the_parts_sum_exactly_on_a_rough_day():
    summary = twin.run(twin.load_case("rough-day", {"forecast.scenarios": 5}), dispatch="track").summary
    difference = summary["realized"]["cost"] - summary["planned"]["expected_cost"]
    assert sum(summary["audit"]["cost_split"].values()) == pytest.approx(difference, abs=1e-9)
    causes = {finding["cause"] for finding in summary["audit"]["findings"] if finding["kind"] == "surprise"}
    assert causes == {
        "late arrival",
        "early arrival",
        "early departure",
        "no-show",
        "unannounced",
        "heater failure",
    }


def test_the_interval_is_clopper_and_pearsons():
    rows = [
        {"probability": 1 / 40, "served": index < 31, "cost": index, "unmet_kwh": 0} for index in range(40)
    ]
    risk, theirs = risk_summary(rows), binomtest(31, 40).proportion_ci(method="exact")
    assert (risk["served_chance_low"], risk["served_chance_high"]) == pytest.approx(theirs)
    assert (risk["served_chance"], risk["cost_mean"]) == pytest.approx((31 / 40, 19.5))


def test_risk_comes_from_fresh_samples_and_from_the_weather_files_scenarios(ordinary):
    folder = ordinary()
    weather = pd.read_csv(folder / "weather.csv")
    courses = [
        weather.assign(air_c=air_c, scenario=name)
        for name, air_c in zip("abcd", (-5, -4, -3, -25), strict=True)
    ]
    pd.concat(courses).to_csv(folder / "weather.csv", index=False)
    result = twin.run(folder, samples=30)
    risk = result.summary["audit"]["risk"]
    assert risk["weather_file"]["served_chance"] == 0.75
    assert risk["samples"]["samples"] == 30 and risk["samples"]["cost_std"] > 0
    assert len(result.risk) == 34


def test_hindsight_charges_before_a_heater_fails(ordinary):
    values = EXACT | {"disruptions.heater_fails.a": "14:00", "tariff.periods.0.from": "07:00"}
    summary = twin.run(twin.load_case(ordinary(["a,08:00,22:00,0.5,10"], pv_kw=0), values)).summary
    assert summary["realized"]["unmet_kwh"] > 5 and summary["audit"]["hindsight"]["unmet_kwh"] == 0


def test_a_shortfall_names_the_queue_and_the_failed_heater(ordinary):
    values = EXACT | {"site.chargers": 1, "disruptions.heater_fails.a": "08:00"}
    short = findings(twin.run(twin.load_case(ordinary(), values)), "short").set_index("vehicle")["message"]
    assert "heater had failed" in short["a"] and "queued" not in short["a"]
    assert "It queued 8.8 h for a charger" in short["b"]
