"""A few invented rows in each publisher's layout. Expected values are converted by hand.

The site is in New York, and July is used where its summer time must not be applied.
"""

import json

import pytest

from tests.scenarios.readers.files import hourly, notes, spans


def epw(rows, offset=-7, comment="none", per_hour=1):
    return (
        f"LOCATION,Elk Ridge,MT,USA,TMY3,700001,46.5,-110.25,{offset},1500\nDESIGN CONDITIONS,0\n"
        "TYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
        f"COMMENTS 1,none\nCOMMENTS 2,{comment}\nDATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31\n"
    ) + "".join(f"{row},?9?9,-4.5,-9,70,9e4,0,0,250,200,300,50{',0' * 19}\n" for row in rows)


def nsrdb(offset, header, row):
    return (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        f"NSRDB,1,46.5,-110.25,{offset},1500,-7\n{header}\n{hourly(row)}"
    )


def power(standard, unit, sun):
    return (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\n"
        f"Dates (month/day/year): 07/15/2023 through 07/15/2023 in {standard}\n"
        "Location: Latitude  46.5   Longitude -110.25\nParameter(s):\nT2M     Temperature (C)\n"
        f"ALLSKY_SFC_SW_DWN     Irradiance ({unit})\n-END HEADER-\nYEAR,MO,DY,HR,T2M,ALLSKY_SFC_SW_DWN\n"
    ) + hourly(f"2023,7,15,{{h}},-4.5,{sun}")


def lcd(air, pressure):
    return "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,HourlyStationPressure\n" + (
        f"7,2023-07-15T09:52:00,FM-15,{air}s,{pressure}\n7,2023-07-15T10:52:00,FM-15,{air},{pressure}\n"
        "7,2023-07-15T23:59:00,SOD,,\n"
    )


HOURS = (10, 11, 12)
PVGIS_PLACE = "Latitude (decimal degrees):\t46.5\nLongitude (decimal degrees):\t8.0\nElevation (m):\t1500\n"
PVGIS_FOOTER = "\nT2m: air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025\n"
OPEN_METEO_PLACE = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"

