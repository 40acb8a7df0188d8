"""Days of the kinds that break charging planners, from the files to the results."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import twin
from tests.depth import thorough

ODD_NAMES = ["<b>x</b>", "=1+1", "$a_1$", "007", "NA", "'quoted", "Åse"]


def run(folder, values=None, **how):
    return twin.run(twin.load_case(folder, values), **how)


def by_vehicle(result, column):
    return result.stays.set_index("vehicle")[column]


def excursions(result):
    return " ".join(result.audit[result.audit["kind"] == "excursion"]["message"])


@pytest.mark.parametrize(("date", "steps"), [("2026-03-08", 92), ("2026-11-01", 100)])
def test_a_change_of_clocks(ordinary, tmp_path, date, steps):
    peak = [{"from": "18:00", "to": "21:00", "price_per_kwh": 0.5}]
    folder = ordinary(["a,00:30,06:00,0.5,10", "b,09:00,23:00,0.5,10"], date=date)
    case = twin.load_case(folder, {"day.start": "00:00", "day.hours": 24, "tariff.periods": peak})
    result = twin.run(case)
    assert len(result.station) == steps
    assert f"{result.station[result.station['price_per_kwh'] == 0.5]['time'].iloc[0]:%H:%M}" == "18:00"
    result.save(tmp_path / "out", report=False)
    pd.read_csv(tmp_path / "out/plan.csv", dtype=str).drop(columns="step").to_csv(
        tmp_path / "timed.csv", index=False
    )
    for plan in ("out/plan.csv", "timed.csv"):
        assert twin.replay(case, tmp_path / plan).summary["realized"] == pytest.approx(
            result.summary["realized"]
        )


@thorough
def test_the_machines_zone_and_locale_change_nothing(ordinary, tmp_path):
    folder = ordinary()
    command = [
        sys.executable,
        "-m",
        "twin",
        "run",
        folder,
        "--json",
        "--no-report",
        "--out",
        tmp_path / "out",
    ]
    abroad = os.environ | {"TZ": "Asia/Tokyo", "LC_ALL": "de_DE.ISO-8859-1", "PYTHONHASHSEED": "7"}
    theirs, ours = json.loads(subprocess.check_output(command, env=abroad)), run(folder).summary
    assert all(theirs[key] == ours[key] for key in ("start", "realized", "expected", "audit"))


def test_a_stay_across_midnight(ordinary):
    result = run(ordinary(["a,22:30,05:30,0.1,10"]), {"day.start": "18:00"})
    charging = result.vehicles[result.vehicles["charge_kw"] > 0]["time"]
    assert set(charging.dt.day) == {23, 24} and result.summary["realized"]["unmet_kwh"] < 0.01


def test_stays_too_short_for_their_targets_are_reported_and_the_others_are_served(ordinary):
    result = run(ordinary(["a,08:00,18:00,0.3,10", "none,09:00,09:00,0.8,10", "brief,08:05,08:12,0.7,10"]))
    brief_kwh = 0.22 * 10 * 0.92 * 7 / 60  # seven minutes at the limit of a pack at 10 °C
    assert by_vehicle(result, "unmet_kwh").to_dict() == pytest.approx(
        {"a": 0, "none": 3.7, "brief": 7.4 - brief_kwh}, abs=0.03
    )
    assert set(result.audit[result.audit["kind"] == "short"]["vehicle"]) == {"none", "brief"}


def test_one_bad_row_in_a_thousand_is_named_and_the_rest_run(ordinary):
    days = pd.date_range(end="2023-01-23", periods=999).strftime("%Y-%m-%d")
    stays = [f"a,{day} 08:00,{day} 18:00,0.5,10" for day in days]
    summary = run(
        ordinary([*stays[:500], "b,2023-01-23 12:00,2023-01-23 09:00,0.5,10", *stays[500:]])
    ).summary
    assert summary["realized"]["stored_kwh"] == pytest.approx(0.4 * 37)
    assert any("1 row left out" in note and "row 502" in note for note in summary["notes"])


def test_one_vehicle_twice_is_two_stays_even_in_a_plan_that_names_vehicles(ordinary):
    folder = ordinary(["a,07:00,12:00,0.6,10", "a,15:00,21:00,0.5,10"])
    result = run(folder)
    assert by_vehicle(result, "stored_kwh").to_dict() == pytest.approx({"a": 11.1, "a#2": 14.8})
    plain = result.plan.groupby("step", as_index=False)[["charge_kw", "heat_kw"]].sum().assign(vehicle="a")
    assert twin.replay(folder, plain).summary["realized"] == pytest.approx(result.summary["realized"])


@pytest.mark.parametrize("dispatch", ["open-loop", "track", "replan"])
def test_no_vehicle(ordinary, tmp_path, dispatch):
    result = run(ordinary([], pv_kw=0), dispatch=dispatch, samples=2)
    result.save(tmp_path / "out", report=False)
    realized = twin.load_result(tmp_path / "out").summary["realized"]
    assert [realized[key] for key in ("cost", "cost_per_kwh", "overhead_rate", "solar_usage_rate")] == [
        0,
        *[None] * 3,
    ]


def test_a_frozen_pack_is_heated_first(ordinary):
    result = run(ordinary(["a,08:00,20:00,0.3,-20"]))
    frozen = result.vehicles[result.vehicles["pack_c"] < -1e-3]
    assert len(frozen) and not frozen["charge_kw"].any() and (frozen["heat_kw"] > 0).all()
    assert "under 0 °C" in excursions(result) and result.summary["audit"]["verdict"] == "pass"


def test_air_at_minus_44_gives_a_plan_and_an_account_of_the_shortfall(ordinary):
    result = run(ordinary(air_c=-44, pv_kw=0), {"site.grid_limit_kw": 7})
    assert result.station["grid_kw"].max() <= 7 and "undelivered" not in list(result.audit["kind"])
    assert result.summary["realized"]["unmet_kwh"] > 5
    assert "The plan held only" in result.audit[result.audit["kind"] == "short"]["message"].iloc[0]


def test_a_hot_day_needs_no_heat(ordinary):
    result = run(ordinary(["a,08:00,18:00,0.3,30"], air_c=38))
    assert (result.summary["realized"]["unmet_kwh"], result.summary["realized"]["heat_kwh"]) == (0, 0)
    assert result.summary["realized"]["cool_kwh"] > 0 and not excursions(result)
    uncooled = run(ordinary(["a,08:00,18:00,0.3,30"], air_c=38), {"fleet.cooler_cop": 0})
    assert (
        "over 35 °C" in excursions(uncooled) and "rose more than 2 K" in uncooled.summary["audit"]["reason"]
    )


def test_a_stay_with_no_whole_step_of_the_papers_physics_gets_a_note(ordinary):
    case = twin.load_case(ordinary(["a,17:01,17:29,0.85,25"]), {"physics": "paper"})
    assert any("Nothing is planned for a: the paper's physics" in note for note in twin.plan(case).notes)


def test_a_pack_above_its_target_needs_nothing(ordinary):
    realized = run(ordinary(["a,08:00,18:00,0.95,10"], air_c=8)).summary["realized"]
    assert (realized["stored_kwh"], realized["unmet_kwh"], realized["cost"]) == (0, 0, 0)


def test_soc_in_percent_is_read_and_said(ordinary):
    account = twin.check(ordinary(["a,08:00,18:00,35,10", "b,08:00,18:00,35 %,10"]))
    assert account["day"]["wanted_kwh"] == pytest.approx(2 * 0.55 * 37)
    assert any("percentages" in note for note in account["notes"])


def test_an_impossible_wish_does_not_starve_the_others(ordinary):
    folder = ordinary()
    (folder / "sessions.csv").write_text(
        "vehicle,arrival,departure,energy_kwh,arrival_c\ngreedy,09:00,10:00,40,25\na,08:00,18:00,15,10\n"
    )
    result = run(folder)
    assert by_vehicle(result, "charge_kwh")["greedy"] > 6.3  # of 7.4, as the heater needs a share
    assert by_vehicle(result, "unmet_kwh")["a"] < 1e-3


def test_no_grid_and_no_pv(ordinary):
    island = run(ordinary(air_c=15), {"site.grid_limit_kw": 0}).summary["realized"]
    assert island["grid_kwh"] == 0 and island["stored_kwh"] > 5
    dark = run(ordinary(), {"site.pv_peak_kw": 0}).summary["realized"]
    assert dark["pv_used_kwh"] == 0 and dark["unmet_kwh"] == 0


def test_a_negative_price_with_surplus_pv(ordinary):
    paid = {
        "tariff.periods": [{"from": "10:00", "to": "16:00", "price_per_kwh": -0.06}],
        "site.pv_peak_kw": 30,
    }
    result = run(ordinary(pv_kw=30), paid)
    assert result.station["grid_kw"].min() >= 0 and result.summary["realized"]["cost"] < 0
    assert by_vehicle(result, "final_soc").max() <= 1 and by_vehicle(result, "highest_c").max() <= 35 + 1e-4
    surplus_kwh = result.audit.set_index("kind").loc["surplus", "size"]
    assert surplus_kwh == pytest.approx(result.summary["realized"]["stored_kwh"] - (0.6 + 0.4) * 37)
    realized = result.summary["realized"]
    assert realized["surplus_kwh"] == pytest.approx(surplus_kwh) and surplus_kwh > 1
    assert realized["cost_per_kwh"] == pytest.approx(realized["cost"] / 37)
    assert result.summary["expected"]["cost"] == pytest.approx(result.summary["planned"]["expected_cost"])


@pytest.mark.parametrize("price", [30, 1.896, 0])
def test_the_penalty_scales_with_the_tariff(ordinary, price):
    assert run(ordinary(), {"tariff": {"price_per_kwh": price}}).summary["realized"]["unmet_kwh"] == 0


def test_kelvin_is_refused_with_the_key_that_sets_the_unit(ordinary):
    folder = ordinary(air_c=270)
    path = folder / "weather.csv"
    path.write_text(path.read_text().replace("air_c", "temperature"))
    with pytest.raises(twin.InputError, match="(?i)kelvin.*weather.units.air_c"):
        run(folder)


def test_a_plan_with_an_unknown_vehicle_is_refused(ordinary, tmp_path):
    (tmp_path / "plan.csv").write_text("vehicle,step,charge_kw\na,8,3\nghost,9,3\n")
    with pytest.raises(twin.InputError, match="plan.csv, row 3: the case has no vehicle 'ghost'"):
        twin.replay(ordinary(), tmp_path / "plan.csv")


def test_another_tools_spans_become_steps(ordinary, tmp_path):
    (tmp_path / "plan.csv").write_text("vehicle;start;end;power_kw\na;08:00;09:30;1,5\n")
    plan = twin.replay(ordinary(), tmp_path / "plan.csv").plan
    assert plan[plan["charge_kw"] == 1.5]["step"].tolist() == [4, 5, 6, 7, 8, 9]


@thorough
def test_odd_names_stay_text_and_come_back(ordinary, tmp_path):
    folder = ordinary([f"{name},08:00,20:00,0.8,10" for name in ODD_NAMES])
    result = run(folder, {"weather.surprise_c": -8})
    for path in result.save(tmp_path / "out", report=False):
        if path.suffix == ".csv":
            cells = pd.read_csv(path, dtype=str, keep_default_na=False).stack()
            assert not cells.str.startswith("=").any(), path.name
    assert list(twin.load_result(tmp_path / "out").stays["vehicle"]) == ODD_NAMES
    assert twin.replay(folder, tmp_path / "out/plan.csv").plan.equals(result.plan)
    assert twin.replay(folder, result.plan.replace({"vehicle": {"007": "7"}})).plan.equals(result.plan)


@thorough
def test_files_saved_by_a_spreadsheet_give_the_same_result(ordinary, tmp_path):
    folder = ordinary(air_c=-5.5)
    clean = run(folder)
    clean.save(tmp_path / "out", report=False)
    for path in (folder / "weather.csv", folder / "sessions.csv", tmp_path / "out/plan.csv"):
        table = pd.read_csv(path).rename(columns=str.upper)
        table.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n")
    assert run(folder).summary["realized"] == clean.summary["realized"]
    assert twin.replay(folder, tmp_path / "out/plan.csv").summary["realized"] == pytest.approx(
        clean.summary["realized"]
    )


def test_free_sun_is_no_reason_to_pass_a_target(ordinary):
    result = run(ordinary(air_c=20, pv_kw=40), {"site.pv_peak_kw": 40})
    assert by_vehicle(result, "final_soc").tolist() == pytest.approx([0.9, 0.9])


def test_a_vehicle_that_comes_twice_is_not_counted_as_two(ordinary, tcsc):
    from plots.report.day import headline

    folder = ordinary(["a,08:00,08:30,0.1,10", "a,12:00,12:30,0.1,10"])
    _, out, _ = tcsc("run", folder, "--scheme", "instant-heat", "--no-report", "--out", "day")
    assert "2 stays, 4 synthetic scenarios" in out and "FAIL: 2 of 2 stays ended more than" in out
    result = twin.load_result("day")
    top = headline(result.summary, result.tables)
    assert top["subtitle"].startswith("2 stays in air") and "Stays served" in str(top["tiles"][0])
