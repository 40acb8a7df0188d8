"""Real exports. The expected values were read from their raw rows, and come with the samples."""

from importlib.util import find_spec
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from scenarios.readers.source import Source
from tests.scenarios.readers.files import READERS, seconds


@pytest.fixture
def sample(samples):
    return lambda kind, name, zone: READERS[kind](Source(file=samples / kind / name), ZoneInfo(zone))


def one_day(series, midnight_s):
    middle_s = (series.start_s + series.end_s) / 2
    inside = (middle_s > midnight_s) & (middle_s <= midnight_s + 86400)
    return (middle_s[inside] - midnight_s) / 60, series.values[inside]


def value_at(series, stamp):
    (value,) = series.values[(series.start_s <= seconds(stamp)) & (seconds(stamp) <= series.end_s)]
    return value


@pytest.mark.parametrize(
    ("name", "midnight", "statistic", "air_c", "sun_wh_per_m2", "centre_minute"),
    [
        ("boston_tmy3.epw", "{}-01-23T00:00-05:00", np.min, -20.0, 2669, 11 * 60 + 55),
        ("northway_alaska_winter.epw", "{}-12-31T00:00-09:00", np.mean, -44.5, 107, None),
        ("nsrdb_minnesota_2013.csv", "2013-01-22T00:00-06:00", np.min, -38.0, 1944, 12 * 60 + 2),
        ("tmy3_duluth_resaved_winter.csv", "{}-01-09T00:00-06:00", np.min, -30.6, 1669, None),
    ],
)
def test_a_winter_day(sample, name, midnight, statistic, air_c, sun_wh_per_m2, centre_minute):
    weather = sample("weather", name, "Asia/Tokyo")  # these files name their own zone
    midnight_s = seconds(midnight.format(weather.typical_year))
    minutes, sun = one_day(weather.series["ghi_w_per_m2"], midnight_s)
    assert statistic(one_day(weather.series["air_c"], midnight_s)[1]) == pytest.approx(air_c, abs=0.05)
    assert sun.sum() == sun_wh_per_m2
    assert centre_minute is None or np.average(minutes, weights=sun) == pytest.approx(centre_minute, abs=1)
    assert weather.account.notes == ()


@pytest.mark.parametrize(
    ("name", "zone", "quantity", "stamp", "expected"),
    [
        ("asos_jfk_winter_2019.txt", "America/New_York", "air_c", "2019-12-19T12:51Z", -7.8),
        ("lcd_v1_atlanta_2020.csv", "America/New_York", "air_c", "2020-01-21T06:52-05:00", -3.3),
        ("lcd_v2_lincoln_2023.csv", "America/Chicago", "air_c", "2023-01-30T06:54-06:00", -14.4),
        ("openmeteo_minnesota_2023_no_sun.csv", "America/Chicago", "air_c", "2023-01-30T12:00Z", -21.8),
        ("openmeteo_minnesota_2023.csv", "America/Chicago", "ghi_w_per_m2", "2023-01-30T17:30Z", 503),
        ("pvgis_tmy_45N_8E.csv", "Europe/Rome", "air_c", "{}-01-15T12:00Z", 5.97),
        ("pvgis_tmy_45N_8E.csv", "Europe/Rome", "ghi_w_per_m2", "{}-01-15T12:00Z", 198),
        ("nasa_power_malta_2025.csv", "Europe/Malta", "air_c", "2025-01-15T11:30Z", 14.61),
        ("nasa_power_malta_2025.csv", "Europe/Malta", "ghi_w_per_m2", "2025-01-15T11:30Z", 380.8),
        ("meteostat_portland_maine_2022.csv", "America/New_York", "air_c", "2022-12-24T07:00-05:00", -12.8),
        ("fmi_helsinki_2020_weather.csv", "Europe/Helsinki", "air_c", "2020-02-28T10:00Z", -1.7),
        ("fmi_helsinki_2020_radiation.csv", "Europe/Helsinki", "ghi_w_per_m2", "2020-02-28T09:30Z", 390.4),
    ],
)
def test_a_reading(sample, name, zone, quantity, stamp, expected):
    weather = sample("weather", name, zone)
    found = value_at(weather.series[quantity], stamp.format(weather.typical_year))
    assert found == pytest.approx(expected, abs=0.05)  # given to a tenth


@pytest.mark.parametrize(
    ("name", "zone", "day", "stays", "energy_kwh", "overnight"),
    [
        ("acn_office001.json", "America/Los_Angeles", "2020-01-14", 5, 109.569, None),
        ("norway_residential.csv", "Europe/Oslo", "2020-01-15", 48, 555.26, 31),
        ("boulder_winter_2019.csv", "America/Denver", "2020-02-04", 18, 212.417, None),
        ("workplace_us.csv", "America/New_York", "2015-09-15", 32, 200.13, None),
    ],
)
def test_a_logged_day(sample, name, zone, day, stays, energy_kwh, overnight):
    table = sample("sessions", name, zone).table
    arrives, leaves = (table[end].dt.tz_convert(zone).dt.date.astype(str) for end in ("arrival", "departure"))
    assert (arrives == day).sum() == stays
    assert table["energy_kwh"][arrives == day].sum() == pytest.approx(energy_kwh)
    assert overnight is None or ((arrives == day) & (leaves > day)).sum() == overnight


@pytest.mark.parametrize(
    ("name", "zone", "start", "expected"),
    [
        ("entsoe_finland_2024.csv", "Europe/Helsinki", "2024-01-05T19:00+02:00", 1.896),
        ("isone_boston_2020_2023.csv", "America/New_York", "2022-12-24T17:00-05:00", 0.31684),
    ],
)
def test_an_hours_price(sample, name, zone, start, expected):
    prices = sample("prices", name, zone).price_per_kwh
    hour = (prices.start_s == seconds(start)) & (prices.end_s == seconds(start) + 3600)
    assert prices.values[hour] == pytest.approx([expected])


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv"])
def test_tmy3_agrees_with_pvlib(name):
    from pvlib.iotools import read_tmy3

    path = Path(find_spec("pvlib").origin).parent / "data" / name
    weather = READERS["weather"](Source(file=path), None)
    table, place = read_tmy3(path, coerce_year=weather.typical_year)
    sun = weather.series["ghi_w_per_m2"]
    assert sun.end_s.tolist() == [stamp.timestamp() for stamp in table.index]
    assert sun.values.tolist() == table["ghi"].tolist()
    assert weather.series["air_c"].values.tolist() == table["temp_air"].tolist()
    assert (weather.latitude, weather.longitude) == (place["latitude"], place["longitude"])