# The format, the file, the first air temperature, and the first sun: (start in UTC, minutes, value).
EXPORTS = {
    "epw": (
        "EPW",
        epw(f"1999,7,15,{hour},60" for hour in HOURS),
        ("1999-07-15T17:00", 0, -4.5),
        ("1999-07-15T16:00", 60, 200),
    ),
    "epw by quarters": (
        "EPW",
        epw((f"1999,7,15,10,{minute}" for minute in (15, 30, 45, 60)), per_hour=4),
        ("1999-07-15T16:15", 0, -4.5),
        ("1999-07-15T16:00", 15, 200),
    ),
    "epw of pvgis": (  # hour 10 holds 09:00 UTC, and its sun was seen at 10:00 - 0.8 h
        "EPW",
        epw((f"2018,7,15,{hour},0" for hour in HOURS), 1, "Irradiance Time Offset (h):-0.8"),
        ("2018-07-15T09:00", 0, -4.5),
        ("2018-07-15T08:42", 60, 200),
    ),
    "epw of pvgis, with no offset": (
        "EPW",
        epw((f"2018,7,15,{hour},0" for hour in HOURS), 1).replace(
            "Elk Ridge,MT,USA,TMY3", "unknown,-,unknown,ECMWF/ERA"
        ),
        ("2018-07-15T09:00", 0, -4.5),
        ("2018-07-15T08:30", 60, 200),
    ),
    "tmy3": (
        "TMY3",
        '700001,"ELK RIDGE",MT,-7.0,46.5,-110.25,1500\n'
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,Dry-bulb (C),Dry-bulb source\n"
        + hourly("07/05/1999,{h}:00,900,200,1,-4.5,A"),
        ("1999-07-05T17:00", 0, -4.5),
        ("1999-07-05T16:00", 60, 200),
    ),
    "nsrdb": (
        "NSRDB",
        nsrdb(-7, "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Temperature", "2023,7,15,{h},30,900,200,-4.5"),
        ("2023-07-15T17:30", 0, -4.5),
        ("2023-07-15T17:00", 60, 200),
    ),
    "nsrdb in utc": (
        "NSRDB",
        nsrdb(0, "Year,Month,Day,Hour,Minute,GHI,Temperature", "2023,7,15,{h},0,200,-4.5"),
        ("2023-07-15T10:00", 0, -4.5),
        ("2023-07-15T09:30", 60, 200),
    ),
    "system advisor model": (
        "NSRDB",
        nsrdb(-7, "Year,Month,Day,Hour,GHI,Tdry", "2023,7,15,{h},200,-4.5"),
        ("2023-07-15T17:00", 60, -4.5),
        ("2023-07-15T17:00", 60, 200),
    ),
    "pvgis year": (
        "PVGIS typical year",
        f"{PVGIS_PLACE}Irradiance Time Offset (h): 0.2\nmonth,year\n7,2018\ntime(UTC),T2m,G(h),Gb(n),Gd(h)\n"
        + hourly("20180715:{h}00,-4.5,200.0,-0.0,200.0")
        + PVGIS_FOOTER,
        ("2018-07-15T10:00", 0, -4.5),
        ("2018-07-15T09:42", 60, 200),
    ),
    "pvgis year as json": (
        "PVGIS typical year",
        {
            "inputs": {"location": {"latitude": 46.5, "longitude": 8.0, "irradiance_time_offset": 0.2}},
            "outputs": {
                "months_selected": [{"month": 7, "year": 2018}],
                "tmy_hourly": [{"time(UTC)": f"20180715:{h}00", "T2m": -4.5, "G(h)": 200} for h in HOURS],
            },
        },
        ("2018-07-15T10:00", 0, -4.5),
        ("2018-07-15T09:42", 60, 200),
    ),
    "pvgis series on the level": (
        "PVGIS hourly series",
        f"{PVGIS_PLACE}\nSlope: 0 deg.\nAzimuth: 0 deg.\ntime,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int\n"
        + hourly("20200715:{h}10,120.0,80.0,0.0,40.1,-4.5,1.2,0.0")
        + PVGIS_FOOTER,
        ("2020-07-15T10:10", 0, -4.5),
        ("2020-07-15T09:40", 60, 200),
    ),
    "open-meteo": (
        "Open-Meteo",
        f"{OPEN_METEO_PLACE}46.5,8.0,1500,3600,Europe/Zurich,CET\n\n"
        "time,temperature_2m (°C),direct_radiation (W/m²),diffuse_radiation (W/m²)\n"
        + hourly("2023-07-15T{h}:00,-4.5,120,80"),
        ("2023-07-15T09:00", 0, -4.5),
        ("2023-07-15T08:00", 60, 200),
    ),
    "open-meteo as json": (
        "Open-Meteo",
        {
            "latitude": 46.5,
            "longitude": -110.25,
            "utc_offset_seconds": -21600,
            "timezone": "America/Denver",
            "hourly_units": {"time": "iso8601", "temperature_2m": "°F", "shortwave_radiation": "W/m²"},
            "hourly": {
                "time": [f"2023-07-15T{hour}:00" for hour in HOURS],
                "temperature_2m": [23, None, 23],
                "shortwave_radiation": [200, 200, None],
            },
            "daily": {"time": ["2023-07-15"], "temperature_2m_max": [23]},
        },
        ("2023-07-15T16:00", 0, -5),
        ("2023-07-15T15:00", 60, 200),
    ),
    "nasa power": (
        "NASA POWER",
        power("UTC", "Wh/m^2", 200),
        ("2023-07-15T10:00", 60, -4.5),
        ("2023-07-15T10:00", 60, 200),
    ),
    "nasa power in solar time": (  # 110.25° west is in the band of UTC-7
        "NASA POWER",
        power("LST", "MJ/hr", 0.72),
        ("2023-07-15T17:00", 60, -4.5),
        ("2023-07-15T17:00", 60, 200),
    ),
    "nasa power as json": (
        "NASA POWER",
        {
            "geometry": {"type": "Point", "coordinates": [-110.25, 46.5, 1500]},
            "properties": {"parameter": {"T2M": {"2023071509": -999, "2023071510": -4.5}}},
            "header": {"title": "NASA/POWER Hourly Data", "time_standard": "LST"},
            "parameters": {"T2M": {"units": "C"}},
        },
        ("2023-07-15T17:00", 60, -4.5),
        None,
    ),
    "asos": (
        "ASOS",
        "station,valid,tmpf,sknt,metar\nELK,2023-07-15 09:51,M,4,KELK 150951Z\n"
        "ELK,2023-07-15 10:51,23.00,4,KELK 151051Z\n",
        ("2023-07-15T10:51", 0, -5),
        None,
    ),
    "lcd in fahrenheit": ("NOAA LCD", lcd(23, 29.9), ("2023-07-15T15:52", 0, -5), None),
    "lcd in celsius": ("NOAA LCD", lcd(23, 1012.5), ("2023-07-15T15:52", 0, 23), None),
    "isd": (
        "NOAA ISD",
        'STATION,DATE,REPORT_TYPE,TMP\n7,2023-07-15T08:54:00,FM-15,"+9999,9"\n'
        '7,2023-07-15T09:54:00,FM-15,"+0400,3"\n7,2023-07-15T10:54:00,FM-15,"-0045,5"\n',
        ("2023-07-15T10:54", 0, -4.5),
        None,
    ),
    "meteostat in bulk": (
        "Meteostat",
        "year,month,day,hour,temp,temp_source\n" + hourly("2023,7,15,{h},-4.5,metar"),
        ("2023-07-15T10:00", 0, -4.5),
        None,
    ),
    "meteostat in bulk, with no header": (
        "Meteostat",
        hourly("2023-07-15,{h},-4.5,-9.0,70,0.0,,90,14.8,,1013.9,,3"),
        ("2023-07-15T10:00", 0, -4.5),
        None,
    ),
    "asos with its request above": (
        "ASOS",
        "#DEBUG: Time Zone     -> America/Denver\nstation,valid,tmpf\nELK,2023-07-15 10:51,23.00\n",
        ("2023-07-15T16:51", 0, -5),
        None,
    ),
    "fmi": (
        "Finnish Meteorological Institute",
        "Vuosi,Kk,Pv,Klo,Aikavyöhyke,Ilman lämpötila (degC),Kokonaissäteily (W/m2)\n"
        + hourly("2023,7,15,{h}:00,UTC,-4.5,200"),
        ("2023-07-15T10:00", 0, -4.5),
        ("2023-07-15T09:00", 60, 200),
    ),
    "dwd": (
        "Deutscher Wetterdienst",
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor\n" + hourly("     44;20230715{h};    3;  -4.5;eor"),
        ("2023-07-15T10:00", 0, -4.5),
        None,
    ),
    "knmi": (  # 72 J/cm² in an hour is 200 W/m²
        "KNMI",
        "# STN,YYYYMMDD,   HH,   DD,    T,    Q\n" + hourly("  260,20230715,   {h},  200,  -45,   72"),
        ("2023-07-15T10:00", 0, -4.5),
        ("2023-07-15T09:00", 60, 200),
    ),
    "era5": (
        "ERA5",
        "valid_time,t2m,ssrd,latitude,longitude\n" + hourly("2023-07-15 {h}:00:00,268.65,720000,46.5,8"),
        ("2023-07-15T10:00", 0, -4.5),
        ("2023-07-15T09:00", 60, 200),
    ),
    "eccc": (
        "Environment and Climate Change Canada",
        "Longitude (x),Latitude (y),Climate ID,Date/Time (LST),Year,Month,Day,Time (LST),Temp (°C),Flag\n"
        + hourly("-75.5,45.5,61,2023-07-15 {h}:00,2023,07,15,{h}:00,-4.5,"),
        ("2023-07-15T15:00", 0, -4.5),
        None,
    ),
    "smhi": (
        "SMHI",
        "Stationsnamn;Stationsnummer\nNorrby;1\n\nDatum;Tid (UTC);Lufttemperatur;Kvalitet;;Tidsutsnitt:\n"
        + hourly("2023-07-15;{h}:00:00;-4.5;G"),
        ("2023-07-15T10:00", 0, -4.5),
        None,
    ),
}


