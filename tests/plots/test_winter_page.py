"""What a user sees of a continuous season: its page, its text, and its single days."""

import html
import re
import shutil
from datetime import date

import pandas as pd
import pytest

import plots
import twin
from plots.figures.canvas import Sheet
from plots.report.advice import study_advice
from plots.report.page import page
from plots.report.winter import winter_content
from scenarios.errors import InputError
from twin.cli.text import study_text
from twin.results.study import study_table
from twin.studies.digest import digest

CASE = """
[site]
latitude = 59.9
longitude = 10.75
timezone = "Europe/Oslo"
pv_peak_kw = 0
grid_limit_kw = 30
[day]
start = "12:00"
hours = 24
step_minutes = 60
[weather]
air_c = [16, 20]
clear_sky_fraction = 0.5
[forecast]
scenarios = 2
[tariff]
price_per_kwh = 0.2
demand = [{ name = "<b>peak</b>", price_per_kw = 10, window_minutes = 60 }]
[fleet]
file = "sessions.csv"
pack = "insulated"
"""
SESSIONS = """vehicle,arrival,departure,arrival_soc,target_soc
long,2024-01-15 16:00,2024-01-16 18:00,0.3,0.9
hasty,2024-01-15 17:00,2024-01-15 18:00,0.1,0.9
"""
NO_IMAGES = dict.fromkeys(("station", "weather"), (bytes(24), ""))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("winter")
    (folder / "case.toml").write_text(CASE, encoding="utf-8")
    (folder / "sessions.csv").write_text(SESSIONS, encoding="utf-8")
    options = {"scheme": "instant-heat", "continuous": True, "out": folder / "out", "jobs": 1}
    twin.season(folder / "case.toml", "2024-01-15", "2024-01-16", **options)
    return folder / "out"


def words(source):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", source)).split())


def test_the_page_has_the_bill_and_the_worst_night_whole(out):
    source = (out / "report.html").read_text(encoding="utf-8")
    text = words(source)
    (month,) = twin.load_result(out).attrs["summary"]["months"]
    assert f"{month['energy_cost']:.2f} {month['demand_cost']:.2f} {month['cost']:.2f}" in text
    assert "January 2024 <b>peak</b> Mon 15 Jan, 17:00" in text
    assert "Monday 15 January 2024: 1 left short, set the peak of 2024-01" in text
    assert re.search(r"Not served .* hasty left [\d.]+ kWh short", text)
    assert source.count("<article>") == 1
    assert source.count('alt="The fleet figure"') == source.count("For its whole page") >= 1
    assert "evening before" not in text


def test_the_console_has_the_bills_and_says_where_the_days_are(out):
    text = "\n".join(study_text(twin.load_result(out).attrs["summary"]))
    assert re.search(r"2024-01 +<b>peak</b> +Mon 15 Jan 17:00", text)
    assert re.search(r"2024-01-15 +fail +1 left short", text)
    assert text.endswith("tcsc report days/2024-01-15")


def test_a_billed_demand_just_under_a_step_is_not_rounded_onto_it(out):
    season = twin.load_result(out)
    summary = season.attrs["summary"]
    summary["months"][0]["demand"][0]["billed_kw"] = 74.99
    assert "74.99" in " ".join(study_text(summary))
    assert "74.99" in winter_content(summary, {"season": season}, [])["charges"].rows[0]


def test_a_winter_that_fails_with_feedback_is_told_of_the_margin(out):
    season = twin.load_result(out)
    first, *_ = study_advice(season.attrs["summary"], season.assign(dispatch="track"))
    assert first.options == "--set planning.margin_c=3"


def test_a_days_edge_is_no_arrival_departure_or_target(out):
    first, second = twin.load_result(out, day="2024-01-15"), twin.load_result(out, day=date(2024, 1, 16))
    noon = pd.Timestamp("2024-01-16 12:00", tz="Europe/Oslo")
    begun, (ended,) = first.stays.set_index("vehicle").loc["long"], second.stays.to_dict("records")
    assert begun[["departure", "booked_departure", "target_soc", "here_already_at"]].isna().all()
    assert begun["still_here_at"] == ended["here_already_at"] == noon
    assert pd.isna(ended["arrival"])
    assert (ended["departure"].hour, ended["target_soc"]) == (18, 0.9)
    for day, mark, told in (
        (first, "Stays on", "long stays on past this day Arrived Mon 16:00, and still here as the day ends"),
        (second, "Here already", "reached its target Here already, and left 18:00"),
    ):
        legend = day.plot("fleet", Sheet().add_subplot()).get_legend()
        assert {one.get_text() for one in legend.get_texts()} & {"Stays on", "Here already"} == {mark}
        assert told in words(page("day", day.summary, day.tables, NO_IMAGES))


