"""A case that has a forecast and no weather yet, and names in any letter case."""

import datetime as dt
import json
import logging

import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

import twin
from scenarios import day as day_module
from scenarios.case import load_case
from scenarios.day import build_day, dated, fresh_scenarios
from scenarios.errors import InputError

OSLO = """\
[site]
latitude = 59.9
longitude = 10.75
timezone = "Europe/Oslo"
pv_peak_kw = 30
[day]
date = 2027-03-10
[fleet]
count = 2
"""
HOURS = [f"2027-03-10T{hour:02}:00" for hour in range(24)]


@pytest.fixture
def oslo(tmp_path):
    def write(forecast=None, name="forecast.csv", **values):
        (tmp_path / "case.toml").write_text(OSLO)
        if forecast:
            (tmp_path / name).write_text(forecast, encoding="utf-8")
            values["forecast__file"] = tmp_path / name
        return load_case(tmp_path, {key.replace("__", "."): value for key, value in values.items()})

    return write


def table(header, cells, hours=HOURS):
    return "\n".join([f"time,{header}", *(f"{hour},{cells(hour)}" for hour in hours)])


def sunny(hour):
    return f"-18,{200 * ('T10' < hour[10:] < 'T14')}"


def locationforecast(**details):
    units = dict.fromkeys(details, "celsius") | {"cloud_area_fraction": "%"}
    rows = [{"time": f"{hour}:00Z", "data": {"instant": {"details": details}}} for hour in HOURS]
    place = {"type": "Point", "coordinates": [10.75, 59.9, 20]}
    return json.dumps({"geometry": place, "properties": {"meta": {"units": units}, "timeseries": rows}})


@pytest.mark.parametrize("short", ["air", "sun"])
def test_a_member_that_ends_early_is_left_out(oslo, short):
    def rows(name, weight, air_c, until):
        early = {"air": ",0", "sun": f"{air_c},"}[short]
        return [
            f"{hour},{name},{weight},{f'{air_c},0' if n < until else early}" for n, hour in enumerate(HOURS)
        ]

    lines = ["time,scenario,probability,air_c,ghi_w_per_m2", *rows("a", 0.6, -1, 10)]
    text = "\n".join([*lines, *rows("b", 0.3, -4, 24), *rows("c", 0.1, -8, 24)])
    day = build_day(oslo(text))
    assert day.outlook.forecast.probability == pytest.approx([0.75, 0.25])
    assert day.reality.air_c == pytest.approx(-5)
    assert any("1 of its 3 scenarios is left out" in note and "'a'" in note for note in day.notes)
    drawn = build_day(oslo(text, forecast__method="synthetic", forecast__error_c=0))
    assert drawn.outlook.forecast.air_c == pytest.approx(-4)
    with pytest.raises(InputError, match="does not cover the day"):
        build_day(oslo("\n".join([*lines, *rows("b", 0.4, -4, 10)])))


def test_sun_of_an_unknown_tilt_yields_to_that_on_the_ground_until_it_is_named(oslo):
    def day(header, cells, **values):
        return build_day(oslo(table(header, cells), **values))

    flat, tilted = "air_c,ghi_w_per_m2", "Global tilted irradiance (W/m²)"
    both = f"{flat},{tilted}", lambda hour: sunny(hour) + sunny(hour).removeprefix("-18")
    alone = day(f"air_c,{tilted}", sunny)
    assert day(*both).reality.pv_kw.tolist() == day(flat, sunny).reality.pv_kw.tolist()
    assert any("forecast.columns.poa_w_per_m2" in note for note in day(*both).notes)
    assert (
        day(*both, forecast__columns__poa_w_per_m2=tilted).reality.pv_kw.tolist()
        == alone.reality.pv_kw.tolist()
    )
    assert any("whatever the site's tilt" in note for note in alone.notes)


def test_a_forecast_alone_is_read_as_the_same_file_would_be_as_weather(oslo):
    case = oslo(table("air_c,ghi_w_per_m2", sunny), forecast__error_c=0, forecast__sun_error=0)
    day, real = build_day(case), build_day(case.with_values({"weather.file": case.forecast.file})).reality
    assert (day.reality.air_c == -18).all() and real.pv_kw.max() > 1
    assert day.reality.pv_kw == pytest.approx(real.pv_kw)
    assert day.outlook.forecast.pv_kw[0] == pytest.approx(real.pv_kw)
    notes = " ".join(day.notes)
    assert "a replay takes the forecast in forecast.csv" in notes and "Greensboro" not in notes
    assert [file["section"] for file in twin.check(case)["files"]] == ["forecast"]


def test_an_ensembles_members_are_planned_on_and_its_mean_is_replayed(oslo):
    members = table("temperature_2m (°C),temperature_2m_member01 (°C)", lambda _: "-10,-14")
    day = build_day(oslo(members, site__pv_peak_kw=0))
    assert day.outlook.forecast.air_c[:, 0].tolist() == [-10, -14]
    assert (day.reality.air_c == -12).all() and day.alternatives is None
    assert any("the mean of the 2 scenarios" in note for note in day.notes)
    with pytest.raises(InputError, match="has no sun.*Fetch a forecast with radiation"):
        build_day(oslo(members))


@pytest.mark.parametrize(("hours", "fix"), [(HOURS[:16], "newer or longer"), (HOURS[12:], "starts earlier")])
def test_a_forecast_that_does_not_cover_the_day_is_refused(oslo, hours, fix):
    with pytest.raises(InputError, match=f"does not cover the day, 2027-03-10 07:00 to 22:00.*{fix}"):
        build_day(oslo(table("air_c,ghi_w_per_m2", sunny, hours)))