@pytest.mark.parametrize(("name", "data", "air", "sun"), EXPORTS.values(), ids=EXPORTS)
def test_an_export_is_read_with_nothing_assumed(read, name, data, air, sun):
    weather = read("weather", data if isinstance(data, str) else json.dumps(data))
    first = {quantity: spans(series)[0] for quantity, series in weather.series.items()}
    assert (weather.account.format, first["air_c"], first.get("ghi_w_per_m2")) == (name, air, sun)
    assert weather.account.notes == ()


@pytest.mark.parametrize("name", ["epw", "tmy3", "nsrdb", "nasa power", "open-meteo as json"])
def test_the_position_is_taken_from_above_the_header(read, name):
    data = EXPORTS[name][1]
    weather = read("weather", data if isinstance(data, str) else json.dumps(data))
    assert (weather.latitude, weather.longitude) == (46.5, -110.25)


def test_a_typical_year_is_laid_on_one_year(read):
    weather = read("weather", epw(["1999,1,31,23,60", "1999,1,31,24,60", "1984,2,1,1,60", "1984,2,1,2,60"]))
    year = weather.typical_year
    assert [start for start, _, _ in spans(weather.series["ghi_w_per_m2"])] == [
        f"{year}-02-01T0{hour}:00" for hour in (5, 6, 7, 8)
    ]


