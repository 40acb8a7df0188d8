"""Which files hold the case's weather, and where and in which zone the site is."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path

from scenarios.case import Case, files
from scenarios.readers.results import Weather
from scenarios.readers.source import Source, parse_zone
from scenarios.readers.weather import read_weather

_BUNDLED = Path("pvlib:723170TYA.CSV")
_BUNDLED_POSITION, _BUNDLED_OFFSET = (36.1, -79.95), timedelta(hours=-5)
_BUNDLED_NAME = "the typical year of Greensboro, North Carolina"
_NEARBY_DEG = 1.0


@dataclass(frozen=True, eq=False)
class Place:
    zone: tzinfo
    position: tuple[float, float] | None  # latitude and longitude, for the sun's path
    air: Weather | None  # None where the case makes up its air
    sun: Weather | None  # a second file
    section: str = "weather"  # the case's table that names `air`

    @property
    def is_forecast(self) -> bool:
        return self.section == "forecast"


def foreign_weather(case: Case) -> str | None:
    """Return what is wrong, where a case has no weather at all and the bundled year is not of its site."""
    site = case.site
    if case.weather.file or case.weather.air_c or case.forecast.file:
        return None
    if site.latitude is not None and site.longitude is not None:
        far = _is_far((site.latitude, site.longitude), _BUNDLED_POSITION)
        where = f"at {site.latitude:.2f}, {site.longitude:.2f}"
    else:
        midwinter = datetime(2023, 1, 15)
        far = site.timezone is not None and parse_zone(site.timezone).utcoffset(midwinter) != _BUNDLED_OFFSET
        where = f"on the clock of {site.timezone}"
    message = (
        f"the case has no weather, and the bundled air and sun, {_BUNDLED_NAME}, say nothing of a site "
        f"{where}. Give its forecast as forecast.file or its record as weather.file, or make up a day with "
        "weather.air_c and weather.clear_sky_fraction."
    )
    return message if far else None


def locate(case: Case, notes: list[str]) -> Place:
    """Read the weather, and take from it what the case leaves open."""
    weather, site = case.weather, case.site
    zone = parse_zone(site.timezone) if site.timezone else None
    foreign, section = foreign_weather(case), "weather"
    keys: Source = weather
    if not weather.file and not weather.air_c:
        if case.forecast.file:
            section, keys = "forecast", case.forecast
        else:
            usual = f"The case has no weather.file, so {_BUNDLED_NAME}, is used."
            notes.append(f"Warning: {foreign}" if foreign else usual)
            keys = weather.model_copy(update={"file": _BUNDLED})
    air = files.read(read_weather, keys, zone, section) if keys.file else None
    sun = (
        files.read(read_weather, weather.sun, zone or (air.zone if air else None), "weather.sun")
        if weather.sun
        else None
    )
    read = [one for one in (sun, air) if one]
    notes += [note for one in read[::-1] for note in one.account.notes]
    if sun and len(sun.scenarios) > 1 and _scenario_names(sun) != _scenario_names(air):
        notes.append(
            f"The scenarios in {sun.account.file} are not those of the air. They are paired in the files' "
            "order: a spare one is not used, and the first stands in for any that is lacking."
        )
    position = _position(case, read, [] if foreign else notes)
    return Place(zone or _zone(read, position, notes), position, air, sun, section)


def _scenario_names(weather: Weather | None) -> list[str]:
    return [one.name for one in weather.scenarios] if weather else []


def _is_far(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return max(abs(one[0] - other[0]), abs(one[1] - other[1])) > _NEARBY_DEG


def _position(case: Case, read: list[Weather], notes: list[str]) -> tuple[float, float] | None:
    latitude, longitude = case.site.latitude, case.site.longitude
    for one in read:
        if one.latitude is None or one.longitude is None:
            continue
        if latitude is None or longitude is None:
            return one.latitude, one.longitude
        if _is_far((one.latitude, one.longitude), (latitude, longitude)):
            notes.append(
                f"{one.account.file} is for {one.latitude:.2f}, {one.longitude:.2f}, far from the case's "
                f"site.latitude and site.longitude ({latitude:.2f}, {longitude:.2f}). The sun follows the "
                "file's position. Check site.timezone too, or remove all three to use the file's."
            )
            return one.latitude, one.longitude
    return None if latitude is None or longitude is None else (latitude, longitude)


def _zone(read: list[Weather], position: tuple[float, float] | None, notes: list[str]) -> tzinfo:
    zone = next((one.zone for one in read if one.zone), None)
    origin = "the weather file's own"
    if zone is None:
        zone = timezone(timedelta(hours=round(position[1] / 15))) if position else UTC
        origin = "by the longitude" if position else "for want of another"
    if zone.utcoffset(None) is not None:
        notes.append(
            f"The clock is {zone} all year ({origin}), also for files that name no zone. For local time with "
            "its summer hour, set site.timezone."
        )
    return zone
