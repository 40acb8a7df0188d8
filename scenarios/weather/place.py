"""Which files hold the case's weather, and where and in which zone the site is."""

from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from pathlib import Path

from scenarios.case import Case, files
from scenarios.readers.results import Weather
from scenarios.readers.source import parse_zone
from scenarios.readers.weather import read_weather

_BUNDLED = Path("pvlib:723170TYA.CSV")
_NEARBY_DEG = 1.0


@dataclass(frozen=True, eq=False)
class Place:
    zone: tzinfo
    position: tuple[float, float] | None  # latitude and longitude, for the sun's path
    air: Weather | None  # None where the case makes up its air
    sun: Weather | None  # a second file


def locate(case: Case, notes: list[str]) -> Place:
    """Read the weather, and take from it what the case leaves open."""
    weather, site = case.weather, case.site
    zone = parse_zone(site.timezone) if site.timezone else None
    if not weather.file and not weather.air_c:
        notes.append(
            "The case has no weather.file, so the typical year of Greensboro, North Carolina, is used."
        )
        weather = weather.model_copy(update={"file": _BUNDLED})
    air = files.read(read_weather, weather, zone, "weather") if weather.file else None
    sun = (
        files.read(read_weather, weather.sun, zone or (air.zone if air else None), "weather.sun")
        if weather.sun
        else None
    )
    read = [one for one in (sun, air) if one]
    notes += [note for one in read[::-1] for note in one.account.notes]
    position = _position(case, read, notes)
    return Place(zone or _zone(read, position, notes), position, air, sun)


def _position(case: Case, read: list[Weather], notes: list[str]) -> tuple[float, float] | None:
    latitude, longitude = case.site.latitude, case.site.longitude
    for one in read:
        if one.latitude is None or one.longitude is None:
            continue
        if latitude is None or longitude is None:
            return one.latitude, one.longitude
        if max(abs(one.latitude - latitude), abs(one.longitude - longitude)) > _NEARBY_DEG:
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