def test_a_tilted_pvgis_series_is_sun_on_the_panels(read):
    weather = read("weather", EXPORTS["pvgis series on the level"][1].replace("Slope: 0", "Slope: 35"))
    assert "ghi_w_per_m2" not in weather.series
    assert weather.series["poa_w_per_m2"].values[0] == 200
    assert "taken as the sun on the panels" in notes(weather)


def test_asos_in_local_time_is_told_by_its_reports(read):
    weather = read("weather", "station,valid,tmpf,metar\nELK,2023-01-15 05:51,23,KELK 151051Z\n")
    assert spans(weather.series["air_c"]) == [("2023-01-15T10:51", 0, -5)]


def test_asos_without_reports_says_that_utc_is_assumed(read):
    text = "station,valid,tmpf\nELK,2023-01-15 05:51,23\n"
    assert "taken to be in UTC; if not, set weather.timezone" in notes(read("weather", text))
    assert notes(read("weather", text, timezone="UTC")) == ""


def test_lcd_without_a_pressure_needs_its_unit(refusal):
    assert "weather.units.air_c" in refusal("weather", lcd(23, ""))


def test_meteostat_on_the_wall_clock_keeps_its_doubled_hour(read):
    rows = hourly("2022-11-06 {h}:00:00,{n}.0,80", (0, 1, 1, 2))
    assert spans(read("weather", "time,temp,rhum\n" + rows).series["air_c"]) == [
        (f"2022-11-06T0{3 + n}:00", 0, n) for n in (1, 2, 3, 4)
    ]


def test_visual_crossings_solar_energy_is_no_pv_meter(read):
    rows = hourly("2023-01-15T{h}:00:00,-4.5,-9,200,0.7")
    weather = read("weather", "datetime,temp,feelslike,solarradiation,solarenergy\n" + rows)
    assert weather.series.keys() == {"air_c", "ghi_w_per_m2"}
