"""Weather exports. Each function knows one by its content, and returns None for any other."""

import re
from dataclasses import replace
from datetime import UTC, timedelta, timezone, tzinfo
from statistics import median

from scenarios.readers.cells.units import squash
from scenarios.readers.formats.format import Format, Row, Top, leading_number, with_headers
from scenarios.readers.source import parse_zone

_EPW_COLUMNS = {
    0: "Year",
    1: "Month",
    2: "Day",
    3: "Hour",
    4: "Minute",
    6: "Dry Bulb Temperature (C)",
    13: "Global Horizontal Radiation (W/m2)",
    14: "Direct Normal Radiation (W/m2)",
    15: "Diffuse Horizontal Radiation (W/m2)",
    21: "Wind Speed (m/s)",
}
_EPW_WIDTH = 35
_METEOSTAT_COLUMNS = "date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco".split()  # noqa: SIM905
_METEOSTAT_ROW = r"\d{4}-\d\d-\d\d,[012]\d(,[-\d.]*){8},((9|10)\d\d(\.\d)?)?,\d*,\d*"
_SUN_IN_WATTS = {f"{part}_w_per_m2": "W/m2" for part in ("ghi", "dni", "dhi", "poa")}
_OPEN_METEO = {
    "air_c": "temperature_2m",
    "wind_m_per_s": "wind_?speed_10m",
    "cloud_fraction": "cloud_?cover",
    "ghi_w_per_m2": "shortwave_radiation",
    "dni_w_per_m2": "direct_normal_irradiance",
    "dhi_w_per_m2": "diffuse_radiation",
    "poa_w_per_m2": "global_tilted_irradiance",
}
_OTHER_VARIABLE = r"max|min|mean|sum|low|mid|high|spread|anomaly|previous|clear|instant|\d"
_RUN = rf"(?:_instant)?(?:_(?P<member>member\d+))?(?:_(?!{_OTHER_VARIABLE})(?P<model>\w+))?(?: ?\(.*\))?"
_OF_A_RUN = re.compile(rf"(?:{'|'.join(_OPEN_METEO.values())}|direct_radiation){_RUN}", re.IGNORECASE)
_MET_NORWAY = {
    "air_c": "air_temperature",
    "air_p10_c": "air_temperature_percentile_10",
    "air_p90_c": "air_temperature_percentile_90",
    "wind_m_per_s": "wind_speed",
    "cloud_fraction": "cloud_area_fraction",
}


def _offset(hours: float | None) -> tzinfo | None:
    return timezone(timedelta(minutes=round(hours * 60))) if hours is not None and abs(hours) <= 14 else None


def _placed(top: Top, described: Format) -> Format:
    latitude, longitude, elevation_m = map(top.number, ("latitude", "longitude", "elevation"))
    return replace(described, latitude=latitude, longitude=longitude, elevation_m=elevation_m)


def _typical_hours(name: str, *cells: str) -> Format:
    """Hour-ending rows in standard time, under a line that gives position, offset and elevation."""
    latitude, longitude, offset_h, elevation_m = map(leading_number, cells)
    return Format(
        name,
        clock=_offset(offset_h) or "standard",
        stamp="end",
        air_at_instants=True,
        typical=True,
        latitude=latitude,
        longitude=longitude,
        elevation_m=elevation_m,
        place_zone=_offset(offset_h),
    )


def implied_header(row: Row) -> Row | None:
    """Name the columns of the formats that do not: EPW, and Meteostat's older bulk files."""
    if row and squash(row[0]) == "dataperiods":
        return [_EPW_COLUMNS.get(index, "") for index in range(_EPW_WIDTH)]
    if len(row) == len(_METEOSTAT_COLUMNS) and re.fullmatch(_METEOSTAT_ROW, ",".join(row)):
        return _METEOSTAT_COLUMNS
    return None