@pytest.mark.parametrize(("percent", "share"), [(0, 1), (50, 0.92895), (100, 0.25)])
def test_the_sun_follows_from_the_cloud_cover(oslo, percent, share):
    """The shares are 1 - 0.75 N^3.4 by hand. A file with that much of pvlib's clear sky gives the same."""
    times = pd.date_range("2027-03-10", periods=288, freq="5min", tz="UTC")
    clear = Location(59.9, 10.75).get_clearsky(times + pd.Timedelta("150s"))["ghi"].to_numpy()
    light = pd.DataFrame({"time": times, "air_c": -5, "ghi_w_per_m2": share * clear}).to_csv(index=False)
    day = build_day(oslo(locationforecast(air_temperature=-5, cloud_area_fraction=percent), "met.json"))
    assert day.reality.pv_kw == pytest.approx(build_day(oslo(light)).reality.pv_kw, abs=0.001)
    assert day.reality.pv_kw.max() > 2
    assert any("cloud cover" in note for note in day.notes)


def test_the_scenarios_have_the_forecasts_own_percentiles(oslo):
    percentiles = {"air_temperature_percentile_10": -14, "air_temperature_percentile_90": -9}
    case = oslo(locationforecast(air_temperature=-10, **percentiles), "met.json", site__pv_peak_kw=0)
    air_c = fresh_scenarios(case.with_values({"weather.shift_c": -1}), 2000).air_c
    assert np.quantile(air_c, [0.1, 0.5, 0.9]) == pytest.approx([-15, -11, -10], abs=0.25)
    assert any("5.0 K apart" in note for note in build_day(case).notes)


@pytest.fixture
def late_evening_in_london(monkeypatch):
    now_s = dt.datetime(2027, 3, 8, 23, 30, tzinfo=dt.UTC).timestamp()
    monkeypatch.setattr(day_module, "time", type("Clock", (), {"time": lambda: now_s}))


def test_tomorrow_goes_by_the_sites_clock_and_is_saved_as_a_date(oslo, late_evening_in_london):
    case = oslo(table("air_c,ghi_w_per_m2", sunny), day__date="Tomorrow", forecast__scenarios=2)
    summary = twin.run(case, scheme="instant-heat").summary
    assert summary["case"]["day"]["date"] == summary["start"][:10] == "2027-03-10"
    assert 'day.date is "tomorrow": 2027-03-10, by the clock of Europe/Oslo.' in summary["notes"]
    for word, day in (("yesterday", 7), ("today", 8), ("tomorrow", 9)):
        assert dated(case.with_values({"site.timezone": "UTC", "day.date": word})).day.date.day == day
    with pytest.raises(InputError, match='"today", "tomorrow"'):
        case.with_values({"day.date": "tomorow"})


def test_a_far_site_with_no_weather_is_told_before_the_solve(oslo, caplog):
    def scheme(problem):
        told.append(caplog.text)
        return twin.Plan(*np.zeros((2, len(problem.vehicles), problem.steps)))

    told, case = [], oslo(site__pv_peak_kw=0)
    with caplog.at_level(logging.WARNING, "twin"):
        notes = twin.plan(case, scheme=scheme).notes
    assert "say nothing of a site at 59.90, 10.75" in told[0] and notes[0].startswith("Warning")
    with pytest.raises(InputError, match='day.date is "tomorrow", but the case has no weather'):
        twin.plan(case.with_values({"day.date": "tomorrow"}))


@pytest.mark.parametrize(
    ("values", "warned"),
    [
        ({"site.timezone": "America/Chicago"}, True),
        ({"site.timezone": "America/New_York"}, False),
        ({"site.latitude": 36, "site.longitude": -80}, False),
        ({"site.timezone": "Europe/Oslo", "weather.air_c": -5}, False),
        ({"site.timezone": "Europe/Oslo", "weather.file": "pvlib:723170TYA.CSV"}, False),
    ],
)
def test_who_is_far(tmp_path, values, warned):
    (tmp_path / "case.toml").write_text("[site]\npv_peak_kw = 0")
    notes = build_day(load_case(tmp_path, values)).notes
    assert any("has no weather," in note for note in notes) == warned


def test_names_may_be_in_any_letter_case(ordinary):
    words = {
        "physics": "Paper",
        "forecast.method": "SYNTHETIC",
        "weather.stamp": "End",
        "fleet.heater": "Own",
    }
    assert load_case("Winter-Day", words) == load_case("winter-day", {k: w.lower() for k, w in words.items()})
    folder = ordinary(("Van,08:00,18:00,0.3,10", "ab,09:00,20:00,0.5,8", "AB,09:00,20:00,0.5,8"))
    wrong = {"late_minutes": {"VAN": 30}, "heater_fails": {"van": "10:00"}, "no_shows": ["AB"]}
    reality = build_day(load_case(folder, {"disruptions": wrong})).reality
    assert [(stay.vehicle, stay.arrival_h) for stay in reality.stays] == [("Van", 1.5), ("ab", 2)]
    assert reality.faults.heater_fails_h == {"Van": 3}
    with pytest.raises(InputError, match="names 'Ab', which does not come"):
        build_day(load_case(folder, {"disruptions.no_shows": "Ab"}))
    (folder / "real.csv").write_text("vehicle,arrival,departure,arrival_soc\nVAN,08:00,18:00,0.3")
    (came,) = build_day(load_case(folder, {"disruptions.sessions.file": folder / "real.csv"})).reality.stays
    assert came.vehicle == "Van"
