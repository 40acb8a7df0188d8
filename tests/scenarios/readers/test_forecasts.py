"""Forecasts as their services publish them, in invented rows. Expected values are converted by hand."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from scenarios.readers.results import Series
from scenarios.timing.series import gaps
from tests.scenarios.readers.files import notes, spans

TIMES = [f"2026-01-15T{hour}:00" for hour in (10, 11, 12)]
PLACE = {"latitude": 59.9, "longitude": 10.7, "utc_offset_seconds": 3600, "timezone": "Europe/Oslo"}
UNITS = {"temperature": "°C", "shortwave": "W/m²", "direct": "W/m²", "diffuse": "W/m²", "cloud": "%"}


def unit(key, value):
    return "undefined" if value is None else UNITS[key.split("_")[0]]


def as_json(columns):
    hourly = {"time": TIMES} | {key: [value] * 3 for key, value in columns.items()}
    units = {"time": "iso8601"} | {key: unit(key, value) for key, value in columns.items()}
    daily = {"time": ["2026-01-15"], "temperature_2m_max_member01": [9]}
    return json.dumps(PLACE | {"hourly_units": units, "hourly": hourly, "daily": daily})


def as_csv(columns):
    header = ["time", *(f"{key} ({unit(key, value)})" for key, value in columns.items())]
    cells = ["NaN" if value is None else value for value in columns.values()]
    rows = [PLACE, PLACE.values(), [], header, *([time, *cells] for time in TIMES)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def firsts(weather):
    return {
        one.name: {name: series.values[0] for name, series in one.series.items()} for one in weather.scenarios
    }


@pytest.mark.parametrize("save", [as_json, as_csv])
def test_each_member_of_an_ensemble_is_a_scenario(read, save):
    columns = {
        f"{variable}{member}": value + n
        for variable, value in (("temperature_2m", -8), ("shortwave_radiation", 90), ("cloud_cover", 50))
        for n, member in enumerate(["", "_member01"])
    }
    weather = read("weather", save(columns | {"temperature_2m_max_member01": 7, "cloud_cover_low": 3}))
    assert firsts(weather) == {
        "control": {"air_c": -8, "ghi_w_per_m2": 90, "cloud_fraction": 0.5},
        "member01": {"air_c": -7, "ghi_w_per_m2": 91, "cloud_fraction": 0.51},
    }
    assert [one.probability for one in weather.scenarios] == [0.5, 0.5]
    assert spans(weather.scenarios[1].series["ghi_w_per_m2"])[0] == ("2026-01-15T08:00", 60, 91)
    assert (weather.latitude, weather.longitude, weather.account.notes) == (59.9, 10.7, ())


@pytest.mark.parametrize("save", [as_json, as_csv])
def test_several_models_of_which_one_has_no_sun(read, save):
    runs = {"ncep_aigefs025": None, "icon_eu_eps": 10, "member01_icon_eu_eps": 20, "gem_global": 30}
    columns = {f"temperature_2m_{run}": -n for n, run in enumerate(runs)}
    columns |= {f"{part}_radiation_{run}": sun for part in ("direct", "diffuse") for run, sun in runs.items()}
    weather = read("weather", save(columns))
    assert [(name, one["air_c"], one["ghi_w_per_m2"]) for name, one in firsts(weather).items()] == [
        ("icon_eu_eps control", -1, 20),
        ("gem_global control", -3, 60),
        ("icon_eu_eps member01", -2, 40),
    ]
    assert "ncep_aigefs025" in notes(weather)


def test_the_hourly_table_is_taken_among_others(read):
    current = "time,temperature_2m (°C),cloud_cover (%)\n2026-01-15T10:15,3,50\n\n"
    hours = [{"time": f"2026-01-15T{hour:02}:00", "air_c": -4} for hour in range(12)]
    rows = "time,air_c\n" + "".join(f"{row['time']},-4\n" for row in hours)
    both = json.dumps({"daily": [{"time": "2026-01-15", "air_c": 3}], "hourly": hours})
    for text in (current + rows, both):
        assert read("weather", text).series["air_c"].values.tolist() == [-4] * 12


def test_one_models_name_in_the_headers_needs_no_key(read):
    assert firsts(read("weather", as_json({"temperature_2m_icon_global": -4}))) == {"": {"air_c": -4}}


@pytest.mark.parametrize("complete", [False, True])
def test_locationforecast(read, complete):
    units = {"air_temperature": "celsius", "cloud_area_fraction": "%", "wind_speed": "m/s"}
    details = {"air_temperature": -6.5, "cloud_area_fraction": 87.5, "wind_speed": 3.1}
    expected = {"air_c": -6.5, "wind_m_per_s": 3.1, "cloud_fraction": 0.875}
    if complete:
        for share, air_c in ((10, -8), (90, -5)):
            key = f"air_temperature_percentile_{share}"
            units[key], details[key], expected[f"air_p{share}_c"] = "celsius", air_c, air_c
    later = {"summary": {"symbol_code": "snow"}, "details": {"air_temperature_max": 2}}
    rows = [
        {
            "time": f"{datetime(2026, 1, 15, tzinfo=UTC) + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}",
            "data": {"instant": {"details": details}, "next_6_hours": later},
        }
        for hour in (*range(51), *range(54, 80, 6))
    ]
    geometry = {"type": "Point", "coordinates": [10.7, 59.9, 12]}
    document = {"geometry": geometry, "properties": {"meta": {"units": units}, "timeseries": rows}}
    weather = read("weather", json.dumps(document), None)
    air = weather.series["air_c"]
    assert firsts(weather) == {"": expected}
    assert (weather.latitude, weather.longitude, weather.account.notes) == (59.9, 10.7, ())
    assert spans(air)[0] == ("2026-01-15T00:00", 0, -6.5)
    assert not list(gaps(air, air.start_s[0], air.end_s[-1]))


@pytest.mark.parametrize(
    ("hours", "missing_h"),
    [
        ([0, 12, 24, 36], [6, 6, 6]),
        ([0, 6, 12, 24, 30, 36, 48], [6, 6]),
        ([*range(0, 120, 6), *range(120, 126), *range(131, 136)], [5]),
        ([*range(20), *range(21, 40, 3)], []),
        ([0, 1, 2, 3, 8], [4]),
    ],
)
def test_a_gap_is_judged_by_the_readings_around_it(hours, missing_h):
    times_s = 3600.0 * np.array(hours)
    assert [hole[2] / 3600 for hole in gaps(Series(times_s, times_s, times_s), 0, times_s[-1])] == missing_h