def epw(top: Top) -> Format | None:
    lines = {squash(row[0]): row + [""] * 10 for row in top.above if row}
    if not {"location", "dataperiods"} <= lines.keys():
        return None
    described = _typical_hours("EPW", *lines["location"][6:10])
    if (leading_number(lines["dataperiods"][2]) or 1) > 1:  # hour 1, minute 15 ends at 00:15
        return replace(described, clock_shift_s=-3600)
    described = replace(described, columns={"minute": ()})
    shift_h = leading_number(top.search(r"Irradiance Time Offset \(h\):(.*)"))
    if shift_h is not None:  # PVGIS writes its UTC rows, from 00:00 on, whatever zone the first line names
        shift_s = (shift_h + 1) * 3600
        return replace(described, clock=UTC, clock_shift_s=-3600, stamp="middle", sun_shift_s=shift_s)
    return described


def tmy3(top: Top) -> Format | None:
    if not top.has("ETR", "GHI source", "Dry-bulb"):
        return None
    station = next((row for row in top.above if len(row) >= 7 and row[0].strip().isdigit()), [""] * 7)
    return _typical_hours("TMY3", station[4], station[5], station[3], station[6])


def nsrdb(top: Top) -> Format | None:
    """Also the weather files of NREL's System Advisor Model, which share its layout."""
    clock = _offset(top.number("Time Zone"))
    if clock is None or not top.has("Year", "Month", "Day", "Hour"):
        return None
    described = Format(
        "NSRDB",
        units={"air_c": top.fact("Temperature Units") or "C", "wind_m_per_s": "m/s", **_SUN_IN_WATTS},
        clock=clock,
        stamp="middle" if top.has("Minute") else "start",
        air_at_instants=top.has("Minute"),
        place_zone=_offset(top.number("Local Time Zone")) or (None if clock == UTC else clock),
    )
    return _placed(top, described)


def pvgis(top: Top) -> Format | None:
    typical = top.has("time(UTC)", "G(h)")
    if not typical and not top.has("time", "H_sun"):
        return None
    described = Format(
        "PVGIS typical year" if typical else "PVGIS hourly series",
        units={"air_c": "C", "wind_m_per_s": "m/s", "pv_kw": "W", **_SUN_IN_WATTS},
        clock=UTC,
        stamp="middle",
        sun_shift_s=(top.number("irradiance.time.offset") or 0) * 3600,
        air_at_instants=True,
        typical=typical,
    )
    return _placed(top, described if typical else _pvgis_plane(top, described))


def _pvgis_plane(top: Top, described: Format) -> Format:
    """A series gives the sun on the plane that was asked for, whole or in three parts."""
    parts = tuple(name for name in ("G(i)", "Gb(i)", "Gd(i)", "Gr(i)") if top.has(name))
    parts = parts[:1] if "G(i)" in parts else parts
    slope = top.number(r"(?:fixed\.)?slope(?:\.value)?")
    if slope == 0 and not top.search("(axis)"):
        return replace(described, columns={"ghi_w_per_m2": parts, "poa_w_per_m2": ()})
    note = "the sun is that on the plane chosen at PVGIS, whatever the site's tilt and azimuth"
    return replace(described, columns={"poa_w_per_m2": parts}, notes=(note,))


def _run_of(header: str) -> str:
    """`temperature_2m_member01_icon_eu` is of `icon_eu member01`. The control run has no number."""
    match = _OF_A_RUN.fullmatch(header)
    return " ".join(filter(None, [match["model"], match["member"] or "control"])) if match else "control"


def _open_meteo_columns(top: Top) -> dict[str, tuple[str, ...]]:
    def headers(variable: str) -> tuple[str, ...]:
        found = [header for header in top.header if re.fullmatch(variable + _RUN, header, re.IGNORECASE)]
        return tuple([header for header in found if "_instant" not in header.lower()] or found)

    columns = {name: headers(variable) for name, variable in _OPEN_METEO.items()}
    if not columns["ghi_w_per_m2"] and (direct := headers("direct_radiation")) and columns["dhi_w_per_m2"]:
        columns["ghi_w_per_m2"] = direct + columns["dhi_w_per_m2"]
    return {name: found for name, found in columns.items() if found}


