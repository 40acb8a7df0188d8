"""Units wherever files state them, and advice that fits. Expected values are converted by hand."""

import json

import numpy as np
import pandas as pd
import pytest

from scenarios.case import load_case
from scenarios.day import build_day
from scenarios.errors import InputError
from scenarios.readers.source import Source
from scenarios.readers.weather import read_weather
from tests.scenarios.readers.files import NEW_YORK, hourly, notes, spans


def rows(cell):
    return hourly(f"2024-01-15 {{h}}:00,{cell}")


@pytest.mark.parametrize(
    ("top", "cell", "name", "expected"),
    [
        ("Temperatures in °F\ntime,temp", 23, "air_c", -5),
        ("Air at the depot (Fahrenheit)\ntime,temp", 23, "air_c", -5),
        ("# TD : dew point (in K)\n# TEMP : air (in 0.1 graden Celsius)\ntime,TEMP", -99, "air_c", -9.9),
        ("Unit:,J/cm²\ntime,ghi", 72, "ghi_w_per_m2", 200),
        ("Hourly sums in kJ/m2 for 2024\ntime,ghi", 720, "ghi_w_per_m2", 200),
        (",MJ/m²\ntime,ghi", 0.72, "ghi_w_per_m2", 200),
        ("time,Global sun (J/cm²)", 72, "ghi_w_per_m2", 200),
        ("time,pv\n,Analog\n,Mean\nYYYY-MM-DD hh:mm,[W]", 4500, "pv_kw", 4.5),
        ("Peak power (W): 9000\nA 9 MW plant\ntime,pv", 4.5, "pv_kw", 4.5),
        ("time,temperature,temperatureUnit", "23,F", "air_c", -5),
        ("time,value,unit", "23,°F", "air_c", -5),
    ],
)
def test_a_unit_outside_the_header(read, top, cell, name, expected):
    assert read("weather", f"{top}\n{rows(cell)}").series[name].values == pytest.approx([expected] * 3)


@pytest.mark.parametrize(
    ("top", "cell"),
    [
        ("Spot prices in øre/kWh\ntime,price", 8.5),
        ("Day-ahead, EUR per MWh\ntime,Price (EUR)", 85),
        ("time,price,unit", "85,EUR/MWh"),
    ],
)
def test_a_prices_unit_outside_the_header(read, top, cell):
    assert read("prices", f"{top}\n{rows(cell)}").price_per_kwh.values == pytest.approx([0.085] * 3)


@pytest.mark.parametrize("footer", ["Temperatures in °F", "\n# temp: °F", "Units,°F", ",°F"])
def test_a_unit_in_a_footer_is_read_and_said(read, footer):
    weather = read("weather", f"time,temp\n{rows(23)}{footer}\n")
    assert weather.series["air_c"].values == pytest.approx([-5] * 3)
    assert "as a line below the table says" in notes(weather)


@pytest.mark.parametrize(
    ("header", "footer"),
    [("load", "Total in Wh: 6000"), ("load", "Used (Wh),6000"), ("load (kW)", "All values in W")],
)
def test_a_footer_yields_to_the_header_and_a_total_states_no_unit(read, header, footer):
    rows_kw = hourly("2024-01-15 {h}:00,2", range(24))
    assert set(read("load", f"time,{header}\n{rows_kw}{footer}\n").load_kw.values) == {2}


def test_a_row_in_another_unit_costs_that_row(read):
    text = "time,price,unit\n" + hourly("2024-01-15 {h}:00,85,EUR/MWh", range(24))
    prices = read("prices", text.replace("EUR/MWh", "pending", 1))
    assert len(prices.price_per_kwh.values) == 23
    assert "'unit' holds 'pending' (row 2)" in notes(prices)


def test_a_title_with_two_units_settles_nothing(refusal):
    assert "states no unit" in refusal("prices", "Prices in EUR/MWh, fees in ct/kWh\ntime,price\n" + rows(85))