def test_a_vehicle_that_ran_out_on_its_trip_is_not_served(out):
    day = twin.load_result(out, day="2024-01-16")
    tables = day.tables | {"stays": day.stays.assign(trip_lacking_kwh=2.0)}
    text = words(page("day", day.summary | {"continuous": True}, tables, NO_IMAGES))
    assert "Vehicles served 0 of 1" in text
    assert "long (01-15) ran out on its trip, then reached its target" in text
    assert "one day of a continuous season" in text
    assert "--samples" not in text


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"day": "2024-01-17"}, "no day '2024-01-17'. Give a date from 2024-01-15 to 2024-01-16"),
        ({"day": "2024-01-15", "scheme": "tcsc"}, "no such run. Give one of: scheme='instant-heat'"),
        ({"scheme": "instant-heat"}, "Give day too"),
    ],
)
def test_a_day_that_is_not_there_is_refused(out, how, message):
    with pytest.raises(InputError, match=message):
        twin.load_result(out, **how)


def test_days_that_are_gone_or_replaced_are_named(out, tmp_path, caplog):
    copy = shutil.copytree(out, tmp_path / "copy")
    shutil.rmtree(copy / "days" / "2024-01-16")
    (copy / "days" / "2024-01-15").rename(copy / "days" / "2024-01-16")
    with pytest.raises(InputError, match="a day of another run"):
        twin.load_result(copy, day="2024-01-16")
    twin.report(copy)
    assert "2024-01-15 is gone" in caplog.text
    assert "This night cannot be shown" in (copy / "report.html").read_text(encoding="utf-8")


def made_up():
    """Each kelvin colder costs 2 more in energy. Day one has the demand charge, and no arrival."""
    rows = pd.DataFrame(
        {
            "date": ["2024-01-29", "2024-01-30", "2024-01-31", "2024-02-01", "2024-02-02"],
            "verdict": ["pass", "pass", "pass", "fail", "fail"],
            "mean_air_c": [0, -10, -5, -1, -2],
            "energy_cost": [1, 30, 20, 12, 14],
            "vehicles": [0, 2, 2, 2, 2],
            "cost": [901, 30, 20, 12, 14],
            "unmet_kwh": [0, 0, 0, 1, 0],
            "short_vehicles": [0, 0, 0, 1, 0],
            "trip_lacking_kwh": [0, 0, 0, 0, 3],
            "error": ["", "boom", "", "", ""],
        }
    )
    rows = rows.assign(scheme="tcsc", dispatch="track", overhead_rate=0.1, peak_grid_kw=50, stored_kwh=9)
    return study_table(rows, ["date"])


def test_nights_rank_by_failure_peak_and_cold_and_never_by_the_demand_charge():
    month = {
        "scheme": "tcsc",
        "dispatch": "track",
        "month": "2024-01",
        "demand_cost": 900,
        "peak_grid_kw": 50,
    }
    known = {"continuous": True, "months": [month | {"demand": [{"date": "2024-01-31"}]}]}
    facts = digest("season", made_up(), ["date"], known)
    assert [(night["date"], night["why"]) for night in facts["worst_days"]] == [
        ("2024-02-02", "a trip not finished"),
        ("2024-02-01", "1 left short"),
        ("2024-01-31", "set the peak of 2024-01"),
        ("2024-01-30", "coldest"),
    ]
    assert facts["slopes"][0]["energy_cost_per_k"] == pytest.approx(-2)
    assert "another planned instead. The first, 2024-01-30: boom" in facts["headline"][-1]
    assert not any("ended in an error" in line for line in facts["headline"])


def test_each_month_has_its_own_billed_demand():
    months = pd.DataFrame({"month": ["2024-01", "2024-02"], "billed_kw": [60, 55]})
    ax = plots.plot_winter(made_up(), months.assign(scheme="tcsc", dispatch="track"), Sheet().add_subplot())
    dashed = [line for line in ax.figure.axes[-1].lines if line.get_linestyle() == "--"]
    assert [(line.get_ydata()[0], *pd.Series(line.get_xdata()).diff()[1:]) for line in dashed] == [
        (60, 3),
        (55, 2),
    ]