def open_meteo(top: Top) -> Format | None:
    offset_s, columns = top.number("utc_offset_seconds"), _open_meteo_columns(top)
    runs = {_run_of(header) for found in columns.values() for header in found}
    if offset_s is None and "ghi_w_per_m2" not in columns and not any("member" in run for run in runs):
        return None
    try:
        place_zone = parse_zone(top.fact("timezone") or "UTC")
    except ValueError:
        place_zone = UTC
    described = Format(
        "Open-Meteo",
        columns=columns,
        run_of=_run_of if len(runs) > 1 else None,
        units={"wind_m_per_s": "km/h", **_SUN_IN_WATTS},
        clock=None if offset_s is None else _offset(offset_s / 3600),  # one offset all year, in any zone
        stamp="end",
        air_at_instants=True,
        place_zone=None if place_zone == UTC else place_zone,
    )
    if top.has("location_id") or top.search(r"^(\d+)\.latitude"):  # the facts may be another place's
        return replace(described, place_zone=None, clock=described.clock if place_zone == UTC else None)
    return _placed(top, described)


def met_norway(top: Top) -> Format | None:
    """Locationforecast 2.0. Its readings at instants are hourly at first, and then six-hourly."""
    keys = {name: key for name, key in _MET_NORWAY.items() if top.has(f"data.instant.details.{key}")}
    if not keys:
        return None
    longitude, latitude, elevation_m = (top.number(f"coordinates.{place}") for place in range(3))
    return Format(
        "MET Norway Locationforecast",
        columns={name: (f"data.instant.details.{key}",) for name, key in keys.items()},
        stamp="instant",
        latitude=latitude,
        longitude=longitude,
        elevation_m=elevation_m,
    )


def nasa_power(top: Top) -> Format | None:
    if not top.search("(NASA/POWER)"):
        return None
    latitude, longitude = (
        leading_number(top.search(rf"(?:{word} +|coordinates\.{place}: )(\S+)"))
        for word, place in (("Latitude", 1), ("Longitude", 0))
    )
    units = {"wind_m_per_s": "m/s"}
    for name, parameter in (
        ("air_c", "T2M"),
        ("ghi_w_per_m2", "ALLSKY_SFC_SW_DWN"),
        ("dni_w_per_m2", "ALLSKY_SFC_SW_DNI"),
        ("dhi_w_per_m2", "ALLSKY_SFC_SW_DIFF"),
    ):
        if unit := top.search(rf"^{parameter}\s.*\((.+)\)") or top.fact(f"{parameter}.units"):
            units[name] = unit
    standard = (top.search(r"(?: in|time_standard:) (UTC|LST)\b") or "").upper()
    solar = None if longitude is None else _offset(round(longitude / 15))  # bands of 15°, not civil zones
    return Format(
        "NASA POWER",
        units=units,
        clock=UTC if standard == "UTC" else solar,
        clock_unsure=not standard,
        stamp="start",
        latitude=latitude,
        longitude=longitude,
        elevation_m=leading_number(top.search(r"(?:region = |coordinates\.2: )(\S+)")),
    )


def asos(top: Top) -> Format | None:
    """The download may be in any zone and does not say which, but each METAR gives its time in UTC."""
    if not top.has("station", "valid"):
        return None
    described = Format(
        "ASOS",
        columns={"air_c": ("tmpc",)} if top.has("tmpc") else {},
        units={"wind_m_per_s": "kn"},
        clock=UTC,
        stamp="instant",
        reports=True,
    )
    valid, metar = top.index("valid"), top.index("metar")
    agree = [
        int(stamp[1]) % 12 == int(report[1]) % 12
        for row in top.below
        if valid is not None and metar is not None and len(row) > max(valid, metar)
        if (stamp := re.search(r"(\d+):\d\d", row[valid]))
        and (report := re.search(r"\b\d\d(\d\d)\d\dZ", row[metar]))
    ]
    if not agree:
        return replace(described, clock_unsure=True)
    return described if median(agree) else replace(described, clock=None)