@pytest.mark.parametrize(("unit", "expected"), [("Wh", 2), ("W", 0.5)])
def test_a_unit_in_a_neighbouring_json_key(read, unit, expected):
    values = [{"date": f"2024-01-15 {9 + n // 4}:{n % 4 * 15:02}", "value": 500 + 90 * n} for n in range(14)]
    text = json.dumps({"energy": {"timeUnit": "QUARTER_OF_AN_HOUR", "unit": unit, "values": values}})
    assert spans(read("weather", text).series["pv_kw"])[0] == ("2024-01-15T14:00", 15, expected)


def test_dwds_sun_is_joules_in_the_ten_minutes_before(read):
    text = "STATIONS_ID;MESS_DATUM;GS_10\n" + "".join(f"1;2024061010{m}0;36\n" for m in range(3))
    assert spans(read("weather", text).series["ghi_w_per_m2"])[0] == ("2024-06-10T09:50", 10, 600)


def test_an_assumed_unit_is_said_on_every_run(read):
    assert "'ghi' states no unit, and is taken to be in W/m²" in notes(
        read("weather", "time,ghi\n" + rows(90))
    )


@pytest.mark.parametrize(
    ("cell", "offered", "not_offered"), [(203, "0.1 °C", "K"), (95, "0.1 °C", "°C"), (270.5, "K", "0.1 °C")]
)
def test_the_units_that_are_offered_make_likely_air(refusal, cell, offered, not_offered):
    message = refusal("weather", "time,temp\n" + rows(cell))
    assert f'"{offered}"' in message and f'"{not_offered}"' not in message


def test_a_file_of_sun_is_not_asked_for_air(tmp_path):
    (tmp_path / "sun.csv").write_text("time,Ertrag\n" + rows(2))
    with pytest.raises(InputError, match="weather.sun.columns.pv_kw") as error:
        read_weather(Source(file=tmp_path / "sun.csv"), NEW_YORK, "weather.sun")
    assert "air_c" not in str(error.value)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"PAR1\x15\x04", "Parquet"),
        (b"CDF\x01", "NetCDF"),
        (b"\x89HDF\r\n\x1a\n", "NetCDF"),
        (b"GRIB\0\0\0\x02", "GRIB"),
        (b"PK\x03\x04" + bytes(26) + b"mimetype", "OpenDocument"),
        (b"%PDF-1.7", "PDF"),
    ],
)
def test_a_file_that_is_not_read_is_named(refusal, start, name):
    assert name in refusal("prices", start + bytes(50))


def sunny_days(folder, header, noon, days=8):
    """Oslo in mid-January, where the light above the air reaches some 230 W/m² at noon."""
    times = pd.date_range("2024-01-12", periods=24 * days, freq="h", tz="UTC")
    sun = noon * np.maximum(np.cos((times.hour - 11) / 3.5 * np.pi / 2), 0) * (abs(times.hour - 11) < 4)
    pd.DataFrame({"time": times, "air_c": -5, header: sun.to_numpy().round(1)}).to_csv(
        folder / "w.csv", index=False
    )
    site = 'site = {latitude = 59.9, longitude = 10.7, timezone = "Europe/Oslo"}\n'
    (folder / "case.toml").write_text(
        site + 'weather.file = "w.csv"\nday.date = 2024-01-12\nfleet.count = 1\n'
    )
    return "\n".join(build_day(load_case(folder)).notes)


@pytest.mark.parametrize(("header", "noon"), [("ghi", 130 * 3.6), ("ghi", 130 * 0.36), ("ghi_w_per_m2", 900)])
def test_sun_that_cannot_be_at_its_place_and_date_is_refused(tmp_path, header, noon):
    with pytest.raises(InputError, match="at this place and date. Set weather.units.ghi_w_per_m2"):
        sunny_days(tmp_path, header, noon)


@pytest.mark.parametrize(("header", "noon", "warned"), [("ghi", 130, False), ("ghi_w_per_m2", 5, True)])
def test_plausible_sun_passes_and_a_sensor_may_be_under_snow(tmp_path, header, noon, warned):
    assert ("Warning" in sunny_days(tmp_path, header, noon)) == warned
