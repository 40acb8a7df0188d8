"""Weather exports. Each function knows one by its content, and returns None for any other."""

import re
from dataclasses import replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import partial
from statistics import median

from scenarios.readers.cells.units import squash
from scenarios.readers.formats.fields import without_last_bracket
from scenarios.readers.formats.format import Format, Top, leading_number, with_headers
from scenarios.readers.source import parse_zone
from scenarios.readers.table.rows import Row

_EPW_COLUMNS = {
    **dict(enumerate(["Year", "Month", "Day", "Hour", "Minute"])),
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
_METRIC = {"air_c": "C", "wind_m_per_s": "m/s", **_SUN_IN_WATTS}
_OPEN_METEO = {
    "air_c": "temperature2m",
    "wind_m_per_s": "windspeed10m",
    "cloud_fraction": "cloudcover",
    "ghi_w_per_m2": "shortwaveradiation",
    "dni_w_per_m2": "directnormalirradiance",
    "dhi_w_per_m2": "diffuseradiation",
    "poa_w_per_m2": "globaltiltedirradiance",
}
_NO_MODEL = r"max|min|mean|sum|low|mid|high|spread|anomaly|previous|clear|instant|member|\d|k?w\w*m2"
_OF_A_RUN = re.compile(  # temperature_2m_member01_icon_eu
    r"(?P<variable>[a-z_]+?(2m|10m|cover|radiation|irradiance))(_?instant)?"
    rf"(_(?P<member>member_?\d+))?(_(?!{_NO_MODEL})(?P<model>\w{{4,}}))?"
)
_MET_NORWAY = {
    "air_c": "air_temperature",
    **{f"air_p{share}_c": f"air_temperature_percentile_{share}" for share in (10, 90)},
    "wind_m_per_s": "wind_speed",
    "cloud_fraction": "cloud_area_fraction",
}


def _offset(hours: float | None) -> tzinfo | None:
    return timezone(timedelta(minutes=round(hours * 60))) if hours is not None and abs(hours) <= 14 else None


def _position(top: Top) -> tuple[float | None, ...]:
    """Return latitude and longitude, as the lines above name them or as GeoJSON orders them."""
    return tuple(
        leading_number(top.fact(name) or top.search(rf"(?:{name} +|coordinates\.{place}: )(\S+)"))
        for name, place in (("latitude", 1), ("longitude", 0))
    )


def _typical_hours(name: str, *cells: str) -> Format:
    """Hour-ending rows in standard time, under a line that gives position and offset."""
    *position, offset_h = map(leading_number, cells)
    described = replace(_HOUR_ENDING, name=name, clock=_offset(offset_h) or "standard", typical=True)
    return replace(described, position=tuple(position), place_zone=_offset(offset_h))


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
    described = _typical_hours("EPW", *lines["location"][6:9])
    if (leading_number(lines["dataperiods"][2]) or 1) > 1:  # hour 1, minute 15 ends at 00:15
        return replace(described, clock_shift_s=-3600)
    described = replace(described, columns={"minute": ()})
    shift_h = leading_number(top.search(r"Irradiance Time Offset \(h\):(.*)"))
    if shift_h is None and lines["location"][1:5] != ["unknown", "-", "unknown", "ECMWF/ERA"]:
        return described
    # PVGIS writes its UTC rows, from 00:00 on, whatever zone the first line names.
    shift_s = 0 if shift_h is None else (shift_h + 1) * 3600
    return replace(described, clock=UTC, clock_shift_s=-3600, stamp="middle", sun_shift_s=shift_s)


def tmy3(top: Top) -> Format | None:
    if not top.has("ETR", "GHI source", "Dry-bulb"):
        return None
    station = next((row for row in top.above if len(row) >= 7 and row[0].strip().isdigit()), [""] * 7)
    return _typical_hours("TMY3", station[4], station[5], station[3])


def nsrdb(top: Top) -> Format | None:
    """Also the weather files of NREL's System Advisor Model, which share its layout."""
    clock = _offset(top.number("Time Zone"))
    if clock is None or not top.has("Year", "Month", "Day", "Hour"):
        return None
    return Format(
        "NSRDB",
        units=_METRIC | {"air_c": top.fact("Temperature Units") or "C"},
        clock=clock,
        stamp="middle" if top.has("Minute") else "start",
        air_at_instants=top.has("Minute"),
        position=_position(top),
        place_zone=_offset(top.number("Local Time Zone")) or (None if clock == UTC else clock),
    )


def pvgis(top: Top) -> Format | None:
    """A series gives the sun on the plane that was asked for, whole or in three parts."""
    typical = top.has("time(UTC)", "G(h)")
    if not typical and not top.has("time", "H_sun"):
        return None
    described = Format(
        "PVGIS typical year" if typical else "PVGIS hourly series",
        units=_METRIC | {"pv_kw": "W"},
        clock=UTC,
        stamp="middle",
        sun_shift_s=(top.number("irradiance.time.offset") or 0) * 3600,
        air_at_instants=True,
        typical=typical,
        position=_position(top),
    )
    if typical:
        return described
    parts = ("G(i)",) if top.has("G(i)") else tuple(filter(top.has, ("Gb(i)", "Gd(i)", "Gr(i)")))
    if top.number(r"(?:fixed\.)?slope(?:\.value)?") == 0 and not top.search("(axis)"):
        return replace(described, columns={"ghi_w_per_m2": parts, "poa_w_per_m2": ()})
    return replace(described, columns={"poa_w_per_m2": parts})


def _variable_and_run(header: str) -> tuple[str, str]:
    """Part one of Open-Meteo's headers. The control run has no member's number."""
    match = _OF_A_RUN.fullmatch("_".join(without_last_bracket(header).casefold().split()))
    run = " ".join(filter(None, [match["model"], match["member"] or "control"])) if match else "control"
    return squash(match["variable"]) if match else "", run


def open_meteo(top: Top) -> Format | None:
    parted = {header: _variable_and_run(header) for header in top.header}

    def headers(variable: str) -> tuple[str, ...]:
        found = [header for header in parted if parted[header][0] == variable]
        found.sort(key=lambda header: "member" in parted[header][1])
        return tuple([header for header in found if "instant" not in header.casefold()] or found)

    columns = {name: found for name, variable in _OPEN_METEO.items() if (found := headers(variable))}
    offset_s, several = top.number("utc_offset_seconds"), any(len(found) > 1 for found in columns.values())
    if offset_s is None and not several and ("shortwaveradiation", "control") not in parted.values():
        return None
    if "dhi_w_per_m2" in columns and (direct := headers("directradiation")):
        columns.setdefault("ghi_w_per_m2", direct + columns["dhi_w_per_m2"])
    try:
        place_zone = parse_zone(top.fact("timezone") or "UTC")
    except ValueError:
        place_zone = UTC
    clock = None if offset_s is None else _offset(offset_s / 3600)  # one offset all year, in any zone
    runs = {header: run for header, (_, run) in parted.items() if several}
    described = replace(_METEO, columns=columns, clock=clock, runs=runs)
    if top.has("location_id"):  # the facts may be another place's
        return replace(described, clock=clock if place_zone == UTC else None)
    return replace(described, position=_position(top), place_zone=None if place_zone == UTC else place_zone)


def met_norway(top: Top) -> Format | None:
    """Locationforecast 2.0. Its readings at instants are hourly at first, and then six-hourly."""
    paths = {name: (f"data.instant.details.{key}",) for name, key in _MET_NORWAY.items()}
    columns = {name: path for name, path in paths.items() if top.has(*path)}
    return Format("MET Norway", columns, stamp="instant", position=_position(top)) if columns else None


def nasa_power(top: Top) -> Format | None:
    if not top.search("(NASA/POWER)"):
        return None
    standard = (top.search(r"(?: in|time_standard:) (UTC|LST)\b") or "").upper()
    _, longitude = position = _position(top)
    solar = None if longitude is None else _offset(round(longitude / 15))  # bands of 15°, not civil zones
    clock = UTC if standard == "UTC" else solar
    return Format("NASA POWER", clock=clock, clock_unsure=not standard, stamp="start", position=position)


def asos(top: Top) -> Format | None:
    """The download may be in any zone and does not say which, but each METAR gives its time in UTC."""
    if not top.has("station", "valid"):
        return None
    described = replace(_ASOS, columns={"air_c": ("tmpc",)}) if top.has("tmpc") else _ASOS
    hours = (re.search(r"(\d+):\d\d.*\b\d\d(\d\d)\d\dZ", ",".join(row)) for row in top.below)
    agree = [int(both[1]) % 12 == int(both[2]) % 12 for both in hours if both]
    if not agree:
        return replace(described, clock_unsure=True)
    return described if median(agree) else replace(described, clock=None)


def noaa_lcd(top: Top) -> Format | None:
    """One column name serves for °F and °C. Pressures tell which: near 30 inHg, or near 1,000 hPa."""
    if not top.has("HourlyDryBulbTemperature"):
        return None
    names = ("HourlyStationPressure", "HourlyAltimeterSetting", "HourlySeaLevelPressure")
    cells = (cell for name in names for cell in top.sample(top.index(name)))
    units = {"air_c": "°F or °C"}
    if pressures := list(filter(None, map(leading_number, cells))):
        units = _METRIC if median(pressures) > 100 else {"air_c": "F", "wind_m_per_s": "mph"}
    return replace(_LCD, units=units)


def meteostat(top: Top) -> Format | None:
    """Bulk files are in UTC and °C. Other exports do not say which zone and unit were asked for."""
    sure = top.has("coco") or top.has("temp_source")
    if not top.has("temp") or not (sure or top.has("rhum")):
        return None
    clock, air = UTC if top.has("hour") else None, {"air_c": "C"}
    units = {"wind_m_per_s": "km/h"} | (air if clock else {})
    return Format(
        "Meteostat", {}, units, usual_units=air, clock=clock, clock_unsure=not sure, stamp="instant"
    )


def _isd_tenths(cell: str) -> str:
    """`-0033,5` is -3.3 °C with quality code 5. Codes 2, 3, 6 and 7 mark suspect or wrong values."""
    match = re.fullmatch(r"([-+]?\d+),(\w)", cell)
    return cell if not match else "" if match[2] in "2367" else match[1]


_HOUR_ENDING = Format(clock=UTC, stamp="end", air_at_instants=True)
_IN_JOULES = dict.fromkeys(("ghi_w_per_m2", "dhi_w_per_m2"), "J/cm2")
_REPORTS = Format(clock=UTC, stamp="instant", reports=True)
_ASOS = replace(_REPORTS, name="ASOS", units={"wind_m_per_s": "kn"})
_LCD = replace(_REPORTS, name="NOAA LCD", clock="standard", number_in=partial(re.sub, r".*[s*]$", ""))
_ISD = replace(_REPORTS, name="NOAA ISD", units={"air_c": "0.1 C"}, number_in=_isd_tenths)
_METEO = replace(_HOUR_ENDING, name="Open-Meteo", units={"wind_m_per_s": "km/h", **_SUN_IN_WATTS})
_FMI = replace(_HOUR_ENDING, name="Finnish Meteorological Institute", clock=None)
_DWD = replace(_HOUR_ENDING, name="Deutscher Wetterdienst", units={"air_c": "C", **_IN_JOULES})
_KNMI_COLUMNS = {"air_c": ("T",), "date": ("YYYYMMDD",), "day": ()}  # DD is the wind's direction
_KNMI = replace(_HOUR_ENDING, name="KNMI", columns=_KNMI_COLUMNS, units={"air_c": "0.1 C", **_IN_JOULES})
_KNMI_WITH_SUN = replace(_KNMI, columns={**_KNMI_COLUMNS, "ghi_w_per_m2": ("Q",)})
_ERA5 = replace(_HOUR_ENDING, name="ERA5", units={"air_c": "K", "ghi_w_per_m2": "J/m2"})
_SMHI = Format("SMHI", units={"air_c": "C"}, stamp="instant")
_CROSSING = Format("Visual Crossing", {"pv_kw": ()}, _SUN_IN_WATTS, stamp="middle", air_at_instants=True)

FORMATS = (
    *(epw, tmy3, nsrdb, pvgis, open_meteo, met_norway, nasa_power, asos, noaa_lcd, meteostat),
    with_headers(_ISD, "STATION", "DATE", "REPORT_TYPE", "TMP"),
    *(with_headers(replace(_FMI, columns={"day": (day,)}), "Vuosi", day) for day in ("Pv", "Päivä")),
    with_headers(_FMI, "Observation station", "Year"),
    with_headers(_DWD, "STATIONS_ID", "MESS_DATUM"),
    with_headers(_KNMI_WITH_SUN, "STN", "YYYYMMDD", "T", "Q"),
    with_headers(_KNMI, "STN", "YYYYMMDD", "T"),
    *(with_headers(_ERA5, "valid_time", variable) for variable in ("t2m", "ssrd")),
    with_headers(Format("Environment and Climate Change Canada", stamp="instant"), "Climate ID", "Temp"),
    with_headers(_SMHI, "Datum", "Lufttemperatur", "Kvalitet"),
    with_headers(_CROSSING, "feelslike", "solarenergy"),
)