def noaa_lcd(top: Top) -> Format | None:
    """One column name serves for °F and °C. Pressures tell which: near 30 inHg, or near 1,000 hPa."""
    if not top.has("HourlyDryBulbTemperature"):
        return None
    names = ("HourlyStationPressure", "HourlyAltimeterSetting", "HourlySeaLevelPressure")
    pressures = [
        value for name in names for cell in top.sample(top.index(name)) if (value := leading_number(cell))
    ]
    units = {}
    if pressures:
        metric = median(pressures) > 100
        units = {"air_c": "C" if metric else "F", "wind_m_per_s": "m/s" if metric else "mph"}
    return Format(
        "NOAA LCD",
        units=units or {"air_c": "°F or °C"},
        clock="standard",
        stamp="instant",
        reports=True,
        number_in=lambda cell: "" if cell.endswith(("s", "*")) else cell,
    )


def meteostat(top: Top) -> Format | None:
    """Bulk files are in UTC. Other exports are in whichever zone was asked for, and do not say."""
    if not top.has("temp") or not any(map(top.has, ("rhum", "coco", "temp_source"))):
        return None
    return Format(
        "Meteostat",
        units={"air_c": "C", "wind_m_per_s": "km/h"},
        clock=UTC if top.has("hour") else None,
        stamp="instant",
    )


def _isd_tenths(cell: str) -> str:
    """`-0033,5` is -3.3 °C with quality code 5. Codes 2, 3, 6 and 7 mark suspect or wrong values."""
    match = re.fullmatch(r"([-+]?\d+),(\w)", cell)
    return cell if not match else "" if match[2] in "2367" else match[1]


_ISD = Format(
    "NOAA ISD", units={"air_c": "0.1 C"}, clock=UTC, stamp="instant", reports=True, number_in=_isd_tenths
)
_FMI = Format("Finnish Meteorological Institute", stamp="end", air_at_instants=True)
_DWD = Format("Deutscher Wetterdienst", units={"air_c": "C"}, clock=UTC, stamp="instant")
_KNMI = Format(
    "KNMI",
    columns={"air_c": ("T",), "date": ("YYYYMMDD",), "day": ()},  # DD is the wind's direction
    units={"air_c": "0.1 C", "ghi_w_per_m2": "J/cm2"},
    clock=UTC,
    stamp="end",
    air_at_instants=True,
)
_ERA5 = Format(
    "ERA5", units={"air_c": "K", "ghi_w_per_m2": "J/m2"}, clock=UTC, stamp="end", air_at_instants=True
)
_ECCC = Format("Environment and Climate Change Canada", stamp="instant")
_SMHI = Format("SMHI", units={"air_c": "C"}, stamp="instant")
_VISUAL_CROSSING = Format("Visual Crossing", columns={"pv_kw": ()}, stamp="middle", air_at_instants=True)

FORMATS = (
    *(epw, tmy3, nsrdb, pvgis, open_meteo, met_norway, nasa_power, asos, noaa_lcd, meteostat),
    with_headers(_ISD, "STATION", "DATE", "REPORT_TYPE", "TMP"),
    with_headers(replace(_FMI, columns={"day": ("Pv",)}), "Vuosi", "Pv"),
    with_headers(replace(_FMI, columns={"day": ("Päivä",)}), "Vuosi", "Päivä"),
    with_headers(_FMI, "Observation station", "Year"),
    with_headers(_DWD, "STATIONS_ID", "MESS_DATUM"),
    with_headers(
        replace(_KNMI, columns={**_KNMI.columns, "ghi_w_per_m2": ("Q",)}), "STN", "YYYYMMDD", "T", "Q"
    ),
    with_headers(_KNMI, "STN", "YYYYMMDD", "T"),
    with_headers(_ERA5, "valid_time", "t2m"),
    with_headers(_ERA5, "valid_time", "ssrd"),
    with_headers(_ECCC, "Climate ID", "Temp"),
    with_headers(_SMHI, "Datum", "Lufttemperatur", "Kvalitet"),
    with_headers(_VISUAL_CROSSING, "feelslike", "solarenergy"),
)
