"""What a run says and saves of a building, a battery, export and demand charges. Sums are by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twin
from plots.figures.canvas import Sheet
from plots.report.bill import bill_table, peak_table
from twin.audit.bill import DemandPeak, unguarded_peaks
from twin.cli.text import day_text
from twin.results.study import study_table
from twin.studies.digest import digest
from twin.studies.study import day_notes

BATTERY = {"capacity_kwh": 50, "power_kw": 25, "efficiency": 0.95, "soc": 0}
NIGHT_RATE = {"price_per_kwh": 0.3, "periods": [{"from": "00:00", "to": "06:00", "price_per_kwh": 0.1}]}
BY_KW = [{"price_per_kw": 31, "window_minutes": 60}]  # a January day bears 1 a kW


@pytest.fixture
def site(ordinary):
    """A day of 24 hourly steps at 20 °C, with a building of 10 kW."""

    def case(values=(), stays=None, pv_kw=0):
        folder = ordinary(stays or ("a,08:00,18:00,0.3,20",), air_c=20, pv_kw=pv_kw)
        day = {"day.start": "00:00", "day.hours": 24, "day.step_minutes": 60, "forecast.scenarios": 2}
        keys = {"site.load": {"kw": 10}, "site.grid_limit_kw": 100, "tariff": dict(NIGHT_RATE)}
        return twin.load_case(folder, day | keys | ({} if stays else {"fleet": {"count": 0}}) | dict(values))

    return case


def found(result, kind):
    return result.audit[result.audit["kind"] == kind]


def given(steps, charge_kw):
    return pd.DataFrame({"vehicle": "a", "step": steps, "charge_kw": charge_kw})


def test_a_battery_with_no_vehicle_is_billed_drawn_and_told(site):
    result = twin.run(site({"site.battery": BATTERY}))
    # 60 kWh and 50 / 0.95 at 0.10, and 180 - 47.5 kWh at 0.30.
    for figures in (
        result.summary["realized"],
        result.summary["expected"],
        result.summary["audit"]["on_arrival"],
    ):
        assert (figures["cost"], figures["battery_out_kwh"]) == pytest.approx((51.013, 47.5), abs=1e-3)
        assert (figures["vehicle_cost"], figures["cost_per_kwh"]) == (0, None)
    labels = {text.get_text() for text in result.plot("energy", Sheet().add_subplot()).texts}
    assert labels == {
        *("Grid\n245.1 kWh, 84%", "From the battery\n47.5 kWh, 16%", "Station\n292.6 kWh"),
        *("Building\n240.0 kWh, 82%", "Into the battery\n52.6 kWh, 18%"),
    }
    charge = result.plot("station", Sheet().add_subplot()).figure.axes[2].lines[0].get_ydata()
    assert charge[[0, 6, 24]] == pytest.approx([0, 100, 0], abs=1e-4)
    assert not {"Unmet", "energy", "Risk"} & {line.split()[0] for line in day_text(result) if line}


def test_export_is_not_curtailment(site):
    keys = {"site.load": None, "site.export_limit_kw": 15, "tariff.export_price_per_kwh": 0.05}
    summary = twin.run(site(keys, pv_kw=20)).summary
    figures = [summary["realized"][key] for key in ("export_revenue", "export_kwh", "pv_curtailed_kwh")]
    assert figures == pytest.approx([3, 60, 20])
    assert [row[:2] for row in bill_table(summary).rows[1:]] == [
        ["Export revenue", "−3.00"],
        ["Cost", "−3.00"],
    ]


def test_the_peak_is_told_by_its_parts_and_vehicles_pay_what_they_add(site):
    case = site({"tariff.demand": BY_KW}, ["a,08:00,18:00,0.3,20"], pv_kw=2)
    result = twin.replay(case, given([11], 6.0))
    realized, (peak,) = result.summary["realized"], result.summary["audit"]["demand"]
    assert {name: kw for name, kw in peak["parts_kw"].items() if kw} == pytest.approx(
        {"charging": 6, "building": 10, "sun": -2}
    )
    assert (peak["when"], realized["demand_cost"]) == ("11:00–12:00", pytest.approx(14))
    assert realized["vehicle_cost"] == pytest.approx(6 * 0.3 + 14 - 10)
    assert realized["cost_per_kwh"] == pytest.approx(5.8 / realized["stored_kwh"])
    assert result.station["demand_peak_kw"].dropna().to_dict() == pytest.approx({11: 14})
    assert ["Sun (kW)", "−2.0"] in peak_table(result.summary).rows


def test_the_buildings_error_is_its_own_part_and_hindsight_knows_it(site):
    result = twin.run(site({"site.load.error_fraction": 0.2}), samples=3)
    summary, audit = result.summary, result.summary["audit"]
    error = 60 - summary["planned"]["expected_cost"]
    assert abs(error) > 0.5
    assert audit["cost_split"] == pytest.approx(
        dict.fromkeys(audit["cost_split"], 0) | {"building": error}, abs=1e-5
    )
    assert audit["hindsight"]["cost"] == pytest.approx(60)
    assert result.risk["base_load_kwh"].nunique() == 3


def test_a_building_over_the_limit_is_a_finding_and_the_cure_leaves_it_room(site):
    case = site({"site.grid_limit_kw": 2}, ["a,08:00,18:00,0.3,20"])
    result = twin.replay(case, given([9], 1.0))
    assert found(result, "overload")["size"].tolist() == pytest.approx([8])
    short = found(result, "short").iloc[0]
    least_kw = 8 + result.stays["wanted_kwh"].sum() / 0.92 / 10  # the building's excess, and ten even hours
    assert short["limit"] == "grid" and least_kw <= short["cure_size"] <= least_kw + 1


def test_a_saved_plan_keeps_the_batterys_schedule(site, tmp_path):
    case = site({"site.battery": BATTERY | {"soc": 0.5}, "tariff.demand": BY_KW})
    schedule, out = twin.plan(case), tmp_path / "out"
    schedule.save(out)
    table = pd.read_csv(out / "site_plan.csv")
    assert table["grid_cap_kw"].tolist() == pytest.approx(schedule.plan.grid_cap_kw)
    table.assign(battery_kw=[-9.5] + [0] * 23).to_csv(out / "site_plan.csv", index=False)
    drained = twin.replay(case, out)
    assert found(drained, "battery low")["size"].tolist() == pytest.approx([10])
    assert "The cap in" in drained.summary["notes"][-1]
    drained.save(tmp_path / "again", report=False)
    again = twin.replay(case, twin.load_result(tmp_path / "again"))
    assert again.station["battery_kw"].tolist() == pytest.approx([-9.5] + [0] * 23)
    plain = twin.replay(case, drained.plan)
    assert plain.summary["realized"]["cost"] == pytest.approx(schedule.plan.expected_cost)
    assert "no schedule for the battery" in plain.summary["notes"][-1]
    for wrong, message in (
        (table.assign(battery_kw="x"), "row 2: .*'x'"),
        (table[:5], "has 5 rows"),
    ):
        wrong.to_csv(out / "site_plan.csv", index=False)
        with pytest.raises(twin.InputError, match=message):
            twin.replay(case, out / "plan.csv")


def test_a_resaved_schedule_is_audited_for_what_the_battery_could_not_do(site, tmp_path):
    case = site({"site.battery": BATTERY | {"soc": 0.5, "efficiency": 1}})
    times = pd.date_range(twin.check(case)["bill"]["prices"][0]["from"], periods=24, freq="h")
    orders_kw = [1000.5, 5] + [-12] * 6 + [0] * 16
    table = pd.DataFrame(
        {"step": range(24), "time": times.strftime("%d.%m.%Y %H:%M"), "battery_kw": orders_kw}
    ).sort_values("battery_kw")
    table.to_csv(tmp_path / "site_plan.csv", index=False, sep=";", decimal=",")
    (tmp_path / "plan.csv").write_text("vehicle,step,charge_kw\n")
    missed = found(twin.replay(case, tmp_path / "plan.csv"), "battery undelivered")
    # 25 kWh fill it. The building then takes 10 of each 12 kW, and the last of the 50 kWh in the fifth hour.
    assert dict(zip(missed["cause"], missed["size"], strict=True)) == pytest.approx(
        {"power limit": 975.5, "battery full": 5, "no load": 8, "battery empty": 14}
    )
    with pytest.raises(twin.InputError, match="Give the plan.csv beside it"):
        twin.replay(case, tmp_path / "site_plan.csv")


def test_only_a_peak_that_cost_more_than_planned_points_to_feedback():
    dearer = DemandPeak("a", 20.5, 140, 19.9, 74, 20.5, (0, 1), {"building": 15.5, "battery": 5})
    (finding,) = unguarded_peaks([dearer, DemandPeak("b", 19, 74, 16, 74, 19, (0, 1), {})])
    assert finding.size == 66 and "by 0.60 kW, with the battery charging at 5.0 kW" in finding.message
    assert "--dispatch track" in finding.message


def test_a_winter_names_the_days_of_its_unguarded_peaks_and_rare_notes():
    day = {"scheme": "tcsc", "dispatch": "open-loop", "verdict": "pass", "mean_air_c": 0, "unmet_kwh": 0}
    days = {
        "date": ["2024-01-01", "2024-01-02", "2024-01-03"],
        "peak_over_plan_kw": [0, 0.6, 0],
        "notes": ["Mild.", "Mild.", "Warning: odd."],
    }
    table = study_table(pd.DataFrame(day | days), ["date"])
    facts = digest("season", table, ["date"], {"continuous": True, "months": []})
    assert "cost more on 2024-01-02. Open-loop, nothing guards it: --dispatch track" in facts["headline"][1]
    rows = [
        {"date": on, "notes": ["Usual.", note]} for on, note in zip(days["date"], days["notes"], strict=True)
    ]
    assert day_notes(rows, ["Usual."]) == ["2024-01-03: Warning: odd.", "2024-01-01, 2024-01-02: Mild."]


def test_a_season_moves_the_load_on_and_bills_no_rise_twice(site, tmp_path):
    times = pd.date_range("2022-01-01", periods=48, freq="h")
    pd.DataFrame({"time": times, "load_kw": np.repeat([10, 20], 24)}).to_csv(
        tmp_path / "load.csv", index=False
    )
    load = {"file": str(tmp_path / "load.csv"), "date": "2022-01-01"}
    case = site({"site.load": load, "tariff.demand": [BY_KW[0] | {"so_far_kw": 8}]})
    days = twin.season(case, "2023-01-23", "2023-01-24", jobs=1)
    assert days["demand_cost"].tolist() == pytest.approx([10, 20])
    assert days.attrs["summary"]["totals"][0]["energy_cost"] == pytest.approx(180)
    assert any("so_far_kw is not used" in note for note in days.attrs["summary"]["notes"])


def test_check_and_plan_print_the_bill(tcsc, ordinary):
    keys = (
        ordinary(),
        "--set",
        "fleet={count=0}",
        "--set",
        "site.load.kw=10",
        "--set",
        "tariff.demand.0.price_per_kw=31",
    )
    assert "Demand charge 'demand'" in tcsc("check", *keys)[1]
    assert "peak for 'demand' is 10.00 kW, which adds 10.00" in tcsc("plan", *keys)[1]
    assert Path("results/plan/site_plan.csv").exists()
